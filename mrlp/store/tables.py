"""The small Parquet tables beside `runs/`."""

import logging
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mrlp.store.folder import Folder

if TYPE_CHECKING:
    import pandas as pd

PARETO, SUMMARY, FAILURES = "pareto.parquet", "summary.parquet", "failures.parquet"
TRIALS, SOBOL, VERDICT = "trials.parquet", "sobol.parquet", "verdict.parquet"
FAILURE_SCHEMA = pa.schema(
    dict.fromkeys(["run_id", "instance", "algorithm", "parameters"], pa.string())
    | {"replication": pa.int64()}
    | dict.fromkeys(["error", "details", "output"], pa.string())
)

_log = logging.getLogger(__name__)


def encode_table(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
    return bytes(sink.getvalue())


def encode_frame(frame: "pd.DataFrame") -> bytes:
    return encode_table(pa.Table.from_pandas(frame, preserve_index=False))


def write_table(folder: Folder, name: str, table: pa.Table) -> None:
    folder.write(name, encode_table(table))


def write_frame(folder: Folder, name: str, frame: "pd.DataFrame") -> None:
    folder.write(name, encode_frame(frame))


def read_table(folder: Folder, name: str) -> pa.Table | None:
    """The table, or None if it is missing or damaged."""
    data = folder.read(name)
    try:
        if data is not None:
            file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
            return file.read(use_threads=False)
    except (OSError, ValueError, pa.ArrowException):
        _log.warning("%s/%s is damaged; running the study again rebuilds it.", folder, name)
    return None


def agree(stored: "pd.DataFrame", rebuilt: "pd.DataFrame", tolerance: float) -> bool:
    """Whether a frame that was stored says the same as one worked out again."""
    if len(stored) != len(rebuilt) or not set(stored) <= set(rebuilt):
        return False
    for name, column in stored.items():
        if column.dtype.kind == "f":
            same = np.isclose(
                column, rebuilt[name].astype(float), tolerance, tolerance, equal_nan=True
            )
        else:
            same = (column == rebuilt[name]) | (column.isna() & rebuilt[name].isna())
        if not same.all():
            return False
    return True


def write_failures(folder: Folder, rows: list[dict[str, Any]]) -> None:
    if rows:
        write_table(folder, FAILURES, pa.Table.from_pylist(rows, FAILURE_SCHEMA))
    else:
        folder.delete(FAILURES)


def read_failures(folder: Folder) -> dict[str, dict[str, Any]]:
    """The last error of each run that failed, by run id. A run may have succeeded since."""
    table = read_table(folder, FAILURES)
    rows = table.to_pylist() if table else []
    return {row["run_id"]: {"output": ""} | row for row in rows}  # a file may lack the column
