"""How far a study has come."""

import time
from collections import Counter
from dataclasses import dataclass
from html import escape

import numpy as np

from mrlp.files.paths import PathLike
from mrlp.store.checkpoints import checkpointed_runs
from mrlp.store.folder import Folder, Listed
from mrlp.store.locations import open_folder
from mrlp.store.manifest import MANIFEST, read_manifest
from mrlp.store.run_table import PartReader
from mrlp.store.tables import FAILURES, read_failures

_COUNTS = ("planned", "done", "failed", "missing", "checkpointed", "superseded")
_START_SECONDS = 30  # for a command that has the lock to write its first manifest


@dataclass(frozen=True)
class Status:
    """The state of a results folder. A sweep's plan holds the trials proposed so far.

    Attributes
    ----------
    name
        The study's name.
    planned, done, failed, missing
        The runs of the plan, and how many of them are stored, failed when last tried, or neither.
    running
        Whether a command is writing to the folder.
    checkpointed
        Missing runs that will go on from a saved state.
    superseded
        Stored runs that the plan does not ask for.
    errors
        How many runs failed with each error.
    damaged
        Files of `runs/` that cannot be read; their runs count as missing.
    complete
        Whether every run is done and, for a sweep, every trial.
    undecided, most_planned
        The instances of a sequential study that may get more seeds, and its runs if they all do.
    shard
        "K/N" if the counts are those of one share of the study.
    """

    name: str
    planned: int
    done: int
    failed: int
    missing: int
    checkpointed: int
    superseded: int
    running: bool
    complete: bool
    errors: dict[str, int]
    damaged: tuple[str, ...]
    undecided: int = 0
    most_planned: int = 0
    shard: str | None = None

    def _repr_html_(self) -> str:
        counts = {name: getattr(self, name) for name in _COUNTS} | self.errors
        rows = (f"<tr><th>{escape(name)}</th><td>{n:,}</td></tr>" for name, n in counts.items())
        state = "complete" if self.complete else "running" if self.running else "incomplete"
        damage = "".join(f"<p>runs/{escape(name)} is damaged.</p>" for name in self.damaged)
        caption = f"<caption>{escape(self.name)}: {state}</caption>"
        return f"<table>{caption}{''.join(rows)}</table>{damage}"


def status(folder: PathLike) -> Status:
    """Count a results folder's done, failed and missing runs. Safe while a study is running.

    Parameters
    ----------
    folder
        The results folder or `s3://` address.

    Returns
    -------
    Status
        The counts, and the errors of the failed runs.
    """
    return Follower(open_folder(folder)).status()


class Follower:
    """Reads each file of a folder once, however often it is asked for the status.

    Attributes
    ----------
    plan, cells
        As of the last `status`.
    done, failed, quality
        For each run of those cells. The quality is NaN until the run is done.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._reader = PartReader(folder)
        self._qualities: dict[str, float] = {}  # of all stored runs, by id
        self._errors: dict[str, str] = {}
        self._versions: dict[str, Listed] = {}

    def status(self) -> Status:
        # This is asked first, so that a status with no writer holds all that it wrote.
        running, versions = self._state()
        changed = {name for name, _ in versions.items() ^ self._versions.items()}
        if MANIFEST in changed or not running or not self._versions:  # times may be coarse
            self._read_plan()
        if FAILURES in changed or not running:
            self._errors = {i: row["error"] for i, row in read_failures(self.folder).items()}
        self._versions = versions
        self._read_new_runs()
        self.done, self.failed = ~np.isnan(self.quality), np.zeros(len(self.quality), bool)
        failed = list(filter(self._is_undone, self._errors))
        self.failed[[self._index_of[run_id] for run_id in failed]] = True
        plan, done = self.plan, int(self.done.sum())
        return Status(
            name=plan.name,
            planned=len(plan),
            done=done,
            failed=len(failed),
            missing=len(plan) - done - len(failed),
            checkpointed=sum(map(self._is_undone, checkpointed_runs(self.folder))),
            superseded=len(self._qualities) - done,
            running=running,
            complete=done == len(plan) and plan.finished,
            errors=dict(Counter(self._errors[run_id] for run_id in failed).most_common()),
            damaged=tuple(self._reader.damaged),
            undecided=len(plan.growing),
            most_planned=len(plan.at_most()),
            shard=f"{plan.shard.number}/{plan.shard.parts}" if plan.shard else None,
        )

    def _state(self) -> tuple[bool, dict[str, Listed]]:
        deadline = time.monotonic() + _START_SECONDS
        while True:
            running, versions = self.folder.is_locked(), self.folder.files()
            if not running or MANIFEST in versions or time.monotonic() > deadline:
                return running, versions
            time.sleep(0.2)

    def _read_plan(self) -> None:
        self.plan = read_manifest(self.folder).plan
        self.cells = list(self.plan.cells())
        ids = [run.id for run in self.plan.runs(self.cells)]
        self._index_of = {run_id: index for index, run_id in enumerate(ids)}
        self.quality = np.array([self._qualities.get(run_id, np.nan) for run_id in ids])

    def _read_new_runs(self) -> None:
        for part in self._reader:
            for rows in part.batches(["run_id", "quality"]):
                qualities = np.nan_to_num(rows["quality"].to_numpy()).tolist()
                for run_id, quality in zip(rows["run_id"].to_pylist(), qualities, strict=True):
                    self._qualities[run_id] = quality
                    if run_id in self._index_of:
                        self.quality[self._index_of[run_id]] = quality

    def _is_undone(self, run_id: str) -> bool:
        return run_id in self._index_of and run_id not in self._qualities
