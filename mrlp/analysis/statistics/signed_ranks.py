"""Wilcoxon's signed-rank test, and the interval that inverts it.

The test counts the Walsh averages (the means of any two differences) on either side of 0, and the
interval runs between two of those averages (Hodges and Lehmann), so the two cannot disagree.
"""

import math
from bisect import bisect_left
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mrlp.analysis.claims.records import ALPHA
from mrlp.analysis.statistics.ranks import paired_differences

_MOST_EXACT = 50
_MOST_LISTED = 500  # with more pairs, Walsh averages are counted instead of listed
_HUGE = 1e300  # stands for an infinite difference, so that two opposite ones average to 0


def pairs_needed(divisor: float = 1) -> int:
    """With fewer, even winning every pair does not pass a test at `ALPHA / divisor`."""
    return int(math.log2(divisor / ALPHA)) + 2


class SignedRanks:
    """A test of each row of paired differences. NaN marks a missing pair, and ties are left out."""

    def __init__(self, differences: NDArray[np.float64]) -> None:
        missing = np.isnan(differences)
        values = np.where(missing, 0.0, differences).clip(-_HUGE, _HUGE)
        rows = np.arange(len(values))[:, None]
        values = values[rows, np.abs(values).argsort(axis=1)]
        sizes, places = np.abs(values), np.arange(values.shape[1])
        starts = np.ones(sizes.shape, bool)  # of the runs of equal sizes, which share a rank
        starts[:, 1:] = paired_differences(sizes[:, 1:], sizes[:, :-1]) != 0
        first = np.maximum.accumulate(np.where(starts, places, 0), axis=1)
        ends = np.where(np.roll(starts, -1, axis=1), places, len(places))
        last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
        zeros = (sizes == 0).sum(axis=1)
        doubled = np.where(sizes > 0, first + last + 2 - 2 * zeros[:, None], 0)
        # Sizes that share a rank become equal, or their Walsh average would be rounding noise.
        self._values = np.copysign(sizes[rows, first], values)
        self._doubled_ranks = [
            tuple(row[skipped:])
            for row, skipped in zip(doubled.tolist(), zeros.tolist(), strict=True)
        ]
        self.pairs = (~missing).sum(axis=1)
        self.above, self.below = (values > 0).sum(axis=1), (values < 0).sum(axis=1)
        positive, negative = ((doubled * side).sum(axis=1) / 2 for side in (values > 0, values < 0))
        self.effects = (positive - negative) / np.maximum(positive + negative, 1)
        lesser = np.minimum(positive, negative).tolist()
        self.p_values = np.array(list(map(_p_value, self._doubled_ranks, lesser)))

    def interval(self, row: int, divisor: float) -> tuple[float, float, float]:
        """The estimate, and the ends of the shifts that a test at `ALPHA / divisor` accepts."""
        ranks, values = self._doubled_ranks[row], self._values[row]
        total = len(ranks) * (len(ranks) + 1) // 2
        if not total:
            end = 0.0 if self.pairs[row] >= pairs_needed(divisor) else math.nan
            return 0.0 if self.pairs[row] else math.nan, end, end
        walsh = _WalshAverages(np.sort(values[values != 0]))
        estimate = (walsh[(total - 1) // 2] + walsh[total // 2]) / 2
        rejected = bisect_left(
            range(total // 2 + 1), ALPHA, key=lambda sum_: _p_value(ranks, sum_) * divisor
        )
        if not rejected:
            return _unclipped(estimate), math.nan, math.nan
        low, high = walsh[rejected - 1], walsh[total - rejected]
        if self.p_values[row] * divisor < ALPHA:
            # A win and a loss of one size average to 0. The test has rejected that shift, so an
            # interval that ends on it ends at the next average instead.
            if self.effects[row] > 0:
                low = max(low, walsh[walsh.count(0.0, "right")])
                high = max(low, high)
            else:
                high = min(high, walsh[walsh.count(0.0, "left") - 1])
                low = min(low, high)
        return _unclipped(min(max(estimate, low), high)), _unclipped(low), _unclipped(high)


def _p_value(doubled_ranks: tuple[int, ...], rank_sum: float) -> float:
    count = len(doubled_ranks)
    if count <= _MOST_EXACT:
        return min(1.0, 2 * float(_chances_up_to(doubled_ranks)[round(2 * rank_sum)]))
    # The signs are independent and equally likely, so this variance holds with ties too.
    distance = max(0.0, count * (count + 1) / 4 - rank_sum - 0.5)
    return math.erfc(distance * math.sqrt(8) / math.hypot(*doubled_ranks))


class _WalshAverages:
    """The means of all pairs of some sorted values, each with itself too, in ascending order."""

    def __init__(self, values: NDArray[np.float64]) -> None:
        self._values, self._listed = values, None
        if len(values) <= _MOST_LISTED:
            self._listed = np.sort((values[:, None] + values)[np.tri(len(values), dtype=bool)]) / 2

    def __getitem__(self, index: int) -> float:
        if self._listed is not None:
            return float(self._listed[index])
        below, above = self.count(0.0, "left"), self.count(0.0, "right")
        if below <= index < above:
            return 0.0
        if index < below:
            last = len(self._values) * (len(self._values) + 1) // 2 - 1
            return -_WalshAverages(-self._values[::-1])[last - index]
        # Positive floats have the order of their bits, so 63 halvings find any of them.
        bits = range(int(np.float64(_HUGE).view(np.int64)) + 1)
        return _float_of(bisect_left(bits, index + 1, key=lambda b: self.count(_float_of(b))))

    def count(self, limit: float, side: Literal["left", "right"] = "right") -> int:
        """How many lie below `limit` (side "left"), or at most at it ("right")."""
        partners = self._values.searchsorted(2 * limit - self._values, side)
        return int((partners - np.arange(len(partners))).clip(min=0).sum())


def _float_of(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


def _unclipped(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) > _HUGE / 8 else value


@lru_cache(maxsize=256)
def _chances_up_to(doubled_ranks: tuple[int, ...]) -> NDArray[np.float64]:
    """Counts the ways to sign the ranks. SciPy's exact method does not allow for tied ranks."""
    chances = np.zeros(sum(doubled_ranks) + 1)
    chances[0] = 1.0
    for rank in doubled_ranks:
        chances[rank:] += chances[:-rank].copy()
    return np.asarray(np.ldexp(chances.cumsum(), -len(doubled_ranks)))
