"""The fronts of many runs as arrays, and the front that they make together."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mrlp.problem.objectives import Indices, Objectives, Points


def indices_by_key(keys: NDArray[np.integer]) -> Iterator[tuple[int, Indices]]:
    """Each key, and the indices that have it in ascending order."""
    order = np.argsort(keys, kind="stable")
    values, starts = np.unique(keys[order], return_index=True)
    yield from zip(values.tolist(), np.split(order, starts[1:]), strict=False)


class FoundLayouts(NamedTuple):
    """The layouts of some runs' fronts, one after another."""

    points: Points  # on the axes of each one's instance
    values: Points  # a column for each of `Selection.objective_names`
    texts: pa.Array
    run: Indices  # the index of the run that found each

    def take(self, which: Indices) -> Self:
        return type(self)(
            self.points[which], self.values[which], self.texts.take(which), self.run[which]
        )

    def pooled_with(self, others: Self, objectives: Objectives) -> Self:
        """The exact front of both. Of equal points, that of the first run in plan order stays."""
        both = type(self)(
            np.r_[self.points, others.points],
            np.r_[self.values, others.values],
            pa.concat_arrays([self.texts, others.texts]),
            np.r_[self.run, others.run],
        )
        order = np.argsort(both.run, kind="stable")
        return both.take(order[objectives.front_of(both.points[order], exactly=True)])
