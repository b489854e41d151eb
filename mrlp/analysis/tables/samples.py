"""Tables that describe the runs of each configuration on each instance."""

import numpy as np
import pandas as pd

from mrlp.analysis.measures.indicators import INDICATORS
from mrlp.analysis.measures.measurements import Measurements
from mrlp.analysis.reading.selection import Selection
from mrlp.analysis.statistics.ranks import median_intervals
from mrlp.problem import paper
from mrlp.search.catalog import BUILT_IN
from mrlp.search.parameters import Budget

SAME_PERCENT = 1e-7  # a smaller gap is rounding
_MEASURES = ["quality", *INDICATORS, "least_area", "least_cost", "gap_percent"]


def median_table(measured: Measurements) -> pd.DataFrame:
    table, numbers = measured.of_samples(measured.samples), _sample_numbers(measured)
    for measure in (name for name in _MEASURES if name in measured.runs):
        columns = [measure, f"{measure}_low", f"{measure}_high"]
        table[columns] = median_intervals(measured.runs[measure], numbers)
    return table


def gap_table(measured: Measurements) -> pd.DataFrame:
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


def time_table(measured: Measurements) -> pd.DataFrame:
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
    as_published = contender.budget.resolve(tp1.n) == Budget(500 * tp1.n**2) and all(
        value in (papers.values.get(name), papers.resolve(tp1).get(name))
        for name, value in planned.parameters.items()
    )
    return paper.published_seconds(tp1) if as_published else None


def _sample_numbers(measured: Measurements) -> np.ndarray:
    """The sample of each finished run."""
    numbers = np.zeros(len(measured.selection.instance), int)
    for number, sample in enumerate(measured.samples):
        numbers[sample] = number
    return np.asarray(numbers[measured.runs.index])
