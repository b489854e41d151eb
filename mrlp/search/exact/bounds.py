"""Lower bounds on the area and cost of every layout that completes a partial one.

For a complete layout they are its area and cost.
"""

from typing import NamedTuple

import numpy as np

from mrlp.search.kernels.jit import helper, inline
from mrlp.search.kernels.lanes import Floats, Integers
from mrlp.search.kernels.plant import HORIZONTAL, PERIMETER, RECTILINEAR, Plant

NONE = -1


class Partial(NamedTuple):
    """Machines first get a row; once all have one, they are placed from the left."""

    row_of: Integers  # [machine], or NONE
    placed: Integers  # [machine]: 1 or 0
    x: Floats  # [machine]: its midpoint, or the least that this can be
    end: Floats  # [machine]: where it ends, once placed
    last: Integers  # [row]: its rightmost placed machine, or NONE


class Outline(NamedTuple):
    """What follows from a partial layout."""

    edge: Floats  # [row]: the earliest start of its next machine
    least_length: Floats  # [row]
    most_length: Floats  # [row]
    y: Floats  # [row]; distances between rows can only grow
    most_x: Floats  # [machine]
    least_right: Floats  # [machine]: the way to where a move round the right leaves its row
    pull: Floats  # [machine]: what each unit beyond its least x is sure to cost
    most_extra: Floats  # [machine]: the largest clearance on its left


def new_partial(plant: Plant) -> Partial:
    row_of, last = np.full(plant.n, NONE, np.int64), np.full(plant.rows, NONE, np.int64)
    return Partial(row_of, np.zeros(plant.n, np.int64), np.zeros(plant.n), np.zeros(plant.n), last)


def new_outline(plant: Plant) -> Outline:
    outline = Outline(*np.zeros((4, plant.rows)), *np.zeros((4, plant.n)))
    if plant.extra_gap.size:
        outline.most_extra[:] = plant.extra_gap.max(axis=0)
    return outline


@inline
def _measure_rows(plant: Plant, partial: Partial, outline: Outline) -> int:
    """Leaves the rows' widths in `y`, and returns how many machines have no row."""
    for t in range(plant.rows):
        last = partial.last[t]
        length = -plant.machine_gap if last == NONE else partial.end[last]
        outline.least_length[t] = outline.most_length[t] = length
        outline.edge[t], outline.y[t] = length + plant.machine_gap, 0.0
    homeless = 0
    for m in range(plant.n):
        t = partial.row_of[m]
        if t == NONE:
            homeless += 1
            continue
        outline.y[t] = max(outline.y[t], plant.width[m])
        if not partial.placed[m]:
            outline.least_length[t] += plant.machine_gap + plant.length[m]
            outline.most_length[t] += plant.machine_gap + plant.length[m] + outline.most_extra[m]
    return homeless


@helper
def least_area(plant: Plant, partial: Partial, outline: Outline) -> float:
    """Also draws the outline that `least_cost` needs."""
    homeless = _measure_rows(plant, partial, outline)
    far_edge = floor_length = 0.0
    for t in range(plant.rows):
        width = outline.y[t]
        far_edge = (far_edge + plant.row_gap if t else 0.0) + width
        outline.y[t] = far_edge - width / 2 if plant.distance == RECTILINEAR else far_edge
        floor_length = max(floor_length, outline.least_length[t])
        if homeless:
            outline.most_length[t] = np.inf
    total_length = plant.machine_gap * (plant.n - plant.rows)
    for m in range(plant.n):
        total_length += plant.length[m]
        t, half = partial.row_of[m], plant.length[m] / 2
        if t == NONE:
            continue
        right_end = floor_length if plant.distance == PERIMETER else outline.least_length[t]
        if partial.placed[m]:
            outline.most_x[m], outline.least_right[m] = partial.x[m], right_end - partial.x[m]
        else:
            partial.x[m], outline.most_x[m] = outline.edge[t] + half, outline.most_length[t] - half
            outline.least_right[m] = max(half, right_end - outline.most_x[m])
    if homeless:
        floor_length = max(floor_length, total_length / plant.rows)
    return far_edge * floor_length


@inline
def _nearest_anywhere(plant: Plant, a: int, b: int) -> float:
    halves = float(plant.length[a] + plant.length[b]) / 2
    across = plant.row_gap + float(min(plant.width[a], plant.width[b]))
    if plant.distance == HORIZONTAL:
        return 0.0
    in_two_rows = across if plant.distance == RECTILINEAR else halves + across
    return min(halves + plant.machine_gap, in_two_rows)


@helper
def least_cost(plant: Plant, partial: Partial, outline: Outline) -> float:
    """Each pair at the least distance that it can still have. Also finds each machine's pull."""
    x, placed, cost = partial.x, partial.placed, 0.0
    for m in range(plant.n):
        outline.pull[m] = 0.0
    for k in range(len(plant.flow)):
        a, b, flow = np.int64(plant.pair[k, 0]), np.int64(plant.pair[k, 1]), plant.flow[k]
        s, t = partial.row_of[a], partial.row_of[b]
        if s == NONE or t == NONE:
            distance = _nearest_anywhere(plant, int(a), int(b))
        elif s == t and not (placed[a] | placed[b]):
            distance = (plant.length[a] + plant.length[b]) / 2 + plant.machine_gap
        elif s == t or plant.distance in (HORIZONTAL, RECTILINEAR):
            distance = max(x[a] - outline.most_x[b], x[b] - outline.most_x[a], 0.0)
            outline.pull[a] += flow * (x[a] >= outline.most_x[b])
            outline.pull[b] += flow * (x[b] >= outline.most_x[a])
            if plant.distance == RECTILINEAR:
                distance += abs(outline.y[s] - outline.y[t])
        else:
            distance = min(x[a] + x[b], outline.least_right[a] + outline.least_right[b])
            distance += abs(outline.y[s] - outline.y[t])
        cost += flow * distance
    return cost


@helper
def queueing_cost(plant: Plant, partial: Partial, outline: Outline) -> float:
    """What `least_cost` leaves out: of two machines that wait for one row, one comes later."""
    cost = 0.0
    for a in range(plant.n):
        if partial.placed[a] or not outline.pull[a]:
            continue
        for b in range(a):
            if partial.row_of[a] == partial.row_of[b] and not partial.placed[b]:
                a_later = outline.pull[a] * (plant.length[b] + plant.machine_gap)
                cost += min(a_later, outline.pull[b] * (plant.length[a] + plant.machine_gap))
    return cost
