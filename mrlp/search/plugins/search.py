"""A plug-in as a search: its function runs in a thread that pauses between evaluations."""

import ctypes
import inspect
import multiprocessing
import os
import sys
import threading
import time
import traceback
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from mrlp.errors import MrlpError
from mrlp.search.external import ExternalSearch
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.lanes import Floats
from mrlp.search.output import Tail
from mrlp.search.plugins.loading import function_of
from mrlp.search.plugins.problem import Problem
from mrlp.search.plugins.surroundings import surroundings
from mrlp.search.user_functions import error_text

_PATIENCE = 0.2  # seconds; a plug-in that never evaluates must not block time limits and Ctrl-C
_CLEAN_UP_SECONDS = 1.0
_NEXT_EVALUATION_SECONDS = 0.02  # most plug-ins evaluate again within this, and so end cleanly
_KEY_BATCHES_SEEN = 64  # of the first, and then one in so many, for the warning on their range


class _BudgetSpent(BaseException):
    """Unwinds a plug-in. It is no `Exception`, so that the plug-in's handlers let it pass."""


class PluginSearch(ExternalSearch):
    def _prepare(self) -> None:
        super()._prepare()
        self._function = function_of(self.algorithm)
        self._turn = threading.Condition()
        self._until = 0
        self._paused = self._closed = False
        self._thread: threading.Thread | None = None
        self._error: MrlpError | None = None
        self._output, self._set_up = Tail(), ExitStack()
        self._key_range = _KeyRange(self.instance.rows)
        self._clock = self._cpu_clock = 0.0  # when `seconds` and `cpu_seconds` were last right

    @property
    def output(self) -> str:
        return self._output.text

    def _next_pause(self) -> int:
        return self.limit  # `_evaluate_keys` keeps the trace, with no change of thread

    def _clocked_step(self, until: int) -> None:
        with self._turn:
            if self._thread is None:
                self._set_up.enter_context(surroundings(self.seed, self._output))
                self._older_children = set(multiprocessing.active_children())
            # Time between steps counts only if the plug-in has been computing in it.
            if self._thread is None or self._paused:
                self._clock, self._cpu_clock = time.perf_counter(), _cpu_time()
            self._step(until)
            self._read_clocks()
        if self._error:
            self.close()
            raise self._error

    def _read_clocks(self) -> None:
        before = self._clock, self._cpu_clock
        self._clock, self._cpu_clock = time.perf_counter(), _cpu_time()
        self.seconds += self._clock - before[0]
        self.cpu_seconds += self._cpu_clock - before[1]

    def _now(self) -> float:
        return self.seconds + time.perf_counter() - self._clock

    def _step(self, until: int) -> None:
        self._until = until
        if self._thread is None:
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()
        self._turn.notify_all()
        left = (self.budget.seconds or np.inf) - self._now()
        patience = min(_PATIENCE, left) if left > 0 else _PATIENCE
        self._turn.wait_for(lambda: self.evaluations >= self._until or self.exhausted, patience)
        self._until = 0
        if not (self.evaluations or self._error) and self._now() > self.last_call:
            self._error = MrlpError(f"{self.algorithm.name} evaluated nothing within its budget")

    def close(self) -> None:
        # Not under the lock, which a thread that was ended by `_raise_in` may have left taken.
        if self._closed:
            return
        with self._turn:
            self._closed, computing = True, not (self._paused or self.exhausted)
            self._turn.notify_all()
        if self._thread:
            if computing:
                self._thread.join(_NEXT_EVALUATION_SECONDS)
                # It would take the next run's processor and global random numbers.
                _raise_in(self._thread, _BudgetSpent)
            self._thread.join(_PATIENCE if computing else _CLEAN_UP_SECONDS)
            if self._thread.is_alive():  # as when an executor waits for the work that it has begun
                for child in set(multiprocessing.active_children()) - self._older_children:
                    child.kill()
                self._thread.join(_PATIENCE)
        self._set_up.close()
        if problem := self._key_range.problem():
            self.notices.append(f"{self.algorithm.name}: {problem}")

    def _run(self) -> None:
        with suppress(_BudgetSpent):
            try:
                self._call()
            except _BudgetSpent:
                pass
            except BaseException as error:
                if not self._closed:
                    self._error = self._failure(error)
            with self._turn:
                self.exhausted = True
                self._turn.notify_all()

    def _call(self) -> None:
        problem = Problem(self.instance, self._evaluate, self.start)
        rng = np.random.default_rng(self.seed)
        returned = self._function(problem, rng, self.budget, **self.parameters)
        for layouts in returned if inspect.isgenerator(returned) else [returned]:
            if layouts is not None:
                problem.evaluate(cast(ArrayLike, layouts))
        if not self.evaluations:
            raise ValueError("the plug-in ended without evaluating or returning a layout")

    def _failure(self, error: BaseException) -> MrlpError:
        frames = traceback.extract_tb(error.__traceback__)
        code = getattr(self._function, "__code__", None)
        own = [
            frame
            for frame in frames
            if self.algorithm.version in frame.filename
            or (code and frame.filename == code.co_filename)
        ]
        place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
        failure = MrlpError(
            f"{self.algorithm.name} raised {type(error).__name__}{place}: {error_text(error)}"
        )
        failure.__cause__ = error
        return failure

    def _evaluate(self, keys: Floats, written: bool) -> Floats:
        with self._turn:
            self._wait_for_turn()
            if not written:
                self._key_range.note(keys)
            found = self._evaluate_keys(keys, self._now(), repair=not written)
            self._wait_for_turn()
            return found

    def _wait_for_turn(self) -> None:
        if self.evaluations >= self._until and not self._closed:
            if not self._until and not self._paused:  # it has computed past the end of a step
                self._read_clocks()
            self._paused = True
            self._turn.notify_all()
            self._turn.wait_for(lambda: self.evaluations < self._until or self._closed)
            self._paused = False
        if self._closed:
            raise _BudgetSpent


class _KeyRange:
    """Notices keys that were drawn from another range, since they all get clipped."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._batches = self._keys = self._below = self._above = self._in_last_row = 0

    def note(self, keys: Floats) -> None:
        self._batches += 1
        if self._batches <= _KEY_BATCHES_SEEN or self._batches % _KEY_BATCHES_SEEN == 0:
            self._keys += keys.size
            self._below += int(np.count_nonzero(keys < LOWEST_KEY))
            self._above += int(np.count_nonzero(keys > LOWEST_KEY + self._rows))
            self._in_last_row += int(np.count_nonzero(keys >= self._rows))

    def problem(self) -> str | None:
        remedy = "Draw them between `problem.lower` and `problem.upper`."
        if 2 * (self._below + self._above) > self._keys:
            return f"most of its keys were out of range, and were set to the nearer bound. {remedy}"
        if self._below and not self._in_last_row:
            return f"its keys were below 1 at times and never in the last row. {remedy}"
        return None


def _cpu_time() -> float:
    """Of all threads, and of the child processes that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _raise_in(thread: threading.Thread, kind: type[BaseException]) -> None:
    """Raise an exception in a thread as soon as it runs Python code."""
    deadline = time.monotonic() + _CLEAN_UP_SECONDS
    while _holds_shared_locks(thread) and time.monotonic() < deadline:
        thread.join(0.001)
    if thread.ident and thread.is_alive():
        raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
        raise_in(ctypes.c_ulong(thread.ident), ctypes.py_object(kind))


def _holds_shared_locks(thread: threading.Thread) -> bool:
    """Logging and forking take a lock which an exception could leave taken for every later run."""
    frame = sys._current_frames().get(thread.ident or 0)
    return frame is not None and any(
        str(caller.f_globals.get("__name__")).startswith(("logging", "multiprocessing.popen"))
        for caller, _ in traceback.walk_stack(frame)
    )
