"""Tables with one row per run."""

import numpy as np
import pandas as pd

from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.selection import Selection
from mrlp.store.tables import read_failures

_FAILURE = ["run_id", "replication", "error", "details", "output"]


def run_table(measured: MeasuredRuns, configurations: pd.DataFrame) -> pd.DataFrame:
    selection, runs = measured.selection, measured.runs
    settings = configurations[["algorithm", "parameters"]].iloc[selection.contender[runs.index]]
    table = selection.described(
        settings.set_axis(runs.index).join(runs).join(selection.frame(["layout"]))
    )
    table.insert(0, "run_id", table.pop("run_id"))
    return table


def failure_table(measured: MeasuredRuns) -> pd.DataFrame:
    selection = measured.selection
    failed = {
        selection.index_of[run_id]: failure
        for source in selection.sources
        for run_id, failure in read_failures(source.folder).items()
        if run_id in selection.index_of and selection.index_of[run_id] not in measured.runs.index
    }
    indices = np.array(sorted(failed), int)
    return selection.described(pd.DataFrame([failed[k] for k in indices], indices, _FAILURE))


def output_table(selection: Selection) -> pd.DataFrame:
    return selection.described(selection.frame(["output"]).query("output != ''"))
