"""The table with one row per instance and configuration."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mrlp.analysis.measures.indicators import INDICATORS
from mrlp.analysis.reading.selection import Selection
from mrlp.search.parameters import Value

_MEASURES = [*INDICATORS, "quality", "least_area", "least_cost", "gap_percent", "area", "cost"]
_MEASURES += ["evaluations", "seconds"]
_STATISTICS = ["median", "mean", "std", "min", "max"]
# A plug-in's parameter may have any name, and must not take the place of one of these columns.
_TAKEN = {"configuration", "parameters", "budget", "synthetic", "planned", "runs", "failed"}
_TAKEN |= {"missing", "infeasible", "state", "baseline", "winner", "role", "sweep"}


def column_of(parameter: str) -> str:
    taken = parameter in _TAKEN or parameter.rpartition("_")[0] in _MEASURES
    return f"parameter_{parameter}" if taken else parameter


def parameter_columns(settings: Sequence[Mapping[str, Value]]) -> pd.DataFrame:
    """A column per parameter, as written. One that mixes kinds, such as 20 and "2n", is text."""
    columns = {}
    for name in dict.fromkeys(name for values in settings for name in values):
        values = [values.get(name) for values in settings]
        kinds = {type(value) for value in values if value is not None}
        if len(kinds) > 1 and kinds != {int, float}:
            values = [None if value is None else str(value) for value in values]
        columns[column_of(name)] = values
    return pd.DataFrame(columns, index=range(len(settings)))


def summarise(
    selection: Selection,
    measured: pd.DataFrame,
    failed: Sequence[int],
    instances: pd.DataFrame,
    configurations: pd.DataFrame,
) -> pd.DataFrame:
    count = max(1, len(configurations))
    cell = pd.Series(selection.instance.astype(np.int64) * count + selection.contender)
    counts = pd.DataFrame(
        {
            "planned": cell.value_counts(),
            "runs": cell.iloc[measured.index].value_counts(),
            "failed": cell.iloc[list(failed)].value_counts(),
        }
    )
    counts = counts.fillna(0).astype(int).sort_index()
    counts["missing"] = counts["planned"] - counts["runs"] - counts["failed"]
    infeasible = ~measured["feasible"].astype(bool)
    without = cell.iloc[measured.index[infeasible]].value_counts()
    counts["infeasible"] = without.reindex(counts.index, fill_value=0)
    measures = measured[[measure for measure in _MEASURES if measure in measured]].astype(float)
    measures.loc[infeasible, ["area", "cost"]] = np.inf  # the nearest layout would flatter the run
    statistics = measures.groupby(cell.iloc[measured.index]).agg(_STATISTICS)
    statistics.columns = ["_".join(column) for column in statistics.columns]
    parts = [
        instances[["instance", "synthetic"]].iloc[counts.index // count],
        configurations.iloc[counts.index % count],
        counts.join(statistics),
    ]
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
