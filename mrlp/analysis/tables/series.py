"""The series that runs have recorded, and their course over the runs of a configuration."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mrlp.analysis.reading.selection import Selection

_GROUP = ["instance", "configuration", "stage", "series"]
_TYPES = {"replication": int, "series": str, "evaluations": int, "value": float}
_CURVE_POINTS = 100


def series_table(selection: Selection, labels: Collection[str] | None = None) -> pd.DataFrame:
    """One row for each recorded value, of all configurations or of those with these labels."""
    wanted = np.array([labels is None or label in labels for label in selection.labels], bool)
    parts = [pd.DataFrame(columns=list(_TYPES), index=np.zeros(0, int)).astype(_TYPES)]
    for indices, rows in selection.scan(["replication", "series"]):
        chosen = np.flatnonzero(wanted[selection.contender[indices]])
        column = rows["series"].take(chosen)
        if not len(series := column.flatten()):
            continue
        of_value = series.field("values").value_parent_indices().to_numpy()
        row = chosen[column.value_parent_indices().to_numpy()[of_value]]
        part = {
            "replication": rows["replication"].to_numpy()[row],
            "series": series.field("name").take(of_value).to_pandas().array,
            "evaluations": series.field("evaluations").flatten().to_numpy(),
            "value": series.field("values").flatten().to_numpy(),
        }
        parts.append(pd.DataFrame(part, indices[row]).astype(_TYPES))
    return selection.described(pd.concat(parts).sort_index(kind="stable"))


def series_curves(table: pd.DataFrame) -> pd.DataFrame:
    """Each series' quartiles over the runs, for as long as at least half of them record it.

    A run's value holds until its next one.
    """
    curves = []
    for key, rows in table.groupby(_GROUP, sort=False):
        grid = np.unique(rows["evaluations"])
        if len(grid) > _CURVE_POINTS:
            grid = np.unique(np.quantile(grid, np.linspace(0, 1, _CURVE_POINTS), method="lower"))
        runs = np.array([_held(run, grid) for _, run in rows.groupby("replication")])
        enough = 2 * np.isfinite(runs).sum(axis=0) >= len(runs)
        if enough.any():
            low, median, high = np.nanquantile(runs[:, enough], [0.25, 0.5, 0.75], axis=0)
            values = {"evaluations": grid[enough], "q1": low, "median": median, "q3": high}
            names = dict(zip(_GROUP, key, strict=True))
            curves.append(pd.DataFrame(names | values | {"runs": len(runs)}))
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(columns=_GROUP)


def _held(run: pd.DataFrame, grid: np.ndarray) -> np.ndarray:
    """A run's values on a grid; NaN outside its span, and for an infinite value."""
    evaluations, values = run["evaluations"].to_numpy(), run["value"].to_numpy()
    held = values[np.maximum(evaluations.searchsorted(grid, "right") - 1, 0)]
    within = (evaluations[0] <= grid) & (grid <= evaluations[-1])
    return np.where(within & np.isfinite(held), held, np.nan)
