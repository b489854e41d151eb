"""A plug-in as a search: its function runs in a thread that pauses between evaluations."""

import ctypes
import multiprocessing
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import cast

import numpy as np
from numba.core import event
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from mrlp.errors import MrlpError
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import SAME_WITHIN
from mrlp.search.algorithm import Configuration
from mrlp.search.base import tiny_instance
from mrlp.search.external import ExternalSearch
from mrlp.search.kernels.archive import SIZE, new_archive, points_of
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.keys import evaluate_keys
from mrlp.search.kernels.lanes import LANES, Floats
from mrlp.search.output import Tail
from mrlp.search.plugins.compiled import call_compiled, seed_numba
from mrlp.search.plugins.direct import IMPROVED, Grant, Records, report
from mrlp.search.plugins.loading import function_of, plugin_of
from mrlp.search.plugins.problem import Problem
from mrlp.search.plugins.stopwatch import Stopwatch
from mrlp.search.plugins.surroundings import surroundings
from mrlp.search.result import Point, Series
from mrlp.search.user_compiling import compile_failure, is_compile_failure
from mrlp.search.user_functions import error_text

_PATIENCE = 0.2  # seconds; a plug-in that never evaluates must not block time limits and Ctrl-C
_COMPILING = "numba:compiler_lock"  # held for loading from a cache too
_CLEAN_UP_SECONDS = 1.0
_NEXT_EVALUATION_SECONDS = 0.02  # most plug-ins evaluate again within this, and so end cleanly


class _BudgetSpent(BaseException):
    """Unwinds a plug-in. It is no `Exception`, so that the plug-in's handlers let it pass."""


class PluginSearch(ExternalSearch):
    @classmethod
    def warm_up(cls, instance: Instance, configuration: Configuration) -> None:
        super().warm_up(instance, configuration)
        cls.rehearse(tiny_instance(), plugin_of(_rehearsal).configure({}))

    @property
    def least_trace_gap(self) -> int:
        """A look at the front takes as long as thousands of a compiled plug-in's evaluations."""
        return super().least_trace_gap if is_jitted(function_of(self.algorithm)) else 1

    def _prepare(self) -> None:
        super()._prepare()
        self._function = function_of(self.algorithm)
        self.may_leak, self.left_running = is_jitted(self._function), False
        self._turn = threading.Condition()
        self._until = 0
        self._paused = self._closed = False
        self._thread: threading.Thread | None = None
        self._error: MrlpError | None = None
        self._output, self._set_up = Tail(), ExitStack()
        self._key_range = _KeyRange(self.instance.rows)
        self._watch = Stopwatch()
        self._penalty = np.array([*self.evaluator.worst, self.instance.mean_length])
        self._grant = Grant(self.data.n, timed=bool(self.budget.seconds))
        self._key_notices: set[str] = set()
        self._pack()

    def _pack(self) -> None:
        found = np.empty((len(self.archive.area), 3))
        tools = self.data, self.decoder, self._block, self.scratch
        self._grant.pack(Records(*tools, self.archive, found, self._penalty))
        self._packed_archive = self.archive

    @property
    def output(self) -> str:
        return self._output.text

    def _next_pause(self) -> int:
        return self.limit  # `_evaluate_keys` keeps the trace, with no change of thread

    def _clocked_step(self, until: int) -> None:
        with self._turn:
            if self._thread is None:
                self._set_up.enter_context(surroundings(self.seed, self._output))
                self._set_up.enter_context(event.install_listener(_COMPILING, self._watch))
                self._older_children = set(multiprocessing.active_children())
            self._watch.start()
            self._step(until)
            # Time between steps counts only if the plug-in is computing in it.
            if self._paused:
                self._watch.stop()
            self.seconds, self.cpu_seconds = self._watch.read()
        if self._error:
            self.close()
            raise self._error

    def _now(self) -> float:
        """The seconds on the budget's clock."""
        seconds, cpu_seconds = self._watch.read()
        return cpu_seconds if self.budget.cpu_seconds else seconds

    def _step(self, until: int) -> None:
        self._until = until
        if self._thread is None:
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()
        self._turn.notify_all()
        left = (self.budget.seconds or np.inf) - self._now()
        patience = min(_PATIENCE, left) if left > 0 else _PATIENCE
        self._turn.wait_for(lambda: self.evaluations >= self._until or self.exhausted, patience)
        self._until, self.evaluations = 0, self._grant.withdraw()
        if not (self.evaluations or self._error) and self._now() > self.last_call:
            self._error = MrlpError(f"{self.algorithm.name} evaluated nothing within its budget")

    def close(self) -> None:
        # Not under the lock, which a thread that was ended by `_raise_in` may have left taken.
        if self._closed:
            return
        with self._turn:
            self._closed, computing = True, not (self._paused or self.exhausted)
            self.evaluations = self._grant.withdraw()
            self._turn.notify_all()
        if self._thread:
            # It may go on to its next evaluation, and so name its answer after its last.
            self._thread.join(_NEXT_EVALUATION_SECONDS if computing else _CLEAN_UP_SECONDS)
            if not is_jitted(self._function):  # an exception could not leave its machine code
                # It would take the next run's processor and global random numbers.
                _raise_in(self._thread, _BudgetSpent)
            self._thread.join(_PATIENCE)
            if self._thread.is_alive():  # as when an executor waits for the work that it has begun
                for child in set(multiprocessing.active_children()) - self._older_children:
                    child.kill()
                self._thread.join(_PATIENCE)
            self.left_running = self._thread.is_alive()
            if self.left_running:
                self.notices.append(
                    f"{self.algorithm.name} could not be stopped, since machine code stops only"
                    " where it calls `problem.evaluate`. A worker is then replaced, but with"
                    " --workers 0 it slows later runs down."
                )
        self._set_up.close()
        for notice in filter(None, [self._key_range.problem(), *self._key_notices]):
            self.notices.append(f"{self.algorithm.name}: {notice}")

    def _series(self) -> Series:
        return self._grant.series()

    def _answer(self) -> Point:
        keys, written = self._grant.shared.answer[None, :-1], self._grant.shared.answer[-1] == 1
        if np.isnan(keys).any():
            return self.best_point()
        alone, found = new_archive(self.data, LANES), np.empty((1, 3))
        decoder = self._plain_decoder if written else self.decoder
        evaluate_keys(self.data, decoder, keys.copy(), self._block, self.scratch, alone, found)
        self.evaluator.check()
        # A layout that beats the front was not evaluated within the budget.
        axes = list(self.instance.objectives.columns)
        front, named = np.column_stack(self.points()[:2])[:, axes], found[0, axes]
        if alone.counts[SIZE] and (front <= named + 2 * SAME_WITHIN * abs(named)).all(axis=1).any():
            return self.evaluator.point(
                float(found[0, 0]), float(found[0, 1]), points_of(alone)[2][0]
            )
        self.notices.append(
            f"{self.algorithm.name} named an answer that is infeasible or was not evaluated, so"
            " the answer is the best point of its front."
        )
        return self.best_point()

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
        self._watch.thread = threading.current_thread()
        problem = Problem(self.evaluator, self._grant.shared, self._serve, self.start)
        self._key_notices = problem._notices
        rng = np.random.default_rng(self.seed)
        seed_numba(self.seed)
        if is_jitted(self._function):
            returned = call_compiled(self._function, problem, rng, self.budget, self.parameters)
        else:
            returned = self._function(problem, rng, self.budget, **self.parameters)
        for layouts in returned if isinstance(returned, Iterator) else [returned]:
            if layouts is not None:
                problem.evaluate(cast(ArrayLike, layouts))
        if not self.evaluations:
            raise ValueError("the plug-in ended without evaluating or returning a layout")

    def _failure(self, error: BaseException) -> MrlpError:
        code = getattr(self._function, "__code__", None)
        if code and is_compile_failure(error):
            return MrlpError(compile_failure(error, self._function))
        frames = traceback.extract_tb(error.__traceback__)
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

    def _serve(self, outcome: int, keys: Floats, out: Floats, written: bool) -> None:
        """Finish a call of `evaluate` that machine code could not."""
        with self._turn:
            if outcome == IMPROVED and not self._closed:
                self.evaluations = self._grant.withdraw()
                self._trace_at(self._now())
            elif outcome != IMPROVED:
                self._evaluate(keys, out, written)
            self._wait_for_turn()
            if not self._closed:
                if self.archive is not self._packed_archive:
                    self._pack()
                self._grant.give(self.evaluations, min(self._until, self.trace.due))

    def _evaluate(self, keys: Floats, out: Floats, written: bool) -> None:
        self._wait_for_turn()
        if self._closed:
            raise _BudgetSpent
        if not written:
            self._key_range.note(keys)
        found = self._evaluate_keys(keys, self._now(), repair=not written)
        self._grant.give(self.evaluations, 0)
        if len(found) < len(keys):
            self._wait_for_turn()
            raise _BudgetSpent
        report(found, self._penalty, out)

    def _wait_for_turn(self) -> None:
        """Afterwards nothing is granted, and `evaluations` is right."""
        self.evaluations = self._grant.withdraw()
        while self.evaluations >= self._until and not self._closed:
            if not self._until:  # it has computed past the end of a step
                self._watch.stop()
            self._paused = True
            self._turn.notify_all()
            self._turn.wait_for(lambda: self.evaluations < self._until or self._closed)
            self._paused, self.evaluations = False, self._grant.withdraw()


def _rehearsal(problem: Problem, rng: object, budget: object) -> None:
    problem.record(rehearsed=1)
    problem.evaluate(np.ones(problem.size))


class _KeyRange:
    """Notices keys that were drawn from another range, since they all get clipped."""

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._keys = self._below = self._above = self._in_last_row = 0

    def note(self, keys: Floats) -> None:
        """Only the calls that reach the search are seen: the first ones, and ever fewer later."""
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
