"""Pareto fronts as arrays of (area, cost) rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mrlp.analysis.reading.selection import Indices
from mrlp.problem.objectives import SAME_WITHIN

Points = NDArray[np.float64]


def front_of(points: Points, cost_only: bool = False, *, exactly: bool = False) -> Indices:
    """The indices of the non-dominated points, by ascending area; of equal points, the first.

    Values that differ only by rounding count as equal, unless `exactly` is set.
    """
    if not len(points):
        return np.zeros(0, np.int64)
    if cost_only:
        return np.array([int(np.argmin(points[:, 1]))])
    order = np.lexsort((points[:, 1], points[:, 0]))
    cost = points[order, 1]
    order = order[cost < np.minimum.accumulate(np.r_[np.inf, cost[:-1]])]
    if exactly:
        return np.asarray(order)
    kept: list[int] = []
    for index in order:
        if kept and points[index, 1] * (1 + SAME_WITHIN) >= points[kept[-1], 1]:
            continue
        while kept and points[kept[-1], 0] * (1 + SAME_WITHIN) >= points[index, 0]:
            kept.pop()
        kept.append(index)
    return np.array(kept)


def lie_on(points: Points, front: Points, cost_only: bool = False) -> NDArray[np.int64]:
    """For each point, the index of the front's point that it equals, or -1."""
    # Costs fall strictly along a front, so the cost alone finds the candidate.
    slack = 1 + 2 * SAME_WITHIN
    indices = np.searchsorted(-front[:, 1], -points[:, 1] * slack).clip(max=len(front) - 1)
    equal = np.isclose(points, front[indices], rtol=2 * SAME_WITHIN, atol=0)
    return np.where(equal[:, 1] & (cost_only | equal[:, 0]), indices, -1)


class FlatFronts(NamedTuple):
    """The points of a batch of runs, one after another."""

    points: Points
    layouts: pa.Array
    starts: Indices  # run k has the points from starts[k] to starts[k + 1]
    run: Indices  # each point's run

    @classmethod
    def of(cls, fronts: pa.ListArray) -> "FlatFronts":
        flat, sizes = fronts.flatten(), fronts.value_lengths().to_numpy()
        points = np.column_stack([flat.field(name).to_numpy() for name in ("area", "cost")])
        run = np.repeat(np.arange(len(sizes)), sizes)
        return cls(points, flat.field("layout"), np.r_[0, np.cumsum(sizes)], run)

    def each(self) -> list[Points]:
        return np.split(self.points, self.starts[1:-1])


def indices_by_key(keys: NDArray[np.integer]) -> Iterator[tuple[int, Indices]]:
    """Each key, and the indices that have it in ascending order."""
    order = np.argsort(keys, kind="stable")
    values, starts = np.unique(keys[order], return_index=True)
    yield from zip(values.tolist(), np.split(order, starts[1:]), strict=False)


class PooledFront:
    """The front of many runs. The order in which they are added does not matter."""

    def __init__(self, cost_only: bool) -> None:
        self.cost_only = cost_only
        self.points: Points = np.zeros((0, 2))
        self.layouts: NDArray[np.object_] = np.zeros(0, object)
        self.run: Indices = np.zeros(0, np.int64)  # the first run in plan order that found each

    def add(self, fronts: FlatFronts, which: Indices, run: Indices) -> None:
        """Add some points of a batch, whose runs are in plan order and have the indices `run`."""
        which = which[front_of(fronts.points[which], self.cost_only, exactly=True)]
        layouts = fronts.layouts.take(which).to_numpy(zero_copy_only=False)
        self.points = np.r_[self.points, fronts.points[which]]
        self.layouts = np.r_[self.layouts, layouts]
        self.run = np.r_[self.run, run[fronts.run[which]]]
        self._keep(np.argsort(self.run, kind="stable"))
        self._keep(front_of(self.points, self.cost_only, exactly=True))

    def finish(self) -> None:
        self._keep(front_of(self.points, self.cost_only))

    def _keep(self, indices: Indices) -> None:
        self.points, self.layouts, self.run = (
            self.points[indices],
            self.layouts[indices],
            self.run[indices],
        )
