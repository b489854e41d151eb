"""Paired tests that share one error rate: the chance of any false claim among them is 5%.

Each test has a share of that rate, which Holm's weighted procedure (1979) passes on to the others
once the test has shown a difference. A side is better only if it wins both by Wilcoxon's ranks and
in the mean, because ranks alone overlook a few very bad runs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlp.analysis.claims.records import ALPHA, Difference
from mrlp.analysis.statistics.ranks import divisors, holm
from mrlp.analysis.statistics.signed_ranks import SignedRanks, pairs_needed

Floats = NDArray[np.float64]

_GENERAL_SHARE = 2 / 3  # keeps a general claim about two configurations within reach of 6 plants
_JUST_ENOUGH = 1.001
_DECISIVE = 20  # a win of so many times the sum of all losses weighs as much as any larger one
_NEWTON_STEPS, _CONVERGED = 60, 1e-4


@dataclass(frozen=True)
class Tests:
    """Some tests of one kind, such as those of all pairs on one instance.

    Attributes
    ----------
    differences
        First minus second, as [test, seed or plant]. NaN marks a missing pair.
    share
        Each test's share of the family's error rate.
    checks
        Other readings of the same pairs, in whose mean the better side must win too.
    levels
        For each test, the value of which its percentage and its margin are taken.
    look
        The part of its share that a test may spend at this look of a sequential study.
    """

    __test__ = False  # pytest goes by the name

    differences: Floats
    share: float
    higher_is_better: bool = True
    checks: Sequence[Floats] = ()
    levels: Floats | None = None
    look: float = 1.0

    @cached_property
    def ranks(self) -> SignedRanks:
        return SignedRanks(self.differences)

    def p_values(self) -> Floats:
        """For a difference. The ranks give its side, so the test of the mean is one-sided."""
        found = self.ranks.p_values.copy()
        for row in np.flatnonzero(found < ALPHA).tolist():
            side = np.sign(self.ranks.effects[row])
            found[row] = max(found[row], *(mean_p_value(side * each) for each in self._rows(row)))
        return np.asarray(found / self.look)

    def within(self, margin: float, divisor: float) -> NDArray[np.bool_]:
        """Whether each is shown to lie within the margin, by two one-sided tests (Schuirmann)."""
        shown = np.full(len(self.differences), bool(margin) and self.levels is not None)
        if self.levels is None:
            return shown
        reach, alpha = margin * self.levels, ALPHA * self.look / divisor
        for side in (1, -1):
            if shown.any():
                ranks = SignedRanks(reach[:, None] + side * self.differences)
                shown &= (ranks.effects > 0) & (ranks.p_values / 2 < alpha)
        # No test can rule out a rare run that was not seen, so it takes the pairs that a win does.
        shown &= self.ranks.pairs >= pairs_needed(divisor / self.look)
        for row in np.flatnonzero(shown).tolist():
            room = (reach[row] + side * each for each in self._rows(row) for side in (1, -1))
            shown[row] = max(map(mean_p_value, room)) < alpha
        return shown

    def _rows(self, row: int) -> list[Floats]:
        return [each[row] for each in (self.differences, *self.checks)]


class Family:
    """What the shares lack to 1 is kept for claims that are tested elsewhere, or not at all.

    With a margin no share is passed on, because a test that has shown a difference still needs its
    own to ask whether that is a small one (Goeman, Solari and Stijnen 2010).
    """

    def __init__(self, groups: Sequence[Tests], margin: float = 0.0, name: str = "") -> None:
        self.groups, self._margin, self._name = groups, margin, name
        sizes = [len(tests.differences) for tests in groups]
        shares = np.repeat([tests.share for tests in groups], sizes)
        p_values = np.concatenate([tests.p_values() for tests in groups])
        if margin:
            adjusted, left = (p_values * divisors(1, shares)).clip(max=1), 1.0
        else:
            adjusted = holm(p_values, shares)
            left = 1 - shares[adjusted < ALPHA].sum()
        self.p_holm = np.split(adjusted, np.cumsum(sizes)[:-1])
        # Holm's procedure stopped at these divisors. Every finding passes, and no other test does.
        self._divisors = divisors(left, [tests.share for tests in groups]).tolist()
        self.same = [t.within(margin, d) for t, d in zip(groups, self._divisors, strict=True)]

    def decided(self, group: int) -> NDArray[np.bool_]:
        """Whether each test says better, worse or the same."""
        return np.asarray((self.p_holm[group] < ALPHA) | self.same[group])

    def differences(self, group: int) -> list[Difference]:
        return [self._difference(group, row) for row in range(len(self.p_holm[group]))]

    def _difference(self, group: int, row: int) -> Difference:
        tests, p_holm = self.groups[group], float(self.p_holm[group][row])
        ranks, divisor = tests.ranks, self._divisors[group] / tests.look
        estimate, low, high = ranks.interval(row, divisor)
        above, below, effect = int(ranks.above[row]), int(ranks.below[row]), ranks.effects[row]
        level = 0.0 if tests.levels is None else float(tests.levels[row])
        return Difference(
            int(ranks.pairs[row]),
            above if tests.higher_is_better else below,
            below if tests.higher_is_better else above,
            estimate,
            low,
            high,
            confidence=1 - ALPHA / divisor,
            effect=float(effect if tests.higher_is_better else 0.0 - effect),
            p_value=float(ranks.p_values[row]),
            p_holm=p_holm,
            needed=pairs_needed(divisor),
            percent=100 * estimate / level if level else math.nan,
            margin=self._margin,
            same=bool(self.same[group][row]),
            mixed=bool(ranks.p_values[row] * divisor < ALPHA <= p_holm),
            family=self._name,
        )


def compare_family(
    differences: Sequence[ArrayLike], family: int | None = None, *, higher_is_better: bool = True
) -> list[Difference]:
    """Test several sets with equal shares. `family` counts the tests, if not all are given."""
    share = 1 / max(family or 1, len(differences))
    groups = [Tests(np.array([each], float), share, higher_is_better) for each in differences]
    found = Family(groups)
    return [found.differences(group)[0] for group in range(len(groups))]


def general_share(pairs: int, plants: int, share: float = 1.0) -> float:
    """The part of a study's error rate for claims about plants. The instances get the rest.

    It follows from the design alone: none if the plants are too few for any claim, and more than
    usual if they are only just enough. `share` is what the study itself has of the 5%.
    """
    least = _JUST_ENOUGH * pairs * math.ldexp(2, -plants) / (ALPHA * share)
    return max(_GENERAL_SHARE, least) if least < 1 else 0.0


def mean_p_value(gains: Floats) -> float:
    """The chance of so high a mean if each pair's sign is left to a coin.

    It is Robinson's saddlepoint approximation (1982), in Barndorff-Nielsen's form.
    """
    gains = np.nan_to_num(gains[np.abs(gains) > 0], posinf=1e300, neginf=-1e300)
    lost = -gains[gains < 0].sum()
    if not lost:
        return math.ldexp(1, -len(gains))
    gains = np.minimum(gains, _DECISIVE * lost) / lost
    total, tilt = gains.sum(), 0.0
    if total**2 < gains @ gains or total < 0:  # too near the middle for the formula
        return math.erfc(total / math.sqrt(2 * gains @ gains)) / 2
    for _ in range(_NEWTON_STEPS):
        leaning = np.tanh(tilt * gains)
        variance = gains**2 @ (1 - leaning**2)
        step = (total - gains @ leaning) / variance
        tilt += step
        if step < _CONVERGED * tilt:
            break
    cumulant = (np.logaddexp(tilt * gains, -tilt * gains) - math.log(2)).sum()
    root = math.sqrt(2 * (tilt * total - cumulant))
    return math.erfc((root + math.log(tilt * math.sqrt(variance) / root) / root) / math.sqrt(2)) / 2
