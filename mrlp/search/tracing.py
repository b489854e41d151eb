"""Recording how a search's front improves."""

import math
from collections.abc import Mapping

import numpy as np

from mrlp.search.kernels.lanes import Floats
from mrlp.search.result import TracePoint

_FIRST_MARK = 100
_RESOLUTION = 1.05  # the ratio between the evaluations, or the seconds, of two looks at the front


class Trace:
    """The front at regular marks, which all runs share, and its improvements between them.

    Between marks, the front is looked at whenever the evaluations have grown by 5%, and by at
    least `least_gap`. So what is recorded does not depend on the clock, except for the seconds.
    """

    def __init__(self, least_gap: int) -> None:
        self.marks: list[TracePoint] = []
        self.improvements: list[TracePoint] = []
        self._least_gap = least_gap
        self._next_mark = _FIRST_MARK
        self._plan_after(0)

    def add(self, point: TracePoint) -> None:
        """Record the front of a search that has reached `due` evaluations."""
        if point.evaluations >= self._next_mark:
            self.marks.append(point)
            self._next_mark = _mark_after(point.evaluations)
        elif self._improves(point):
            self.improvements.append(point)
        self._plan_after(point.evaluations)

    def add_timed(self, point: TracePoint) -> None:
        """Record the front at any moment. Of improvements within 5% of the time, the last stays."""
        if self._improves(point):
            if self.improvements and _interval(self.improvements[-1]) == _interval(point):
                self.improvements.pop()
            self.improvements.append(point)

    def state(self) -> dict[str, Floats]:
        return {
            "trace": _values(self.marks),
            "trace_seconds": _seconds(self.marks),
            "improvements": _values(self.improvements),
            "improvements_seconds": _seconds(self.improvements),
            "trace_due": np.array(self.due, float),
        }

    def restore(self, state: Mapping[str, Floats]) -> None:
        self.marks = _points(state["trace"], state["trace_seconds"])
        self.improvements = _points(state["improvements"], state["improvements_seconds"])
        self._next_mark = _mark_after(self.marks[-1].evaluations if self.marks else 0)
        self.due = int(state["trace_due"])

    def _plan_after(self, evaluations: int) -> None:
        soonest = max(evaluations + self._least_gap, math.ceil(evaluations * _RESOLUTION))
        self.due = min(self._next_mark, soonest)

    def _improves(self, point: TracePoint) -> bool:
        known = self.marks[-1:] + self.improvements[-1:]
        state = point.least, point.quality
        return point.least[1] < math.inf and all(state != (p.least, p.quality) for p in known)


def _mark_after(evaluations: int) -> int:
    """The marks are 100, 150, 200, 300, 400, 600 and so on."""
    mark = _FIRST_MARK << (evaluations // _FIRST_MARK).bit_length()
    return mark * 3 // 4 if mark > _FIRST_MARK and mark * 3 // 4 > evaluations else mark


def _interval(point: TracePoint) -> int:
    return math.floor(math.log(point.seconds or 1e-9, _RESOLUTION))


def _values(points: list[TracePoint]) -> Floats:
    rows = [(*point, *point.least) for point in points]
    return np.array(rows, float).reshape(-1, len(TracePoint._fields) + 2)


def _seconds(points: list[TracePoint]) -> Floats:
    return np.array([point.seconds for point in points], float)


def _points(values: Floats, seconds: Floats) -> list[TracePoint]:
    return [
        TracePoint(int(count), area, cost, quality, time, (least[0], least[1]) if least else None)
        for (count, area, cost, quality, *least), time in zip(
            values.tolist(), seconds.tolist(), strict=True
        )
    ]
