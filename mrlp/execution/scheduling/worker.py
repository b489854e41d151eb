"""What a worker does, in a Ray actor or in the driver's own process."""

import gc
import math
import platform
import queue
import threading
import time
import traceback
import zipfile
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TYPE_CHECKING

import psutil
import pyarrow as pa

from mrlp.errors import MrlpError
from mrlp.execution.scheduling.batch import (
    Batch,
    BatchResult,
    CurrentRun,
    Failure,
    Input,
    algorithm_key,
    encode_rows,
    over_time,
)
from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Algorithm, Configuration
from mrlp.store.checkpoints import decode_state, encode_state
from mrlp.store.run_table import SCHEMA, row_of
from mrlp.study.plan import Run

if TYPE_CHECKING:  # importing it loads numba, which a driver of Ray actors does without
    from mrlp.search.base import Search

_SLICE_SECONDS = 0.1  # of searching, between two looks for a new batch
_MOST_LEAKED_MB = 500  # a new worker must compile again, so a smaller leak is cheaper to keep
_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)


@dataclass
class _Task:
    """A run with all that it needs, and its search once that has started."""

    run: Run
    instance: Instance
    configuration: Configuration
    time_limit: float
    checkpoint: bytes | None
    search: "Search | None" = None
    wall_seconds: float = 0.0
    saved_at: float = 0.0  # the search's seconds at its last checkpoint
    state_bytes: int = 0
    state_measured_at: float = 0.0
    compiles: bool = False  # it is the first here to need its machine code


class _OverTime(Exception):
    pass


class Worker:
    """Does the runs of its queue in turn, in slices between which it can report or stop."""

    def __init__(self) -> None:
        self._host = platform.node()
        self._inputs: dict[str, Input] = {}
        self._queue: deque[_Task] = deque()
        self._rows: list[dict[str, object]] = []
        self._result = BatchResult()
        self._stopped = False
        self._must_report = False  # before it compiles, so that the driver expects the silence
        self._memory: dict[str, int] = {}  # bytes after the first run of each compiled plug-in

    @property
    def idle(self) -> bool:
        return self._stopped or self._must_report or not self._queue

    def serve(self, batch: Batch, another_waits: Callable[[], bool]) -> BatchResult:
        """Queue the batch's runs, and work until its result is due or another batch has come."""
        self._accept(batch)
        due = time.monotonic() + batch.report_after
        while not self.idle and (left := due - time.monotonic()) > 0 and not another_waits():
            self.work(min(left, _SLICE_SECONDS))
        return self._report(batch)

    def work(self, seconds: float) -> None:
        started = time.perf_counter()
        until = started + seconds
        while not self.idle and started < until:
            task = self._queue[0]
            if not (task.search or task.compiles or _is_ready(task)):
                task.compiles = self._must_report = True
                return
            ended = self._advance(task, until - started)
            now = time.perf_counter()
            task.wall_seconds += now - started
            started = now
            if ended:
                self._queue.popleft()
                typical = not (task.checkpoint or task.compiles)
                self._result.ended[task.run.id] = task.wall_seconds if typical else None

    def close(self) -> None:
        self._stopped = True
        if self._queue and (search := self._queue[0].search):
            search.close()
        self._queue.clear()

    def _accept(self, batch: Batch) -> None:
        if batch.forget_inputs:
            self._inputs.clear()
        self._inputs |= batch.inputs
        configurations: dict[str, Configuration] = {}  # one each, as it remembers what it resolves
        for run in batch.runs:
            planned = run.cell.configuration
            instance = self._inputs[run.cell.instance.id]
            algorithm = self._inputs[algorithm_key(planned)]
            assert isinstance(instance, Instance)
            assert isinstance(algorithm, Algorithm)
            configuration = configurations.setdefault(
                planned.id, Configuration(algorithm, planned.parameters)
            )
            limit, checkpoint = batch.time_limit or math.inf, batch.checkpoints.get(run.id)
            self._queue.append(_Task(run, instance, configuration, limit, checkpoint))

    def _advance(self, task: _Task, seconds: float) -> bool:
        """Search for about so long, and say whether the run has ended."""
        try:
            search = task.search = task.search or self._start(task)
            search.work(min(seconds, task.time_limit - search.seconds))
            if not search.finished:
                if search.seconds < task.time_limit:
                    return False
                raise _OverTime
            result = search.result()
            self._rows.append(row_of(task.run, result, self._host))
            self._result.notices += search.notices
            if task.instance.functions and result.trace[-1].quality > 1:
                self._result.notices.append(
                    f"On {task.instance.name}, your objective gets far below its values for random"
                    " layouts, so quality exceeds 1. It still orders that instance's runs, but"
                    " outweighs other instances in a mean. A logarithm of the objective avoids it."
                )
        except _OverTime:
            self._fail(task, over_time(task.time_limit), "")
            if task.configuration.algorithm.sources:  # the user's code, which may not stop
                self._stopped = self._result.must_replace = True
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            if isinstance(error, MrlpError):
                cause = str(error)
            self._fail(task, cause[:500], traceback.format_exc()[-4000:])
        if getattr(task.search, "left_running", False) or self._has_leaked(task):
            self._stopped = self._result.must_replace = True
        return True

    def _has_leaked(self, task: _Task) -> bool:
        """numba never frees the arrays of a plug-in that the end of its budget unwinds."""
        algorithm = task.configuration.algorithm
        if not getattr(task.search, "may_leak", False):
            return False
        held = psutil.Process().memory_info().rss
        if held - self._memory.setdefault(algorithm.name, held) < _MOST_LEAKED_MB * 2**20:
            return False
        self._result.notices.append(
            f"{algorithm.name} leaves its arrays in memory when its budget ends it. A worker is"
            f" replaced after each {_MOST_LEAKED_MB} MB, but with --workers 0 memory only grows."
        )
        return True

    def _start(self, task: _Task) -> "Search":
        from mrlp.search.starting import start_search

        run = task.run
        arguments = task.configuration, run.cell.budget, run.seed, run.cell.instance.scale
        search = start_search(task.instance, *arguments)
        if task.checkpoint is not None:
            try:
                search.restore(decode_state(task.checkpoint, run.cell.instance, search.state()))
            except _DAMAGE:
                notice = f"The checkpoint of {run} is damaged; the run starts again."
                self._result.notices.append(notice)
                search = start_search(task.instance, *arguments)
        task.saved_at = search.seconds
        return search

    def _fail(self, task: _Task, error: str, details: str) -> None:
        output = ""
        if task.search:
            task.search.close()
            output = task.search.output
        self._result.failures.append(Failure(task.run, error, details, output))

    def _report(self, batch: Batch) -> BatchResult:
        result, self._result, self._must_report = self._result, BatchResult(), False
        result.compiling = (
            bool(self._queue) and self._queue[0].compiles and not self._queue[0].search
        )
        if self._rows:
            result.rows = _encoded(self._rows)
            self._rows = []
        if self._queue and (search := self._queue[0].search):
            task = self._queue[0]
            if batch.request == "checkpoint" or batch.stops:
                result.checkpoint = _save(task, search)
            unsaved = search.seconds - task.saved_at
            size = _state_bytes(task, search)
            result.current = CurrentRun(
                task.run.id, search.seconds, search.share_done, unsaved, size
            )
            if batch.request == "stop with front" and search.evaluations:
                result.unfinished_row = _encoded([row_of(task.run, search.result(), self._host)])
        if batch.request == "give back":
            started = 1 if result.current else 0
            result.given_back = [task.run.id for task in self._queue][started:]
            for _ in result.given_back:
                self._queue.pop()
        if batch.stops:
            self.close()
        return result


def _is_ready(task: _Task) -> bool:
    from mrlp.search.starting import is_ready

    try:
        return is_ready(task.instance, task.configuration)
    except Exception:  # starting the run raises it again, and reports it
        return True


def _encoded(rows: list[dict[str, object]]) -> bytes:
    return encode_rows(pa.RecordBatch.from_pylist(rows, SCHEMA))


def _save(task: _Task, search: "Search") -> bytes | None:
    if not search.has_checkpoints or search.seconds == task.saved_at:
        return None
    state = encode_state(search.state())
    task.saved_at = task.state_measured_at = search.seconds
    task.state_bytes = len(state)
    return state


def _state_bytes(task: _Task, search: "Search") -> int:
    # Measuring copies the state, so it is done again only when the run's age has doubled.
    if search.has_checkpoints and search.seconds >= 2 * task.state_measured_at:
        task.state_bytes = sum(array.nbytes for array in search.state().values())
        task.state_measured_at = search.seconds
    return task.state_bytes


class ThreadedWorker:
    """A worker in a thread of its own, so that it goes on while its result travels."""

    def __init__(self) -> None:
        self._inbox: queue.SimpleQueue[tuple[Batch, Future[BatchResult]]] = queue.SimpleQueue()
        threading.Thread(target=self._run, daemon=True).start()

    def serve(self, batch: Batch) -> BatchResult:
        result: Future[BatchResult] = Future()
        self._inbox.put((batch, result))
        return result.result()

    def _run(self) -> None:
        worker, result, was_compiling = Worker(), None, False
        try:
            while True:
                if self._inbox.empty() and not worker.idle:
                    worker.work(_SLICE_SECONDS)
                    continue
                batch, result = self._inbox.get()
                answer = worker.serve(batch, lambda: not self._inbox.empty())
                result.set_result(answer)
                if was_compiling and not answer.compiling:
                    # Ray makes workers collect garbage, inside timed runs too. That takes 0.16 s
                    # with the compiler's objects, and next to nothing without them.
                    gc.freeze()
                was_compiling = answer.compiling
        except BaseException as error:  # the driver must hear of it, or it would wait for ever
            if result is None or result.done():
                _, result = self._inbox.get()
            result.set_exception(error)
