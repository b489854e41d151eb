"""Tables with one row per run."""

import numpy as np
import pandas as pd

from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.selection import Selection
from mrlp.store.tables import read_failures

_FAILURE = ["run_id", "replication", "error", "details", "output"]


def run_table(measured: MeasuredRuns, configurations: pd.DataFrame) -> pd.DataFrame:
    selection = measured.selection
    stored = [rows.to_pandas().set_index(indices) for indices, rows in selection.scan(["layout"])]
    texts = pd.concat(stored) if stored else pd.DataFrame(columns=["run_id", "layout"])
    runs = measured.runs.join(texts)
    chosen = configurations.iloc[selection.contender[runs.index]]
    described = selection.describe(runs.index.to_numpy()).assign(
        algorithm=chosen["algorithm"].to_numpy(), parameters=chosen["parameters"].to_numpy()
    )
    runs = runs.reset_index(drop=True)
    return pd.concat([runs[["run_id"]], described, runs.drop(columns="run_id")], axis=1)


def failure_table(measured: MeasuredRuns) -> pd.DataFrame:
    selection = measured.selection
    failed = {
        selection.index_of[run_id]: failure
        for source in selection.sources
        for run_id, failure in read_failures(source.folder).items()
        if run_id in selection.index_of and selection.index_of[run_id] not in measured.runs.index
    }
    indices = sorted(failed)
    frame = pd.DataFrame([failed[index] for index in indices], columns=_FAILURE)
    return selection.describe(np.array(indices, int)).join(frame)


def output_table(selection: Selection) -> pd.DataFrame:
    found = {
        index: (run_id, text)
        for indices, rows in selection.scan(["output"])
        for index, run_id, text in zip(
            indices.tolist(), rows["run_id"].to_pylist(), rows["output"].to_pylist(), strict=True
        )
        if text
    }
    frame = pd.DataFrame([found[index] for index in sorted(found)], columns=["run_id", "output"])
    return selection.describe(np.array(sorted(found), int)).join(frame)
