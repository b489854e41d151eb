"""A sweep's winner against its baseline, and the path between them, on fresh seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

import numpy as np
import pandas as pd

from mrlp.analysis.claims.records import Comparison, Difference, EffectSize, Outcome, Unit
from mrlp.analysis.reading.labels import value_text
from mrlp.analysis.reading.plants import plant_means
from mrlp.analysis.statistics.effect_sizes import effect_size, mean_effect_size
from mrlp.analysis.statistics.family import compare_family
from mrlp.analysis.statistics.ranks import paired_differences
from mrlp.analysis.statistics.signed_ranks import pairs_needed
from mrlp.analysis.sweeps.runs import Floats, SweepRuns
from mrlp.search.parameters import Value

OUTCOMES = {
    Outcome.FIRST_BETTER: "better",
    Outcome.SECOND_BETTER: "worse",
    Outcome.NO_DIFFERENCE: "not shown to be better",
    Outcome.MIXED: "not shown to be better",
    Outcome.TOO_FEW: "too few",
}


class Group(StrEnum):
    """The instances that a verdict is about."""

    TUNING = "fresh seeds"
    HOLDOUT = "holdout"


@dataclass(frozen=True)
class Verdict:
    """The winner against the baseline on one group of instances.

    Attributes
    ----------
    unit
        With "seeds" it holds for the mean of these very instances, and says nothing of others.
    winner_score, baseline_score
        Means over all runs on the group.
    by_instance
        A line for each instance, corrected for their number.
    familiar
        Held-out instances that are variants of a tuning plant. They have a line, but no say.
    """

    group: Group
    unit: Unit
    difference: Difference
    size: EffectSize
    winner_score: float
    baseline_score: float
    by_instance: tuple[Comparison, ...]
    familiar: tuple[str, ...] = ()

    def instances_with(self, outcome: Outcome) -> list[str]:
        return [str(line.instance) for line in self.by_instance if line.outcome == outcome]


@dataclass(frozen=True)
class Step:
    """One change on the way from the baseline to the winner, against the setting before it.

    Attributes
    ----------
    changed
        The old and the new value of each parameter that changes; None where it has none.
    difference
        Corrected for the number of steps.
    gains
        The mean score above the baseline's after this step, on each instance.
    """

    changed: dict[str, tuple[Value | None, Value | None]]
    difference: Difference
    size: EffectSize
    gains: tuple[float, ...]

    @property
    def label(self) -> str:
        return ", ".join(
            f"{name} {value_text(old)} → {value_text(new)}"
            for name, (old, new) in self.changed.items()
        )


@dataclass(frozen=True)
class Ablation:
    """The path's order was chosen on other runs than those that measure it here."""

    group: Group
    unit: Unit
    instances: tuple[str, ...]
    steps: tuple[Step, ...]


def verdicts_of(runs: SweepRuns, score: str) -> list[Verdict]:
    """From the fresh runs of the baseline and of the winner, in that order.

    There is none if a run is missing, because those that are left would be a biased sample.
    """
    if not runs.scores.size or np.isnan(runs.scores).any():
        return []
    found = []
    for group, indices in _groups(runs).items():
        own, counted = runs.on(indices), runs.on(_counted(runs, indices))
        unit, each = _unit(counted, group), paired_differences(own.scores[1], own.scores[0])
        lines = zip(own.instances, compare_family(list(each)), _sizes(own, 1, 0), strict=True)
        found.append(
            Verdict(
                group,
                unit,
                compare_family([_differences(counted, unit, 1, 0)])[0],
                _mean_size(counted, 1, 0),
                winner_score=float(own.scores[1].mean()),
                baseline_score=float(own.scores[0].mean()),
                by_instance=tuple(
                    Comparison("the winner", "the baseline", score, instance.name, difference, size)
                    for instance, difference, size in lines
                ),
                familiar=tuple(i.name for i in own.instances if i not in counted.instances),
            )
        )
    return found


def ablation_of(runs: SweepRuns, path: Sequence[Mapping[str, Value]]) -> Ablation | None:
    """From the fresh runs of each setting on the path; on held-out instances if they have them."""
    for group, indices in reversed(_groups(runs).items()):
        own = runs.on(_counted(runs, indices))
        shared = ~np.isnan(own.scores).any(axis=(0, 1))
        if not shared.any():
            continue
        own = SweepRuns(own.instances, own.scores[:, :, shared], own.sizes[:, :, shared])
        unit = _unit(own, group)
        if unit == "plants" and len({i.plant for i in own.instances}) < pairs_needed(len(path) - 1):
            unit = "seeds"
        tests = compare_family([_differences(own, unit, k, k - 1) for k in range(1, len(path))])
        steps = (
            Step(
                {
                    name: (old.get(name), new.get(name))
                    for name in {**old, **new}
                    if old.get(name) != new.get(name)
                },
                test,
                _mean_size(own, k, k - 1),
                tuple((own.scores[k] - own.scores[0]).mean(axis=1).tolist()),
            )
            for k, ((old, new), test) in enumerate(zip(pairwise(path), tests, strict=True), 1)
        )
        return Ablation(group, unit, tuple(i.name for i in own.instances), tuple(steps))
    return None


def _groups(runs: SweepRuns) -> dict[Group, list[int]]:
    groups: dict[Group, list[int]] = {}
    for index, instance in enumerate(runs.instances):
        groups.setdefault(Group.HOLDOUT if instance.held_out else Group.TUNING, []).append(index)
    return groups


def _counted(runs: SweepRuns, indices: list[int]) -> list[int]:
    """A variant of a tuning plant is not held out. It counts only if there is nothing else."""
    tuned = {instance.plant for instance in runs.instances if not instance.held_out}
    return [index for index in indices if runs.instances[index].plant not in tuned] or indices


def _unit(runs: SweepRuns, group: Group) -> Unit:
    """Plants where there are enough, and where several are held out to speak for all plants."""
    plants = len({instance.plant for instance in runs.instances})
    enough = pairs_needed() if group == Group.TUNING else 2
    return "plants" if plants >= enough else "seeds"


def _differences(runs: SweepRuns, unit: Unit, first: int, second: int) -> Floats:
    each = paired_differences(runs.scores[first], runs.scores[second])
    if unit == "seeds":
        return np.asarray(each.mean(axis=0))
    return plant_means(each.mean(axis=1), [instance.plant for instance in runs.instances])


def _sizes(runs: SweepRuns, first: int, second: int) -> list[EffectSize]:
    return [
        effect_size(runs.sizes[first, k], runs.sizes[second, k], instance.objectives)
        for k, instance in enumerate(runs.instances)
    ]


def _mean_size(runs: SweepRuns, first: int, second: int) -> EffectSize:
    plants = [instance.plant for instance in runs.instances]
    return mean_effect_size(_sizes(runs, first, second), plants)


def verdict_table(verdicts: Sequence[Verdict]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "comparison": verdict.group.value,
            "outcome": OUTCOMES[verdict.difference.outcome],
            "winner_score": verdict.winner_score,
            "baseline_score": verdict.baseline_score,
            **_test_columns(verdict.difference, verdict.size),
            "unit": verdict.unit,
            "instances": len(verdict.by_instance),
        }
        for verdict in verdicts
    )


def instance_verdict_table(verdicts: Sequence[Verdict]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "comparison": verdict.group.value,
            "instance": line.instance,
            "outcome": OUTCOMES[line.outcome],
            **_test_columns(line.difference, line.size),
        }
        for verdict in verdicts
        for line in verdict.by_instance
    )


def ablation_table(ablation: Ablation | None) -> pd.DataFrame:
    if ablation is None:
        return pd.DataFrame()
    return pd.DataFrame(
        {
            "step": number,
            "change": step.label,
            "comparison": ablation.group.value,
            "outcome": OUTCOMES[step.difference.outcome],
            "gain_so_far": float(np.mean(step.gains)),
            **_test_columns(step.difference, step.size),
            "unit": ablation.unit,
        }
        for number, step in enumerate(ablation.steps, 1)
    )


def _test_columns(difference: Difference, size: EffectSize) -> dict[str, float]:
    others = "pairs", "wins", "losses", "p_value", "effect", "p_holm", "confidence", "needed"
    return {
        "difference": difference.estimate,
        "difference_low": difference.low,
        "difference_high": difference.high,
        **{name: getattr(difference, name) for name in others},
        **size.columns(),
    }
