"""Wilcoxon's signed-rank test with Holm's correction, and the interval that inverts it.

The test counts the Walsh averages (the means of any two differences) on either side of 0, and the
interval runs between two of those averages (Hodges and Lehmann), so the two cannot disagree.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlp.analysis.claims.records import ALPHA, Difference
from mrlp.analysis.statistics.ranks import holm, tied_ranks

_MOST_EXACT = 50
_MOST_LISTED = 500  # with more pairs, Walsh averages are counted instead of listed
_HUGE = 1e300  # stands for an infinite difference, so that two opposite ones average to 0


def compare_pairs(differences: ArrayLike, *, higher_is_better: bool = True) -> Difference:
    """Test one set of paired differences, first minus second. NaN marks a missing pair."""
    return compare_family([differences], higher_is_better=higher_is_better)[0]


def compare_family(
    differences: Sequence[ArrayLike], family: int | None = None, *, higher_is_better: bool = True
) -> list[Difference]:
    """Test several sets, so that the chance of any false finding among them is at most 5%.

    `family` is the number of tests to correct for, if it is more than those given.
    """
    samples = [_SignedRanks(np.asarray(sample, float)) for sample in differences]
    family = max(family or 1, len(samples))
    adjusted = holm([sample.p_value for sample in samples], family)
    # Holm's procedure stopped at this divisor. Every finding passes it, and no other test does.
    divisor = max(1, family - int((adjusted < ALPHA).sum()))
    return [
        Difference(
            sample.pairs,
            sample.above if higher_is_better else sample.below,
            sample.below if higher_is_better else sample.above,
            *sample.interval(divisor),
            confidence=1 - ALPHA / divisor,
            effect=sample.effect if higher_is_better else 0.0 - sample.effect,
            p_value=sample.p_value,
            p_holm=float(p_holm),
            needed=pairs_needed(divisor),
        )
        for sample, p_holm in zip(samples, adjusted, strict=True)
    ]


def pairs_needed(family: int = 1) -> int:
    """With fewer, even winning every pair does not pass the first step of Holm's correction."""
    return int(math.log2(family / ALPHA)) + 2


class _SignedRanks:
    """The differences that are not 0, by ascending size."""

    def __init__(self, differences: NDArray[np.float64]) -> None:
        present = differences[~np.isnan(differences)].clip(-_HUGE, _HUGE)
        nonzero = present[present != 0]
        nonzero = nonzero[np.argsort(np.abs(nonzero))]
        self._ranks = tied_ranks(np.abs(nonzero))
        # Sizes that share a rank become equal, or their Walsh average would be rounding noise.
        sizes = np.abs(nonzero)[self._ranks.searchsorted(self._ranks)]
        self._values = np.sort(np.copysign(sizes, nonzero))
        self._total = len(nonzero) * (len(nonzero) + 1) // 2
        self.pairs, self.above = len(present), int((nonzero > 0).sum())
        self.below = len(nonzero) - self.above
        positive = float(self._ranks[nonzero > 0].sum())
        self.effect = 2 * positive / self._total - 1 if self._total else 0.0
        self._doubled_ranks = tuple((2 * self._ranks).astype(int).tolist())
        self.p_value = self._p_value_of(min(positive, self._total - positive))

    def interval(self, divisor: int) -> tuple[float, float, float]:
        """The estimate, and the ends of the shifts that a test at `ALPHA / divisor` accepts."""
        if not self._total:
            end = 0.0 if self.pairs >= pairs_needed(divisor) else math.nan
            return 0.0 if self.pairs else math.nan, end, end
        walsh = _WalshAverages(self._values)
        estimate = (walsh[(self._total - 1) // 2] + walsh[self._total // 2]) / 2
        rejected = bisect_left(
            range(self._total // 2 + 1), ALPHA, key=lambda sum_: self._p_value_of(sum_) * divisor
        )
        if not rejected:
            return _unclipped(estimate), math.nan, math.nan
        low, high = walsh[rejected - 1], walsh[self._total - rejected]
        if self.p_value * divisor < ALPHA:
            # A win and a loss of one size average to 0. The test has rejected that shift, so an
            # interval that ends on it ends at the next average instead.
            if self.effect > 0:
                low = max(low, walsh[walsh.count(0.0, "right")])
                high = max(low, high)
            else:
                high = min(high, walsh[walsh.count(0.0, "left") - 1])
                low = min(low, high)
        return _unclipped(min(max(estimate, low), high)), _unclipped(low), _unclipped(high)

    def _p_value_of(self, rank_sum: float) -> float:
        if len(self._ranks) <= _MOST_EXACT:
            return min(1.0, 2 * float(_chances_up_to(self._doubled_ranks)[round(2 * rank_sum)]))
        # The signs are independent and equally likely, so this variance holds with ties too.
        distance = max(0.0, self._total / 2 - rank_sum - 0.5)
        return math.erfc(distance / math.sqrt(self._ranks @ self._ranks / 2))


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
