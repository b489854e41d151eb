"""A population of key vectors, and the paper's score."""

from typing import NamedTuple

import numpy as np

from mrlp.search.kernels.archive import raised
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.costing import Scratch
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.keys import Decoder, new_blocks
from mrlp.search.kernels.lanes import LANES, Floats, aligned, load, store
from mrlp.search.kernels.rng import Generator, uniform
from mrlp.search.kernels.vectors import higher, highest, lower, lowest, splat, where

AREA, COST, SCORE, SCALE_FACTOR, CROSSOVER_RATE = range(5)
# An infeasible member has this times (1 + its violation) as both objectives. Scores and dominance
# then follow the rules of Deb (2000): feasible beats infeasible, and less violation beats more.
INFEASIBLE = 1e100


class Population(NamedTuple):
    keys: Floats  # [block, machine, lane]
    traits: Floats  # [AREA | COST | SCORE | SCALE_FACTOR | CROSSOVER_RATE, member]


def new_population(data: InstanceData, size: int) -> Population:
    keys = new_blocks(data, size)
    return Population(keys, aligned(5, len(keys) * LANES))


@inline
def start_of(data: InstanceData, member: int) -> np.uint64:
    """Where a member's first key lies in the flattened keys; the others follow LANES apart."""
    return np.uint64((member >> 3) * data.n * LANES + (member & 7))


@inline
def clamped(decoder: Decoder, key: float) -> float:
    inside: float = lower(higher(key, LOWEST_KEY), decoder.highest_key)
    return inside


@helper
def randomise(
    data: InstanceData, decoder: Decoder, block: Floats, given: int, count: int, rng: Generator
) -> None:
    """Draw the keys of the first `count` lanes, except the first `given`."""
    for k in range(given, count):
        for m in range(data.n):
            block[m, k] = clamped(decoder, LOWEST_KEY + uniform(rng) * data.rows)


@inline
def set_objectives(
    data: InstanceData, population: Population, member: int, scratch: Scratch, lane: int
) -> None:
    area, cost = scratch.area[lane], scratch.cost[lane]
    if scratch.violation[lane]:
        area = cost = INFEASIBLE * (1 + scratch.violation[lane] / data.constraints.unit)
    population.traits[AREA, member], population.traits[COST, member] = area, cost


@helper
def copy_member(data: InstanceData, source: Population, i: int, target: Population, j: int) -> None:
    for m in range(data.n):
        target.keys[j >> 3, m, j & 7] = source.keys[i >> 3, m, i & 7]
    for trait in range(len(source.traits)):
        target.traits[trait, j] = source.traits[trait, i]


@helper
def score_together(
    data: InstanceData, first: Floats, size: int, second: Floats, count: int
) -> None:
    """Score two sets of traits: each objective scaled by its feasible range, and the two added."""
    for i in range(first.shape[1]):
        first[SCORE, i] = 0.0
    for i in range(second.shape[1]):
        second[SCORE, i] = 0.0
    for objective in range(COST if data.cost_only else AREA, COST + 1):
        least, most = _widened(first, objective, size, np.inf, -np.inf)
        least, most = _widened(second, objective, count, least, most)
        # A range that is only rounding noise counts as zero, or the noise would steer the search.
        if most > raised(least):
            _add_to_score(first, size, objective, least, most)
            _add_to_score(second, count, objective, least, most)
    if data.constrained:
        _score_infeasible(first, size)
        _score_infeasible(second, count)


@inline
def _widened(
    traits: Floats, objective: int, count: int, least: float, most: float
) -> tuple[float, float]:
    """A range, widened to hold an objective of the feasible among the first `count` members."""
    whole, first = count // LANES, objective * (traits.shape[1] // LANES)
    low, high = splat(least), splat(most)
    for block in range(first, first + whole):
        values = load(traits, block)
        low = lower(low, values)
        high = higher(high, where(values < splat(INFEASIBLE), values, high))
    least, most = lowest(low), highest(high)
    for i in range(whole * LANES, count):
        value = traits[objective, i]
        least, most = lower(least, value), higher(most, value if value < INFEASIBLE else most)
    return least, most


@inline
def _score_infeasible(traits: Floats, count: int) -> None:
    for i in range(count):
        if traits[COST, i] >= INFEASIBLE:
            traits[SCORE, i] = traits[COST, i]


@inline
def _add_to_score(traits: Floats, count: int, objective: int, least: float, most: float) -> None:
    blocks = traits.shape[1] // LANES
    for block in range(-(-count // LANES)):
        share = (load(traits, objective * blocks + block) - splat(least)) / splat(most - least)
        store(traits, SCORE * blocks + block, load(traits, SCORE * blocks + block) + share)


@kernel
def best_member(data: InstanceData, traits: Floats, size: int) -> int:
    score_together(data, traits, size, traits, 0)
    best = 0
    for i in range(size):
        if traits[SCORE, i] < traits[SCORE, best]:
            best = i
    return best
