"""One invocation's work on a results folder. Studies, sweeps and `solve` all run through it."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from mrlp.analysis.reading.selection import ResultsFolder
from mrlp.analysis.results import Results
from mrlp.errors import Interrupted
from mrlp.execution.placement import Placement
from mrlp.execution.pools import is_private, open_pool
from mrlp.execution.progress import ProgressCounts, ProgressDisplay, RecentRate
from mrlp.execution.ray.calls import HeadLost
from mrlp.execution.ray.session import warn_if_ray_deletes
from mrlp.execution.scheduling.pool import Pool
from mrlp.execution.scheduling.scheduler import EndedRuns, Scheduler
from mrlp.execution.signals import Signals
from mrlp.store import tables
from mrlp.store.folder import Folder, StorageError
from mrlp.store.lease import Activity
from mrlp.store.manifest import FORMAT_VERSION, read_manifest
from mrlp.store.memory_folder import MemoryFolder
from mrlp.store.writer import Store
from mrlp.study.plan import Cell
from mrlp.study.study_file import Study

GO_ON = "Run the same command again to go on."
_ANNOUNCEMENT_SECONDS = 0.5


class Campaign:
    """Workers are started only when there is a run to do."""

    def __init__(
        self,
        store: Store,
        placement: Placement,
        display: ProgressDisplay,
        signals: Signals,
    ) -> None:
        self.store, self.counts = store, ProgressCounts()
        self._placement, self._display, self._signals = placement, display, signals
        self._scheduler = Scheduler(store, self.counts)
        self._pool: Pool | None = None
        self._hosts_noted = 0
        self._rate = RecentRate()
        self._next_announcement = 0.0
        self._progress_file = os.environ.get("MRLP_PROGRESS_FILE") if _lasts(store.folder) else None
        self._cleanup = ExitStack()

    @property
    def study(self) -> Study:
        """As it is run in this folder. Runs must be taken from its plan."""
        return self.store.study

    @property
    def busy(self) -> bool:
        return self._scheduler.unfinished > 0

    def submit(self, cells: Iterable[Cell]) -> None:
        """Queue the runs that are not stored yet."""
        self._scheduler.submit(cells)

    def expect_more(self, factor: float) -> None:
        """For the time left: the runs still to be planned will take this many times the planned."""
        counts = self.counts
        counts.effort_to_come = factor * (counts.effort_earlier + counts.effort_total)

    def step(self) -> EndedRuns:
        """Work for a moment, and return the runs that have ended."""
        with self._signals.deferred():
            self._signals.check()
            pool = self._pool = self._pool or self._open_pool()
            outcome = self._scheduler.step(pool)
            if len(pool.hosts) > self._hosts_noted:
                self.store.note_hosts(pool.hosts)
                self._hosts_noted = len(pool.hosts)
            self.store.flush_if_due(pool.now())
            self._mark_progress()
            self._announce(pool.now())
            self._display.show_counts(self.counts)
        return outcome

    def release_workers(self, *, interrupted: bool = False, with_fronts: bool = False) -> EndedRuns:
        """Save all that is finished and, if interrupted, the runs that are under way."""
        outcome, pool, self._pool = EndedRuns(), self._pool, None
        # The pool closes last, because Ray takes seconds to stop.
        with self._signals.deferred(), self._cleanup, closing(self._display):
            if self._signals.gave_up:
                return outcome
            if pool and interrupted:
                self.store.flush_in_background()
                outcome = self._scheduler.stop(pool, with_fronts=with_fronts)
            self.store.flush()
            self._mark_progress()
            if pool:
                self._display.show_counts(self.counts, last=True)
        return outcome

    def conclude(self) -> Results:
        """Stop the workers, and write the tables that are derived from the runs."""
        self.store.save_plan()
        self.release_workers()
        self.store.finish()
        return with_stored_tables(self.store.folder)

    def _open_pool(self) -> Pool:
        self.store.save_plan()
        if self._placement.workers != 0:
            self._display.announce("Starting Ray" if is_private(self._placement) else "Joining Ray")
        with self._signals.deferred(False):  # starting takes seconds, and nothing is unsaved yet
            pool = self._cleanup.enter_context(open_pool(self._placement, self.study))
        self._signals.install()
        return pool

    def _announce(self, now: float) -> None:
        """For `mrlp status --watch`."""
        counts = self.counts
        if now >= self._next_announcement and counts.workers:
            self._next_announcement = now + _ANNOUNCEMENT_SECONDS
            rate = self._rate.update(now, counts.effort_done)
            left = counts.effort_left / rate if rate > 0 else None
            busy = counts.workers - counts.idle_workers
            self.store.folder.announce(Activity(counts.workers, busy, left))

    def _mark_progress(self) -> None:
        """A job script learns from this file whether a requeue is worth while."""
        if self._progress_file and self.store.has_stored_work:
            with suppress(OSError):
                Path(self._progress_file).touch()
            self._progress_file = None


def with_stored_tables(folder: Folder) -> Results:
    """The results of a folder, to which the derived tables are written if it lacks them."""
    source = ResultsFolder(folder, read_manifest(folder))
    # The store deletes these tables whenever runs change, so any that are left are current.
    pareto, summary = (tables.read_table(folder, n) for n in (tables.PARETO, tables.SUMMARY))
    if pareto is None or summary is None:
        results = Results([source])
        tables.write_frame(folder, tables.PARETO, results.pareto)
        tables.write_frame(folder, tables.SUMMARY, results.summary)
        return results
    if source.manifest.format < FORMAT_VERSION:  # its tables may lack columns
        return Results([source])
    stored = {"pareto": pareto.to_pandas(), "summary": summary.to_pandas()}
    return Results([source], stored_tables=stored)


def _lasts(folder: Folder) -> bool:
    return not isinstance(folder, MemoryFolder)


@contextmanager
def open_campaign(
    study: Study, folder: Folder, placement: Placement, progress: bool
) -> Iterator[Campaign]:
    """Lock the folder. However the block ends, finished runs are saved and the workers ended."""
    if _lasts(folder):
        warn_if_ray_deletes(folder)
    with Signals() as signals, folder.lock():
        store = None
        try:
            store, display = Store(folder, study), ProgressDisplay(progress)
            campaign = Campaign(store, placement, display, signals)
            try:
                yield campaign
            except StorageError:
                with suppress(StorageError):
                    campaign.release_workers()
                raise
            except BaseException as error:
                campaign.release_workers(
                    interrupted=isinstance(error, KeyboardInterrupt | HeadLost)
                )
                raise
            campaign.release_workers()
        except Interrupted as stop:
            saved = f"All finished runs are saved in {folder}."
            if signals.gave_up:
                saved = f"Saving was cut short; what was stored in {folder} until then is safe."
            raise Interrupted(stop.signal, f"Interrupted. {saved} {GO_ON}") from None
        except HeadLost as error:
            raise HeadLost(f"{error}. All finished runs are saved in {folder}. {GO_ON}") from None
        except StorageError as error:
            safe = "The runs stored until now are safe"
            if store and store.spool.holds_runs:
                safe += f", and the next command takes up the others from {store.spool.path}"
            raise StorageError(f"{error}. {safe}. Mend that first. {GO_ON}") from None
        finally:
            if store:
                store.spool.close()
