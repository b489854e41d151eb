"""A sweep's winner against its baseline, and the path between them, on fresh seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from mrlp.analysis.claims.records import Comparison, Difference, EffectSize, Outcome, Unit
from mrlp.analysis.reading.labels import value_text
from mrlp.analysis.reading.plants import plant_means
from mrlp.analysis.statistics.effect_sizes import effect_size, mean_effect_size
from mrlp.analysis.statistics.family import Family, Tests
from mrlp.analysis.statistics.ranks import paired_differences
from mrlp.analysis.statistics.signed_ranks import pairs_needed
from mrlp.analysis.sweeps.runs import Floats, SweepRuns
from mrlp.problem.objectives import RIM
from mrlp.search.parameters import Value

FAMILY = "sweep"
MAIN_SHARE = 2 / 3  # of the confirmation's error rate, for the verdict on the last group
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
        A line for each instance.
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


class Confirmation(NamedTuple):
    verdicts: list[Verdict]
    ablation: Ablation | None


def confirmation_of(
    runs: SweepRuns, path: Sequence[Mapping[str, Value]], score: str, share: float = 1.0
) -> Confirmation:
    """From the fresh runs of each setting on the path from the baseline to the winner.

    All its tests are one family, with this `share` of the sweep's error rate. There is no verdict
    if a run of either end is missing, because those that are left would be a biased sample.
    """
    if not runs.scores.size or np.isnan(runs.scores[[0, -1]]).any():
        return Confirmation([], None)
    groups, stepped = _groups(runs), _with_whole_path(runs) if path[2:] else None
    several = [group for group, indices in groups.items() if indices[1:]]
    # The other verdict, each group's lines and the path share what the main verdict leaves.
    others = len(groups) - 1 + len(several) + bool(stepped)
    main, minor = share * (MAIN_SHARE if others else 1), share * (1 - MAIN_SHARE) / max(others, 1)
    tests: dict[tuple[str, Group], Tests] = {}
    units: dict[tuple[str, Group], Unit] = {}
    for group, indices in groups.items():
        own, counted = runs.on(indices), runs.on(_counted(runs, indices, group))
        weight = main if group == list(groups)[-1] else minor
        # Several held-out plants are there to speak for all plants, even if they are too few.
        unit = _unit(counted, 2 if group == Group.HOLDOUT else pairs_needed(1 / weight))
        units["verdict", group] = unit
        tests["verdict", group] = _tests(counted, unit, [(-1, 0)], weight)
        if group in several:
            each = paired_differences(own.scores[-1], own.scores[0])
            levels = _levels(np.abs(own.scores[[0, -1]]).mean(axis=(0, 2)))
            tests["lines", group] = Tests(each, minor / len(each), levels=levels)
    if stepped:
        steps, weight = [(k, k - 1) for k in range(1, len(path))], minor / (len(path) - 1)
        units["path", stepped[0]] = unit = _unit(stepped[1], pairs_needed(1 / weight))
        tests["path", stepped[0]] = _tests(stepped[1], unit, steps, weight)
    family = Family(list(tests.values()), name=FAMILY)
    found = {key: family.differences(place) for place, key in enumerate(tests)}
    verdicts = [_verdict(runs, group, units["verdict", group], found, score) for group in groups]
    if not stepped:
        return Confirmation(verdicts, None)
    key = "path", stepped[0]
    return Confirmation(verdicts, _ablation(*stepped, units[key], path, found[key]))


def _verdict(
    runs: SweepRuns,
    group: Group,
    unit: Unit,
    found: Mapping[tuple[str, Group], list[Difference]],
    score: str,
) -> Verdict:
    indices, [difference] = _groups(runs)[group], found["verdict", group]
    own, counted = runs.on(indices), runs.on(_counted(runs, indices, group))
    tests = found.get(("lines", group), [difference])
    return Verdict(
        group,
        unit,
        difference,
        _mean_size(counted, -1, 0),
        winner_score=float(own.scores[-1].mean()),
        baseline_score=float(own.scores[0].mean()),
        by_instance=tuple(
            Comparison("the winner", "the baseline", score, instance.name, test, size)
            for instance, test, size in zip(own.instances, tests, _sizes(own, -1, 0), strict=True)
        ),
        familiar=tuple(i.name for i in own.instances if i not in counted.instances),
    )


def _with_whole_path(runs: SweepRuns) -> tuple[Group, SweepRuns] | None:
    """The seeds that every setting on the path has run; on held-out instances if they have any."""
    for group, indices in reversed(_groups(runs).items()):
        own = runs.on(_counted(runs, indices, group))
        if (shared := ~np.isnan(own.scores).any(axis=(0, 1))).any():
            return group, SweepRuns(own.instances, own.scores[..., shared], own.sizes[:, :, shared])
    return None


def _ablation(
    group: Group,
    runs: SweepRuns,
    unit: Unit,
    path: Sequence[Mapping[str, Value]],
    tests: Sequence[Difference],
) -> Ablation:
    steps = (
        Step(
            {
                name: (old.get(name), new.get(name))
                for name in {**old, **new}
                if old.get(name) != new.get(name)
            },
            test,
            _mean_size(runs, k, k - 1),
            tuple((runs.scores[k] - runs.scores[0]).mean(axis=1).tolist()),
        )
        for k, ((old, new), test) in enumerate(zip(pairwise(path), tests, strict=True), 1)
    )
    return Ablation(group, unit, tuple(i.name for i in runs.instances), tuple(steps))


def _groups(runs: SweepRuns) -> dict[Group, list[int]]:
    """If only variants of tuning plants were held out, there is no held-out group."""
    tuned = {instance.plant for instance in runs.instances if not instance.held_out}
    any_new = any(instance.plant not in tuned for instance in runs.instances)
    groups: dict[Group, list[int]] = {}
    for index, instance in enumerate(runs.instances):
        group = Group.HOLDOUT if instance.held_out and any_new else Group.TUNING
        groups.setdefault(group, []).append(index)
    return groups


def _counted(runs: SweepRuns, indices: list[int], group: Group) -> list[int]:
    """A held-out variant of a tuning plant has no say in either verdict."""
    if group == Group.TUNING:
        return [index for index in indices if not runs.instances[index].held_out]
    tuned = {instance.plant for instance in runs.instances if not instance.held_out}
    return [index for index in indices if runs.instances[index].plant not in tuned]


def _unit(runs: SweepRuns, enough: int) -> Unit:
    return "plants" if len({instance.plant for instance in runs.instances}) >= enough else "seeds"


def _tests(runs: SweepRuns, unit: Unit, pairs: Sequence[tuple[int, int]], share: float) -> Tests:
    differences = np.array([_differences(runs, unit, *pair) for pair in pairs])
    levels = np.array([np.abs(runs.scores[list(pair)]).mean() for pair in pairs])
    return Tests(differences, share, levels=_levels(levels))


def _levels(mean_scores: Floats) -> Floats:
    """Outside the box a score only orders runs, so there is no percentage of it."""
    return np.where(mean_scores > RIM, mean_scores, np.nan)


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


def score_name(score: str) -> str:
    return "quality" if score == "quality" else f"{score} score"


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
