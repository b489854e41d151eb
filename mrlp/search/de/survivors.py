"""The components that decide who stays: scores, replacement, the archive and shrinking."""

import numpy as np

from mrlp.search.de import components as c
from mrlp.search.de.components import Components, Run
from mrlp.search.de.selection import select_by_dominance
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import helper, inline, inlined_kernel
from mrlp.search.kernels.lanes import Floats, Integers
from mrlp.search.kernels.population import (
    AREA,
    COST,
    CROSSOVER_RATE,
    INFEASIBLE,
    SCALE_FACTOR,
    SCORE,
    Population,
    score_together,
)
from mrlp.search.kernels.rng import below


@inline
def _score(
    data: InstanceData, parts: Components, members: Floats, size: int, rivals: Floats, count: int
) -> None:
    """Give rivals scores that compare with the members'. Only joint scores change the latter."""
    if parts.scores == c.JOINT:
        score_together(data, members, size, rivals, count)
    elif parts.scores == c.STORED:
        score_together(data, rivals, count, rivals, 0)
    else:
        for i in range(count):
            weighted = parts.area_weight * rivals[AREA, i] + parts.cost_weight * rivals[COST, i]
            rivals[SCORE, i] = rivals[COST, i] if rivals[COST, i] >= INFEASIBLE else weighted


@helper
def sort_by_score(traits: Floats, size: int, order: Integers) -> None:
    """Members with equal scores go by their numbers."""
    for i in range(size):
        order[i] = i
    step = size
    while step > 1:  # Shell's sort, since it needs no room
        step = max(1, step * 5 // 11)
        for i in range(step, size):
            member, j = order[i], i
            place = traits[SCORE, member], member
            while j >= step and (traits[SCORE, order[j - step]], order[j - step]) > place:
                order[j] = order[j - step]
                j -= step
            order[j] = member


@inline
def find_best(data: InstanceData, parts: Components, run: Run) -> None:
    now, traits, best = run.counts[0], run.targets.traits, 0
    if parts.scores == c.JOINT:
        score_together(data, traits, now.members, traits, 0)
    for i in range(now.members):
        if traits[SCORE, i] < traits[SCORE, best]:
            best = i
    now.best = best


@inline
def _admit(source: Population, i: int, targets: Population, j: int, pool: Floats) -> None:
    for m in range(pool.shape[1]):
        pool[j, m] = targets.keys[j >> 3, m, j & 7] = source.keys[i >> 3, m, i & 7]
    for trait in range(len(source.traits)):
        targets.traits[trait, j] = source.traits[trait, i]


@inline
def _beats(cost_only: bool, parts: Components, new: Floats, i: int, old: Floats, j: int) -> bool:
    """Whether a rival is at least as good as a member."""
    if not parts.by_dominance:
        return bool(new[SCORE, i] <= old[SCORE, j])
    return bool(new[COST, i] <= old[COST, j] and (cost_only or new[AREA, i] <= old[AREA, j]))


@inline
def _replace(parts: Components, run: Run, i: int) -> None:
    """A trial replaces its target. If it is strictly better, SHADE and the archive take note."""
    sums, now, pool, new = run.sums[0], run.counts[0], run.pool, run.trials.traits
    gain = run.targets.traits[SCORE, i] - new[SCORE, i]
    if gain > 0:
        factor, rate = new[SCALE_FACTOR, i], new[CROSSOVER_RATE, i]
        sums.successes += 1
        sums.won_F += gain * factor
        sums.won_F2 += gain * factor * factor
        sums.won_CR += gain * rate
        sums.won_CR2 += gain * rate * rate
        capacity = int(parts.archive * now.members + 0.5)
        if capacity:
            place = now.archived if now.archived < capacity else below(run.rng, capacity)
            now.archived = max(now.archived, place + 1)
            for m in range(pool.shape[1]):
                pool[len(run.order) + place, m] = pool[i, m]
    _admit(run.trials, i, run.targets, i, pool)


@inline
def replace_at_once(data: InstanceData, parts: Components, run: Run, i: int) -> bool:
    """Score one trial with the members, and say whether it replaced its target."""
    old, new, single = run.targets.traits, run.trials.traits, run.single
    single[AREA, 0], single[COST, 0] = new[AREA, i], new[COST, i]
    _score(data, parts, old, run.counts[0].members, single, 1)
    new[SCORE, i] = single[SCORE, 0]
    replaces = _beats(data.cost_only, parts, new, i, old, i)
    if replaces:
        _replace(parts, run, i)
    return replaces


@inline
def move_best(data: InstanceData, parts: Components, run: Run, count: int) -> None:
    """Of the neighbours that are no worse than the best member, the best takes its place."""
    now, old, new, chosen = run.counts[0], run.targets.traits, run.trials.traits, -1
    _score(data, parts, old, now.members, new, count)
    for k in range(count):
        better = chosen < 0 or new[SCORE, k] < new[SCORE, chosen]
        if better and _beats(data.cost_only, parts, new, k, old, now.best):
            chosen = k
    if chosen >= 0:
        for trait in (SCALE_FACTOR, CROSSOVER_RATE):
            new[trait, chosen] = old[trait, now.best]
        _admit(run.trials, chosen, run.targets, now.best, run.pool)


@inlined_kernel
def select(data: InstanceData, parts: Components, run: Run) -> None:
    """End a phase, with the vectors that it has evaluated so far."""
    now, old, new = run.counts[0], run.targets.traits, run.trials.traits
    size, count = now.members, now.done
    if now.phase == c.BREEDING and not parts.immediate:
        _score(data, parts, old, size, new, count)
        for i in range(count):
            if _beats(data.cost_only, parts, new, i, old, i):
                _replace(parts, run, i)
    if now.phase == c.BREEDING and parts.by_dominance:
        select_by_dominance(data, run.targets, size, run.trials, count, run.ranking)
    if now.phase == c.FIRST_MEMBERS or parts.by_dominance:
        for i in range(size):
            _admit(run.targets, i, run.targets, i, run.pool)
    if now.phase == c.OPPOSITES:  # the better half stays (Rahnamayan et al., 2008)
        if parts.scores == c.WEIGHTED:
            _score(data, parts, old, size, new, count)
        else:
            score_together(data, old, size, new, count)
        sort_by_score(old, size, run.order)
        sort_by_score(new, count, run.ranking[0])
        for k in range(count):
            rival, member = run.ranking[0, k], run.order[size - 1 - k]
            if new[SCORE, rival] < old[SCORE, member]:
                _admit(run.trials, rival, run.targets, member, run.pool)
    if now.phase < c.BREEDING and parts.scores != c.JOINT:
        _score(data, parts, old, size, old, count if now.phase == c.FIRST_MEMBERS else size)


@helper
def shrink(parts: Components, run: Run, size: int) -> None:
    """Drop the worst members, and random vectors of the archive, as L-SHADE does."""
    now, pool, traits, kept = run.counts[0], run.pool, run.targets.traits, 0
    sort_by_score(traits, now.members, run.order)
    for k in range(size, now.members):
        traits[SCORE, run.order[k]] = np.inf
    for i in range(now.members):
        if traits[SCORE, i] < np.inf:
            _admit(run.targets, i, run.targets, kept, pool)
            kept += 1
    now.members = size
    while now.archived > int(parts.archive * size + 0.5):
        leaves = len(run.order) + below(run.rng, now.archived)
        now.archived -= 1
        for m in range(pool.shape[1]):
            pool[leaves, m] = pool[len(run.order) + now.archived, m]
