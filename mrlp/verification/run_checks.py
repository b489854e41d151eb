"""What must hold of one stored run, by the plain evaluator and its own front."""

import json
import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypedDict

import moocore

from mrlp.errors import InputError
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.problem.layout import parse_layout
from mrlp.problem.objectives import Scale
from mrlp.study.plan import Run, budget_json

TOLERANCE = 1e-9


class StoredPoint(TypedDict):
    area: float
    cost: float
    layout: str


class StoredMark(TypedDict):
    evaluations: int
    area: float
    cost: float
    quality: float
    seconds: float | None


class StoredRun(StoredPoint):
    """A row of the run table. Its `area`, `cost` and `layout` are the run's answer."""

    run_id: str
    instance_id: str
    algorithm: str
    version: str
    parameters: str
    budget: str
    replication: int
    seed: int
    evaluations: int
    seconds: float
    cpu_seconds: float | None
    least_area: float
    least_cost: float
    quality: float
    feasible: bool
    proven: bool
    front: list[StoredPoint]
    trace: list[StoredMark]


class _Evaluated(NamedTuple):
    area: float
    cost: float
    violation: str  # empty if the layout is feasible


def is_complete(row: StoredRun) -> bool:
    """Whether the front and the trace have all their values. Format 1 has no seconds there."""
    filled = all(
        point and all(value is not None or key == "seconds" for key, value in point.items())
        for point in (*row["front"], *row["trace"])
    )
    return filled and bool(row["trace"]) and bool(row["front"] or not row["feasible"])


def faults_against_plan(row: StoredRun, run: Run) -> Iterator[str]:
    instance, configuration, budget, _ = run.cell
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
        self.instance, self._scale = instance, scale
        self._cost_only = instance.objective == "cost"
        self._evaluated = lru_cache(5000)(self._evaluate)

    def faults(self, row: StoredRun) -> Iterator[str]:
        yield from self._of_layouts(row)
        yield from self._of_front(row)
        yield from self._of_trace(row)

    def _of_layouts(self, row: StoredRun) -> Iterator[str]:
        front = row["front"]
        for point in (row, *front):
            layout = point["layout"]
            try:
                true = self._evaluated(layout)
            except InputError as error:
                yield f"{error}."
                continue
            for key in ("area", "cost"):
                if not _close(point[key], value := getattr(true, key)):
                    yield f"{key} {point[key]!r} is stored, but {layout} has {value!r}."
            if point is not row:
                if true.violation:
                    yield f"{layout} is on its front, but is not feasible: {true.violation}."
            elif not true.violation and not any(self._covers(other, row) for other in front):
                yield f"its front has no point as good as its answer, {layout}."

    def _of_front(self, row: StoredRun) -> Iterator[str]:
        front = [(point["area"], point["cost"]) for point in row["front"]]
        if any(not (a[0] < b[0] and a[1] > b[1]) for a, b in pairwise(front)) or (
            self._cost_only and len(front) > 1
        ):
            yield "its front holds a dominated point."
        if row["feasible"] != bool(front):
            yield "it is stored as infeasible, but has a front."
        least_area, least_cost = map(min, zip((math.inf, math.inf), *front, strict=True))
        for key, stored, value in [
            ("least_area", row["least_area"], least_area),
            ("least_cost", row["least_cost"], least_cost),
            ("quality", row["quality"], quality_of(front, self._scale, self._cost_only)),
        ]:
            if not _close(stored, value):
                yield f"{key} {stored!r} is stored, but its front has {value!r}."

    def _of_trace(self, row: StoredRun) -> Iterator[str]:
        trace, last = row["trace"], row["trace"][-1]
        ends = row["evaluations"], row["least_area"], row["least_cost"], row["quality"]
        if ends != (last["evaluations"], last["area"], last["cost"], last["quality"]):
            yield "its evaluations, least values or quality disagree with the end of its trace."
        seconds = [mark["seconds"] for mark in trace if mark["seconds"] is not None]
        counts = [mark["evaluations"] for mark in trace]
        if not all(a <= b < math.inf for a, b in pairwise([0.0, *seconds, row["seconds"]])) or (
            counts != sorted(counts) or counts[0] < 0
        ):
            yield "its evaluations or seconds run backwards."
        if not all(map(self._possible, trace)):
            yield "its trace holds a quality that its least area and cost rule out."
        if not all(self._follows(earlier, later) for earlier, later in pairwise(trace)):
            yield "its trace gets worse, which a front cannot."

    def _possible(self, mark: StoredMark) -> bool:
        """A front's quality is at most that of its ideal point, and for cost alone the same."""
        point = [(mark["area"], mark["cost"])] if mark["cost"] < math.inf else []
        ideal = quality_of(point, self._scale, self._cost_only)
        return _close(mark["quality"], ideal) or (
            not self._cost_only and 0 <= mark["quality"] < ideal
        )

    def _follows(self, earlier: StoredMark, later: StoredMark) -> bool:
        if not _at_most(later["cost"], earlier["cost"]):
            return False
        return self._cost_only or (
            _at_most(later["area"], earlier["area"])
            and _at_most(earlier["quality"], later["quality"])
        )

    def _covers(self, point: StoredPoint, other: StoredPoint) -> bool:
        as_small = self._cost_only or _at_most(point["area"], other["area"])
        return as_small and _at_most(point["cost"], other["cost"])

    def _evaluate(self, text: str) -> _Evaluated:
        layout = parse_layout(text, self.instance)
        if not self.instance.empty_rows and not all(layout):
            raise InputError(f"{text} has an empty row, which the instance forbids")
        found = evaluate_layout(self.instance, layout)
        return _Evaluated(
            found.area, found.cost, "" if found.feasible else found.violations[0].message
        )


def quality_of(front: list[tuple[float, float]], scale: Scale, cost_only: bool) -> float:
    """By moocore, so that the kernel that stored it is not its own judge."""
    least_area, most_area, most_cost, _ = scale
    if not front:
        return 0.0
    if cost_only:
        return 1 - min(cost for _, cost in front) / most_cost
    if len(front) == 1:
        volume = max(0.0, most_area - front[0][0]) * max(0.0, most_cost - front[0][1])
    else:
        volume = float(moocore.hypervolume(front, ref=[most_area, most_cost]))
    return volume / ((most_area - least_area) * most_cost)


def _close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=TOLERANCE, abs_tol=1e-14)


def _at_most(a: float, b: float) -> bool:
    return a <= b or _close(a, b)
