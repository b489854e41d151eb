"""Pooled fronts as tables: per instance, per configuration, and beside the published points."""

import numpy as np
import pandas as pd

from mrlp.analysis.claims.published import PRINTED_WITHIN
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.problem import paper
from mrlp.problem.objectives import Points

_PUBLISHED = {"de": "published DE", "harmony": "published harmony search"}


def pareto_table(measured: MeasuredRuns) -> pd.DataFrame:
    selection, rows = measured.selection, []
    ids = list(selection.index_of)
    for index, instance in enumerate(selection.instances):
        pooled, finders = measured.pooled[index], measured.finders[index]
        knee = selection.objectives[index].knee(pooled.points) if len(pooled.run) else None
        for k, run in enumerate(pooled.run):
            label = selection.labels[selection.contender[run]]
            point = (*pooled.values[k], pooled.texts[k].as_py(), ids[run], label)
            rows.append((instance.name, *point, finders[k], k == knee, instance.synthetic))
    kinds = {"instance": str, **dict.fromkeys(selection.objective_names, float), "layout": str}
    kinds |= {"run_id": str, "configuration": str, "found_by": int, "knee": bool, "synthetic": bool}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def configuration_fronts(measured: MeasuredRuns) -> pd.DataFrame:
    selection, fronts, indices = measured.selection, [], [np.zeros(0, int)]
    for sample in measured.samples:
        instance = selection.instance[sample[0]]
        objectives, axes = selection.objectives[instance], selection.axes[instance]
        values = np.concatenate([measured.fronts[run] for run in sample.tolist()])
        fronts.append(values[objectives.front_of(values[:, axes])])
        indices.append(objectives.lie_on(fronts[-1][:, axes], measured.pooled[instance].points))
    table = measured.of_samples(measured.samples, list(map(len, fronts)))
    return table.join(measured.stacked(fronts)).assign(
        pareto_point=pd.Series(np.concatenate(indices), dtype="Int64").replace(-1, pd.NA)
    )


def side_by_side(measured: MeasuredRuns, fronts: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 4, from the table of `configuration_fronts`."""
    table = fronts.assign(kind="front", non_dominated=fronts["pareto_point"].notna())
    table = table.drop(columns="pareto_point")
    tp1 = paper.built_in("tp1")
    objectives, names = tp1.objectives, list(tp1.objectives.names)
    for index, instance in enumerate(measured.selection.instances):
        if instance.id == tp1.id and len(found := measured.pooled[index].points):
            printed = paper.published_points(tp1)
            published = pd.DataFrame(
                [(_PUBLISHED[point.source], *objectives.values_of(point)) for point in printed],
                columns=["configuration", *names],
            ).assign(instance=instance.name, stage="published", synthetic=False, kind="published")
            extra = [_answers(measured, index), published]
            table = pd.concat([table, *extra], ignore_index=True).astype({"runs": "Int64"})
            rivals = _as_found(published[names].to_numpy(), found)
            here = table["instance"] == instance.name
            points = table.loc[here, names].to_numpy(copy=True)
            points[-len(rivals) :] = rivals
            every = np.r_[found, rivals]
            joint = every[objectives.front_of(every)]
            table.loc[here, "non_dominated"] = objectives.lie_on(points, joint) >= 0
    return table.astype({"non_dominated": bool, "runs": "Int64"})


def _answers(measured: MeasuredRuns, instance: int) -> pd.DataFrame:
    """The paper's protocol: each run gives one answer, and those are pooled."""
    selection = measured.selection
    objectives, axes = selection.objectives[instance], selection.axes[instance]
    samples = [s for s in measured.samples if selection.instance[s[0]] == instance]
    answers = measured.runs[selection.objective_names]
    each = (answers.loc[sample].to_numpy() for sample in samples)
    fronts = [values[objectives.front_of(values[:, axes])] for values in each]
    described = measured.of_samples(samples, list(map(len, fronts)))
    return described.join(measured.stacked(fronts)).assign(kind="answers")


def _as_found(printed: Points, found: Points) -> Points:
    """A printed value is the found one that rounds to it, so that rounding decides no dominance."""
    gaps = np.abs(printed[:, None] - found)
    nearest = np.take_along_axis(found, gaps.argmin(axis=1), axis=0)
    return np.where(gaps.min(axis=1) <= PRINTED_WITHIN, nearest, printed)
