"""Medians with intervals, ranks that allow for rounding, and Holm's correction."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

from mrlp.analysis.claims.records import ALPHA
from mrlp.problem.objectives import SAME_WITHIN

FEWEST_PAIRS = 6  # with fewer, no outcome of a two-sided signed-rank test is significant
_DIVISOR_PLACES = 9  # so that equal shares give whole divisors


class Interval(NamedTuple):
    """A 95% interval. Its ends are NaN if the sample is too small to give one."""

    estimate: float
    low: float
    high: float


@lru_cache(maxsize=1024)
def interval_rank(size: int) -> int:
    """The sign test's interval runs from this smallest value to this largest; 0 if it has none."""
    return int(scipy.stats.binom.ppf(ALPHA / 2, size, 0.5))


def median_intervals(values: ArrayLike, samples: ArrayLike) -> NDArray[np.float64]:
    """An `Interval` for each sample, as a row: the median and the sign test's order statistics.

    `samples` holds each value's sample, numbered from 0 without a gap.
    """
    each, numbers = np.asarray(values, float), np.asarray(samples, int)
    ordered, sizes = each[np.lexsort((each, numbers))], np.bincount(numbers)
    starts = np.cumsum(sizes) - sizes
    rank = np.array([interval_rank(size) for size in sizes.tolist()], int)
    medians = pd.Series(each).groupby(numbers).median().to_numpy()
    ends = ordered[starts + np.maximum(rank, 1) - 1], ordered[starts + sizes - np.maximum(rank, 1)]
    return np.column_stack([medians, *np.where(rank > 0, ends, np.nan)])


def paired_differences(first: ArrayLike, second: ArrayLike) -> NDArray[np.float64]:
    """`first` minus `second`, where a difference that is only rounding noise is 0."""
    first, second = np.asarray(first, float), np.asarray(second, float)
    with np.errstate(invalid="ignore"):  # two runs that found nothing feasible are both infinite
        differences = first - second
    noise = 10 * SAME_WITHIN * np.minimum(np.abs(first), np.abs(second))
    return np.where((first == second) | (np.abs(differences) <= noise), 0.0, differences)


def tied_ranks(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Ranks from 1 for the least. Values that differ only by rounding share their mean rank."""
    order = np.argsort(values, kind="stable")
    ordered, group = values[order], np.zeros(len(values), int)
    group[1:] = (paired_differences(ordered[1:], ordered[:-1]) != 0).cumsum()
    sizes, ranks = np.bincount(group), np.empty(len(values))
    ranks[order] = (sizes.cumsum() - (sizes - 1) / 2)[group]
    return ranks


def holm(p_values: ArrayLike, shares: ArrayLike) -> NDArray[np.float64]:
    """Holm's weighted p-values. What the `shares` lack to 1 belongs to tests that are not given."""
    given = np.asarray(p_values, float)
    weights = np.broadcast_to(shares, given.shape)
    order, adjusted = np.argsort(given / weights, kind="stable"), np.empty(len(given))
    left = 1 - (weights[order].cumsum() - weights[order])
    adjusted[order] = np.maximum.accumulate(given[order] * divisors(left, weights[order]))
    return adjusted.clip(max=1)


def divisors(left: ArrayLike, shares: ArrayLike) -> NDArray[np.float64]:
    """By how much `ALPHA` is divided for tests with these shares, while so much is `left` open."""
    return np.asarray(np.divide(left, shares).round(_DIVISOR_PLACES).clip(min=1))
