"""The one writer of a results folder."""

import json
import logging
import math
import re
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import pyarrow as pa

from mrlp.errors import InputError
from mrlp.store import format_2, tables
from mrlp.store.changes import (
    EARLIER_SWEEP,
    differences,
    warn_of_differences,
    warn_of_other_versions,
)
from mrlp.store.checkpoints import PACK_BYTES, Checkpoints
from mrlp.store.folder import Folder
from mrlp.store.inputs import inputs_of
from mrlp.store.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    STUDY_AS_RUN,
    Manifest,
    find_manifest,
    plan_content,
    this_invocation,
)
from mrlp.store.run_files import RunFiles
from mrlp.store.run_table import columns_of, is_run_file
from mrlp.store.spool import Spool
from mrlp.store.write_queue import Write, WriteQueue
from mrlp.study.plan import Plan, Run
from mrlp.study.study_file import Study

FLUSH_SECONDS = 2.0
JOURNAL, WINNER = "optuna.log", "winner.toml"
# These are deleted before a plan or its runs change, so one that exists is up to date.
DERIVED = (tables.PARETO, tables.SUMMARY, tables.SOBOL, tables.VERDICT, WINNER)
_MOST_BYTES_HELD = 2**29  # of finished runs, while the storage does not answer

_log = logging.getLogger(__name__)


def _same_sweep(first: Plan, second: Plan) -> bool:
    """Whether the plans agree in all that trials depend on. Two studies do."""
    with_starts = any(c.starts_from_current for c in first.configurations)

    def key(plan: Plan) -> str | None:
        if not plan.sweep:
            return None
        ids = [(i.id, i.current if with_starts else "") for i in plan.instances]
        return json.dumps([plan.sweep["settings"], plan.seed, str(plan.budget), ids])

    return key(first) == key(second)


def refuse_foreign_files(folder: Folder) -> None:
    """For a folder without a manifest."""
    runs = list(filter(is_run_file, folder.sizes("runs")))
    ours = any(name.startswith("part-") for name in runs)
    names = {*DERIVED, tables.TRIALS, tables.FAILURES, JOURNAL} & set(folder.sizes())
    if not ours and (clash := [*sorted(names), *(f"runs/{name}" for name in runs)]):
        raise InputError(f"{folder}: not a results folder, yet it holds {clash[0]}")


class Store:
    """Holds finished runs for a moment, then commits them in one file. Needs the lock.

    It knows what the folder holds and what it is to hold. `_writes` turns the difference into
    writes, in the one order that is safe. Any thread may call `flush`.

    Attributes
    ----------
    study
        The study as it is run here: with its scales, and the ids that this folder's runs have.
    done
        The ids of the runs that are stored, or held to be stored.
    has_stored_work
        Whether this invocation has written a run or a checkpoint.
    """

    def __init__(self, folder: Folder, study: Study) -> None:
        self.folder = folder
        earlier = self._stored_manifest = find_manifest(folder)
        if earlier is None:
            refuse_foreign_files(folder)
        self._stored_failures = tables.read_failures(folder)
        self._failures = dict(self._stored_failures)
        self._waiting: list[pa.RecordBatch] = []
        self._waiting_bytes = 0
        self._waiting_files: dict[str, bytes] = {}
        self._queue, self._run_files = WriteQueue(), RunFiles(folder)
        self._flushed = -math.inf
        self._guard = threading.RLock()
        self._begun = self.has_stored_work = self._took_up_runs = False
        self.done: set[str] = set()
        self.checkpoints = Checkpoints(folder)
        self._tidy_up()
        self.study, self._manifest = self._take_over(study, earlier)
        self.spool = Spool(folder.spool_path(self._manifest.invocations[0]["started"]))
        self._take_up_spool()

    @property
    def scores_were_blind(self) -> bool:
        """Whether what was derived from the stored runs rests on qualities that are mended."""
        return self._run_files.mended > 0

    def replan(self, study: Study) -> None:
        """Go on with a study that has grown out of `self.study`."""
        self.study, self._manifest = study, replace(self._manifest, plan=study.plan)

    def save_plan(self) -> None:
        """Record the study as it is run. A folder that has it already is not touched."""
        if not self._begun:
            for name, content in self._inputs():
                if self.folder.read(name) != content:
                    self.folder.write(name, content)
            self._begun = True
        with self._guard:
            self._queue.finish(self._manifest_writes())

    def make_way_for_trials(self) -> None:
        """Call before writing any: trials must never stand beside another sweep's manifest."""
        if self._trials_are_stale():
            self.save_plan()

    def note_hosts(self, cpus: dict[str, str]) -> None:
        *earlier, own = self._manifest.invocations
        nodes = own["nodes"] | {host: cpu for host, cpu in cpus.items() if host != own["host"]}
        if nodes != own["nodes"]:
            self._manifest = replace(self._manifest, invocations=[*earlier, own | {"nodes": nodes}])

    def add(self, rows: pa.RecordBatch) -> None:
        """From here on, the runs outlive this process."""
        with self._guard:
            self.spool.append(rows)
            self._waiting.append(rows)
            self._waiting_bytes += rows.get_total_buffer_size()
            self._mark_done(set(rows["run_id"].to_pylist()))

    def add_failure(self, run: Run, error: str, details: str, output: str) -> None:
        failure = {"error": error, "details": details, "output": output}
        self._failures[run.id] = columns_of(run) | failure

    def write_file(self, name: str, content: bytes) -> None:
        """Write this with the next flush, after the runs that are finished by then."""
        self._waiting_files[name] = content

    @property
    def writing(self) -> bool:
        return self._queue.busy

    def flush_if_due(self, now: float) -> None:
        """Start writing in the background. It waits only if too much is held in memory."""
        if self.writing and self._waiting_bytes < _MOST_BYTES_HELD:
            return
        with self._guard:
            self._queue.finish()
            if now - self._flushed >= FLUSH_SECONDS or self.checkpoints.waiting_bytes >= PACK_BYTES:
                self._flushed = now
                if writes := self._writes():
                    self._queue.start([*writes, self._run_files.merge_like_sized])

    def flush_in_background(self) -> None:
        with self._guard:
            if not self.writing:
                self._queue.finish()
                self._queue.start(self._writes())

    def flush(self) -> None:
        """Return when all is written."""
        with self._guard:
            self._queue.finish()
            self._queue.finish(self._writes())
            self.spool.remove_if_empty()

    def finish(self) -> None:
        self.flush()
        if self._is_recorded():
            self._run_files.merge_small()

    def _writes(self) -> list[Write]:
        """All that is waiting, in an order that a kill may cut at any point.

        The inputs come before all of it, in `save_plan`.
        """
        if not self._begun:  # a resuming sweep has not rebuilt all of its plan yet
            return self._file_writes()
        return [
            *self._manifest_writes(),  # it deletes the tables that the runs below would outdate
            *self._run_writes(),
            *self._checkpoint_writes(),
            *self._failure_writes(),
            *self._file_writes(),  # a sweep's trials, which list the runs above
            *self.checkpoints.deletions(),  # only once their runs or later states are stored
        ]

    def _manifest_writes(self) -> list[Write]:
        if not self._manifest_is_due():
            return []
        outdated = [] if self._is_recorded() else list(DERIVED)
        if self._trials_are_stale():
            outdated += tables.TRIALS, JOURNAL
        upgrade = [self._run_files.upgrade] if self._has_mended_runs() else []
        self._stored_manifest = self._manifest
        write = partial(self.folder.write, MANIFEST, self._manifest.encode())
        return [partial(self._delete, outdated), write, *upgrade]

    def _run_writes(self) -> list[Write]:
        if not self._waiting:
            return []
        rows, self._waiting, self._waiting_bytes = self._waiting, [], 0
        add = partial(self._run_files.add, rows)
        return [self._run_files.upgrade, add, self.spool.removal(), self._note_stored_work]

    def _checkpoint_writes(self) -> list[Write]:
        states = self.checkpoints.writes()
        return [*states, self._note_stored_work] if states else []

    def _failure_writes(self) -> list[Write]:
        if self._failures == self._stored_failures:
            return []
        self._stored_failures = dict(self._failures)
        return [partial(tables.write_failures, self.folder, list(self._failures.values()))]

    def _file_writes(self) -> list[Write]:
        files, self._waiting_files = self._waiting_files, {}
        return [partial(self.folder.write, *file) for file in files.items()]

    def _is_recorded(self) -> bool:
        """Whether the folder's manifest lists this invocation."""
        stored = self._stored_manifest
        return stored is not None and len(stored.invocations) == len(self._manifest.invocations)

    def _manifest_is_due(self) -> bool:
        """An invocation that changes nothing is not recorded."""
        stored, plan = self._stored_manifest, self._manifest.plan
        if stored is None or self._is_recorded():
            return stored is not self._manifest
        has_work = self._waiting or self.checkpoints.waiting_bytes or self._has_mended_runs()
        if has_work or self._failures != self._stored_failures:
            return True
        if stored.plan is not plan and plan_content(stored.plan) != plan_content(plan):
            return True
        self._stored_manifest = replace(stored, plan=plan)  # a large plan is compared only once
        return False

    def _has_mended_runs(self) -> bool:
        return self.scores_were_blind or self._took_up_runs or self._run_files.has_duplicates

    def _trials_are_stale(self) -> bool:
        stored = self._stored_manifest
        if stored is None or self._is_recorded():
            return False
        return self.scores_were_blind or not _same_sweep(stored.plan, self._manifest.plan)

    def _note_stored_work(self) -> None:
        self.has_stored_work = True

    def _inputs(self) -> Iterator[tuple[str, bytes]]:
        if self._older_starts:
            yield format_2.STARTS, json.dumps(self._older_starts).encode()
        stored = self._stored_manifest
        if stored and stored.plan.sweep and not self.study.plan.sweep:
            yield EARLIER_SWEEP, self.folder.read(STUDY_AS_RUN) or b""
        yield from inputs_of(self.study).items()

    def _take_over(self, study: Study, earlier: Manifest | None) -> tuple[Study, Manifest]:
        # Where the manifest is lost, the files of runs tell an older format.
        is_older = earlier.format < FORMAT_VERSION if earlier else bool(self._run_files.outdated)
        self._older_starts = format_2.starts_of(self.folder, is_older=is_older)
        scales = {i.id: i.scale for i in earlier.plan.instances} if earlier else {}
        study = format_2.with_stored_ids(study.scaled(scales), self._older_starts)
        plan = study.plan
        if earlier is None:
            first_format = 2 if is_older else FORMAT_VERSION
            return study, Manifest(plan, [this_invocation()], first_format=first_format)
        if self.done:
            found = differences(earlier.plan, plan, self.folder, study.instances)
            warn_of_differences(found, self.folder)
            warn_of_other_versions(earlier, plan, self.done)
        if self.scores_were_blind:
            _log.warning(
                "Stored runs with layouts outside their instance's box: %s. Their quality is"
                " mended, and all that follows from it is worked out again.",
                f"{self._run_files.mended:,}",
            )
        return study, earlier.followed_by(plan, this_invocation())

    def _tidy_up(self) -> None:
        """Find the finished runs, and clear away what a kill or a bad disk has left."""
        for subfolder in ("", "runs", "checkpoints", "instances"):
            for name in self.folder.sizes(subfolder):
                if re.fullmatch(r"\..+\.\d+\.tmp", name):  # the user's own have no number
                    self.folder.delete(f"{subfolder}/{name}".lstrip("/"))
        self._mark_done(self._run_files.scan(before_losing_runs=partial(self._delete, DERIVED)))
        self._queue.finish(self.checkpoints.deletions())

    def _take_up_spool(self) -> None:
        """Store the runs that an earlier command held when it ended."""
        batches = []
        for rows in self.spool.left_behind():
            ids = rows["run_id"].to_pylist()
            if not self.done.issuperset(ids):
                batches.append(rows.filter([run_id not in self.done for run_id in ids]))
                self._mark_done(set(ids))
        if batches:
            self._delete(DERIVED)
            self._run_files.add(batches)
            self._took_up_runs = self.has_stored_work = True
            count = sum(map(len, batches))
            _log.warning("Runs that an earlier command left in its spool are stored: %d.", count)
        self.spool.removal()()

    def _mark_done(self, run_ids: set[str]) -> None:
        self.done |= run_ids
        self.checkpoints.discard(run_ids)
        for run_id in run_ids & self._failures.keys():
            del self._failures[run_id]

    def _delete(self, names: Iterable[str]) -> None:
        for name in names:
            self.folder.delete(name)
