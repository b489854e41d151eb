"""The plain evaluator. It defines area and cost; the compiled kernels are tested against it."""

import math
from dataclasses import dataclass

from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout

# Values this close, relative to their size, are one value reached by sums in different orders.
SAME_WITHIN = 1e-11


@dataclass(frozen=True)
class Evaluation:
    """A layout's objectives, and the floor's width (across the rows) and length (along them)."""

    area: float
    cost: float
    width: float
    length: float


class Floor:
    """Where a layout puts everything."""

    def __init__(self, instance: Instance, layout: Layout) -> None:
        self.instance = instance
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

    def centre_line(self, row: int) -> float:
        return self.far_edge[row] - self.row_width[row] / 2

    def right_end(self, row: int) -> float:
        """Where a move round the right leaves the row."""
        return self.length if self.instance.distance == "perimeter" else self.row_length[row]

    def distance(self, a: int, b: int) -> float:
        xa, xb, s, t = self.x[a], self.x[b], self.row_of[a], self.row_of[b]
        if s == t or self.instance.distance == "horizontal":
            return abs(xa - xb)
        if self.instance.distance == "rectilinear":
            return abs(xa - xb) + abs(self.centre_line(s) - self.centre_line(t))
        round_the_right = (self.right_end(s) - xa) + (self.right_end(t) - xb)
        return min(xa + xb, round_the_right) + abs(self.far_edge[s] - self.far_edge[t])


def evaluate_layout(instance: Instance, layout: Layout) -> Evaluation:
    floor = Floor(instance, layout)
    cost = math.fsum(flow * floor.distance(a, b) for (a, b), flow in instance.pairs.items())
    return Evaluation(floor.width * floor.length, cost, floor.width, floor.length)
