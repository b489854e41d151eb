"""A pool of simulated workers on a simulated clock, for the real scheduler and store.

The clock advances by all the CPU time that the driver uses, by a charge for each call, and by its
waits. The store writes in the scheduler's thread here, so the driver has one core for everything.
"""

import heapq
import itertools
import math
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from unittest.mock import patch

import pyarrow as pa

from mrlp.execution.scheduling.batch import Batch, BatchResult, CurrentRun, decode_rows, encode_rows
from mrlp.execution.scheduling.pool import GROWTH_SECONDS, MOST_STARTED_AT_ONCE, Event, Joined
from mrlp.execution.scheduling.worker import Worker
from mrlp.store.run_table import SCHEMA
from mrlp.store.write_queue import WriteQueue
from mrlp.study.plan import Run

CALL_SECONDS = 0.00156  # of the driver's CPU; `scaling.py --only real-ray` measures it
_LATENCY_SECONDS = 0.002  # each way
_START_SECONDS = 3.0


@dataclass
class _Task:
    run: Run
    seconds: float
    spent: float = 0.0
    saved: float = 0.0


@dataclass
class _SimulatedWorker:
    """Its state is worked out only when a batch arrives or a result leaves."""

    joined: float
    time: float
    queue: deque[_Task] = field(default_factory=deque)
    ended: list[_Task] = field(default_factory=list)
    busy_seconds: float = 0.0
    busy_in_full_pool: float = 0.0
    free_from: float = 0.0
    stopped: bool = False

    def advance(self, until: float, pool_full_from: float) -> None:
        while self.queue and not self.stopped:
            task = self.queue[0]
            step = min(task.seconds - task.spent, max(0.0, until - self.time))
            task.spent += step
            self.time += step
            self.busy_seconds += step
            self.busy_in_full_pool += min(step, max(0.0, self.time - pool_full_from))
            self.free_from = self.time
            if task.spent < task.seconds - 1e-9:
                break
            self.ended.append(self.queue.popleft())
        self.time = max(self.time, until)


class SimulatedPool:
    """Follows `mrlp.execution.scheduling.pool.Pool`.

    Parameters
    ----------
    run_seconds
        How long a run takes.
    rows_of
        The stored rows of finished runs. Without it the runs are really done, off the clock.
    checkpoint
        What every worker sends as a run's state; empty for runs that have none.
    """

    shared = False

    def __init__(
        self,
        workers: int,
        run_seconds: Callable[[Run], float],
        rows_of: Callable[[list[Run]], pa.RecordBatch] | None = None,
        checkpoint: bytes = b"",
        call_seconds: float = CALL_SECONDS,
    ) -> None:
        self.hosts: dict[str, str] = {}
        self.capacity, self.calls, self.saved_by_stop = workers, 0, 0
        self._run_seconds, self._rows_of = run_seconds, rows_of
        self._checkpoint, self._call_seconds = checkpoint, call_seconds
        self._real_worker = Worker()
        self._real_rows: dict[str, pa.RecordBatch] = {}
        self._workers: list[_SimulatedWorker] = []
        self._due: list[tuple[float, int, int, Batch | None]] = []
        self._awaited: dict[int, tuple[int, Batch]] = {}
        self._cancelled: set[int] = set()
        self._order = itertools.count()
        self._waited = self._next_growth = 0.0
        self.full_from = math.inf  # when the last worker joins
        self._not_the_drivers = time.process_time()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Studies and sweeps that are run inside use this pool."""

        def opened(*_: object) -> nullcontext[SimulatedPool]:
            self._not_the_drivers = time.process_time()
            return nullcontext(self)

        with (
            patch("mrlp.execution.campaign.open_pool", opened),
            patch.object(WriteQueue, "start", WriteQueue.finish),
        ):
            yield

    @property
    def driver_seconds(self) -> float:
        return time.process_time() - self._not_the_drivers + self.calls * self._call_seconds

    def busy_share(self, *, once_full: bool = False) -> float:
        """Of the time until the last run has ended, from each worker's start or the last's."""
        end = max(worker.free_from for worker in self._workers)
        if once_full:
            busy = sum(worker.busy_in_full_pool for worker in self._workers)
            return busy / (self.capacity * (end - self.full_from))
        available = sum(max(0.0, end - worker.joined) for worker in self._workers)
        return sum(worker.busy_seconds for worker in self._workers) / available

    def now(self) -> float:
        return self.driver_seconds + self._waited

    def resize(self, wanted: int) -> None:
        missing = self.capacity - len(self._workers)
        if not missing or self.now() < self._next_growth:
            return
        with self._off_the_clock():
            now = self.now()
            waiting = sum(due <= now for due, *_ in self._due)
        if waiting > MOST_STARTED_AT_ONCE:
            return
        for _ in range(min(missing, MOST_STARTED_AT_ONCE)):
            self.calls += 3  # creating the actor, checking its versions, starting it
            joined = self.now() + _START_SECONDS
            heapq.heappush(self._due, (joined, next(self._order), len(self._workers), None))
            self._workers.append(_SimulatedWorker(joined, joined))
        if len(self._workers) == self.capacity:
            self.full_from = self._workers[-1].joined
        self._next_growth = self.now() + GROWTH_SECONDS

    def send(self, worker: int, batch: Batch) -> None:
        pickle.dumps(replace(batch, inputs={}))  # as Ray would
        self.calls += 1
        arrival = self.now() + _LATENCY_SECONDS
        with self._off_the_clock():
            state = self._workers[worker]
            if earlier := self._awaited.get(worker):  # a stop cuts the wait for its result short
                self._cancelled.add(earlier[0])
                self._expect(worker, earlier[1], arrival)
            state.advance(arrival, self.full_from)
            state.queue.extend(_Task(run, self._run_seconds(run)) for run in batch.runs)
            state.stopped |= batch.stops
            if not self._rows_of:
                self._really_run(batch)
            left = sum(task.seconds - task.spent for task in state.queue)
            self._expect(worker, batch, arrival + min(left, batch.report_after))

    def receive(self, timeout: float, most: int) -> list[tuple[int, Event]]:
        first = self._due[0][0] + _LATENCY_SECONDS if self._due else math.inf
        self._waited += min(timeout, max(0.0, first - self.now()))
        events: list[tuple[int, Event]] = []
        while self._due and len(events) < most and self._due[0][0] + _LATENCY_SECONDS <= self.now():
            due, order, number, batch = heapq.heappop(self._due)
            if batch is None:
                events.append((number, Joined()))
            elif order not in self._cancelled:
                with self._off_the_clock():
                    self._awaited.pop(number, None)
                    sent = pickle.dumps(self._result(self._workers[number], batch, due))
                events.append((number, pickle.loads(sent)))
        return events

    def drop(self, worker: int) -> None:
        raise AssertionError("the scheduler dropped a worker, although none is at fault")

    @contextmanager
    def _off_the_clock(self) -> Iterator[None]:
        started = time.process_time()
        yield
        self._not_the_drivers += time.process_time() - started

    def _expect(self, worker: int, batch: Batch, due: float) -> None:
        order = next(self._order)
        self._awaited[worker] = order, batch
        heapq.heappush(self._due, (due, order, worker, batch))

    def _really_run(self, batch: Batch) -> None:
        whole = replace(batch, request="work", report_after=math.inf, forget_inputs=False)
        if encoded := self._real_worker.serve(whole, lambda: False).rows:
            rows = decode_rows(encoded)
            ids = rows["run_id"].to_pylist()
            self._real_rows |= {run_id: rows.slice(i, 1) for i, run_id in enumerate(ids)}

    def _result(self, worker: _SimulatedWorker, batch: Batch, now: float) -> BatchResult:
        worker.advance(now, self.full_from)
        result = BatchResult({task.run.id: task.seconds for task in worker.ended})
        if runs := [task.run for task in worker.ended]:
            if self._rows_of:
                rows = self._rows_of(runs)
            else:
                rows = pa.concat_batches([self._real_rows.pop(run.id) for run in runs])
            result.rows = encode_rows(rows)
        worker.ended = []
        if worker.queue and (task := worker.queue[0]).spent:
            if self._checkpoint and (batch.request == "checkpoint" or batch.stops):
                result.checkpoint, task.saved = self._checkpoint, task.spent
                self.saved_by_stop += batch.stops
            progress = task.spent, task.spent / task.seconds, task.spent - task.saved
            result.current = CurrentRun(task.run.id, *progress, len(self._checkpoint))
        while batch.request == "give back" and len(worker.queue) > (1 if result.current else 0):
            result.given_back.insert(0, worker.queue.pop().run.id)
        return result


class SampleRows:
    """Rows of real runs, handed out in turn under the ids of other runs."""

    def __init__(self, sample: pa.Table, quality_of: Callable[[Run], float] | None = None) -> None:
        [self._sample] = sample.cast(SCHEMA).combine_chunks().to_batches()
        self._quality_of, self._used = quality_of, 0

    def __call__(self, runs: list[Run]) -> pa.RecordBatch:
        if self._used + len(runs) > len(self._sample):
            self._used = 0
        while len(runs) > len(self._sample):
            self._sample = pa.concat_batches([self._sample] * 2)
        rows = self._sample.slice(self._used, len(runs))
        self._used += len(runs)
        own: dict[str, list[object]] = {
            "run_id": [run.id for run in runs],
            "replication": [run.replication for run in runs],
            "seed": [run.seed for run in runs],
        }
        if self._quality_of:
            own["quality"] = list(map(self._quality_of, runs))
        for name, values in own.items():
            column = SCHEMA.field(name)
            rows = rows.set_column(SCHEMA.names.index(name), column, pa.array(values, column.type))
        return rows
