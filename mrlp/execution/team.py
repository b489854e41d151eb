"""Cooperating searches on one instance. They swap fronts at fixed evaluation counts.

The driver keeps each search's state between legs, so any worker can do any leg, and a lost worker
costs one leg. Nothing that a search sees depends on timing or on the number of workers.
"""

import logging
import time
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from mrlp.errors import InputError, MrlpError
from mrlp.execution.pool import Lost, Placement, Pool, open_pool
from mrlp.execution.progress import Display
from mrlp.execution.signals import Signals
from mrlp.execution.task import Task
from mrlp.search.base import Points, Search, State
from mrlp.search.result import Result, TracePoint

MOST_SEARCHES = 1024
_MOST_LOSSES = 10

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Leg:
    member: int
    members: int
    number: int
    state: State | None
    shared: Points | None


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
        search.work(float("inf"), leg.number * leg_length(self._task))
        return Standing(
            search.state(), search.points(), search.evaluations, search.share_done, search.finished
        )

    def close(self) -> None:
        self._search = None


def leg_length(task: Task) -> int:
    """Evaluations between swaps: some tenths of a second, so that messages cost little."""
    if task.configuration.algorithm.name == "memetic":  # its evaluations are cheap at any size
        return 2_000_000
    return min(2_000_000, 200_000_000 // task.instance.n)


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
    """Leg k of a search starts from its own leg k − 1 and the pooled front of all legs k − 2.

    That leg of slack spares a search from waiting for the slowest one at every swap.
    """

    def __init__(self, task: Task, members: int, pool: Pool, signals: Signals) -> None:
        self._task, self._members, self._pool, self._signals = task, members, pool, signals
        self._briefed: set[int] = set()
        self._pooled = task.start(0, members)  # only its archive is used
        self._fronts: dict[int, Points | None] = {-1: None, 0: None}  # by the last leg pooled
        self._trace: list[TracePoint] = []
        self._ready = deque(Leg(member, members, 1, None, None) for member in range(members))
        self._running: dict[int, Leg] = {}
        self._ahead: list[tuple[Leg, Standing]] = []
        self._unpooled: dict[int, dict[int, Standing]] = defaultdict(dict)
        self._losses = Counter[tuple[int, int]]()
        self._started = 0.0

    def run(self, display: Display) -> Result:
        finished = False
        with self._signals.deferred():
            while not finished and not self._signals.received:
                self._hand_out()
                self._collect()
                while not finished and len(self._unpooled[len(self._trace) + 1]) == self._members:
                    finished = self._pool_next_legs(display)
        if not self._trace:
            self._signals.check()
        seconds = max(time.perf_counter() - self._started, self._pooled.seconds)
        result = self._pooled.result(self._pooled.best_point())
        return replace(result, seconds=seconds, trace=tuple(self._trace))

    def _hand_out(self) -> None:
        for leg, standing in self._ahead:
            if leg.number - 1 in self._fronts:
                shared = self._fronts[leg.number - 1]
                self._ready.append(
                    replace(leg, number=leg.number + 1, state=standing.state, shared=shared)
                )
        self._ahead = [pair for pair in self._ahead if pair[0].number - 1 not in self._fronts]
        for worker in self._pool.idle()[: len(self._ready)]:
            leg = self._running[worker] = self._ready.popleft()
            self._pool.call(worker, "go", None if worker in self._briefed else self._task, leg)
            if worker not in self._briefed and not self._trace:  # start-up does not count
                self._started = time.perf_counter()
            self._briefed.add(worker)
        self._pool.resize(self._members)

    def _collect(self) -> None:
        for worker, answer in self._pool.answers(timeout=0.1):
            leg = self._running.pop(worker)
            if not isinstance(answer, Lost):
                self._unpooled[leg.number][leg.member] = answer
                self._ahead.append((leg, answer))
                continue
            self._ready.appendleft(leg)
            self._losses[leg.member, leg.number] += 1
            if self._losses[leg.member, leg.number] >= _MOST_LOSSES:
                raise MrlpError(f"a search keeps losing its worker: {answer.cause}")

    def _pool_next_legs(self, display: Display) -> bool:
        """Whether they were the last."""
        number = len(self._trace) + 1
        done = [standing for _, standing in sorted(self._unpooled.pop(number).items())]
        for standing in done:
            self._pooled.absorb(standing.points)
        self._pooled.evaluations = sum(standing.evaluations for standing in done)
        self._pooled.seconds = max(float(standing.state["seconds"]) for standing in done)
        self._trace.append(self._pooled.trace_point())
        area, cost, layouts = self._pooled.points()
        self._fronts[number] = area.copy(), cost.copy(), layouts
        self._fronts.pop(number - 3, None)
        share = min(standing.share_done for standing in done)
        display.start_clock(share)
        display.show(share, f"{self._pooled.evaluations:,} evaluations by {self._members} searches")
        return all(standing.finished for standing in done)
