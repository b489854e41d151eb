"""Conclusions as records. The terminal, the report and the exports only put them into words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Literal, NamedTuple, Self

from mrlp.problem.objectives import AREA, COST

ALPHA = 0.05
# A claim about one instance rests on its seeds, and one about instances in general on plants.
Unit = Literal["seeds", "plants"]


class Outcome(StrEnum):
    FIRST_BETTER = "first better"
    SECOND_BETTER = "second better"
    SAME = "same within the margin"
    MIXED = "mixed"  # one side wins the typical pair, but is not shown to win in the mean
    DIFFER = "differ"  # of a ranking, which has no first and second
    NO_DIFFERENCE = "no difference shown"
    TOO_FEW = "too few"


@dataclass(frozen=True)
class Difference:
    """A paired test, with the estimate and the interval of the quantity that it tests.

    The interval leaves out 0 exactly when `p_holm` is below `ALPHA`, or the test is `mixed`.

    Attributes
    ----------
    pairs, wins, losses
        The number of seeds or plants, and on how many the first side is better and worse.
    estimate, low, high
        Hodges and Lehmann's estimate of first minus second among the pairs that do not tie, and
        its interval. The ends are NaN if there are too few such pairs.
    confidence
        The interval's level: 0.95, or more where the family or the looks ask for more.
    effect
        The matched-pairs rank-biserial correlation, from -1 to 1; positive favours the first.
    p_value, p_holm
        Wilcoxon's two-sided p-value, and the p-value that decides: that of the ranks or of the
        mean, whichever is larger, corrected for the family and the looks.
    needed
        The fewest pairs with which the test could conclude anything.
    percent
        The estimate in percent of the mean of both sides; NaN where that means nothing.
    margin, same
        The study's margin as a share, and whether the difference is shown to lie within it.
    mixed
        Whether the ranks show a difference that the mean does not bear out.
    family
        The name of the claims among which the chance of any false one is at most 5%.
    """

    pairs: int
    wins: int
    losses: int
    estimate: float
    low: float
    high: float
    confidence: float
    effect: float
    p_value: float
    p_holm: float
    needed: int
    percent: float = math.nan
    margin: float = 0.0
    same: bool = False
    mixed: bool = False
    family: str = ""

    @property
    def ties(self) -> int:
        return self.pairs - self.wins - self.losses

    @property
    def significant(self) -> bool:
        return self.p_holm < ALPHA

    @property
    def outcome(self) -> Outcome:
        if self.same:
            return Outcome.SAME
        if self.mixed:
            return Outcome.MIXED
        if self.significant:
            return Outcome.FIRST_BETTER if self.effect > 0 else Outcome.SECOND_BETTER
        return Outcome.TOO_FEW if self.pairs < self.needed else Outcome.NO_DIFFERENCE

    def holds_among(self, families: float) -> bool:
        """Whether it stays significant after Bonferroni's correction for so many families."""
        return self.p_holm * max(1, families) < ALPHA

    def swapped(self) -> Self:
        """The same finding, with the second side first."""
        turned = replace(self, wins=self.losses, losses=self.wins, effect=0.0 - self.effect)
        turned = replace(turned, estimate=0.0 - self.estimate, percent=0.0 - self.percent)
        return replace(turned, low=0.0 - self.high, high=0.0 - self.low)


class _SizeFields(NamedTuple):
    hypervolume_ratio: float = math.nan
    area_percent: float = math.nan
    cost_percent: float = math.nan


class EffectSize(_SizeFields):
    """First minus second in the mean, in the units that a reader knows; NaN where there is none.

    The percentages are of the size of the second's least value of an objective, so negative favours
    the first. They describe the runs and are not tested. Programs may unpack the three fields, so
    any further objective is in `percents` only.
    """

    _further: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, hypervolume_ratio: float, percents: Mapping[str, float]) -> Self:
        further = dict(percents)
        size = cls(hypervolume_ratio, *(further.pop(each.name, math.nan) for each in (AREA, COST)))
        size._further = tuple(further.items())
        return size

    @property
    def percents(self) -> dict[str, float]:
        """By the objective's name."""
        return {AREA.name: self.area_percent, COST.name: self.cost_percent, **dict(self._further)}

    def columns(self) -> dict[str, float]:
        percents = {f"{name}_percent": value for name, value in self.percents.items()}
        return {"hypervolume_ratio": self.hypervolume_ratio, **percents}


class CaveatKind(StrEnum):
    """Why a comparison may mislead. The comments say what a caveat's two figures are."""

    EVALUATIONS = "evaluations of different kinds"  # the median seconds of a run
    SECONDS = "unequal seconds"  # the same
    PROCESSORS = "different CPUs"  # the timed runs whose partner ran on another CPU model
    FOLDERS = "timed apart"  # the timed runs whose partner was made for another folder
    CPU_TIME = "short of CPU time"  # the timed runs that got much less CPU time than wall time
    INFEASIBLE = "infeasible runs"  # the runs that found no feasible layout
    OUTSIDE_BOX = "outside the box"  # the runs whose quality is tiny, and only orders them
    UNPAIRED = "unpaired runs"  # the runs that are left out for lack of a partner
    TUNED_ON = "tuned on these plants"  # none
    FAILED = "failed runs"  # the runs that ended in an error
    RARE_BAD_RUNS = "rare bad runs"  # the runs that lie far behind their partners
    DETERMINISTIC = "deterministic"  # 1 for a side whose only run stands against every seed


UNEQUAL_WORK = {CaveatKind.EVALUATIONS, CaveatKind.SECONDS, CaveatKind.PROCESSORS}


class Caveat(NamedTuple):
    kind: CaveatKind
    first: float = math.nan
    second: float = math.nan


@dataclass(frozen=True)
class Comparison:
    """One configuration against another.

    Attributes
    ----------
    first, second, measure
        What is compared, and by what.
    instance
        The instance that the claim is about, or None if it is about instances in general.
    by_instance
        Beneath a general claim, the same comparison on each instance.
    over_seeds
        Whether a claim without an instance is only about the mean of the instances at hand.
    """

    first: str
    second: str
    measure: str
    instance: str | None
    difference: Difference
    size: EffectSize
    caveats: tuple[Caveat, ...] = ()
    by_instance: tuple["Comparison", ...] = ()
    over_seeds: bool = False

    @property
    def unit(self) -> Unit:
        return "plants" if self.instance is None and not self.over_seeds else "seeds"

    @property
    def outcome(self) -> Outcome:
        return self.difference.outcome

    @property
    def unequal_work(self) -> bool:
        return any(caveat.kind in UNEQUAL_WORK for caveat in self.caveats)

    def instances_with(self, outcome: Outcome) -> list[str]:
        """The instances on which the comparison has this outcome."""
        return [str(line.instance) for line in self.by_instance if line.outcome == outcome]

    def clear_instances_with(self, outcome: Outcome) -> list[str]:
        """The same as `instances_with`, whose outcomes allow for the number of instances."""
        return self.instances_with(outcome)

    @property
    def instances_disagree(self) -> bool:
        """Whether each side is better on some instance."""
        return all(map(self.instances_with, (Outcome.FIRST_BETTER, Outcome.SECOND_BETTER)))


@dataclass(frozen=True)
class Ranking:
    """Friedman's test of several configurations, with a plant as a block.

    It stands beside the findings and their error rate: only `Comparison` tells two apart.

    Attributes
    ----------
    mean_ranks
        By configuration, the best first.
    plants, instances, left_out
        The blocks, the instances that they hold, and the instances that lack a shared seed.
    critical_difference
        Nemenyi's, between two mean ranks. No claim rests on it.
    needed
        The fewest plants from which a conclusion is drawn.
    """

    measure: str
    mean_ranks: dict[str, float]
    plants: int
    instances: int
    left_out: int
    statistic: float
    p_value: float
    critical_difference: float
    needed: int

    @property
    def outcome(self) -> Outcome:
        if self.plants < self.needed:
            return Outcome.TOO_FEW
        return Outcome.DIFFER if self.p_value < ALPHA else Outcome.NO_DIFFERENCE

    @property
    def exceeds_critical_difference(self) -> bool:
        """Whether the first and the last mean rank are more than the critical difference apart."""
        ranks = self.mean_ranks.values()
        return max(ranks) - min(ranks) > self.critical_difference

    @property
    def leaders(self) -> list[str]:
        best = min(self.mean_ranks.values())
        return [name for name, rank in self.mean_ranks.items() if rank == best]


@dataclass(frozen=True)
class Claims:
    """All that is concluded about the configurations of one stage and one budget.

    Attributes
    ----------
    overall
        The pairs of configurations on all instances, the leader's or the control's first. With one
        instance, these are its comparisons.
    by_instance
        Each instance's pairs, those of its own leader first.
    ranking
        None if no instance has a seed that all configurations have run.
    family
        The number of comparisons that share the error rate, listed or not.
    control, sequential
        The only configuration against which others are tested, and whether instances could stop.
    """

    stage: str
    budget: str
    configurations: tuple[str, ...]
    overall: tuple[Comparison, ...]
    by_instance: tuple[Comparison, ...]
    ranking: Ranking | None
    family: int = 1
    control: str | None = None
    sequential: bool = False


class LeftOut(NamedTuple):
    """Counts of stored runs that the results do not use.

    Attributes
    ----------
    repeated
        Runs that an earlier folder also holds, with another outcome, as timed runs have.
    unplanned
        Runs that no folder's study asks for, such as those from before its file was changed.
    untested
        Runs of a study or a confirmation on which a sweep chose among settings. They are in the
        tables, but in no test.
    """

    repeated: int
    unplanned: int
    untested: int


class PublishedPoint(NamedTuple):
    """One of the paper's points for TP1, and how a front stands to it."""

    source: str
    area: float
    cost: float
    outcome: Literal["dominated", "equalled", "not reached"]


@dataclass(frozen=True)
class AgainstPublished:
    """A front of TP1 against the paper's points, and against the exact front."""

    points: tuple[PublishedPoint, ...]
    exact_found: int
    exact_points: int

    @property
    def dominated(self) -> int:
        return sum(point.outcome == "dominated" for point in self.points)
