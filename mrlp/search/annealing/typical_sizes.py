"""What engines derive from an instance: typical sizes, and each machine's partners and likes."""

import math

import numpy as np
from numpy.typing import NDArray

from mrlp.search.annealing.sampling import Singles
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.lanes import Floats, Integers, Machines, aligned

_TINY_BELOW = 16  # machines; with fewer, good layouts come at once, and the work is to find all


class TypicalSizes:
    """They keep the units of length and flow from mattering to the search."""

    def __init__(self, data: InstanceData) -> None:
        self.tiny = data.n < _TINY_BELOW
        # Exact sums, because NumPy's order of addition depends on the CPU.
        self.pitch = math.fsum(data.length) / data.n + data.machine_gap
        length = self.pitch * data.n / data.rows
        width = (math.fsum(data.width) / data.n + data.row_gap) * data.rows
        self.distance = (length + data.metric.y_weight * width) / 2
        self.cost_per_area = (math.fsum(data.flow) or 1.0) * self.distance / (length * width)
        # The cost of moving a typical machine by one unit, and one with weak flows.
        squares = np.bincount(data.pair.ravel(), np.repeat(data.flow * data.flow, 2), data.n)
        ranked = np.sort(squares[squares > 0]) if len(data.flow) else np.ones(1)
        self.slope = math.sqrt(math.fsum(ranked) / len(ranked))
        self.weak_slope = math.sqrt(ranked[len(ranked) // 4])


def power_above(value: float) -> float:
    """A unit that keeps single precision from overflowing, and whole numbers exact."""
    return math.ldexp(1.0, math.frexp(value)[1])


def partner_lists(
    n: int, pair: NDArray[np.integer], flow: Floats, group: int, *, both_ways: bool = True
) -> tuple[Integers, Machines, Singles]:
    """Each machine's first group, then all partners and their flows; 0 fills a machine's last."""
    if both_ways:
        pair, flow = np.concatenate([pair, pair[:, ::-1]]), np.tile(flow, 2)
    owner = pair[:, 0].astype(np.int64)
    order, degree = np.argsort(owner, kind="stable"), np.bincount(owner, minlength=n)
    first_group = np.concatenate([[0], np.cumsum(-(-degree // group))])
    padding_before = first_group[:-1] * group - (np.cumsum(degree) - degree)
    slot = np.arange(len(owner)) + np.repeat(padding_before, degree)
    partners = aligned(first_group[-1] * group, kind=np.uint16)
    flows = aligned(len(partners), kind=np.float32)
    partners[slot], flows[slot] = pair[order, 1], flow[order]
    return first_group, partners, flows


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
