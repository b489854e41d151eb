"""Hands runs to workers and their results to the store, whatever happens to the workers.

Each worker holds a queue that lasts for two report intervals, and reports after one. The driver
answers each result with a batch that tops the queue up, so no worker waits for it.
"""

import logging
import math
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import pyarrow as pa

from mrlp.execution.progress import ProgressCounts
from mrlp.execution.scheduling.backlog import Backlog
from mrlp.execution.scheduling.batch import Batch, BatchResult, Failure, decode_rows, over_time
from mrlp.execution.scheduling.pace import Pace, effort_of
from mrlp.execution.scheduling.pool import Event, Joined, Lost, Pool
from mrlp.execution.scheduling.traffic import CheckpointTraffic, report_interval
from mrlp.execution.scheduling.worker_state import WorkerState
from mrlp.store.writer import Store
from mrlp.study.plan import Cell, Run

MOST_CRASHES = 5
_MOST_PER_STEP = 200  # batches sent, or results received
_LARGEST_QUEUE = 5000  # runs
_GRACE_SECONDS = 10.0  # beyond its time limit, for a worker that does not answer
_COMPILE_SECONDS = 600.0  # the same, for one that is compiling
_STALL_SECONDS = 120.0
_IDLE_SECONDS = 3.0  # after which a shared cluster gets a worker back
_STOP_SECONDS = 25.0  # Slurm and Kubernetes kill a job 30 seconds after SIGTERM
_STOP_SILENCE_SECONDS = 3.0

_log = logging.getLogger(__name__)


@dataclass
class EndedRuns:
    """The runs that have ended in one step. `unfinished` holds stopped runs as they stand."""

    rows: list[pa.RecordBatch] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    unfinished: list[pa.RecordBatch] = field(default_factory=list)


class Scheduler:
    """Call `submit`, then `step` until no run is `unfinished`, or `stop` to break off."""

    def __init__(self, store: Store, counts: ProgressCounts) -> None:
        self._store, self._counts = store, counts
        self._resumed: set[str] = set()  # runs with a checkpoint, queued apart from their cells
        self._backlog = Backlog(store.study.plan, self._is_stored_or_resumed)
        self._pace, self._traffic = Pace(), CheckpointTraffic(store.checkpoints)
        self._workers: dict[int, WorkerState] = {}
        self._idle: dict[int, float] = {}  # since when each worker has had no run
        self._reported: deque[int] = deque()  # workers that have runs, and wait for a batch
        # A crash with several runs counts against none of them. Most losses are no run's fault, so
        # only after a second do they go one by one.
        self._lost_once: set[str] = set()
        self._suspects: deque[Run] = deque()
        self._crashes: Counter[str] = Counter()  # by run id, for the runs that go one by one
        self._losses: Counter[str] = Counter()  # workers lost since the last notice, by cause
        self._notices: set[str] = set()
        self._recalled = 0  # runs that busy workers were asked to give back for idle ones
        # With these sums, the work that is under way is known without a loop over the workers.
        self._busy_until_sum, self._busy_until_count = 0.0, 0
        self._next_watch = 0.0
        self._outcome = EndedRuns()

    @property
    def unfinished(self) -> int:
        return self._counts.total - self._counts.done - self._counts.failed

    def submit(self, cells: Iterable[Cell]) -> None:
        """Queue the runs that are not stored yet. Those with a checkpoint go first."""
        store, counts = self._store, self._counts
        resumed: list[Run] = []
        waiting, count = [], 0
        for cell in cells:
            missing = planned = len(cell.replications)
            if store.done or store.checkpoints:
                runs = [
                    run for run in self._store.study.plan.runs([cell]) if run.id not in store.done
                ]
                resumed += (run for run in runs if run.id in store.checkpoints)
                missing = len(runs)
            counts.earlier += planned - missing
            counts.effort_earlier += (planned - missing) * effort_of(cell)
            counts.effort_total += missing * effort_of(cell)
            if missing:
                waiting.append(cell)
                count += missing
        counts.total += count
        self._resumed.update(run.id for run in resumed)
        self._backlog.extend(waiting, count - len(resumed))
        self._backlog.put_first(sorted(resumed, key=lambda run: store.checkpoints.file_of(run.id)))

    def step(self, pool: Pool) -> EndedRuns:
        """Wait a moment for results, and send a batch to each worker that needs one."""
        more_to_send = self._dispatch(pool)
        pool.resize(self.unfinished)
        events = pool.receive(0 if more_to_send else 0.1, _MOST_PER_STEP)
        self._handle(pool, events)
        # A worker is late only if its result is not among those that are still to be received.
        if len(events) < _MOST_PER_STEP and pool.now() >= self._next_watch:
            self._watch(pool)
        self._dispatch(pool)
        self._tell_of_losses()
        self._counts.workers, self._counts.idle_workers = len(self._workers), len(self._idle)
        self._counts.capacity = max(pool.capacity, len(self._workers))
        outcome, self._outcome = self._outcome, EndedRuns()
        return outcome

    def stop(self, pool: Pool, *, with_fronts: bool = False) -> EndedRuns:
        """Collect the workers' finished runs and checkpoints, for as long as a stop may take."""
        sizes = {n: w.current.state_bytes for n, w in self._workers.items() if w.current}
        largest = max(sizes.values(), default=0)
        busy = [number for number, worker in self._workers.items() if worker.runs]
        # Small states first: if time runs out, that has saved the most runs.
        unasked = deque(sorted(busy, key=lambda number: sizes.get(number, largest)))
        asked: dict[int, WorkerState] = {}
        deadline, silent = pool.now() + _STOP_SECONDS, 0.0
        while (unasked or asked) and pool.now() < deadline and silent < _STOP_SILENCE_SECONDS:
            while unasked and len(asked) < _MOST_PER_STEP and self._traffic.can_take_more:
                if worker := self._workers.get(number := unasked.popleft()):
                    batch = Batch("stop with front" if with_fronts else "stop")
                    self._send(pool, number, batch, sizes.get(number, largest))
                    asked[number] = worker
            events = pool.receive(0.1, _MOST_PER_STEP)
            silent = 0.0 if events or not asked else silent + 0.1
            self._handle(pool, events, stopping=True)
            asked = {n: w for n, w in asked.items() if w.awaited and n in self._workers}
            self._store.flush_if_due(pool.now())
        if unsaved := len(unasked) + len(asked):
            _log.warning(
                "%d of %d workers were not saved in time; their runs go on from their last"
                " checkpoints.",
                unsaved,
                len(busy),
            )
        outcome, self._outcome = self._outcome, EndedRuns()
        return outcome

    def _is_stored_or_resumed(self, run: Run) -> bool:
        return run.id in self._store.done or run.id in self._resumed

    def _dispatch(self, pool: Pool) -> bool:
        """Serve idle workers before busy ones, and say whether any must wait for the next step."""
        for _ in range(_MOST_PER_STEP):
            if self._idle and (self._backlog or self._suspects) and self._traffic.has_room:
                number, _since = self._idle.popitem()  # the latest, so that a surplus stays idle
            elif self._reported:
                number = self._reported.popleft()
            else:
                return False
            if number in self._workers:
                self._send_batch(pool, number)
        return True

    def _send_batch(self, pool: Pool, number: int) -> None:
        worker, now = self._workers[number], pool.now()
        interval = report_interval(len(self._workers))
        batch = Batch(report_after=interval, time_limit=self._store.study.time_limit)
        left = self._top_up(worker, batch, now, 2 * interval)
        worker.add_inputs(batch, self._store.study)
        size = sum(map(len, batch.checkpoints.values()))
        if self._checkpoint_is_due(worker, batch, now):
            assert worker.current
            batch.request, size = "checkpoint", size + worker.current.state_bytes
        elif left > interval and not batch.runs and self._should_give_back(worker):
            batch.request, worker.recalled = "give back", len(worker.runs) - 1
            self._recalled += worker.recalled
        if size or batch.request != "work":
            batch.report_after = 0.0
        self._expect_busy_until(worker, now + min(left, 2 * interval))
        self._send(pool, number, batch, size)

    def _should_give_back(self, worker: WorkerState) -> bool:
        return len(worker.runs) > 1 and not self._backlog and len(self._idle) > self._recalled

    def _top_up(self, worker: WorkerState, batch: Batch, now: float, horizon: float) -> float:
        """Add runs until the worker has `horizon` seconds of them, and return what it then has."""
        if self._suspects and not worker.runs:
            self._assign(worker, batch, suspect := self._suspects.popleft())
            self._crashes.setdefault(suspect.id, 0)
        left = worker.seconds_left(self._pace)
        holds_suspect = next(iter(worker.runs), None) in self._crashes
        if not self._backlog or holds_suspect:
            return left
        # Near the end, each worker gets an equal share of what remains, so all finish together.
        waiting = len(self._backlog) * self._pace.seconds(self._backlog.peek().cell)
        under_way = max(0.0, self._busy_until_sum - self._busy_until_count * now)
        share = (waiting + under_way + left) / len(self._workers)
        while self._backlog and len(worker.runs) < _LARGEST_QUEUE:
            run = self._backlog.peek()
            seconds = self._pace.seconds(run.cell)
            if worker.runs and (left >= horizon or left + seconds / 2 > share):
                break
            resumed = run.id in self._store.checkpoints
            if worker.runs and resumed and (batch.checkpoints or not self._traffic.has_room):
                break
            self._assign(worker, batch, self._backlog.pop())
            left += seconds
        return left

    def _assign(self, worker: WorkerState, batch: Batch, run: Run) -> None:
        worker.runs[run.id] = run
        batch.runs.append(run)
        if state := self._store.checkpoints.read(run.id):
            batch.checkpoints[run.id] = state

    def _checkpoint_is_due(self, worker: WorkerState, batch: Batch, now: float) -> bool:
        """If it is booked for a time before the next result, that result is brought forward."""
        run = worker.current
        if (
            not run
            or not run.state_bytes
            or run.unsaved_seconds < self._store.study.checkpoint_seconds
        ):
            worker.checkpoint_at = None
            return False
        if worker.checkpoint_at is None:
            worker.checkpoint_at = self._traffic.book(run.state_bytes, now)
        if worker.checkpoint_at > now + 0.1:
            batch.report_after = min(batch.report_after, worker.checkpoint_at - now)
            return False
        return self._traffic.can_take_more

    def _send(self, pool: Pool, number: int, batch: Batch, transfer_bytes: int) -> None:
        worker = self._workers[number]
        worker.awaited += 1
        worker.due = pool.now() + batch.report_after
        worker.transfer_bytes += transfer_bytes
        self._traffic.bytes_in_transfer += transfer_bytes
        pool.send(number, batch)

    def _expect_busy_until(self, worker: WorkerState, time: float | None) -> None:
        if worker.busy_until is not None:
            self._busy_until_sum -= worker.busy_until
            self._busy_until_count -= 1
        if time is not None:
            self._busy_until_sum += time
            self._busy_until_count += 1
        worker.busy_until = time

    def _handle(
        self, pool: Pool, events: list[tuple[int, Event]], *, stopping: bool = False
    ) -> None:
        for number, event in events:
            if isinstance(event, Joined):
                self._workers[number], self._idle[number] = WorkerState(), pool.now()
            elif number not in self._workers:  # an earlier event of this step has removed it
                continue
            elif not isinstance(event, Lost):
                self._receive(pool, number, event)
            elif stopping:  # the signal that stops the driver may have ended it
                self._remove(number)
            else:
                self._after_loss(number, event.cause)

    def _receive(self, pool: Pool, number: int, result: BatchResult) -> None:
        worker = self._workers[number]
        worker.awaited -= 1
        if not worker.awaited:
            self._settle(worker)
        self._counts.effort_done -= worker.effort_under_way
        for run_id, seconds in result.ended.items():
            cell = worker.runs.pop(run_id).cell
            self._counts.effort_done += effort_of(cell)
            if seconds:
                self._pace.learn(cell, seconds)
        self._backlog.put_first([worker.runs.pop(run_id) for run_id in result.given_back])
        worker.current, worker.compiling = result.current, result.compiling
        self._counts.effort_done += worker.effort_under_way
        self._store_result(result)
        if result.must_replace:
            pool.drop(number)
            self._backlog.put_first(self._remove(number))
        elif worker.runs:
            self._reported.append(number)
        else:
            self._idle[number] = pool.now()

    def _store_result(self, result: BatchResult) -> None:
        if result.rows:
            rows = decode_rows(result.rows)
            self._store.add(rows)
            self._counts.done += len(rows)
            self._outcome.rows.append(rows)
        if result.unfinished_row:
            self._outcome.unfinished.append(decode_rows(result.unfinished_row))
        for failure in result.failures:
            self._fail(failure)
        if result.checkpoint and result.current and result.current.id not in self._store.done:
            self._store.checkpoints.save(result.current.id, result.checkpoint)
            self._crashes.pop(result.current.id, None)  # a run that gets on is not what crashes
        for notice in result.notices:
            if notice not in self._notices:
                self._notices.add(notice)
                _log.warning("%s", notice)

    def _settle(self, worker: WorkerState) -> None:
        """Take the worker out of the sums over all batches that are under way."""
        self._traffic.bytes_in_transfer -= worker.transfer_bytes
        self._recalled -= worker.recalled
        worker.transfer_bytes = worker.recalled = 0
        self._expect_busy_until(worker, None)

    def _remove(self, number: int) -> list[Run]:
        """Forget a worker, and return the runs that it held."""
        worker = self._workers.pop(number)
        self._idle.pop(number, None)
        self._settle(worker)
        self._counts.effort_done -= worker.effort_under_way
        return list(worker.runs.values())

    def _after_loss(self, number: int, cause: str, *, final: bool = False) -> None:
        """Queue a lost worker's runs again. If `final`, a run that it held alone fails at once."""
        runs = self._remove(number)
        if len(runs) == 1:
            self._crashes[runs[0].id] += 1
        if len(runs) == 1 and (final or self._crashes[runs[0].id] >= MOST_CRASHES):
            error = cause if final else f"its worker was lost {MOST_CRASHES} times: {cause}"
            self._counts.effort_done += effort_of(runs[0].cell)
            self._fail(Failure(runs[0], error))
            return
        self._losses[cause] += 1
        suspected = {run.id for run in runs if final or run.id in self._lost_once}
        self._lost_once.update(run.id for run in runs)
        self._suspects += (run for run in runs if run.id in suspected)
        self._backlog.put_first([run for run in runs if run.id not in suspected])

    def _tell_of_losses(self) -> None:
        while self._losses:
            cause, count = self._losses.popitem()
            if count == 1:
                _log.warning("A worker was lost (%s); its runs are tried again.", cause)
            else:
                _log.warning("%d workers were lost (%s); their runs are tried again.", count, cause)

    def _watch(self, pool: Pool) -> None:
        """End workers that are frozen past the time limit, and release those not needed."""
        now, limit = pool.now(), self._store.study.time_limit
        if now - self._next_watch > _GRACE_SECONDS:  # the whole machine may have been suspended
            for worker in self._workers.values():
                worker.due = max(worker.due, now)
        self._next_watch = now + 1
        late = [(n, w) for n, w in self._workers.items() if w.awaited and now > w.due]
        for number, worker in late:
            spent = worker.current.seconds if worker.current and len(worker.runs) == 1 else 0.0
            grace = _COMPILE_SECONDS if worker.compiling else _GRACE_SECONDS
            if now - worker.due > (limit or math.inf) - spent + grace:
                assert limit
                pool.drop(number)
                self._after_loss(number, over_time(limit), final=True)
            elif now - worker.due > _STALL_SECONDS and not worker.stall_told:
                worker.stall_told = True
                _log.warning(
                    "No word for %d seconds from the worker on %s. A time_limit ends such runs.",
                    now - worker.due,
                    next(iter(worker.runs.values())),
                )
        if pool.shared:
            rested = [number for number, since in self._idle.items() if now - since > _IDLE_SECONDS]
            for number in rested[: max(0, len(self._workers) - self.unfinished)]:
                pool.drop(number)
                self._remove(number)

    def _fail(self, failure: Failure) -> None:
        self._store.add_failure(failure.run, failure.error, failure.details, failure.output)
        self._counts.failed += 1
        self._outcome.failures.append(failure)
