"""An instance's typical sizes, so that the units of length and flow do not matter to the search."""

import math

import numpy as np

from mrlp.search.kernels.instance_data import HORIZONTAL, InstanceData
from mrlp.search.kernels.lanes import Machines


class Measures:
    def __init__(self, data: InstanceData) -> None:
        # With so few machines good layouts come at once, and the work is to find all of them.
        self.tiny = data.n < 16
        # Exact sums, because NumPy's order of addition depends on the CPU.
        self.pitch = math.fsum(data.length) / data.n + data.machine_gap
        length = self.pitch * data.n / data.rows
        width = (math.fsum(data.width) / data.n + data.row_gap) * data.rows
        self.distance = (length + (0 if data.distance == HORIZONTAL else width)) / 2
        self.cost_per_area = (math.fsum(data.flow) or 1.0) * self.distance / (length * width)
        # The cost of moving a typical machine by one unit, and one with weak flows.
        squares = np.bincount(data.pair.ravel(), np.repeat(data.flow * data.flow, 2), data.n)
        ranked = np.sort(squares[squares > 0]) if len(data.flow) else np.ones(1)
        self.slope = math.sqrt(math.fsum(ranked) / len(ranked))
        self.weak_slope = math.sqrt(ranked[len(ranked) // 4])


def power_above(value: float) -> float:
    """A unit that keeps single precision from overflowing, and whole numbers exact."""
    return math.ldexp(1.0, math.frexp(value)[1])


def most_alike(data: InstanceData, width_weight: float) -> Machines:
    """[machine, k]: the others nearest in length and, with this weight, in width."""
    count = min(data.n, 2 + math.isqrt(data.n))
    nearest = np.zeros((data.n, max(1, count - 1)), np.uint16)
    for m in range(data.n):
        unlike = abs(data.length - data.length[m]) + width_weight * abs(data.width - data.width[m])
        unlike[m] = np.inf
        # Ties go to the machines that follow m, so that equal machines do not share one list.
        ranked = np.argsort(np.roll(unlike, -m), kind="stable")
        nearest[m] = (ranked[: nearest.shape[1]] + m) % data.n
    return nearest
