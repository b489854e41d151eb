"""What a run finds."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

Series = dict[str, tuple[tuple[int, float], ...]]  # by name: evaluations, and the value then

_NOTABLE_GAIN = 0.002  # of a front's quality


class _PointItems(NamedTuple):
    area: float
    cost: float
    layout: str


class Point(_PointItems):
    """A layout with its area and cost.

    `values` is its place on the two axes of the instance's objectives. It is no item of the tuple,
    so a point unpacks into three values.
    """

    values: tuple[float, float]

    def __new__(
        cls, area: float, cost: float, layout: str, values: tuple[float, float] | None = None
    ) -> Self:
        point = super().__new__(cls, area, cost, layout)
        point.values = values or (area, cost)
        return point

    def _replace(self, **changes: Any) -> Self:
        own: dict[str, Any] = {} if self.values == self[:2] else {"values": self.values}
        return type(self)(**self._asdict() | own | changes)


class _TraceValues(NamedTuple):
    evaluations: int
    area: float
    cost: float
    quality: float


class TracePoint(_TraceValues):
    """The least area, the least cost and the front's quality after so many evaluations.

    `seconds` is the search time until then, and `least` the least value on each axis of the
    instance's objectives; an area or cost that is on no axis is NaN. Neither is an item of the
    tuple, so a point unpacks into four values, and the traces of two runs with one seed are equal.
    """

    seconds: float | None
    least: tuple[float, float]

    def __new__(
        cls,
        evaluations: int,
        area: float,
        cost: float,
        quality: float,
        seconds: float | None = None,
        least: tuple[float, float] | None = None,
    ) -> Self:
        point = super().__new__(cls, evaluations, area, cost, quality)
        point.seconds = seconds
        point.least = least or (area, cost)
        return point

    def _replace(self, **changes: Any) -> Self:
        least = None if self.least == self[1:3] else self.least
        own: dict[str, Any] = {"seconds": self.seconds, "least": least}
        return type(self)(**self._asdict() | own | changes)


@dataclass(frozen=True)
class Result:
    """The outcome of a search.

    Attributes
    ----------
    front
        The non-dominated layouts among the feasible ones that it kept, by ascending first
        objective; with one objective, the best. Empty if no layout met the constraints.
    answer
        One layout: the final population's best score, or the front's where there is no population.
        If the front is empty, the layout that came nearest to meeting the constraints.
    trace
        The front's state after 100, 150, 200, 300, 400 evaluations and so on, and at the end.
    evaluations
        How many layouts, or for `annealing` moves, were tried.
    seconds
        Search time, without start-up and compilation.
    proven
        Whether the front is proven to be the exact one. If it is empty, no layout is feasible.
    cpu_seconds
        The processor time that the search got during `seconds`; None if that is not known.
    output
        The end of what a plug-in or a program printed.
    improvements
        Points between those of the trace at which the front had changed. It is looked at after
        each 5% of the evaluations or, for a timed plug-in or program, of the seconds.
    searches
        If the fronts of several searches were merged, the result of each. `seconds` is then the
        longest search's, and the trace's quality, before its last point, the best search's.
    series
        What the search recorded, by name: pairs of the evaluations so far and the value.
    """

    front: tuple[Point, ...]
    answer: Point
    evaluations: int
    seconds: float
    proven: bool
    trace: tuple[TracePoint, ...] = field(repr=False)
    cpu_seconds: float | None = field(default=None, repr=False, compare=False)
    output: str = field(default="", repr=False, compare=False)
    improvements: tuple[TracePoint, ...] = field(default=(), repr=False, compare=False)
    searches: tuple["Result", ...] = field(default=(), repr=False, compare=False)
    series: Series = field(default_factory=dict, repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        """Whether the search found a layout that meets the instance's constraints."""
        return bool(self.front)


def still_improving(result: Result) -> bool:
    """Whether the second half of a search improved its front notably."""
    halfway = [point for point in result.trace if 2 * point.evaluations <= result.evaluations]
    if result.proven or not halfway:
        return not result.proven
    return result.trace[-1].quality > halfway[-1].quality * (1 + _NOTABLE_GAIN)
