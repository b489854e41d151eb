"""Paired comparisons and confidence intervals that assume no particular distribution."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from mrlp.problem.objectives import SAME_WITHIN

ALPHA = 0.05
FEWEST_PAIRS = 6  # with fewer, no outcome of a two-sided signed-rank test is significant


class Interval(NamedTuple):
    """A 95% interval. Its ends are NaN if the sample is too small to give one."""

    estimate: float
    low: float
    high: float


class PairedTest(NamedTuple):
    pairs: int
    wins: int
    losses: int
    p_value: float
    effect: float  # the matched-pairs rank-biserial correlation, from -1 to 1


def median_interval(values: ArrayLike) -> Interval:
    """The median, between the order statistics that the sign test gives."""
    ordered = np.sort(np.asarray(values, float))
    outside = int(stats.binom.ppf(ALPHA / 2, len(ordered), 0.5))
    ends = (ordered[outside - 1], ordered[-outside]) if outside else (np.nan, np.nan)
    return Interval(float(np.median(ordered)), *map(float, ends))


def mean_interval(values: ArrayLike) -> Interval:
    """The mean, with Student's interval."""
    sample = np.asarray(values, float)
    mean = float(sample.mean())
    if len(sample) < 2:
        return Interval(mean, np.nan, np.nan)
    reach = float(stats.t.ppf(1 - ALPHA / 2, len(sample) - 1) * stats.sem(sample))
    return Interval(mean, mean - reach, mean + reach)


def paired_differences(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """`first` minus `second`, where a difference that is only rounding noise is 0."""
    same = np.isclose(first, second, rtol=10 * SAME_WITHIN, atol=0)
    return np.where(same, 0.0, np.subtract(first, second))


def signed_rank_test(differences: ArrayLike) -> PairedTest:
    """Wilcoxon's two-sided test. Ties between a pair are left out; a win is above 0."""
    every = np.asarray(differences, float)
    signed = every[every != 0]
    if not len(signed):
        return PairedTest(len(every), 0, 0, 1.0, 0.0)
    ranks = stats.rankdata(np.abs(signed))
    positive, total = ranks[signed > 0].sum(), ranks.sum()
    if len(signed) <= 50:
        p_value = _exact_p_value(ranks, min(positive, total - positive))
    else:
        p_value = float(stats.wilcoxon(signed, method="asymptotic", correction=True).pvalue)
    wins = int((signed > 0).sum())
    return PairedTest(
        len(every), wins, len(signed) - wins, p_value, float(2 * positive / total - 1)
    )


def _exact_p_value(ranks: np.ndarray, statistic: float) -> float:
    """Counts the ways to sign the ranks. SciPy's exact method does not allow for tied ranks."""
    doubled = np.rint(2 * ranks).astype(int)
    chances = np.zeros(doubled.sum() + 1)
    chances[0] = 1.0
    for rank in doubled:
        chances = (chances + np.roll(chances, rank)) / 2
    return min(1.0, 2 * float(chances[: round(2 * statistic) + 1].sum()))
