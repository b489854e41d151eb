"""How a weighted sum of distances changes when some machines shift, in single precision.

Each shifted machine is compared with all others, sixteen at a time.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mrlp.search.annealing.sampling import WIDTH, Singles
from mrlp.search.general.model import Model, Pairs
from mrlp.search.kernels.floor import AISLE, RIGHT, Place, X, Y
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import Machines, aligned
from mrlp.search.kernels.vectors import Vector, fold, lower, read, splat, where

_PARTS = AISLE + 1
_SHARE = 2 * _PARTS  # a pair of shifted machines is met twice, so each counts a half


class Places(NamedTuple):
    at: Singles  # [part now, then part on trial, then _SHARE; machine]
    weights: Singles  # [axis, machine, machine]


def new_places(n: int, sums: list[Pairs | None]) -> Places:
    padded = -(-n // WIDTH) * WIDTH
    at = aligned(_SHARE + 1, padded, kind=np.float32)
    at[_SHARE] = 1
    weights = aligned(len(sums), n, padded, kind=np.float32)
    for matrix, pairs in zip(weights, sums, strict=True):
        if pairs:
            a, b = pairs.pair.T
            matrix[a, b] = matrix[b, a] = pairs.value
    return Places(at, weights)


@intrinsic  # type: ignore[untyped-decorator]
def _sum(_: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.fpext(fold(builder, given[0], ir.IRBuilder.fadd), ir.DoubleType())

    return types.float64(vector), build


@inline
def parts_of(model: Model) -> int:
    """How many parts of a place the distance depends on."""
    metric = model.data.metric
    return _PARTS if metric.round_the_ends or metric.y_weight else 1


@inline
def try_place(places: Places, m: int, place: Place, parts: int) -> None:
    at = places.at
    at[_PARTS + X, m], at[_SHARE, m] = place[X], 0.5
    if parts > 1:
        at[_PARTS + RIGHT, m], at[_PARTS + Y, m] = place[RIGHT], place[Y]
        at[_PARTS + AISLE, m] = place[AISLE]


@inline
def end_trial(places: Places, shifted: Machines, count: int, parts: int, kept: bool) -> None:
    at, source, target = places.at, _PARTS * kept, _PARTS * (1 - kept)
    for k in range(count):
        m = shifted[k]
        at[_SHARE, m], at[target, m] = 1.0, at[source, m]
        for part in range(1, parts):
            at[target + part, m] = at[source + part, m]


@inline
def _apart(at: Singles, part: int, m: int, first: int) -> Vector:
    return abs(read(at, part * at.shape[1] + first) - splat(at[part, m]))


@inline
def _together(at: Singles, part: int, m: int, first: int) -> Vector:
    return read(at, part * at.shape[1] + first) + splat(at[part, m])


@inline
def _round_the_ends(at: Singles, base: int, m: int, first: int) -> Vector:
    by_an_end = lower(_together(at, base + X, m, first), _together(at, base + RIGHT, m, first))
    same_row = read(at, (base + AISLE) * at.shape[1] + first) == splat(at[base + AISLE, m])
    across = by_an_end + _apart(at, base + Y, m, first)
    return where(same_row, _apart(at, base + X, m, first), across)


@inline
def change_of(model: Model, places: Places, axis: int, shifted: Machines, count: int) -> float:
    at, metric, total = places.at, model.data.metric, splat(np.float32(0))
    padded, now, new = at.shape[1], 0, _PARTS
    for first in range(0, padded, WIDTH):
        block, start = splat(np.float32(0)), axis * model.data.n * padded + first
        for k in range(count):
            m = shifted[k]
            if metric.round_the_ends:
                longer = _round_the_ends(at, new, m, first) - _round_the_ends(at, now, m, first)
            else:
                longer = _apart(at, new + X, m, first) - _apart(at, now + X, m, first)
                if metric.y_weight:
                    longer = longer + (
                        _apart(at, new + Y, m, first) - _apart(at, now + Y, m, first)
                    )
            block = block + read(places.weights, start + m * padded) * longer
        total = total + block * read(at, _SHARE * padded + first)
    change: float = _sum(total)
    return change


@inline
def changes_by_swap(places: Places, a: int, b: int) -> tuple[float, float]:
    """On both axes, if two machines trade places and no route goes round the rows' ends."""
    at, weights, (_, n, padded) = places.at, places.weights, places.weights.shape
    one = two = splat(np.float32(0))
    for first in range(0, padded, WIDTH):
        longer = _apart(at, X, b, first) - _apart(at, X, a, first)
        longer = longer + (_apart(at, Y, b, first) - _apart(at, Y, a, first))
        of_a, of_b, second = a * padded + first, b * padded + first, n * padded
        one = one + longer * (read(weights, of_a) - read(weights, of_b))
        two = two + longer * (read(weights, second + of_a) - read(weights, second + of_b))
    # The sums count the pair itself as coming together twice, but its distance stays.
    twice = 2.0 * (abs(at[X, a] - at[X, b]) + abs(at[Y, a] - at[Y, b]))
    return _sum(one) + twice * weights[0, a, b], _sum(two) + twice * weights[1, a, b]
