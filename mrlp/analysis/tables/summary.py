"""Tables of the configurations, and of the runs of each on each instance."""

import json
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from mrlp.analysis.measures.catalog import least
from mrlp.analysis.measures.indicators import INDICATORS
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.selection import Selection
from mrlp.analysis.statistics.ranks import median_intervals
from mrlp.analysis.tables.instances import instance_table
from mrlp.problem import paper
from mrlp.problem.objectives import AREA, COST
from mrlp.search.catalog import BUILT_IN
from mrlp.search.parameters import Budget, Value

SAME_PERCENT = 1e-7  # a smaller gap is rounding
_PAPER_BUDGET = 500  # evaluations, times the square of the number of machines
_STATISTICS = ["median", "mean", "std", "min", "max"]
# A plug-in's parameter may have any name, and must not take the place of one of these columns.
_TAKEN = {"configuration", "parameters", "budget", "synthetic", "planned", "runs", "failed"}
_TAKEN |= {"missing", "infeasible", "state", "baseline", "winner", "role", "sweep"}


def _summarised(objective_names: Sequence[str]) -> list[str]:
    least_values = [*least(objective_names), "gap_percent"]
    return [*INDICATORS, "quality", *least_values, *objective_names, "evaluations", "seconds"]


def column_of(parameter: str) -> str:
    measures = _summarised([AREA.name, COST.name])
    taken = parameter in _TAKEN or parameter.rpartition("_")[0] in measures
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


def configuration_table(selection: Selection) -> pd.DataFrame:
    planned = [contender.configuration for contender in selection.contenders]
    frame = pd.DataFrame(
        {
            "configuration": selection.labels,
            "algorithm": [configuration.algorithm for configuration in planned],
            "parameters": [json.dumps(configuration.parameters) for configuration in planned],
            "budget": [str(contender.budget) for contender in selection.contenders],
        }
    )
    return frame.join(parameter_columns([configuration.parameters for configuration in planned]))


def summary_table(measured: MeasuredRuns, failed_ids: Iterable[str]) -> pd.DataFrame:
    selection, runs = measured.selection, measured.runs
    failed = [selection.index_of[run_id] for run_id in failed_ids]
    count = max(1, len(selection.contenders))
    cell = pd.Series(selection.instance.astype(np.int64) * count + selection.contender)
    infeasible = ~runs["feasible"].astype(bool)
    counted = {"planned": cell.index, "runs": runs.index, "failed": failed}
    counted["missing"] = cell.index.difference(runs.index).difference(failed)
    counted["infeasible"] = runs.index[infeasible]
    counts = pd.DataFrame({name: cell.iloc[own].value_counts() for name, own in counted.items()})
    counts = counts.fillna(0).astype(int).sort_index()
    names = selection.objective_names
    measures = runs[[measure for measure in _summarised(names) if measure in runs]].astype(float)
    measures.loc[infeasible, names] = np.inf  # the nearest layout would flatter the run
    statistics = measures.groupby(cell.iloc[runs.index]).agg(_STATISTICS)
    statistics.columns = ["_".join(column) for column in statistics.columns]
    parts = [
        instance_table(selection)[["instance", "synthetic"]].iloc[counts.index // count],
        configuration_table(selection).iloc[counts.index % count],
        counts.join(statistics),
    ]
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)


def median_table(measured: MeasuredRuns) -> pd.DataFrame:
    table, numbers = measured.of_samples(measured.samples), _sample_numbers(measured)
    measures = ["quality", *INDICATORS, *least(measured.selection.objective_names), "gap_percent"]
    for measure in (name for name in measures if name in measured.runs):
        columns = [measure, f"{measure}_low", f"{measure}_high"]
        table[columns] = median_intervals(measured.runs[measure], numbers)
    return table


def gap_table(measured: MeasuredRuns) -> pd.DataFrame:
    """Means over the instances that have a best-known cost and a finished run."""
    gaps = measured.runs.get("gap_percent", pd.Series(np.nan, measured.runs.index))
    each = gaps.groupby(_sample_numbers(measured)).agg(["min", "median"]).dropna()
    table = measured.of_samples(measured.samples).join(each, how="inner")
    table["reached"] = table["min"] <= SAME_PERCENT
    means = table.groupby(["configuration", "stage"], sort=False).agg(
        instances=("runs", "size"),
        runs=("runs", "sum"),
        reached=("reached", "sum"),
        best_gap_percent=("min", "mean"),
        median_gap_percent=("median", "mean"),
    )
    return means.reset_index()


def time_table(measured: MeasuredRuns) -> pd.DataFrame:
    """The paper's Table 5. Its time stands only beside its own DE, at its budget, on TP1."""
    runs = measured.runs.groupby(_sample_numbers(measured))
    seconds = runs["seconds"].agg(["mean", "min", "max"]).add_prefix("seconds_")
    table = measured.of_samples(measured.samples).join(seconds)
    table["evaluations_mean"] = runs["evaluations"].mean()
    published = [_published_seconds(measured.selection, sample[0]) for sample in measured.samples]
    return table.assign(published_seconds=np.array(published, float))


def _published_seconds(selection: Selection, run: int) -> float | None:
    tp1, de = paper.built_in("tp1"), BUILT_IN["de"]
    contender = selection.contenders[selection.contender[run]]
    planned = contender.configuration
    if selection.instances[selection.instance[run]].id != tp1.id or planned.algorithm != de.name:
        return None
    papers = de.configure({})  # the defaults are the paper's
    as_published = contender.budget.resolve(tp1.n) == Budget(_PAPER_BUDGET * tp1.n**2) and all(
        value in (papers.values.get(name), papers.resolve(tp1).get(name))
        for name, value in planned.parameters.items()
    )
    return paper.published_seconds(tp1) if as_published else None


def _sample_numbers(measured: MeasuredRuns) -> np.ndarray:
    """The sample of each finished run."""
    numbers = np.zeros(len(measured.selection.instance), int)
    for number, sample in enumerate(measured.samples):
        numbers[sample] = number
    return np.asarray(numbers[measured.runs.index])
