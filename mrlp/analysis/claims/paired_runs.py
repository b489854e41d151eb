"""The runs that may be compared: those of one stage and budget, paired by instance and seed."""

from collections.abc import Iterator, Mapping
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
    claims about plants, and always finite. `columns` has `size_columns` and `CIRCUMSTANCES` too.
    """

    def __init__(
        self,
        name: str,
        plant: int,
        objectives: Objectives,
        columns: Columns,
        chosen: Measure | None,
    ) -> None:
        self.name, self.plant, self.objectives, self.columns = name, plant, objectives, columns
        self.measure = measure_on(chosen, objectives)
        self.values = _infeasible_last(columns, self.measure)
        self.general_values = _finite(_infeasible_last(columns, measure_on(chosen)))
        self.sizes = np.stack([columns[column] for column in size_columns(objectives)], axis=2)


@dataclass(frozen=True)
class PairedRuns:
    stage: str
    budget: str
    timed: bool
    measure: Measure  # for claims about plants
    labels: list[str]
    algorithms: list[str]
    instances: list[InstanceRuns]
    planned_instances: int


def paired_runs(measured: MeasuredRuns, measure: Measure | None) -> Iterator[PairedRuns]:
    """Runs on which a sweep chose among settings are left out, wherever else they are planned."""
    selection, general = measured.selection, measure_on(measure)
    runs = measured.runs.join(measured.circumstances)
    runs = runs[~selection.in_trial[runs.index] & runs[general.column].notna()]
    budgets = np.array([str(contender.budget) for contender in selection.contenders], object)
    for stage in TESTED_STAGES:
        staged = selection.stage == STAGES.index(stage)
        for budget in dict.fromkeys(budgets):
            planned = staged & (budgets == budget)[selection.contender]
            contenders, done = np.unique(selection.contender[planned]), runs[planned[runs.index]]
            if len(contenders) < 2 or done.empty:
                continue
            chosen = [selection.contenders[contender] for contender in contenders]
            yield PairedRuns(
                stage,
                budget,
                timed=chosen[0].budget.unit == "seconds" or general.column == "seconds",
                measure=general,
                labels=[selection.labels[contender] for contender in contenders],
                algorithms=[contender.configuration.algorithm for contender in chosen],
                instances=list(_by_instance(measured, done, contenders, measure)),
                planned_instances=len(np.unique(selection.instance[planned])),
            )


def _by_instance(
    measured: MeasuredRuns, runs: pd.DataFrame, contenders: Indices, measure: Measure | None
) -> Iterator[InstanceRuns]:
    selection = measured.selection
    sizes = [column for each in selection.objectives for column in size_columns(each)]
    names = list(dict.fromkeys([*sizes, *CIRCUMSTANCES, measure_on(measure).column]))
    numbers, seeds = runs[names].to_numpy(float), runs["seed"].to_numpy()
    sides = contenders.searchsorted(selection.contender[runs.index])
    for index, own in indices_by_key(selection.instance[runs.index]):
        distinct, seed = np.unique(seeds[own], return_inverse=True)
        table = np.full((len(contenders), len(distinct), len(names)), np.nan)
        table[sides[own], seed] = numbers[own]
        columns = dict(zip(names, table.transpose(2, 0, 1), strict=True))
        name, objectives = selection.instances[index].name, selection.objectives[index]
        yield InstanceRuns(name, measured.plants[index], objectives, columns, measure)


def _infeasible_last(columns: Columns, measure: Measure) -> RunValues:
    """A run that found nothing feasible loses to every run that did, by any measure."""
    values, feasible = columns[measure.column], columns["feasible"]
    if not measure.higher_is_better:
        return np.where(feasible == 0, np.inf, values)
    # An infeasible run has 0, and so has the hypervolume of a front beyond the reference point.
    worst = values.min(where=feasible == 1, initial=np.inf)
    return np.where(feasible == 0, min(0.0, worst - _JUST_WORSE), values)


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
