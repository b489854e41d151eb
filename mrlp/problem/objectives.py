"""What an instance minimises, and all that follows from it: dominance, quality, knee and names.

A front is an array with a row for each point and a column for each of two axes. Two objectives
are the axes. A single objective is the second axis, and the first is only carried along.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlp.errors import InputError, quoted, unknown

Points = NDArray[np.float64]
Indices = NDArray[np.int64]

# Values this close, relative to their size, are one value reached by sums in different orders.
SAME_WITHIN = 1e-11
# The share of the box, along its far edges, that stands for all values from there on.
RIM = 0.001


class Objective(NamedTuple):
    """A number that is minimised. `name` is for keys and columns, `title` for labels."""

    name: str
    title: str


AREA = Objective("area", "Area")
COST = Objective("cost", "Cost")
CLOSENESS = Objective("closeness", "Closeness")
MOVING = Objective("moving", "Moving")
BUILT_IN = {objective.name: objective for objective in (AREA, COST, CLOSENESS, MOVING)}


class Measured(Protocol):
    """A layout that knows its objectives."""

    def value(self, name: str) -> float: ...


class Scale(NamedTuple):
    """The fixed box in which an instance's fronts are scored; x and y are the two axes.

    It reaches from a corner that no layout beats to one that is worse than random layouts.
    """

    least_x: float
    most_x: float
    most_y: float
    least_y: float = 0.0

    @property
    def sides(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The least and the greatest value on each axis."""
        return (self.least_x, self.most_x), (self.least_y, self.most_y)

    def rim(self, axis: int) -> float:
        """The value at which the rim begins."""
        least, most = self.sides[axis]
        return most - RIM * (most - least)

    def into_box(self, values: ArrayLike, axis: int) -> Points:
        """Values up to the rim as they are; all greater ones pressed into the rim, in order."""
        least, most = self.sides[axis]
        beyond = np.maximum(np.subtract(values, self.rim(axis)), 0) / (most - least)
        return np.where(beyond > 0, most - (most - least) * RIM / (1 + beyond), values)

    def score(self, values: ArrayLike, axis: int) -> Points:
        """The quality of values on one axis alone: 1 at the box's near edge, 0 for infinity."""
        least, most = self.sides[axis]
        return 1 - (self.into_box(values, axis) - least) / (most - least)


@dataclass(frozen=True)
class Objectives:
    """An instance's one or two objectives."""

    minimised: tuple[Objective, ...]

    @classmethod
    def named(cls, key: str) -> "Objectives":
        """The objectives that `key` stands for. It needs no instance and runs no user's code."""
        names = (AREA.name, COST.name) if key == "both" else key.split(",")
        return cls(tuple(BUILT_IN.get(name, Objective(name, name)) for name in names))

    @classmethod
    def checked(cls, given: object) -> "Objectives":
        """The objectives that a user names, in a list or with a comma between them."""
        names = given.split(",") if isinstance(given, str) else given
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            raise InputError(f"give names such as ['moving', 'cost'], not {quoted(given)}")
        names = [name.strip() for name in names]
        if not 1 <= len(names) <= 2:
            raise InputError(f"give one or two, not {len(names)}")
        for name in names:
            if name not in BUILT_IN and (":" not in name or "," in name):
                raise InputError(unknown("objective", name, [*BUILT_IN, "module:function"]))
        if len(set(names)) < len(names):
            raise InputError(f"{quoted(names[0])} is given twice")
        # Area and cost are one problem in either order, with one id and the tuned searches.
        return cls.named("both" if set(names) == {AREA.name, COST.name} else ",".join(names))

    @property
    def own(self) -> tuple[str, ...]:
        """The names of those that are the user's own functions."""
        return tuple(name for name in self.names if name not in BUILT_IN)

    @property
    def key(self) -> str:
        """The objectives as one word, which manifests and tables hold."""
        return "both" if self.minimised == (AREA, COST) else ",".join(self.names)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(objective.name for objective in self.minimised)

    @property
    def single(self) -> bool:
        return len(self.minimised) == 1

    @property
    def axes(self) -> tuple[Objective, Objective]:
        """What a front's two columns hold."""
        last = self.minimised[-1]
        carried = COST if last == AREA else AREA
        return (carried if self.single else self.minimised[0]), last

    @property
    def columns(self) -> tuple[int, ...]:
        """The axes that are minimised."""
        return (1,) if self.single else (0, 1)

    def __str__(self) -> str:
        return " and ".join(self.names)

    def values_of(self, evaluation: Measured) -> tuple[float, float]:
        """A layout's values on the two axes, from its `Evaluation`, `FrontPoint` or `Floor`."""
        x, y = (evaluation.value(axis.name) for axis in self.axes)
        return x, y

    def covers(self, one: Sequence[float], other: Sequence[float]) -> bool:
        """Whether one point equals or dominates another, but for rounding."""
        return all(one[axis] <= _raised(other[axis]) for axis in self.columns)

    def front_of(self, points: Points, *, exactly: bool = False) -> Indices:
        """The indices of the non-dominated points, by ascending x; of equal points, the first.

        Values that differ only by rounding count as equal, unless `exactly` is set.
        """
        if not len(points):
            return np.zeros(0, np.int64)
        if self.single:
            return np.array([int(np.argmin(points[:, 1]))])
        order = np.lexsort((points[:, 1], points[:, 0]))
        y = points[order, 1]
        order = order[y < np.minimum.accumulate(np.r_[np.inf, y[:-1]])]
        if exactly:
            return np.asarray(order)
        kept: list[int] = []
        for index in order:
            if kept and _raised(points[index, 1]) >= points[kept[-1], 1]:
                continue
            while kept and _raised(points[kept[-1], 0]) >= points[index, 0]:
                kept.pop()
            kept.append(index)
        return np.array(kept)

    def lie_on(self, points: Points, front: Points) -> Indices:
        """For each point, the index of the front's point that it equals, or -1."""
        # y falls strictly along a front, so y alone finds the candidate.
        highest = points[:, 1] + 2 * SAME_WITHIN * np.abs(points[:, 1])
        indices = np.searchsorted(-front[:, 1], -highest).clip(max=len(front) - 1)
        equal = np.isclose(points, front[indices], rtol=2 * SAME_WITHIN, atol=0)
        return np.where(equal[:, self.columns].all(axis=1), indices, -1)

    def knee(self, front: Points) -> int:
        """The point farthest below the line between the front's ends; the first of equals."""
        span = np.ptp(front, axis=0)
        scaled = (front - front.min(axis=0)) / np.where(span > 0, span, 1)
        return int(np.argmin(scaled[:, self.columns].sum(axis=1)))

    def quality(self, front: Points | Iterable[Sequence[float]], scale: Scale) -> float:
        """The share of the box that a front, by ascending x, dominates; 0 for an empty one.

        Constraints can force layouts out of the box. Those count from within its rim, so a front
        that dominates another always scores higher, and any front higher than none.
        """
        points = front.tolist() if isinstance(front, np.ndarray) else list(front)
        if not points:
            return 0.0
        if self.single:
            return float(scale.score(min(y for _, y in points), axis=1))
        # Searches ask often, and for so few numbers a loop is quicker than numpy.
        xs, ys = zip(*points, strict=True)
        if max(xs) > scale.rim(0) or max(ys) > scale.rim(1):
            points = list(zip(scale.into_box(xs, 0), scale.into_box(ys, 1), strict=True))
        least_x, most_x, most_y, least_y = scale
        dominated, ceiling = 0.0, most_y
        for x, y in points:
            if y < ceiling:
                dominated += (most_x - x) * (ceiling - y)
                ceiling = y
        return float(dominated / ((most_x - least_x) * (most_y - least_y)))

    def lies_outside(self, points: Points, scale: Scale) -> NDArray[np.bool_]:
        """For each point, whether an objective is in the box's rim or beyond it."""
        outside = [points[:, axis] > scale.rim(axis) for axis in self.columns]
        return np.asarray(np.any(outside, axis=0))


def _raised(value: float) -> float:
    """The greatest value that differs from this one only by rounding."""
    return value * (1 + SAME_WITHIN if value > 0 else 1 - SAME_WITHIN)
