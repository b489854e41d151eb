"""The table of finished runs: its schema, and its files in `runs/`.

A file is named by the hash of its bytes, so any damage shows. A merged file lists the files that
it replaces, because a kill can leave both; the next writer then deletes those.
"""

import hashlib
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mrlp.problem.objectives import Objectives, Points
from mrlp.search.result import Point, Result, TracePoint
from mrlp.store import format_2
from mrlp.store.folder import Folder
from mrlp.store.manifest import FORMAT_VERSION
from mrlp.study.plan import Run, budget_json

_POINT = pa.struct([("area", pa.float64()), ("cost", pa.float64()), ("layout", pa.string())])
_TRACE_POINT = pa.struct(
    {"evaluations": pa.int64()}
    | dict.fromkeys(("area", "cost", "quality", "seconds"), pa.float64())
)
# The points' values on the axes of the objectives. They are left empty where those are the area and
# the cost, which each point has anyway.
_VALUES = {part: f"{part}_values" for part in ("answer", "front", "trace", "improvements")}
_PAIR = pa.struct({"x": pa.float64(), "y": pa.float64()})
_SERIES = pa.struct(
    {"name": pa.string(), "evaluations": pa.list_(pa.int64()), "values": pa.list_(pa.float64())}
)
_AS_IN_RESULT = ("evaluations", "seconds", "proven", "cpu_seconds", "output")
SCHEMA = pa.schema(
    {
        "run_id": pa.string(),
        "instance": pa.string(),
        "instance_id": pa.string(),
        "algorithm": pa.string(),
        "version": pa.string(),
        "parameters": pa.string(),
        "budget": pa.string(),
        "replication": pa.int64(),
        "seed": pa.int64(),
        "evaluations": pa.int64(),
        "seconds": pa.float64(),
        "host": pa.string(),
        "area": pa.float64(),
        "cost": pa.float64(),
        "layout": pa.string(),
        "least_area": pa.float64(),
        "least_cost": pa.float64(),
        "quality": pa.float64(),
        "proven": pa.bool_(),
        "front": pa.list_(_POINT),
        "trace": pa.list_(_TRACE_POINT),
        "cpu_seconds": pa.float64(),
        "feasible": pa.bool_(),
        "output": pa.string(),
        "improvements": pa.list_(_TRACE_POINT),
        **dict.fromkeys(_VALUES.values(), pa.list_(_PAIR)),
        "series": pa.list_(_SERIES),
    }
)
# A file may lack these columns, and its runs are then read with these values.
_DEFAULTS: dict[str, object] = {
    "cpu_seconds": None,
    "feasible": True,
    "output": "",
    "improvements": [],
    "series": [],
    **{name: [] for name in _VALUES.values()},
}
_GROUP_ROWS, _GROUP_BYTES = 2000, 8 * 2**20


def columns_of(run: Run) -> dict[str, object]:
    """Those that say which run it is."""
    instance, configuration = run.cell.instance, run.cell.configuration
    return {
        "run_id": run.id,
        "instance": instance.name,
        "instance_id": instance.id,
        "algorithm": configuration.algorithm,
        "version": configuration.version,
        "parameters": json.dumps(configuration.parameters),
        "budget": budget_json(run.cell.budget),
        "replication": run.replication,
        "seed": run.seed,
    }


def row_of(run: Run, result: Result, host: str) -> dict[str, object]:
    row = {
        **columns_of(run),
        **{name: getattr(result, name) for name in _AS_IN_RESULT},
        "host": host,
        **result.answer._asdict(),
        "least_area": min(map(attrgetter("area"), result.front), default=math.inf),
        "least_cost": min(map(attrgetter("cost"), result.front), default=math.inf),
        "quality": result.trace[-1].quality,
        "front": result.front,
        "trace": _stored(result.trace),
        "cpu_seconds": _known(result.cpu_seconds),
        "feasible": result.feasible,
        "improvements": _stored(result.improvements),
        "series": [
            (name, [at for at, _ in points], [value for _, value in points])
            for name, points in result.series.items()
        ],
    }
    if _axes_are_columns(run.cell.instance.objective):
        return row | dict.fromkeys(_VALUES.values(), ())
    return row | {
        "answer_values": [result.answer.values],
        "front_values": [point.values for point in result.front],
        "trace_values": [point.least for point in result.trace],
        "improvements_values": [point.least for point in result.improvements],
    }


@cache
def _axes_are_columns(objective: str) -> bool:
    return tuple(axis.name for axis in Objectives.named(objective).axes) == Point._fields[:2]


def result_of(row: Mapping[str, Any]) -> Result:
    """The inverse of `row_of`."""

    def points(part: str) -> Iterator[tuple[Mapping[str, Any], tuple[float, float] | None]]:
        values = ((pair["x"], pair["y"]) for pair in row[_VALUES[part]])
        return ((point, next(values, None)) for point in ([row] if part == "answer" else row[part]))

    answer, *front = (
        Point(point["area"], point["cost"], point["layout"], values)
        for point, values in (*points("answer"), *points("front"))
    )
    return Result(
        front=tuple(front),
        answer=answer,
        trace=tuple(TracePoint(**point, least=least) for point, least in points("trace")),
        improvements=tuple(TracePoint(**p, least=least) for p, least in points("improvements")),
        series={
            each["name"]: tuple(zip(each["evaluations"], each["values"], strict=False))
            for each in row["series"]
        },
        **{name: row[name] for name in _AS_IN_RESULT},
    )


def columns_with_values(part: str) -> list[str]:
    """The columns that `values_on_axes` needs."""
    return [*(["area", "cost"] if part == "answer" else [part]), _VALUES[part]]


def values_on_axes(rows: pa.RecordBatch, part: str) -> Points:
    """Each point of all rows' "answer", "front", "trace" or "improvements", on its run's axes."""
    if part == "answer":
        area, cost, owners = rows["area"], rows["cost"], np.arange(len(rows))
    else:
        points, owners = rows[part].flatten(), rows[part].value_parent_indices().to_numpy()
        area, cost = points.field("area"), points.field("cost")
    values, own = np.column_stack([area, cost]), rows[_VALUES[part]]
    has_own = own.value_lengths().to_numpy() > 0
    values[has_own[owners]] = np.column_stack(own.flatten().flatten())
    return values


def _stored(points: Iterable[TracePoint]) -> list[tuple[float | None, ...]]:
    return [(*point, _known(point.seconds)) for point in points]


def _known(seconds: float | None) -> float | None:
    return None if seconds is None or math.isnan(seconds) else seconds


def encode_part(
    batches: Iterable[pa.RecordBatch], replaces: Sequence[str] = ()
) -> tuple[str, bytes]:
    """A file's name and content."""
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, SCHEMA, compression="zstd") as writer:
        group: list[pa.RecordBatch] = []
        rows = size = 0
        for batch in batches:
            group.append(batch)
            rows, size = rows + len(batch), size + batch.nbytes
            if rows >= _GROUP_ROWS or size >= _GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(group, SCHEMA))
                group, rows, size = [], 0, 0
        if group:
            writer.write_table(pa.Table.from_batches(group, SCHEMA))
        notes = {"format": str(FORMAT_VERSION), "replaces": json.dumps(list(replaces))}
        writer.add_key_value_metadata(notes)
    data = sink.getvalue().to_pybytes()
    return _name_of(data), data


def _name_of(data: bytes) -> str:
    return f"part-{hashlib.sha256(data).hexdigest()[:24]}.parquet"


def is_run_file(name: str) -> bool:
    """Systems and sync clients leave files of their own in any folder."""
    return name.endswith(".parquet") and not name.startswith((".", "_", "~"))


def has_hashed_name(name: str) -> bool:
    return bool(re.fullmatch(r"part-[0-9a-f]{24}\.parquet", name))


def is_sync_copy(name: str) -> bool:
    """Such as `part-HASH (conflicted copy).parquet`."""
    return bool(re.fullmatch(r"part-[0-9a-f]{24}.+\.parquet", name))


class DamagedPart(Exception):
    """The message says what is wrong with the file."""


class Part:
    """One file of `runs/`, in memory."""

    def __init__(
        self, name: str, data: bytes, mender: format_2.QualityMender, *, check_hash: bool = True
    ) -> None:
        self.name, self.size, self._mender = name, len(data), mender
        self._hashed = has_hashed_name(name)
        self.altered = self._hashed and name != _name_of(data)
        if self.altered and check_hash:
            raise DamagedPart("its content is not what was written")
        try:
            self._file = pq.ParquetFile(pa.BufferReader(data))
            notes = self._file.metadata.metadata or {}
            self.replaces: list[str] = json.loads(notes.get(b"replaces", "[]"))
            self._format = int(notes.get(b"format", 2))
            if self.altered or not self._hashed:
                # Nothing vouches for this file, so a later read must not be the first to fail.
                for batch in self._as_stored(SCHEMA.names):
                    batch.validate(full=True)
                    if any(c.null_count for c in batch.drop_columns("cpu_seconds").columns):
                        raise ValueError("it has empty cells")
        except (OSError, ValueError, KeyError, pa.ArrowException) as error:
            raise DamagedPart(f"it is not a readable table of runs: {str(error)[:150]}") from None

    @property
    def is_outdated(self) -> bool:
        return self._format < FORMAT_VERSION or self._file.schema_arrow.names != SCHEMA.names

    def batches(self, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        """The runs as the newest format holds them."""
        if self._format > 2 or set(columns).isdisjoint(format_2.MENDED_COLUMNS):
            return self._as_stored(columns)
        needed = list(dict.fromkeys(["run_id", *columns, *format_2.NEEDED_TO_MEND]))
        return (self._mender.mended(rows).select(columns) for rows in self._as_stored(needed))

    def _as_stored(self, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        schema = pa.schema([SCHEMA.field(name) for name in columns])
        present = self._file.schema_arrow.names
        stored = [name for name in columns if name in present or name not in _DEFAULTS]
        for group in range(self._file.num_row_groups):
            table = self._file.read_row_group(group, columns=stored, use_threads=False)
            rows = self._file.metadata.row_group(group).num_rows
            added = {
                name: pa.repeat(pa.scalar(_DEFAULTS[name], schema.field(name).type), rows)
                for name in columns
                if name not in stored
            }
            table = pa.table({name: table[name] for name in stored} | added)
            yield from table.select(list(columns)).cast(schema).to_batches()


class PartReader:
    """Reads every file of `runs/`, also while a writer merges them. A run may then come twice."""

    def __init__(self, folder: Folder, *, check_hash: bool = True) -> None:
        self.folder, self._check_hash = folder, check_hash
        self.damaged: dict[str, str] = {}
        self._seen: set[str] = set()
        self._mender = format_2.QualityMender(folder)

    @property
    def mended(self) -> int:
        """How many of the runs whose quality was read are stored with another."""
        return len(self._mender.changed)

    def part(self, name: str, data: bytes) -> Part:
        return Part(name, data, self._mender, check_hash=self._check_hash)

    def __iter__(self) -> Iterator[Part]:
        """The files that this reader has not read yet."""
        complete = False
        while not complete:
            complete = True
            for name in self.folder.sizes("runs"):
                if name in self._seen or not is_run_file(name):
                    continue
                data = self.folder.read(f"runs/{name}")
                self._seen.add(name)
                if data is None:  # merged since the listing, into a file that is not in it
                    complete = False
                    continue
                try:
                    part = self.part(name, data)
                except DamagedPart as error:
                    if not is_sync_copy(name):
                        self.damaged[name] = str(error)
                else:
                    yield part
