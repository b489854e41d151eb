"""Adaptive choice of the kind of move: the more a kind achieves for its work, the more often."""

import math

import numpy as np

from mrlp.search.annealing.chain.moves import KINDS, TRADES, WITHIN_ONE_ROW
from mrlp.search.annealing.chain.state import Records, new_records
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import helper, inline
from mrlp.search.kernels.rng import Generator, uniform

_MEMORY, _LEAST_UNITS = 0.98, 8  # the share of its record that a kind keeps, if it has so many
_LEAST_YIELD = 0.003  # of the best kind's, so that no kind is given up
_LEAST_ROW_FOR_TRADES = 10  # machines; in shorter rows, swaps do the same for less


def new_kinds(data: InstanceData) -> Records:
    """`chance` is cumulative, and `error` the usual error of the kind's estimates per length."""
    kinds = new_records(KINDS, "usable trade effect work units chance error")
    kinds["usable"] = np.isin(range(KINDS), WITHIN_ONE_ROW) | (data.rows > 1)
    kinds["trade"][list(TRADES)] = 1
    kinds["usable"][list(TRADES)] *= data.n >= _LEAST_ROW_FOR_TRADES * data.rows
    kinds["effect"] = kinds["work"] = kinds["units"] = 1
    kinds["chance"] = np.cumsum(kinds["usable"])
    return kinds


@inline
def draw_kind(kinds: Records, rng: Generator) -> int:
    draw, kind = uniform(rng) * kinds[KINDS - 1].chance, 0
    for k in range(KINDS - 1):
        kind += kinds[k].chance <= draw
    return kind


@helper
def rebalance(kinds: Records) -> None:
    """Give each kind a share of the work that grows as the root of its yield."""
    best, total = 1e-9, 0.0
    for kind in kinds:
        best = max(best, kind.usable * kind.effect / kind.work)
    for kind in kinds:
        share = math.sqrt(kind.effect / kind.work + _LEAST_YIELD * best)
        kind.chance = total = total + kind.usable * share * kind.units / kind.work
        kept = _MEMORY if kind.units > _LEAST_UNITS else 1.0
        kind.effect, kind.work, kind.units = kind.effect * kept, kind.work * kept, kind.units * kept
