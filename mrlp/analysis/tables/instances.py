"""Tables with one row per instance."""

import pandas as pd

from mrlp.analysis.measures.indicators import REFERENCE_POINT
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.selection import Selection

_COUNTS = ["planned", "runs", "failed", "missing", "infeasible"]
_SCALING = ["area_origin", "cost_origin", "area_unit", "cost_unit"]
_SCALING += ["reference_area", "reference_cost", "box_least_area", "box_most_area", "box_most_cost"]


def instance_table(selection: Selection) -> pd.DataFrame:
    fields = ["name", "id", "machines", "rows", "objective", "synthetic", "best_known"]
    table = pd.DataFrame(map(vars, selection.instances), columns=fields)
    return table.rename(columns={"name": "instance", "id": "instance_id"}).astype(
        {"best_known": float}
    )


def overview_table(
    instances: pd.DataFrame, summary: pd.DataFrame, pareto: pd.DataFrame
) -> pd.DataFrame:
    table = instances.drop(columns="instance_id").set_index("instance")
    fronts = pareto.groupby("instance")
    table[_COUNTS] = summary.groupby("instance")[_COUNTS].sum().reindex(table.index, fill_value=0)
    table["points"] = fronts.size().reindex(table.index, fill_value=0)
    table = table.join(fronts[["area", "cost"]].min().add_prefix("least_"))
    knees = pareto[pareto["knee"]].set_index("instance")[["area", "cost"]]
    table = table.join(knees.add_prefix("knee_"))
    table["gap_percent"] = 100 * (table["least_cost"] / table["best_known"] - 1)
    return table.reset_index()


def normalisation_table(measured: MeasuredRuns) -> pd.DataFrame:
    rows = []
    for index, reference_front in measured.reference_fronts.items():
        instance = measured.selection.instances[index]
        source = "given" if instance.name in measured.references else "pooled"
        corner = reference_front.origin + REFERENCE_POINT * reference_front.unit
        numbers = (
            *reference_front.origin,
            *reference_front.unit,
            *corner,
            *(instance.scale or ())[:3],
        )
        rows.append((instance.name, instance.synthetic, source, *numbers))
    return pd.DataFrame(rows, columns=["instance", "synthetic", "reference", *_SCALING])
