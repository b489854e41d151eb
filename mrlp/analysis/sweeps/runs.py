"""A sweep's runs as arrays, from which all of its conclusions are worked out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrlp.analysis.measures.fronts import indices_by_key
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.statistics.effect_sizes import size_columns
from mrlp.analysis.sweeps.scores import run_scores, scored_column
from mrlp.problem.objectives import Objectives
from mrlp.study.plan import Plan

Floats = NDArray[np.float64]
_SIZES = ["hypervolume_ratio", "least_x", "least_y"]


class SweepInstance(NamedTuple):
    name: str
    plant: int  # variants of one plant share a number
    objectives: Objectives
    held_out: bool = False


class Design(NamedTuple):
    """What was swept, and how. `space` holds each parameter's entry as the sweep file has it."""

    algorithm: str
    method: str
    score: str
    space: Mapping[str, object]


@dataclass(frozen=True)
class SweepRuns:
    """The runs of some configurations. A run that was not made, or that failed, is NaN.

    Attributes
    ----------
    scores
        By configuration, instance and replication. An instance and a replication fix the seed.
    sizes
        The same, with a last axis of `size_columns`.
    """

    instances: tuple[SweepInstance, ...]
    scores: Floats
    sizes: Floats

    def on(self, indices: Sequence[int]) -> "SweepRuns":
        """The runs on some of the instances."""
        instances = tuple(self.instances[index] for index in indices)
        return SweepRuns(instances, self.scores[:, indices], self.sizes[:, indices])


def read_runs(
    plan: Plan, measured: MeasuredRuns, stage: str, ids: Sequence[str], *, averaged: bool = False
) -> SweepRuns:
    """One stage's runs of the configurations with these ids, on every instance of the sweep.

    With `averaged`, the mean of the finished replications stands as the only one. Raced trials
    differ so much in their runs that a full array would be nearly empty.
    """
    row = {identity: index for index, identity in enumerate(dict.fromkeys(ids))}
    planned = planned_runs(plan, measured, stage)
    planned = planned[planned["configuration"].isin(row)]
    numbers = np.zeros(len(planned), int) if averaged else planned["replication"].to_numpy()
    replications, layers = np.unique(numbers, return_inverse=True)
    values = planned[["score", *_SIZES]].to_numpy(float)
    finished = ~np.isnan(values[:, 0])
    rows, columns = planned["configuration"].map(row).to_numpy(int), planned["instance"].to_numpy()
    cells = rows[finished], columns[finished], layers[finished]
    sums = np.zeros((len(row), len(plan.instances), len(replications), values.shape[1]))
    counts = np.zeros((*sums.shape[:3], 1))
    np.add.at(sums, cells, values[finished])
    np.add.at(counts, cells, 1)
    with np.errstate(invalid="ignore"):
        means = (sums / counts)[[row[identity] for identity in ids]]
    return SweepRuns(_instances(plan, measured), means[..., 0], means[..., 1:])


def planned_runs(plan: Plan, measured: MeasuredRuns, stage: str) -> pd.DataFrame:
    """A row for each run of a stage, in plan order. Its numbers are NaN if it has no result.

    The columns are the `configuration`'s id, the `instance`'s index, the `replication`, the
    `score` and `_SIZES`.
    """
    assert plan.sweep
    score = plan.sweep["settings"]["score"]
    index_of = {instance.id: index for index, instance in enumerate(plan.instances)}
    # The steps of an ablation path have the confirmation's seeds, and are compared with its runs.
    stages = (stage, "ablation") if stage == "confirmation" else (stage,)
    runs = {
        run.id: (run.cell.configuration.id, index_of[run.cell.instance.id], run.replication)
        for run in plan.runs(plan.cells([block for block in plan.blocks if block.stage in stages]))
    }
    frame = pd.DataFrame(runs.values(), columns=["configuration", "instance", "replication"])
    frame = frame.astype({"instance": int, "replication": int})
    numbers = measured.runs.reindex([measured.selection.index_of.get(each, -1) for each in runs])
    values, instances = numbers[scored_column(score)].to_numpy(float), frame["instance"].to_numpy()
    frame["score"] = run_scores(score, values, plan.instances, instances)
    sizes = np.empty((len(frame), len(_SIZES)))
    for index, own in indices_by_key(instances):
        sizes[own] = numbers.iloc[own][size_columns(plan.instances[index].objectives)]
    frame[_SIZES] = sizes
    return frame


def _instances(plan: Plan, measured: MeasuredRuns) -> tuple[SweepInstance, ...]:
    assert plan.sweep
    tuned_on = len(plan.instances) - len(plan.sweep["settings"]["holdout"])
    known = {
        instance.id: (instance.name, plant)
        for instance, plant in zip(measured.selection.instances, measured.plants, strict=True)
    }
    return tuple(
        SweepInstance(*known[instance.id], instance.objectives, index >= tuned_on)
        for index, instance in enumerate(plan.instances)
    )
