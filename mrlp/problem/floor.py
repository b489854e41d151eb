"""The plain definition of coordinates, area and cost. The kernels are tested against it.

x runs along the rows from the left edge, and y across them from the outer edge of the first row.
"""

import math
from functools import cached_property
from typing import NamedTuple

from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout


class PlacedMachine(NamedTuple):
    """A machine on the floor: its row, counted from 1, and the x and y of its centre."""

    name: str
    row: int
    x: float
    y: float
    length: float
    width: float


class Floor:
    """Where a layout puts everything."""

    def __init__(self, instance: Instance, layout: Layout) -> None:
        self.instance = instance
        self.layout = layout
        self.x = [0.0] * instance.n  # from the left edge to each machine's midpoint
        self.row_of = [0] * instance.n
        self.row_length: list[float] = []
        self.row_width: list[float] = []
        self.far_edge: list[float] = []
        for t, row in enumerate(layout):
            end = 0.0
            for place, m in enumerate(row):
                if place:
                    end += instance.machine_gap + instance.extra_gaps.get((row[place - 1], m), 0.0)
                self.x[m] = end + instance.machines[m].length / 2
                self.row_of[m] = t
                end += instance.machines[m].length
            near_edge = self.far_edge[-1] + instance.row_gap if t else 0.0
            self.row_length.append(end)
            self.row_width.append(max((instance.machines[m].width for m in row), default=0.0))
            self.far_edge.append(near_edge + self.row_width[t])
        self.width = self.far_edge[-1]
        self.length = max(self.row_length)
        self._metric = instance.distance_rule.metric
        self._join_legs = instance.distance_rule.join_legs
        self._y_line = [self._line(t, self._metric.y_line) for t in range(len(layout))]
        # Where a move round the right leaves each row.
        common_end = self._metric.common_right_end
        self.right_end = [self.length if common_end else length for length in self.row_length]

    @property
    def area(self) -> float:
        return self.width * self.length

    @cached_property
    def cost(self) -> float:
        pairs = self.instance.pairs.items()
        return math.fsum(flow * self.distance(a, b) for (a, b), flow in pairs)

    def placed(self, machine: int) -> PlacedMachine:
        """A machine stands on the line of its row from which the distance is measured."""
        name, width, length = self.instance.machines[machine]
        row = self.row_of[machine]
        y = self._y_line[row] - (0.5 - self._metric.y_line) * width
        return PlacedMachine(name, row + 1, self.x[machine], y, length, width)

    def centre_line(self, row: int) -> float:
        return self._line(row, 0.5)

    def _line(self, row: int, share: float) -> float:
        return self.far_edge[row] - share * self.row_width[row]

    def distance(self, a: int, b: int) -> float:
        xa, xb, s, t = self.x[a], self.x[b], self.row_of[a], self.row_of[b]
        along = abs(xa - xb)
        if s == t:
            return along
        if self._metric.round_the_ends:
            along = min(xa + xb, (self.right_end[s] - xa) + (self.right_end[t] - xb))
        across = self._metric.y_weight * abs(self._y_line[s] - self._y_line[t])
        return self._join_legs(along, across)
