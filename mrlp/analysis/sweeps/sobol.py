"""Sobol indices from a Saltelli design, with seed noise kept apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from mrlp.analysis.claims.records import ALPHA
from mrlp.analysis.statistics.ranks import Interval
from mrlp.analysis.sweeps.intervals import SHARES, student
from mrlp.analysis.sweeps.runs import Floats, SweepRuns
from mrlp.problem.objectives import SAME_WITHIN

FEWEST_GROUPS = 16  # with fewer, the intervals do not hold their level
_USUAL_REPLICATIONS, _MOST_ADVISED = 4, 100_000
_FOUR_IN_FIVE = 0.84  # the normal quantile for a power of 80%
_SQUARED_RANGE = 12  # of evenly spread scores, in variances
_NO_INDEX = Interval(math.nan, math.nan, math.nan)


class SobolOutcome(StrEnum):
    ESTIMATED = "estimated"
    CONSTANT = "the score does not vary"
    FEW_REPLICATIONS = "too few replications"
    FEW_TRIALS = "too few trials"


class Lead(NamedTuple):
    """The parameter with the largest total index, against the one that it leads least surely."""

    parameter: str
    rival: str
    margin: Interval

    @property
    def shown(self) -> bool:
        return self.margin.low > 0


@dataclass(frozen=True)
class Sensitivity:
    """Each parameter's share of the variance of the expected score.

    Attributes
    ----------
    instance
        None for the mean score of all instances.
    first_order, total
        By parameter, with 95% intervals. They are NaN unless the outcome is `ESTIMATED`.
    lead
        None if there are no indices, or only one.
    noise_share
        The share of seed noise in the variance of a trial's score; NaN for one replication.
    needed
        The replications or the trials that would do, if the outcome says that they are too few.
    """

    instance: str | None
    outcome: SobolOutcome
    first_order: dict[str, Interval]
    total: dict[str, Interval]
    lead: Lead | None
    noise_share: float
    groups: int
    replications: int
    needed: int = 0


def saltelli_design(dimensions: int, groups: int, seed: int) -> Floats:
    """Points [group, A | B | A with one coordinate from B, dimension] in the unit cube.

    More groups extend the design and leave the earlier ones as they are.
    """
    sequence = scipy.stats.qmc.Sobol(2 * dimensions, rng=seed).random_base2(
        (groups - 1).bit_length()
    )
    a, b = sequence[:groups, None, :dimensions], sequence[:groups, None, dimensions:]
    return np.concatenate([a, b, np.where(np.eye(dimensions, dtype=bool), b, a)], axis=1)


def missed_share(groups: int) -> float:
    """The share of the space that so many groups all miss once in 20 sweeps."""
    return float(1 - ALPHA ** (1 / groups))


def sensitivities(runs: SweepRuns, names: Sequence[str]) -> list[Sensitivity]:
    """The indices of the mean score, then those on each instance, from all trials' runs."""
    scores, count = complete_groups(runs, len(names)), len(runs.instances)
    if count == 1:  # one claim, which stands twice
        only = sensitivity(scores[:, :, 0], names)
        return [only, replace(only, instance=runs.instances[0].name)]
    return [
        sensitivity(scores.mean(axis=2), names, scopes=2),
        *(
            sensitivity(scores[:, :, k], names, instance.name, count, scopes=2)
            for k, instance in enumerate(runs.instances)
        ),
    ]


def complete_groups(runs: SweepRuns, dimensions: int) -> Floats:
    """Scores [group, point of the design, instance, replication] of the groups that lack no run."""
    size = dimensions + 2
    count = max(0, len(runs.scores) - 1) // size
    groups = runs.scores[1 : 1 + count * size].reshape(count, size, *runs.scores.shape[1:])
    return np.asarray(groups[~np.isnan(groups).any(axis=(1, 2, 3))])


def sensitivity(
    scores: Floats,
    names: Sequence[str],
    instance: str | None = None,
    family: int = 1,
    scopes: int = 1,
) -> Sensitivity:
    """The indices from scores [group, point of the design, replication].

    `family` is the number of instances over which the claims of a lead are corrected. `scopes` is
    2 where the mean of the instances and each of them halve the error rate of such claims.
    """
    groups, size, replications = scores.shape
    missing = dict.fromkeys(names, _NO_INDEX)

    def without(outcome: SobolOutcome, needed: int = 0, noise: float = math.nan) -> Sensitivity:
        counts = groups, replications, needed
        return Sensitivity(instance, outcome, missing, missing, None, noise, *counts)

    if groups < FEWEST_GROUPS:
        return without(SobolOutcome.FEW_TRIALS, 1 + 2 * FEWEST_GROUPS * size)
    if replications < 2:
        return without(SobolOutcome.FEW_REPLICATIONS, _USUAL_REPLICATIONS)
    if np.ptp(scores, axis=(0, 1)).max() <= SAME_WITHIN * np.abs(scores).max():
        return without(SobolOutcome.CONSTANT)
    moments = Moments(scores)
    noise, variance = moments.noise_share, moments.estimates[0]
    seed_margin = student(replications - 1) * math.sqrt(moments.by_seed[0, 0])
    margin = math.sqrt(moments.squared_margins(family)[0, 0])
    indices = moments.indices() if variance > margin else ([], [])
    # Intervals that all run from 0 to 1 say nothing, and the estimates in them would mislead.
    if all(index.high - index.low == 1 for index in indices[1]):
        if variance <= seed_margin or 2 * seed_margin**2 > margin**2:
            return without(SobolOutcome.FEW_REPLICATIONS, moments.replications_needed(), noise)
        return without(SobolOutcome.FEW_TRIALS, 1 + 4 * groups * size, noise)
    weights = np.eye(len(moments.estimates))[1 + len(names) :]
    top = int(np.argmax(weights @ moments.estimates))
    tests = family * scopes / SHARES["sobol"].leads
    leads = [
        Lead(names[top], rival, moments.share(weights[top] - weights[k], tests))
        for k, rival in enumerate(names)
        if k != top
    ]
    # It must lead every other, so the weakest of these tests decides and none needs a correction.
    lead = min(leads, key=lambda each: each.margin.low, default=None)
    first, total = (dict(zip(names, kind, strict=True)) for kind in indices)
    return Sensitivity(
        instance, SobolOutcome.ESTIMATED, first, total, lead, noise, groups, replications
    )


class Moments:
    """The variance of the expected score, then each parameter's first-order and total part of it.

    Each is a mean of products of two scores (Saltelli et al. 2010 for the first order, Jansen 1999
    for the total). Taking the two from different replications leaves seed noise out of it.
    `by_group` and `by_seed` are the covariances of the `estimates` from each source of chance.
    """

    def __init__(self, scores: Floats) -> None:
        self._groups, _, count = scores.shape
        centred = scores - scores[:, :2].mean(axis=(0, 1))
        a, b, mixed = centred[:, :1], centred[:, 1:2], centred[:, 2:]
        self._independent = centred[:, :2].reshape(-1, count)
        products = [(a, a), (b, b), (b, mixed - a), (a - mixed, (a - mixed) / 2)]
        self._noisy_totals = ((a - mixed).mean(axis=2) ** 2).mean(axis=0) / 2
        groups = _joined([_across_replications(x, y) for x, y in products])
        self.estimates = groups.mean(axis=0)
        self.by_group = np.cov(groups.T) / self._groups
        self.by_seed = np.full(self.by_group.shape, np.nan)
        if count > 1:
            self.by_seed = np.cov(_joined([_influence(x, y) for x, y in products]).T) / count

    @property
    def noise_share(self) -> float:
        observed = float((self._independent.mean(axis=1) ** 2).mean())
        return float(np.clip(1 - self.estimates[0] / observed, 0, 1)) if observed else 1.0

    def squared_margins(self, tests: float = 1) -> Floats:
        seeds = student(self._independent.shape[1] - 1, tests) ** 2 * self.by_seed
        return np.asarray(student(self._groups - 1, tests) ** 2 * self.by_group + seeds)

    def indices(self) -> tuple[list[Interval], list[Interval]]:
        """Each parameter's first-order index, and each one's total index.

        A part is a mean square, whose error from seeds grows with its root, so an estimate that is
        too low also looks too sure. The upper end is therefore taken on the scale of roots.
        """
        count = len(self._noisy_totals)
        critical = student(self._independent.shape[1] - 1)
        squares = critical**2 * self.by_seed.diagonal()[1 + count :] / self.estimates[0]
        added = np.divide(squares, 4 * self._noisy_totals, out=np.zeros(count), where=squares > 0)
        shares = np.array([self.share(weights) for weights in np.eye(1 + 2 * count)[1:]])
        shares[:, 2] += np.tile(added, 2)
        # Groups that all miss a small region agree perfectly, which proves nothing about it.
        unseen = missed_share(self._groups) * _SQUARED_RANGE / 2
        shares[:, 2] = shares[:, 2].clip(min=unseen / (1 + unseen))
        shares[:, 1] = shares[:, 1].clip(max=1 / (1 + unseen))
        found = [Interval(*each) for each in shares.clip(0, 1).tolist()]
        return found[:count], found[count:]

    def share(self, weights: Floats, tests: float = 1) -> Interval:
        """A weighted sum of the estimates as a share of the variance, with Fieller's interval."""
        margins = self.squared_margins(tests)
        part, whole = weights @ self.estimates, self.estimates[0]
        # The shares s for which part − s × whole lies within its margin of 0 solve a quadratic.
        a, b = whole**2 - margins[0, 0], part * whole - weights @ margins[0]
        if a <= 0:  # at this level the variance itself may be 0
            return Interval(float(np.clip(part / whole, -1, 1)), -1.0, 1.0)
        root = math.sqrt(max(0.0, b**2 - a * (part**2 - weights @ margins @ weights)))
        found = np.clip([part / whole, (b - root) / a, (b + root) / a], -1.0, 1.0)
        return Interval(*found.tolist())

    def replications_needed(self) -> int:
        """How many would, four times in five, tell a variance like the estimated one from noise."""
        count = self._independent.shape[1]
        noise = self._independent.var(axis=1, ddof=1).mean()
        _, uses = np.unique(self._independent, axis=0, return_counts=True)
        settings = uses.sum() ** 2 / (uses**2).sum()  # as many distinct ones would weigh the same
        # An estimate below its own standard error says only that the variance is about that small.
        variance = max(self.estimates[0], noise * math.sqrt(2 / (settings * count * (count - 1))))
        needed = count + count // 2
        while needed < _MOST_ADVISED:
            needed += -(-needed // 4)
            error = 2 * math.sqrt((variance * noise / needed + (noise / needed) ** 2) / settings)
            if variance >= (student(needed - 1) + _FOUR_IN_FIVE) * error:
                break
        return int(needed)


def _across_replications(x: Floats, y: Floats) -> Floats:
    """For each group, the mean of x × y over all pairs of different replications."""
    count = x.shape[2]
    every, same = x.sum(axis=2) * y.sum(axis=2), (x * y).sum(axis=2)
    return np.asarray((every - same) / (count * (count - 1)) if count > 1 else same)


def _influence(x: Floats, y: Floats) -> Floats:
    """For each replication, what it adds to the mean of x × y, to the first order."""
    terms = x.mean(axis=2, keepdims=True) * y + x * y.mean(axis=2, keepdims=True)
    return np.asarray(terms.mean(axis=0).T)


def _joined(products: list[Floats]) -> Floats:
    of_a, of_b, first, total = products
    return np.concatenate([(of_a + of_b) / 2, first, total], axis=1)


def sobol_table(found: Sequence[Sensitivity]) -> pd.DataFrame:
    return pd.DataFrame(
        {"instance": each.instance, "parameter": name}
        | dict(zip(("first_order", "first_order_low", "first_order_high"), first, strict=True))
        | dict(zip(("total", "total_low", "total_high"), each.total[name], strict=True))
        | {
            "noise_share": each.noise_share,
            "groups": each.groups,
            "replications": each.replications,
            "outcome": each.outcome.value,
            "needed": each.needed,
            "leads": bool(each.lead and each.lead.shown and each.lead.parameter == name),
        }
        for each in found
        for name, first in each.first_order.items()
    )
