"""How far a study has come."""

from collections import Counter
from dataclasses import dataclass
from html import escape

from mrlp.files.paths import PathLike
from mrlp.store.checkpoints import checkpointed_runs
from mrlp.store.locations import open_folder
from mrlp.store.manifest import read_manifest
from mrlp.store.run_table import PartReader
from mrlp.store.tables import read_failures

_COUNTS = ("planned", "done", "failed", "missing", "checkpointed", "superseded")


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
    opened = open_folder(folder)
    plan = read_manifest(opened).plan
    reader = PartReader(opened)
    batches = (rows for part in reader for rows in part.batches(["run_id"]))
    stored = {run_id for rows in batches for run_id in rows["run_id"].to_pylist()}
    undone = {run.id for run in plan.runs() if run.id not in stored}
    errors = Counter(row["error"] for i, row in read_failures(opened).items() if i in undone)
    saved = checkpointed_runs(opened)
    done = len(plan) - len(undone)
    return Status(
        name=plan.name,
        planned=len(plan),
        done=done,
        failed=errors.total(),
        missing=len(undone) - errors.total(),
        checkpointed=len(saved & undone),
        superseded=len(stored) - done,
        running=opened.is_locked(),
        complete=not undone and plan.finished,
        errors=dict(errors.most_common()),
        damaged=tuple(reader.damaged),
    )
