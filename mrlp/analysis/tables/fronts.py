"""Pooled fronts as tables: per instance, per configuration, and beside the published points."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mrlp.analysis.claims.published import PRINTED_WITHIN
from mrlp.analysis.measures.fronts import Points, front_of, lie_on
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.problem import paper
from mrlp.problem.front import knee

_PUBLISHED = {"de": "published DE", "harmony": "published harmony search"}


def pareto_table(measured: MeasuredRuns) -> pd.DataFrame:
    selection, rows = measured.selection, []
    ids = list(selection.index_of)
    for instance, pooled, finders in zip(
        selection.instances, measured.pooled, measured.finders, strict=True
    ):
        bend = knee(pooled.points) if len(pooled.run) else None
        for k, run in enumerate(pooled.run):
            label = selection.labels[selection.contender[run]]
            point = (*pooled.points[k], pooled.layouts[k], ids[run], label)
            rows.append((instance.name, *point, finders[k], k == bend, instance.synthetic))
    kinds = {"instance": str, "area": float, "cost": float, "layout": str, "run_id": str}
    kinds |= {"configuration": str, "found_by": int, "knee": bool, "synthetic": bool}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def configuration_fronts(measured: MeasuredRuns) -> pd.DataFrame:
    fronts, indices = [], [np.zeros(0, int)]
    for sample in measured.samples:
        pooled = measured.pooled[measured.selection.instance[sample[0]]]
        points = np.concatenate([measured.fronts[run] for run in sample.tolist()])
        fronts.append(points[front_of(points, pooled.cost_only)])
        indices.append(lie_on(fronts[-1], pooled.points, pooled.cost_only))
    return _stacked(measured.of_samples(measured.samples, list(map(len, fronts))), fronts).assign(
        pareto_point=pd.Series(np.concatenate(indices), dtype="Int64").replace(-1, pd.NA)
    )


def side_by_side(measured: MeasuredRuns, fronts: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 4, from the table of `configuration_fronts`."""
    table = fronts.assign(kind="front", non_dominated=fronts["pareto_point"].notna())
    table = table.drop(columns="pareto_point")
    tp1 = paper.built_in("tp1")
    for index, instance in enumerate(measured.selection.instances):
        if instance.id == tp1.id and len(found := measured.pooled[index].points):
            printed = paper.published_points(tp1)
            published = pd.DataFrame(
                [(_PUBLISHED[point.source], point.area, point.cost) for point in printed],
                columns=["configuration", "area", "cost"],
            ).assign(instance=instance.name, stage="published", synthetic=False, kind="published")
            extra = [_answers(measured, index), published]
            table = pd.concat([table, *extra], ignore_index=True).astype({"runs": "Int64"})
            rivals = _as_found(published[["area", "cost"]].to_numpy(), found)
            here = table["instance"] == instance.name
            points = table.loc[here, ["area", "cost"]].to_numpy(copy=True)
            points[-len(rivals) :] = rivals
            every = np.r_[found, rivals]
            table.loc[here, "non_dominated"] = lie_on(points, every[front_of(every)]) >= 0
    return table.astype({"non_dominated": bool, "runs": "Int64"})


def _answers(measured: MeasuredRuns, instance: int) -> pd.DataFrame:
    """The paper's protocol: each run gives one answer, and those are pooled."""
    samples = [s for s in measured.samples if measured.selection.instance[s[0]] == instance]
    answers, index = measured.runs[["area", "cost"]].to_numpy(), measured.runs.index.to_numpy()
    each = (answers[index.searchsorted(sample)] for sample in samples)
    fronts = [points[front_of(points)] for points in each]
    described = measured.of_samples(samples, list(map(len, fronts)))
    return _stacked(described, fronts).assign(kind="answers")


def _as_found(printed: Points, found: Points) -> Points:
    """A printed value is the found one that rounds to it, so that rounding decides no dominance."""
    gaps = np.abs(printed[:, None] - found)
    nearest = np.take_along_axis(found, gaps.argmin(axis=1), axis=0)
    return np.where(gaps.min(axis=1) <= PRINTED_WITHIN, nearest, printed)


def _stacked(described: pd.DataFrame, fronts: Sequence[Points]) -> pd.DataFrame:
    area, cost = np.concatenate([np.zeros((0, 2)), *fronts]).T
    return described.assign(area=area, cost=cost)
