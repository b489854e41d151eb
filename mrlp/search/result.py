"""What a run finds."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Point(NamedTuple):
    area: float
    cost: float
    layout: str


class TracePoint(NamedTuple):
    """The least area, the least cost and the front's quality after so many evaluations."""

    evaluations: int
    area: float
    cost: float
    quality: float


@dataclass(frozen=True)
class Result:
    """The outcome of a search.

    Attributes
    ----------
    front
        The non-dominated layouts among all that were evaluated, by ascending area. If cost alone
        is minimised, the cheapest.
    answer
        One layout: the final population's best score, or the front's where there is no population.
    seconds
        Search time, without start-up and compilation.
    proven
        Whether the front is proven to be the exact one.
    """

    front: tuple[Point, ...]
    answer: Point
    evaluations: int
    seconds: float
    proven: bool
    trace: tuple[TracePoint, ...] = field(repr=False)
