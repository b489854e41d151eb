"""When an instance of a sequential study has had enough seeds.

It is a group-sequential test with error spending (Lan and DeMets 1983), in proportion to the seeds
(Kim and DeMets 1987). Each look tests all pairs so far, at a level that lets the chance of a false
claim until then grow as planned. The intervals at those levels are repeated confidence intervals
(Jennison and Turnbull 1989).
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from mrlp.analysis.claims.records import ALPHA
from mrlp.analysis.measures.catalog import Measure, measure_on
from mrlp.analysis.statistics.family import Family, Floats, Tests, general_share
from mrlp.analysis.statistics.ranks import paired_differences
from mrlp.study.plan import Plan

Pair = tuple[int, int]
_GRID = np.linspace(-9, 9, 721)  # in standard deviations


def look_share(looks: Sequence[int], seeds: int, share: float) -> float:
    """The part of its level at which a test with this `share` is made at so many seeds.

    A test that gains others' shares could have a slightly larger part, so this one stays safe.
    """
    if not looks:
        return 1.0
    look = min(bisect_left(looks, seeds), len(looks) - 1)
    return _look_levels(tuple(looks), ALPHA * share)[look] / (ALPHA * share)


@lru_cache(maxsize=64)
def _look_levels(looks: tuple[int, ...], alpha: float) -> list[float]:
    """From the normal sums that have not yet stopped (Armitage, McPherson and Rowe 1969)."""
    sums, chances, levels = np.zeros(1), np.ones(1), []
    for before, seeds in pairwise((0, *looks)):
        reached = _GRID * math.sqrt(seeds)
        density = np.exp(-((reached[:, None] - sums) ** 2) / (2 * (seeds - before))) @ chances
        chances = density * chances.sum() / density.sum()
        from_top, spent = chances[::-1], alpha * (seeds - before) / looks[-1]
        bound = np.interp(spent / 2, from_top.cumsum() - from_top / 2, _GRID[::-1])
        levels.append(max(spent, math.erfc(bound / math.sqrt(2))) if before else spent)
        inside = (bound - np.abs(_GRID)) / (_GRID[1] - _GRID[0]) + 1 / 2
        sums, chances = reached, chances * inside.clip(0, 1)
    return levels


def pairs_of(count: int, control: int | None) -> list[Pair]:
    if control is None:
        return list(combinations(range(count), 2))
    return [(control, other) for other in range(count) if other != control]


def planned_pairs(plan: Plan) -> list[Pair]:
    ids = [configuration.id for configuration in plan.configurations]
    return pairs_of(len(ids), ids.index(plan.control) if plan.control else None)


def instance_share(pairs: int, instances: int, plants: int) -> float:
    """The share of a study's error rate that one pair on one instance has."""
    return (1 - general_share(pairs, plants)) / (pairs * instances)


def is_decided(plan: Plan, instance: int, values: Floats) -> bool:
    """Whether every comparison on an instance says better, worse or the same within the margin.

    `values` are [configuration, seed] at one of the plan's looks: the quality, or on an instance
    with a single objective its least value. A run that failed is NaN. One that found nothing
    feasible has the quality 0, or an infinite objective. A deterministic run fills its row.
    """
    pairs, count = planned_pairs(plan), len(plan.instances)
    fixed = [configuration.deterministic for configuration in plan.configurations]
    # More seeds tell nothing about two deterministic configurations.
    open_pairs = [(a, b) for a, b in pairs if not (fixed[a] and fixed[b])]
    if not open_pairs:
        return True
    measure = measure_on(None, plan.instances[instance].objectives)
    share = instance_share(len(pairs), count, count)
    look = look_share(plan.looks, values.shape[1], share)

    def all_decided(some: list[Pair], each: float) -> bool:
        tests = seed_tests(values, np.isnan(values), some, measure, each, look)
        return bool(Family([tests], plan.margin).decided(0).all())

    # Most looks end at one pair, which is open even if all others have passed their shares on.
    if open_pairs[1:] and not all_decided(open_pairs[-1:], share / (1 - share * (len(pairs) - 1))):
        return False
    return all_decided(open_pairs, share)


def seed_tests(
    values: Floats,
    failed: NDArray[np.bool_],
    pairs: Sequence[Pair],
    measure: Measure,
    share: float,
    look: float = 1.0,
) -> Tests:
    """Of some pairs of configurations on one instance, from its [configuration, seed]."""
    first, second = values[np.transpose(pairs)]
    checks = [paired_differences(*sides) for sides in at_worst(values, failed, pairs, measure)]
    differences = paired_differences(first, second)
    levels = levels_of(first, second, measure)
    return Tests(differences, share, measure.higher_is_better, checks, levels, look)


def at_worst(
    values: Floats, failed: NDArray[np.bool_], pairs: Sequence[Pair], measure: Measure
) -> list[tuple[Floats, Floats]]:
    """Both sides, with the failed runs of first one and then the other as bad as any that ended.

    Leaving failed runs out would flatter an algorithm that crashes when it does badly.
    """
    if not failed.any():
        return []
    first, second = sides = values[np.transpose(pairs)]
    worse = np.fmin if measure.higher_is_better else np.fmax
    worst = worse.reduce(sides, axis=(0, 2))[:, None]
    filled = np.where(failed[np.transpose(pairs)], worst, sides)
    return [(filled[0], second), (first, filled[1])]


def levels_of(first: Floats, second: Floats, measure: Measure) -> Floats:
    """For each row, what a percentage is taken of: the mean size of both sides' paired values."""
    if measure.name == "gap_percent":
        return np.full(len(first), 100.0)
    sizes = (np.abs(first) + np.abs(second)) / 2
    return row_means(np.where(sizes < math.inf, sizes, np.nan))


def row_means(values: Floats) -> Floats:
    """Over the last axis, skipping NaN; NaN where nothing is left."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, values, 0).sum(axis=-1) / known.sum(axis=-1))
