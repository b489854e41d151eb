"""A search is a state that advances. How its budget is cut into steps never changes the result."""

import time
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from mrlp.problem.generator import generate
from mrlp.problem.instance import Instance
from mrlp.problem.layout import parse_layout
from mrlp.problem.objectives import AREA, COST, Scale
from mrlp.search.algorithm import Configuration
from mrlp.search.evaluator import evaluator_of
from mrlp.search.kernels import archive as archives
from mrlp.search.kernels.lanes import LANES, Floats, Machines
from mrlp.search.kernels.rng import generator
from mrlp.search.parameters import MOST_EVALUATIONS, Budget
from mrlp.search.result import Point, Result, Series, TracePoint
from mrlp.search.scale import scale_of
from mrlp.search.tracing import Trace

State = dict[str, NDArray[Any]]
FrontArrays = tuple[Floats, Floats, Machines]  # the values on the two axes, and the layouts

_LONGEST_STEP = 0.05  # seconds
_REHEARSAL = Budget(2001)  # long enough for every stage of an episode of annealing


def tiny_instance() -> Instance:
    return generate(machines=6, products=2, rows=2)


class Search(ABC):
    """Budgets, time limits, traces and checkpoints, once for every algorithm.

    A subclass works in small units that it never splits, except that the last is cut short at
    `limit`. It must not otherwise look at `limit`, `until` or the clock: then a run can be
    stopped between any two units, and a timed run can be replayed from its evaluation count.
    """

    room_needed: ClassVar[int] = LANES  # the most points that one unit adds to the archive
    has_checkpoints: ClassVar[bool] = True

    def __init__(
        self,
        instance: Instance,
        configuration: Configuration,
        budget: Budget,
        seed: int,
        scale: Scale,
    ) -> None:
        self.instance, self.algorithm = instance, configuration.algorithm
        self.parameters = configuration.resolve(instance)
        self.budget, self.seed, self.scale = budget, seed, scale
        self.limit = budget.evaluations or MOST_EVALUATIONS
        self.evaluations = 0
        self.seconds = self.cpu_seconds = 0.0
        self.exhausted = False  # a subclass has nothing left to try
        self.proven = False
        self.evaluator = evaluator_of(instance)
        self.data, self.scratch = self.evaluator.data, self.evaluator.scratch
        self.archive = archives.new_archive(self.data, 8 * self.room_needed)
        self.rng = generator(seed)
        self.trace = Trace(self.least_trace_gap)
        self._rate = 0.0
        self.notices = [*self.evaluator.notices]  # for the user, complete once there is a result
        self.start = configuration.start_on(instance)
        self.start_layout = None if self.start is None else self.evaluator.array_of(self.start)
        if self.start is not None:
            self.evaluator.offer(self.archive, self.start)
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Allocate the subclass's own state."""

    @abstractmethod
    def _arrays(self) -> State:
        """The arrays that, with the generator, the archive and the count, make up the state."""

    @abstractmethod
    def _step(self, until: int) -> None:
        """Do units until `evaluations` reaches `until` or the archive has too little room."""

    @property
    def least_trace_gap(self) -> int:
        """Evaluations that take some 5 ms, so that a look at the front after each costs little."""
        return 50_000

    def _answer(self) -> Point:
        """The run's one layout. It is asked for only if there is a front."""
        return self.best_point()

    def best_point(self) -> Point:
        """The front's best point by the paper's score."""
        area, cost, layouts = self.points()
        best = self.instance.objectives.knee(np.column_stack((area, cost)))
        return self.evaluator.point(float(area[best]), float(cost[best]), layouts[best])

    def nearest_point(self) -> Point:
        """The layout that came nearest to keeping the constraints, while none has kept them."""
        area, cost, _ = self.archive.nearest.tolist()
        return self.evaluator.point(area, cost, self.archive.nearest_layout)

    @property
    def output(self) -> str:
        """The end of what a plug-in or a program has printed."""
        return ""

    def close(self) -> None:  # noqa: B027 - most searches hold nothing to release
        """Release what an unfinished search holds."""

    @classmethod
    def kernels_for(cls, instance: Instance, configuration: Configuration) -> Hashable:
        """A name for the machine code that such a run needs. Runs with one name share a warm-up."""
        return configuration.has_start

    @classmethod
    def warm_up(cls, instance: Instance, configuration: Configuration) -> None:
        """Call every kernel that such a run may call, and no other, so that they are compiled."""
        cls.rehearse(
            tiny_instance(), configuration.algorithm.configure({}), configuration.has_start
        )

    @classmethod
    def rehearse(
        cls, tiny: Instance, configuration: Configuration, has_start: bool = False
    ) -> None:
        """Do a short run."""
        search = cls(tiny, configuration, _REHEARSAL, 0, scale_of(tiny))
        search.advance(search.limit)
        answer = search.result().answer
        if has_start:
            search.evaluator.offer(search.archive, parse_layout(answer.layout, tiny))

    @property
    def spent(self) -> float:
        """The seconds on the clock that the budget counts."""
        return self.cpu_seconds if self.budget.cpu_seconds else self.seconds

    @property
    def finished(self) -> bool:
        out_of_time = self.evaluations > 0 and self.spent >= (self.budget.seconds or np.inf)
        return self.exhausted or self.evaluations >= self.limit or out_of_time

    @property
    def share_done(self) -> float:
        timed = self.budget.seconds
        return min(1.0, self.spent / timed if timed else self.evaluations / self.limit)

    def advance(self, until: int) -> None:
        """Go on to the end of the first unit that reaches `until` evaluations."""
        while self.evaluations < min(until, self.limit) and not self.exhausted:
            self._traced_step(until)

    def work(self, seconds: float, until: int = MOST_EVALUATIONS) -> None:
        """Search for about this long, or until the run is finished or reaches `until`."""
        stop = self.seconds + seconds
        while not self.finished and self.evaluations < until:
            left = min(stop - self.seconds, (self.budget.seconds or np.inf) - self.spent)
            evaluations = max(LANES, int(self._rate * min(_LONGEST_STEP, max(left, 0.0))))
            self._traced_step(min(until, self.evaluations + evaluations))
            if self.seconds >= stop:
                return

    def _traced_step(self, until: int) -> None:
        """Do a step that ends in time for the trace's next look at the front."""
        evaluations, seconds = self.evaluations, self.seconds
        self._make_room(self.room_needed)
        self._clocked_step(min(until, self._next_pause(), self.limit))
        self.evaluator.check()
        if self.evaluations >= self.trace.due:
            self.trace.add(self.trace_point())
        self._rate = (self.evaluations - evaluations) / max(self.seconds - seconds, 1e-9)

    def _next_pause(self) -> int:
        return self.trace.due

    def _clocked_step(self, until: int) -> None:
        """Do a step, and add its time to `seconds` and `cpu_seconds`."""
        started, cpu_started = time.perf_counter(), time.thread_time()
        self._step(until)
        self.cpu_seconds += time.thread_time() - cpu_started
        self.seconds += time.perf_counter() - started

    def _make_room(self, points: int) -> None:
        size = self.archive.counts[archives.SIZE]
        if len(self.archive.area) - size < points:
            larger = archives.archive_of(self.data, *self.points(), room=size + points)
            self.archive = larger._replace(**self._nearest())

    def _nearest(self) -> State:
        return {"nearest": self.archive.nearest, "nearest_layout": self.archive.nearest_layout}

    def trace_point(self, seconds: float | None = None) -> TracePoint:
        seconds = self.spent if seconds is None else seconds
        values, objectives = self._values(), self.instance.objectives
        least = (values[0][0], values[-1][1]) if values else (np.inf, np.inf)
        by_axis = dict(zip(objectives.axes, least, strict=True))
        area, cost = by_axis.get(AREA, np.nan), by_axis.get(COST, np.nan)
        quality = objectives.quality(values, self.scale)
        return TracePoint(self.evaluations, area, cost, quality, seconds, least)

    def _values(self) -> list[tuple[float, float]]:
        archive, size = self.archive, self.archive.counts[archives.SIZE]
        return list(zip(archive.area[:size].tolist(), archive.cost[:size].tolist(), strict=True))

    def points(self) -> FrontArrays:
        return archives.points_of(self.archive)

    def result(self, answer: Point | None = None) -> Result:
        """End the search."""
        self.close()
        area, cost, layouts = self.points()
        front = tuple(map(self.evaluator.point, area.tolist(), cost.tolist(), layouts))
        trace = [point for point in self.trace.marks if point.evaluations < self.evaluations]
        return Result(
            front=front,
            answer=answer or (self._answer() if front else self.nearest_point()),
            evaluations=self.evaluations,
            seconds=self.seconds,
            proven=self.proven,
            trace=(*trace, self.trace_point()),
            cpu_seconds=self.cpu_seconds,
            output=self.output,
            improvements=tuple(self.trace.improvements),
            series=self._series(),
        )

    def _series(self) -> Series:
        """What the search has recorded."""
        return {}

    def state(self) -> State:
        """All that is needed to go on, as plain arrays."""
        area, cost, layouts = self.points()
        return {
            "evaluations": np.array(self.evaluations),
            "seconds": np.array(self.seconds),
            "cpu_seconds": np.array(self.cpu_seconds),
            **self.trace.state(),
            "front_area": area.copy(),
            "front_cost": cost.copy(),
            "front_layouts": layouts,
        } | {name: array.copy() for name, array in self._saved_arrays().items()}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self.evaluations, self.seconds = int(state["evaluations"]), float(state["seconds"])
        self.cpu_seconds = float(state["cpu_seconds"])
        self.trace.restore(state)
        area, cost, layouts = (state[f"front_{part}"] for part in ("area", "cost", "layouts"))
        self.archive = archives.archive_of(self.data, area, cost, layouts, self.room_needed)
        for name, array in self._saved_arrays().items():
            array[...] = state[name]

    def _saved_arrays(self) -> State:
        nearest = self._nearest() if self.data.constrained else {}
        return self._arrays() | {"rng": self.rng} | nearest
