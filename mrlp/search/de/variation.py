"""Mutation and crossover, which both forms of the DE share."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.search.de.settings import MUTATIONS
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.keys import Decoder, new_blocks
from mrlp.search.kernels.lanes import LANES, Floats, Integers, Machines, load, store
from mrlp.search.kernels.population import (
    CROSSOVER_RATE,
    SCALE_FACTOR,
    Population,
    clamped,
    start_of,
)
from mrlp.search.kernels.rng import Generator, below, private_copy, uniform

RAND_1, BEST_1, CURRENT_TO_BEST_1, RAND_2, BEST_2, RAND_TO_BEST_1, PBEST_1 = range(len(MUTATIONS))
_RENEWAL = 0.1  # jDE's chance of a new F, and of a new CR
GUIDES = 256
WHOLE = -1


class Variation(NamedTuple):
    size: int
    given: int  # how many members of the first population are not random
    mutation: int
    exponential: bool
    adaptive: bool  # each trial has a CR of its own
    crossed_at_most: Floats  # the chance that at most k keys cross besides the one that must
    crossed_at_least: Integers  # where to start in that table, for a draw of k / GUIDES or more
    machines: Machines  # a shuffle, whose first few are the keys that cross
    donors: NDArray[np.uint64]  # [a to e, lane]: where the keys of a mutant's members start


class Changes(NamedTuple):
    """Where trials differ from their targets.

    A block of trials with few changes keeps only these, at the start of its keys. That halves the
    memory that a generation goes through.
    """

    listed: Integers  # [block]: how many, or WHOLE if the block holds the trials in full
    places: Machines  # [block, change]: the changed key's place in the block
    most: int  # of a block that is not kept in full
    spare: Floats  # a block, for the trials of one that is not


def new_changes(data: InstanceData, blocks: int, *, always_whole: bool) -> Changes:
    return Changes(
        listed=np.full(blocks, WHOLE, np.int64),
        places=np.zeros((blocks, data.n * LANES), np.uint16),
        most=0 if always_whole else data.n * LANES // 4,
        spare=new_blocks(data, 1)[0],
    )


@lru_cache(maxsize=64)
def binomial_table(trials: int, chance: float) -> Floats:
    """The cumulative binomial distribution, by arithmetic alone."""
    mode = min(trials, int((trials + 1) * chance))
    weights = np.zeros(trials + 1)
    weights[mode] = 1.0
    for k in range(mode, trials):
        weights[k + 1] = weights[k] * (trials - k) / (k + 1) * chance / (1 - chance)
    for k in range(mode, 0, -1):
        weights[k - 1] = weights[k] * k / (trials - k + 1) * (1 - chance) / chance
    cumulative = np.cumsum(weights)
    return cumulative / float(cumulative[-1])


@inline
def other(rng: Generator, size: int, a: int, b: int, c: int, d: int, e: int) -> int:
    """A member that is none of the five given."""
    while True:
        pick = below(rng, size)
        if (pick != a) & (pick != b) & (pick != c) & (pick != d) & (pick != e):
            return pick


@inline
def _keys_to_cross(data: InstanceData, variation: Variation, rate: float, rng: Generator) -> int:
    count = 1
    if variation.exponential:
        while count < data.n and uniform(rng) < rate:
            count += 1
    elif variation.adaptive:
        for _ in range(data.n - 1):
            count += uniform(rng) < rate
    else:
        # Drawing how many keys cross, then which, is the same as a draw for each key.
        draw = uniform(rng)
        count += variation.crossed_at_least[np.uint64(np.int64(draw * GUIDES))]
        while variation.crossed_at_most[np.uint64(count - 1)] <= draw:
            count += 1
    return count


@inline
def choose_donors(
    mutation: int, size: int, archived: int, i: int, best: int, rng: Generator
) -> tuple[int, int, int, int, int]:
    """Every mutant is X[a] + F (X[b] − X[c]) + F (X[d] − X[e]); d is e if it has one difference.

    The archive follows the members, and only c may come from it.
    """
    b = other(rng, size, i, i, i, i, i)
    c = other(rng, size + archived, i, b, b, b, b)
    a, d, e = best, i, i
    if mutation in (CURRENT_TO_BEST_1, PBEST_1):
        a, d = i, best
    elif mutation not in (BEST_1, BEST_2):
        a = other(rng, size, i, b, c, c, c)
    if mutation == RAND_TO_BEST_1:
        d, e = best, a
    elif mutation in (RAND_2, BEST_2):
        taken = a if mutation == RAND_2 else i
        d = other(rng, size, i, b, c, taken, taken)
        e = other(rng, size, i, b, c, taken, d)
    return a, b, c, d, e


@inline
def renewed(factor: float, rate: float, rng: Generator) -> tuple[float, float]:
    """A trial's F and CR in jDE (Brest et al., 2006), from those of its target."""
    factor = 0.1 + 0.9 * uniform(rng) if uniform(rng) < _RENEWAL else factor
    return factor, uniform(rng) if uniform(rng) < _RENEWAL else rate


@inline
def choose_keys(
    data: InstanceData,
    variation: Variation,
    crossing: Machines,
    listed: int,
    lane: int,
    rate: float,
    rng: Generator,
) -> int:
    """Add one trial's crossing keys to the `listed` ones, and return how many there are then."""
    machines = variation.machines
    if variation.exponential:
        m = below(rng, data.n)
        for _ in range(_keys_to_cross(data, variation, rate, rng)):
            m = m + 1 if m + 1 < data.n else 0
            crossing[np.uint64(listed)], listed = m * LANES + lane, listed + 1
    else:
        for done in range(_keys_to_cross(data, variation, rate, rng)):
            here, pick = np.uint64(done), np.uint64(done + below(rng, data.n - done))
            m = machines[pick]
            machines[pick], machines[here] = machines[here], m
            crossing[np.uint64(listed)], listed = m * LANES + lane, listed + 1
    return listed


@inline
def make_trials(
    data: InstanceData,
    decoder: Decoder,
    variation: Variation,
    targets: Population,
    trials: Population,
    changes: Changes,
    first: int,
    count: int,
    best: int,
    shared_rng: Generator,
) -> None:
    """Make the trials of `count` targets of one block, from member `first` on.

    They are in `changes.spare` afterwards, unless the block is kept whole.
    """
    block, size, donors = first >> 3, variation.size, variation.donors
    two_differences = variation.mutation > BEST_1
    rng, crossing, listed = private_copy(shared_rng), changes.places[block], 0
    for i in range(first, first + count):
        factor, rate = targets.traits[SCALE_FACTOR, i], targets.traits[CROSSOVER_RATE, i]
        if variation.adaptive:
            factor, rate = renewed(factor, rate, rng)
        trials.traits[SCALE_FACTOR, i], trials.traits[CROSSOVER_RATE, i] = factor, rate
        a, b, c, d, e = choose_donors(variation.mutation, size, 0, i, best, rng)
        donors[0, i & 7], donors[1, i & 7] = start_of(data, a), start_of(data, b)
        donors[2, i & 7] = start_of(data, c)
        if two_differences:
            donors[3, i & 7], donors[4, i & 7] = start_of(data, d), start_of(data, e)
        listed = choose_keys(data, variation, crossing, listed, i & 7, rate, rng)
    shared_rng[0] = rng[0]

    if listed <= changes.most:
        changes.listed[block], made, new_keys = listed, changes.spare, trials.keys[block]
    else:
        changes.listed[block], made, new_keys = WHOLE, trials.keys[block], changes.spare
    for m in range(data.n):
        store(made, m, load(targets.keys, block * data.n + m))
    # A large population does not fit into the cache. With the choices made beforehand, this loop
    # is so short that many of its reads overlap.
    x, trial, new = targets.keys.flat, made.flat, new_keys.flat
    factors = trials.traits[SCALE_FACTOR, first:]
    for k in range(listed):
        place = np.uint64(crossing[np.uint64(k)])
        lane = place & np.uint64(7)
        key, factor = place - lane, factors[lane]
        difference = x[donors[1, lane] + key] - x[donors[2, lane] + key]
        mutant = x[donors[0, lane] + key] + factor * difference
        if two_differences:
            mutant += factor * (x[donors[3, lane] + key] - x[donors[4, lane] + key])
        trial[place] = new[np.uint64(k)] = clamped(decoder, mutant)
