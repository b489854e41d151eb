"""What must hold of one stored run, by the plain evaluator and its own front."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mrlp.errors import InputError
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.problem.layout import parse_allowed_layout
from mrlp.problem.objectives import AREA, COST, Scale
from mrlp.search.result import Point, Result, TracePoint
from mrlp.store.run_table import result_of
from mrlp.study.plan import Run, budget_json

TOLERANCE = 1e-9
_ROUND_OFF = 1e-12
_CACHED_LAYOUTS = 5000
_NO_POINT = (math.inf, math.inf)  # the least values of an empty front

StoredRun = Mapping[str, Any]  # a row of the run table


class _Evaluated(NamedTuple):
    numbers: dict[str, float]
    violation: str  # empty if the layout is feasible


def is_complete(row: StoredRun) -> bool:
    """Whether the front and the trace have all their values, but for seconds."""
    filled = all(
        point and all(value is not None or key == "seconds" for key, value in point.items())
        for point in (*row["front"], *row["trace"])
    )
    return filled and bool(row["trace"]) and bool(row["front"] or not row["feasible"])


def faults_against_plan(row: StoredRun, run: Run) -> Iterator[str]:
    instance, configuration, budget, *_ = run.cell
    for key, stored, expected in [
        ("instance_id", row["instance_id"], instance.id),
        ("algorithm", row["algorithm"], configuration.algorithm),
        ("version", row["version"], configuration.version),
        ("budget", row["budget"], budget_json(budget)),
        ("replication", row["replication"], run.replication),
        ("seed", row["seed"], run.seed),
    ]:
        if stored != expected:
            yield f"its {key} is {stored}, but its id belongs to {expected}."
    try:
        fits = json.loads(row["parameters"]).items() <= configuration.parameters.items()
    except (ValueError, AttributeError):
        fits = False
    if not fits:
        yield f"its parameters are {row['parameters']}, but its id belongs to others."
    if row["evaluations"] > (budget.evaluations or math.inf):
        yield "it used more evaluations than its budget."


class InstanceChecks:
    """Checks the complete runs of one instance."""

    def __init__(self, instance: Instance, scale: Scale) -> None:
        self.instance, self._objectives, self._scale = instance, instance.objectives, scale
        self._unknown = {own.name for own in instance.functions if not own.code}
        # Terms of both signs may cancel, so round-off goes by the size of the box, not of a value.
        self._round_off = {
            axis.name: _ROUND_OFF * max(map(abs, side))
            for axis, side in zip(instance.objectives.axes, scale.sides, strict=True)
            if axis not in (AREA, COST)
        }
        self._evaluated = lru_cache(_CACHED_LAYOUTS)(self._evaluate)

    def faults(self, row: StoredRun) -> Iterator[str]:
        result = result_of(row)
        yield from self._of_layouts(result)
        yield from self._of_front(result, row)
        yield from self._of_trace(result, row["quality"])

    def _of_layouts(self, result: Result) -> Iterator[str]:
        for point in (result.answer, *result.front):
            layout = point.layout
            try:
                true = self._evaluated(layout)
            except InputError as error:
                yield f"{error}."
                continue
            for key, stored in self._numbers(point).items():
                agrees = _close(stored, true.numbers[key], self._round_off.get(key, 0.0))
                if not agrees and key not in self._unknown:
                    yield f"{key} {stored!r} is stored, but {layout} has {true.numbers[key]!r}."
            if point is not result.answer:
                if true.violation:
                    yield f"{layout} is on its front, but is not feasible: {true.violation}."
            elif not true.violation and not any(
                self._covers(other.values, point.values) for other in result.front
            ):
                yield f"its front has no point as good as its answer, {layout}."

    def _of_front(self, result: Result, row: StoredRun) -> Iterator[str]:
        values = np.array([point.values for point in result.front])
        if self._objectives.front_of(values, exactly=True).tolist() != list(range(len(values))):
            yield "its front holds a dominated point."
        if row["feasible"] != result.feasible:
            yield "it is stored as infeasible, but has a front."
        for key, value in [
            ("least_area", min((point.area for point in result.front), default=math.inf)),
            ("least_cost", min((point.cost for point in result.front), default=math.inf)),
            ("quality", self._objectives.quality(values, self._scale)),
        ]:
            if not _close(row[key], value):
                yield f"{key} {row[key]!r} is stored, but its front has {value!r}."

    def _of_trace(self, result: Result, quality: float) -> Iterator[str]:
        trace, last = result.trace, result.trace[-1]
        least = np.min([_NO_POINT, *(point.values for point in result.front)], axis=0)
        if (result.evaluations, *least, quality) != (last.evaluations, *last.least, last.quality):
            yield "its evaluations, least values or quality disagree with the end of its trace."
        seconds = [mark.seconds for mark in trace if mark.seconds is not None]
        counts = [mark.evaluations for mark in trace]
        # Under a budget in CPU seconds the trace counts those, which may pass the wall's.
        end = max(result.seconds, result.cpu_seconds or 0.0)
        if not all(a <= b < math.inf for a, b in pairwise([0.0, *seconds, end])) or (
            counts != sorted(counts) or counts[0] < 0
        ):
            yield "its evaluations or seconds run backwards."
        if not all(map(self._possible, trace)):
            yield f"its trace holds a quality that its least {self._objectives} rule out."
        if not all(self._follows(earlier, later) for earlier, later in pairwise(trace)):
            yield "its trace gets worse, which a front cannot."

    def _possible(self, mark: TracePoint) -> bool:
        """A front is no better than its ideal point, and no worse than its last with any x."""
        worst, ideal = (math.inf, mark.least[1]), mark.least
        lowest, highest = (self._objectives.quality([p], self._scale) for p in (worst, ideal))
        return _at_most(lowest, mark.quality) and _at_most(mark.quality, highest)

    def _follows(self, earlier: TracePoint, later: TracePoint) -> bool:
        return self._covers(later.least, earlier.least) and _at_most(earlier.quality, later.quality)

    def _covers(self, one: Sequence[float], other: Sequence[float]) -> bool:
        return self._objectives.covers(one, [value + TOLERANCE * abs(value) for value in other])

    def _evaluate(self, text: str) -> _Evaluated:
        found = evaluate_layout(self.instance, parse_allowed_layout(text, self.instance))
        point = Point(found.area, found.cost, text, self._objectives.values_of(found))
        violation = "" if found.feasible else found.violations[0].message
        return _Evaluated(self._numbers(point), violation)

    def _numbers(self, point: Point) -> dict[str, float]:
        """All that is stored of a layout, by name."""
        names = (axis.name for axis in self._objectives.axes)
        return {"area": point.area, "cost": point.cost} | dict(
            zip(names, point.values, strict=True)
        )


def _close(a: float, b: float, round_off: float = 0.0) -> bool:
    return math.isclose(a, b, rel_tol=TOLERANCE, abs_tol=max(round_off, 1e-14))


def _at_most(a: float, b: float) -> bool:
    return a <= b or _close(a, b)
