"""The runs that may be compared: those of one stage and budget, paired by instance and seed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrlp.analysis.measures.catalog import Measure, measure_on
from mrlp.analysis.measures.fronts import indices_by_key
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.selection import STAGES, TESTED_STAGES
from mrlp.analysis.statistics.effect_sizes import size_columns
from mrlp.errors import InputError
from mrlp.problem.objectives import Indices, Objectives, Points

RunValues = NDArray[np.float64]
Columns = Mapping[str, RunValues]
CIRCUMSTANCES = ["seconds", "cpu_seconds", "processor", "folder", "feasible", "tuned_on", "outside"]
_JUST_WORSE = 1e-6


class InstanceRuns:
    """Arrays of [configuration, seed], NaN where there is no run.

    `values` are of the `measure` for claims about this instance. `general_values` are of that for
    claims about plants, and always finite. `columns` has `size_columns` and `CIRCUMSTANCES` too,
    and `failed`. `looks` are those of a sequential study.
    """

    def __init__(
        self,
        name: str,
        plant: int,
        objectives: Objectives,
        columns: Columns,
        chosen: Measure | None,
        looks: Sequence[int] = (),
    ) -> None:
        self.name, self.plant, self.objectives, self.columns = name, plant, objectives, columns
        self.measure = measure_on(chosen, objectives)
        self.values = _infeasible_last(columns, self.measure)
        self.general_values = _finite(_infeasible_last(columns, measure_on(chosen)))
        self.sizes = np.stack([columns[column] for column in size_columns(objectives)], axis=2)
        self.failed = columns["failed"] == 1
        self.looks = looks


@dataclass(frozen=True)
class PairedRuns:
    """`control` and `deterministic` hold places among the `labels`."""

    stage: str
    budget: str
    timed: bool
    measure: Measure  # for claims about plants
    labels: list[str]
    algorithms: list[str]
    instances: list[InstanceRuns]
    planned_instances: int
    planned_plants: int
    by_cpu_time: bool = False
    sequential: bool = False
    margin: float = 0.0
    control: int | None = None
    deterministic: Sequence[int] = ()


def paired_runs(measured: MeasuredRuns, measure: Measure | None) -> Iterator[PairedRuns]:
    """Runs on which a sweep chose among settings are left out, wherever else they are planned."""
    selection, general = measured.selection, measure_on(measure)
    runs = measured.runs.join(measured.circumstances).assign(failed=0)
    runs = runs[runs[general.column].notna()]
    if len(measured.failed_seeds):
        runs = pd.concat([runs, pd.DataFrame({"seed": measured.failed_seeds, "failed": 1})])
    runs = runs[~selection.in_trial[runs.index]]
    budgets = np.array([str(contender.budget) for contender in selection.contenders], object)
    for stage in TESTED_STAGES:
        staged = selection.stage == STAGES.index(stage)
        for budget in dict.fromkeys(budgets):
            planned = staged & (budgets == budget)[selection.contender]
            contenders, done = np.unique(selection.contender[planned]), runs[planned[runs.index]]
            if len(contenders) < 2 or done["failed"].all():
                continue
            chosen = [selection.contenders[contender] for contender in contenders]
            rule, ids = chosen[0].budget, [contender.configuration.id for contender in chosen]
            plans = [source.manifest.plan for source in selection.sources]
            plans = [plan for plan in plans if stage == "study" and not plan.sweep]
            # Pooled studies keep a control only if all name it.
            control, *others = {plan.control for plan in plans} or {None}
            looks = {each.id: plan.looks for plan in plans if plan.looks for each in plan.instances}
            fixed = [k for k, each in enumerate(chosen) if each.configuration.deterministic]
            instances = np.unique(selection.instance[planned]).tolist()
            yield PairedRuns(
                stage,
                budget,
                timed=rule.timed or general.column == "seconds",
                measure=general,
                labels=[selection.labels[contender] for contender in contenders],
                algorithms=[contender.configuration.algorithm for contender in chosen],
                instances=list(_by_instance(measured, done, contenders, measure, looks, fixed)),
                planned_instances=len(instances),
                planned_plants=len({measured.plants[index] for index in instances}),
                by_cpu_time=rule.unit == "cpu_seconds" and general.column != "seconds",
                sequential=bool(looks),
                margin=min((plan.margin for plan in plans if plan.margin), default=0.0),
                control=ids.index(control) if control in ids and not others else None,
                deterministic=fixed,
            )


def _by_instance(
    measured: MeasuredRuns,
    runs: pd.DataFrame,
    contenders: Indices,
    measure: Measure | None,
    looks: Mapping[str, Sequence[int]],
    deterministic: Sequence[int],
) -> Iterator[InstanceRuns]:
    selection = measured.selection
    sizes = [column for each in selection.objectives for column in size_columns(each)]
    names = list(dict.fromkeys(["failed", *sizes, *CIRCUMSTANCES, measure_on(measure).column]))
    numbers, seeds = runs[names].to_numpy(float), runs["seed"].to_numpy()
    sides = contenders.searchsorted(selection.contender[runs.index])
    for index, own in indices_by_key(selection.instance[runs.index]):
        if numbers[own, 0].all():  # every run failed
            continue
        distinct, seed = np.unique(seeds[own], return_inverse=True)
        table = np.full((len(contenders), len(distinct), len(names)), np.nan)
        table[sides[own], seed] = numbers[own]
        for side in deterministic:  # its one run is what every seed would give
            table[side] = table[side, np.argmax(~np.isnan(table[side, :, 0]))]
        columns = dict(zip(names, table.transpose(2, 0, 1), strict=True))
        planned, plant = selection.instances[index], measured.plants[index]
        own_looks = looks.get(planned.id, ())
        yield InstanceRuns(planned.name, plant, planned.objectives, columns, measure, own_looks)


def _infeasible_last(columns: Columns, measure: Measure) -> RunValues:
    """A run that found nothing feasible loses to every run that did, by any measure."""
    values, feasible = _without_noise(columns[measure.column], measure.noise), columns["feasible"]
    if not measure.higher_is_better:
        return np.where(feasible == 0, np.inf, values)
    # An infeasible run has 0, and so has the hypervolume of a front beyond the reference point.
    worst = values.min(where=feasible == 1, initial=np.inf)
    return np.where(feasible == 0, min(0.0, worst - _JUST_WORSE), values)


def _without_noise(values: RunValues, noise: float) -> RunValues:
    """Each value becomes the least of those from which it differs only by round-off."""
    if not noise or not len(known := np.unique(values[np.isfinite(values)])):
        return values
    least = known[np.diff(known, prepend=-np.inf) > noise]
    return np.where(np.isfinite(values), least[least.searchsorted(values, "right") - 1], values)


def _finite(values: RunValues) -> RunValues:
    """For means over seeds, an infinite value becomes one well above every finite one."""
    worst = values.max(where=np.isfinite(values), initial=0.0)
    return np.where(np.isinf(values), worst + max(worst, 1.0), values)


def paired_fronts(
    measured: MeasuredRuns, instance: int, first: int, second: int
) -> tuple[list[Points], list[Points]]:
    """Two configurations' fronts from the seeds that both have, all of one stage."""
    selection, indices = measured.selection, measured.runs.index.to_numpy()
    same_budget = selection.contenders[first].budget == selection.contenders[second].budget
    indices = indices[(selection.instance[indices] == instance) & same_budget]
    for stage in ("study", "confirmation", "trial"):
        staged = indices[selection.stage[indices] == STAGES.index(stage)]
        sides = [staged[selection.contender[staged] == contender] for contender in (first, second)]
        seeds = [measured.runs["seed"].loc[side].to_numpy() for side in sides]
        if len(shared := np.intersect1d(*seeds)):
            a, b = (side[np.isin(own, shared)] for side, own in zip(sides, seeds, strict=True))
            return measured.points_of(a), measured.points_of(b)
    names = " and ".join(repr(selection.labels[contender]) for contender in (first, second))
    raise InputError(f"{names} have no paired runs on {selection.instances[instance].name}")
