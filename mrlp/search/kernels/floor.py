"""The coordinates, area and cost of one layout: `problem.floor`, compiled.

Lengths are added in the plain evaluator's order, so the two agree even at a limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.problem.distances import Metric
from mrlp.search.kernels.instance_data import InstanceData, new_layouts
from mrlp.search.kernels.jit import inline, inlined_kernel
from mrlp.search.kernels.lanes import Floats, Machines
from mrlp.search.kernels.vectors import lower

# A place. RIGHT is the way to the right end. One formula serves every metric: where no route goes
# round the row ends, all machines stand in aisle 0, and Y includes its weight.
X, RIGHT, Y, AISLE = range(4)
Place = tuple[float, float, float, float]


class Coordinates(NamedTuple):
    """A layout, and where `locate` found its machines and rows."""

    layout: Machines
    row_of: Machines
    places: Floats  # [machine, X | RIGHT | Y | AISLE]
    start: Floats  # [machine]: its left edge
    length: Floats  # [row]
    y: Floats  # [row]
    width: Floats  # one number: the floor's


def new_coordinates(data: InstanceData) -> Coordinates:
    row_of, places, start = np.zeros(data.n, np.uint16), np.zeros((data.n, 4)), np.zeros(data.n)
    length, y = np.zeros((2, data.rows))
    return Coordinates(new_layouts(data), row_of, places, start, length, y, np.zeros(1))


def coordinates_of(data: InstanceData, layout: Machines) -> Coordinates:
    found = new_coordinates(data)._replace(layout=layout)
    locate(data, found)
    return found


@inline
def gap_between(data: InstanceData, left: int, right: int) -> float:
    extra: float = data.extra_gap[left, right] if data.extra_gap.shape[0] else 0.0
    return data.machine_gap + extra


@inline
def row_y(metric: Metric, far_edge: float, width: float) -> float:
    return metric.y_weight * (far_edge - metric.y_line * width)


@inline
def place_of(metric: Metric, x: float, row: int, y: float, length: float, longest: float) -> Place:
    if not metric.round_the_ends:
        return x, 0.0, y, 0.0
    return x, (longest if metric.common_right_end else length) - x, y, float(row)


@inlined_kernel
def locate(data: InstanceData, found: Coordinates) -> float:
    """Find where `found.layout` puts everything, and return the area."""
    layout, places = found.layout, found.places
    far_edge, longest, first = -data.row_gap, 0.0, 0
    for t in range(data.rows):
        end, length, width = int(layout[data.n + t]), 0.0, 0.0
        for p in range(first, end):
            m = layout[p]
            length += gap_between(data, layout[p - 1], m) if p > first else 0.0
            found.start[m], found.row_of[m] = length, t
            length, width = length + data.length[m], max(width, data.width[m])
        far_edge, longest, first = far_edge + data.row_gap + width, max(longest, length), end
        found.length[t], found.y[t] = length, row_y(data.metric, far_edge, width)
    for m in range(data.n):
        x, t = found.start[m] + data.length[m] / 2, found.row_of[m]
        place = place_of(data.metric, x, t, found.y[t], found.length[t], longest)
        places[m, X], places[m, RIGHT], places[m, Y], places[m, AISLE] = place
    found.width[0] = far_edge
    return far_edge * longest


@inline
def cost_of(data: InstanceData, found: Coordinates) -> float:
    return weighted_distances(found.places, data.pair, data.flow)


@inline
def weighted_distances(places: Floats, pair: NDArray[np.uint32], weight: Floats) -> float:
    cost = 0.0
    for k in range(len(weight)):
        a, b = pair[k, 0], pair[k, 1]
        xa, xb = places[a, X], places[b, X]
        round_the_end = lower(xa + xb, places[a, RIGHT] + places[b, RIGHT])
        direct = 1.0 * (places[a, AISLE] == places[b, AISLE])  # a branch would be mispredicted
        along = direct * abs(xa - xb) + (1 - direct) * round_the_end
        cost += weight[k] * (along + abs(places[a, Y] - places[b, Y]))
    return cost
