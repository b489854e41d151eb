"""Cooperating searches on one instance. They swap fronts at fixed evaluation counts.

The driver keeps each search's state between legs, so any worker can do any leg, and a lost worker
costs one leg. Nothing that a search sees depends on timing or on the number of workers.
"""

import itertools
import logging
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from mrlp.errors import InputError, MrlpError
from mrlp.execution.pool import Lost, Placement, Pool, open_pool
from mrlp.execution.progress import Display
from mrlp.execution.signals import Signals
from mrlp.execution.task import Task
from mrlp.problem.instance import Instance
from mrlp.search.base import Points, Search, State
from mrlp.search.result import Result, TracePoint

MOST_SEARCHES = 1024
_MOST_LOSSES = 10

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Leg:
    member: int
    members: int
    state: State | None
    shared: Points | None
    until: int


class Standing(NamedTuple):
    """A search after a leg."""

    state: State
    points: Points
    evaluations: int
    share_done: float
    finished: bool


class TeamWorker:
    def __init__(self) -> None:
        self._task: Task | None = None
        self._search: Search | None = None

    def go(self, task: Task | None, leg: Leg) -> Standing:
        """`task` comes with a worker's first leg only."""
        self._task = task or self._task
        assert self._task
        if self._search is None or self._search.member != leg.member or leg.state is None:
            self._search = self._task.start(leg.member, leg.members)
        search = self._search
        if leg.state:
            search.restore(leg.state)
        if leg.shared and leg.members > 1:
            search.absorb(leg.shared)
        search.work(float("inf"), leg.until)
        return Standing(
            search.state(), search.points(), search.evaluations, search.share_done, search.finished
        )

    def close(self) -> None:
        self._search = None


def leg_length(instance: Instance) -> int:
    """Evaluations between swaps: some tenths of a second, so that messages cost little."""
    return max(2000, min(2_000_000, 200_000_000 // instance.n))


def solve_as_team(
    task: Task, searches: int | None, placement: Placement, signals: Signals, display: Display
) -> Result:
    algorithm = task.configuration.algorithm
    if algorithm.sources or algorithm.name == "exact":
        raise InputError(
            f"{algorithm.name} cannot run as cooperating searches; leave out the workers"
        )
    if searches is not None and not 1 <= searches <= MOST_SEARCHES:
        raise InputError(f"searches: must lie between 1 and {MOST_SEARCHES}, not {searches}")
    with open_pool(placement, f"{__name__}:TeamWorker", [algorithm], signals) as pool:
        members = min(searches or placement.workers or _cluster_cores(), MOST_SEARCHES)
        members = min(members, task.budget.evaluations or members)
        if not (searches or placement.workers):
            _log.warning("%d searches cooperate; --searches %d repeats this.", members, members)
        pool.resize(members)
        return _Team(task, members, pool, signals).run(display)


def _cluster_cores() -> int:
    import ray

    return max(1, int(ray.available_resources().get("CPU", 0)))


class _Team:
    def __init__(self, task: Task, members: int, pool: Pool, signals: Signals) -> None:
        self._task, self._members, self._pool, self._signals = task, members, pool, signals
        self._briefed: set[int] = set()
        self._pooled = task.start(0, members)  # only its archive is used

    def run(self, display: Display) -> Result:
        standings: Sequence[Standing | None] = [None] * self._members
        trace: list[TracePoint] = []
        started = 0.0
        for round_number in itertools.count(1):
            until = round_number * leg_length(self._task.instance)
            shared = self._pooled.points() if trace else None
            with self._signals.deferred():
                done = self._do(
                    [
                        Leg(m, self._members, s and s.state, shared, until)
                        for m, s in enumerate(standings)
                    ]
                )
            if done is None:
                break
            standings = done
            if not trace:  # the first round also waits for workers to start, which does not count
                started = time.perf_counter() - max(float(s.state["seconds"]) for s in done)
            for standing in done:
                self._pooled.absorb(standing.points)
            self._pooled.evaluations = sum(standing.evaluations for standing in done)
            trace.append(self._pooled.trace_point())
            share = min(standing.share_done for standing in done)
            display.start_clock(share)
            display.show(
                share, f"{self._pooled.evaluations:,} evaluations by {self._members} searches"
            )
            if all(standing.finished for standing in done):
                break
        if not trace:
            self._signals.check()
        seconds = time.perf_counter() - started
        return replace(
            self._pooled.result(self._pooled.best_point()), seconds=seconds, trace=tuple(trace)
        )

    def _do(self, legs: list[Leg]) -> list[Standing] | None:
        """None if a signal came first."""
        waiting, losses = legs[::-1], Counter[int]()
        running: dict[int, Leg] = {}
        done: dict[int, Standing] = {}
        while len(done) < len(legs):
            if self._signals.received:
                return None
            for worker in self._pool.idle()[: len(waiting)]:
                running[worker] = waiting.pop()
                self._pool.call(
                    worker, "go", None if worker in self._briefed else self._task, running[worker]
                )
                self._briefed.add(worker)
            self._pool.resize(len(legs))
            for worker, answer in self._pool.answers(timeout=0.1):
                leg = running.pop(worker)
                if not isinstance(answer, Lost):
                    done[leg.member] = answer
                    continue
                waiting.append(leg)
                losses[leg.member] += 1
                if losses[leg.member] >= _MOST_LOSSES:
                    raise MrlpError(f"a search keeps losing its worker: {answer.cause}")
        return [done[leg.member] for leg in legs]
