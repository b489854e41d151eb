"""Tables with one row per instance."""

import pandas as pd

from mrlp.analysis.measures.indicators import REFERENCE_POINT
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.selection import Selection

_COUNTS = ["planned", "runs", "failed", "missing", "infeasible"]
_SCALING = ["{}_origin", "{}_unit", "reference_{}", "box_least_{}", "box_most_{}"]


def instance_table(selection: Selection) -> pd.DataFrame:
    fields = ["name", "id", "machines", "rows", "objective", "synthetic", "best_known"]
    table = pd.DataFrame(map(vars, selection.instances), columns=fields)
    table = table.rename(columns={"name": "instance", "id": "instance_id"})
    return table.astype({"best_known": float})


def overview_table(
    selection: Selection, summary: pd.DataFrame, pareto: pd.DataFrame
) -> pd.DataFrame:
    table = instance_table(selection).drop(columns="instance_id").set_index("instance")
    fronts = pareto.groupby("instance")
    table[_COUNTS] = summary.groupby("instance")[_COUNTS].sum().reindex(table.index, fill_value=0)
    table["points"] = fronts.size().reindex(table.index, fill_value=0)
    table = table.join(fronts[selection.objective_names].min().add_prefix("least_"))
    knees = pareto[pareto["knee"]].set_index("instance")[selection.objective_names]
    table = table.join(knees.add_prefix("knee_"))
    table["gap_percent"] = 100 * (table["least_cost"] / table["best_known"] - 1)
    return table.reset_index()


def normalisation_table(measured: MeasuredRuns) -> pd.DataFrame:
    selection, rows = measured.selection, []
    for index, front in measured.reference_fronts.items():
        instance = selection.instances[index]
        source = "given" if instance.name in measured.references else "pooled"
        row = {"instance": instance.name, "synthetic": instance.synthetic, "reference": source}
        for k, axis in enumerate(selection.objectives[index].axes):
            corner = front.origin[k] + REFERENCE_POINT * front.unit[k]
            numbers = front.origin[k], front.unit[k], corner, *instance.scale.sides[k]
            row |= zip((form.format(axis.name) for form in _SCALING), numbers, strict=True)
        rows.append(row)
    names = selection.objective_names
    columns = [form.format(name) for form in _SCALING for name in names]
    columns.remove("box_least_cost")  # always 0
    return pd.DataFrame(rows, columns=["instance", "synthetic", "reference", *columns])
