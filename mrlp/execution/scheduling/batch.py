"""What the driver and a worker send each other."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pyarrow as pa

from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Algorithm
from mrlp.store.run_table import SCHEMA
from mrlp.study.plan import PlannedConfiguration, Run

Input = Instance | Algorithm
Request = Literal["work", "checkpoint", "give back", "stop", "stop with front"]


@dataclass
class Batch:
    """Runs to add to a worker's queue, which may be none, and when to report.

    Attributes
    ----------
    request
        "checkpoint" asks for the state of the current run, and "give back" for the runs that have
        not started. "stop" asks for both and ends the worker's work.
    report_after
        Seconds until the result is due. It comes sooner if the worker runs out of runs.
    inputs
        The instances and algorithms that the worker does not have yet, by an instance's id
        and by `algorithm_key`.
    forget_inputs
        Whether to drop the inputs of earlier batches.
    checkpoints
        The saved states from which some of the runs go on, by run id.
    """

    request: Request = "work"
    report_after: float = 0.0
    runs: list[Run] = field(default_factory=list)
    inputs: dict[str, Input] = field(default_factory=dict)
    forget_inputs: bool = False
    checkpoints: dict[str, bytes] = field(default_factory=dict)
    time_limit: float | None = None

    @property
    def stops(self) -> bool:
        return self.request in ("stop", "stop with front")


@dataclass
class Failure:
    """`details` is the traceback, and `output` the end of what a plug-in or program printed."""

    run: Run
    error: str
    details: str = ""
    output: str = ""


class CurrentRun(NamedTuple):
    """How far a worker is with the run that it has started."""

    id: str
    seconds: float
    share_done: float
    unsaved_seconds: float
    state_bytes: int  # about; 0 if the algorithm has no checkpoints


@dataclass
class BatchResult:
    """All that a worker has done since its last result.

    Attributes
    ----------
    ended
        The wall time of each run in `rows` or `failures`, by id; None if it was resumed or
        had to compile.
    rows, unfinished_row
        Finished runs, and on request the current run as it stands; see `encode_rows`.
    given_back
        The ids of runs that the worker will not do.
    checkpoint
        The state of the `current` run.
    must_replace
        Whether a plug-in may still be running in the process, or has filled its memory.
    compiling
        Whether its next run must first be compiled, which makes the next result late.
    """

    ended: dict[str, float | None] = field(default_factory=dict)
    rows: bytes | None = None
    failures: list[Failure] = field(default_factory=list)
    given_back: list[str] = field(default_factory=list)
    current: CurrentRun | None = None
    checkpoint: bytes | None = None
    unfinished_row: bytes | None = None
    must_replace: bool = False
    compiling: bool = False
    notices: list[str] = field(default_factory=list)


def algorithm_key(configuration: PlannedConfiguration) -> str:
    return f"{configuration.algorithm} {configuration.version}"


def encode_rows(rows: pa.RecordBatch) -> bytes:
    """Arrow's own wire format, which the driver reads far faster than a pickle of the columns."""
    return bytes(rows.serialize())


def decode_rows(data: bytes) -> pa.RecordBatch:
    return pa.ipc.read_record_batch(pa.py_buffer(data), SCHEMA)


def over_time(limit: float) -> str:
    return f"it passed the time limit of {limit:g} seconds"
