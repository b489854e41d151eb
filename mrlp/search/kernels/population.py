"""A population of key vectors, and the paper's score."""

from typing import NamedTuple

import numpy as np

from mrlp.problem.objectives import SAME_WITHIN
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.keys import Decoder, new_blocks
from mrlp.search.kernels.lanes import LANES, Floats, aligned, load, splat, store
from mrlp.search.kernels.plant import Plant
from mrlp.search.kernels.rng import Generator, uniform

AREA, COST, SCORE, SCALE_FACTOR, CROSSOVER_RATE = range(5)


class Population(NamedTuple):
    keys: Floats  # [block, machine, lane]
    traits: Floats  # [AREA | COST | SCORE | SCALE_FACTOR | CROSSOVER_RATE, member]


def new_population(plant: Plant, size: int) -> Population:
    keys = new_blocks(plant, size)
    return Population(keys, aligned(5, len(keys) * LANES))


@inline
def start_of(plant: Plant, member: int) -> np.uint64:
    """Where a member's first key lies in the flattened keys; the others follow LANES apart."""
    return np.uint64((member >> 3) * plant.n * LANES + (member & 7))


# `min` and `max` also allow for NaN, which makes them several times slower.
@inline
def _lower(a: float, b: float) -> float:
    return a if a < b else b


@inline
def _higher(a: float, b: float) -> float:
    return a if a > b else b


@inline
def clamped(decoder: Decoder, key: float) -> float:
    return _lower(_higher(key, LOWEST_KEY), decoder.highest_key)


@helper
def randomise(plant: Plant, decoder: Decoder, block: Floats, count: int, rng: Generator) -> None:
    for k in range(count):
        for m in range(plant.n):
            block[m, k] = clamped(decoder, LOWEST_KEY + uniform(rng) * plant.rows)


@helper
def copy_member(plant: Plant, source: Population, i: int, target: Population, j: int) -> None:
    for m in range(plant.n):
        target.keys[j >> 3, m, j & 7] = source.keys[i >> 3, m, i & 7]
    for trait in range(len(source.traits)):
        target.traits[trait, j] = source.traits[trait, i]


@helper
def score_together(plant: Plant, first: Floats, size: int, second: Floats, count: int) -> None:
    """Score two sets of traits: each objective scaled by its range over both, and the two added."""
    for i in range(first.shape[1]):
        first[SCORE, i] = 0.0
    for i in range(second.shape[1]):
        second[SCORE, i] = 0.0
    for objective in range(COST if plant.cost_only else AREA, COST + 1):
        least = most = first[objective, 0]
        for i in range(size):
            least, most = _lower(least, first[objective, i]), _higher(most, first[objective, i])
        for i in range(count):
            least, most = _lower(least, second[objective, i]), _higher(most, second[objective, i])
        # A range that is only rounding noise counts as zero, or the noise would steer the search.
        if most > least * (1 + SAME_WITHIN):
            _add_to_score(first, size, objective, least, most)
            _add_to_score(second, count, objective, least, most)


@inline
def _add_to_score(traits: Floats, count: int, objective: int, least: float, most: float) -> None:
    blocks = traits.shape[1] // LANES
    for block in range(-(-count // LANES)):
        share = (load(traits, objective * blocks + block) - splat(least)) / splat(most - least)
        store(traits, SCORE * blocks + block, load(traits, SCORE * blocks + block) + share)


@kernel
def best_member(plant: Plant, traits: Floats, size: int) -> int:
    score_together(plant, traits, size, traits, 0)
    best = 0
    for i in range(size):
        if traits[SCORE, i] < traits[SCORE, best]:
            best = i
    return best
