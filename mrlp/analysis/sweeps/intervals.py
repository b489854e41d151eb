"""Intervals for means over a sweep's runs.

Chance enters in two ways: by the seeds, and in a Sobol sweep by where its groups of trials fell.
A replication holds every run with its seeds, so taking it as one unit allows for trials that share
seeds or whole runs. The two margins are added in squares, each with its own degrees of freedom
(Banerjee's rule).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from mrlp.analysis.claims.records import ALPHA
from mrlp.analysis.sweeps.runs import Floats

_FEWEST_FOR_SKEW = 5
_MOST_FLIPS, _FLIPPED_AT_ONCE = 1024, 4096
_ROUNDING = 1e-9  # by which a tie must not pass


class Shares(NamedTuple):
    """How a sweep's 5% chance of any false claim is divided among its kinds of claims."""

    verdict: float
    effects: float = 0.0
    leads: float = 0.0  # that one Sobol index is the largest


SHARES = {"tpe": Shares(1), "grid": Shares(1 / 2, 1 / 2), "sobol": Shares(1 / 2, 1 / 4, 1 / 4)}


@lru_cache(maxsize=4096)
def student(degrees: int, tests: float = 1) -> float:
    """Student's two-sided critical value, by Bonferroni for several tests; NaN without degrees."""
    return float(scipy.stats.t.isf(ALPHA / 2 / tests, degrees)) if degrees > 0 else np.nan


def squared_error(units: Floats) -> Floats:
    """The squared standard error of the mean over the last axis; NaN for a single unit."""
    count = units.shape[-1]
    if count < 2:
        return np.full(units.shape[:-1], np.nan)
    return np.asarray(units.var(axis=-1, ddof=1) / count)


def seed_margins(by_seed: Floats) -> tuple[Floats, Floats]:
    """How far a 95% interval reaches below and above each mean of [level, ..., replication].

    Student's interval falls short on skewed or tied scores, where a sample that misses the long
    tail also looks steady. So no level counts as steadier than the average level, and the side of
    the tail is lengthened by the first term of the Cornish-Fisher expansion.
    """
    count, own = by_seed.shape[-1], squared_error(by_seed)
    critical, lean = student(count - 1), np.zeros(own.shape)
    if count >= _FEWEST_FOR_SKEW:
        third = ((by_seed - by_seed.mean(axis=-1, keepdims=True)) ** 3).sum(axis=-1)
        spread = (count * own) ** 1.5 * (count - 1) * (count - 2) / count
        skew = np.divide(third, spread, out=np.zeros(own.shape), where=spread > 0)
        lean = skew * (2 * critical**2 + 1) / (6 * np.sqrt(count))
    error = np.sqrt(np.maximum(own, own.mean(axis=0)))
    return (critical - lean.clip(max=0)) * error, (critical + lean.clip(min=0)) * error


def family_critical_value(differences: Floats, tests: int, share: float) -> float:
    """The standard errors within which all means of [test, replication] lie.

    They miss with this `share` of 5%. `tests` also counts those among which the given were chosen.

    It is the larger of Bonferroni's value and that of the greatest t statistic when whole
    replications change sign (Westfall and Young), which guards small and tied samples. It is NaN if
    no outcome could pass it.
    """
    count = differences.shape[1]
    lengths = np.sqrt(count * (differences**2).sum(axis=1))
    directions = differences[lengths > 0] / lengths[lengths > 0, None]
    flips = _sign_flips(count)
    # The t statistic rises with the cosine between the differences and the signs.
    cosines = np.zeros(len(flips))
    for start in range(0, len(directions), _FLIPPED_AT_ONCE):
        part = directions[start : start + _FLIPPED_AT_ONCE]
        cosines = np.maximum(cosines, np.abs(flips @ part.T).max(axis=1))
    passing = int(np.ceil(ALPHA * share * len(flips))) - 1
    cosine = float(np.sort(cosines)[-1 - passing]) + _ROUNDING
    if not passing or cosine >= 1:
        return np.nan
    return max(cosine * ((count - 1) / (1 - cosine**2)) ** 0.5, student(count - 1, tests / share))


@lru_cache(maxsize=8)
def _sign_flips(count: int) -> NDArray[np.float64]:
    """Every choice of signs but mirror images, or a fixed sample of them. The first flips none."""
    if 2 ** (count - 1) <= _MOST_FLIPS:
        flipped = np.arange(2 ** (count - 1))[:, None] >> np.arange(count) & 1
    else:
        # A bit generator's raw stream is the same in every version of NumPy.
        flipped = (np.random.PCG64(0).random_raw((_MOST_FLIPS, count)) & 1).astype(int)
        flipped[0] = 0
    return 1.0 - 2 * flipped
