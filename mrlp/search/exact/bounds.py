"""Lower bounds on the area, cost and violation of every layout that completes a partial one.

For a complete layout they are its area and cost.
"""

from typing import NamedTuple

import numpy as np

from mrlp.search.kernels.floor import row_y
from mrlp.search.kernels.instance_data import FIRST, LAST, NONE, PARTNER, PINNED_ROW, InstanceData
from mrlp.search.kernels.jit import helper, inline
from mrlp.search.kernels.lanes import Floats, Integers
from mrlp.search.kernels.violation import excess, shortfall

_ROUNDING = 1e-10  # a bound adds lengths in another order than the layout itself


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
    width: Floats  # one number: the least width of the floor


def new_partial(data: InstanceData) -> Partial:
    row_of, last = np.full(data.n, NONE, np.int64), np.full(data.rows, NONE, np.int64)
    return Partial(row_of, np.zeros(data.n, np.int64), np.zeros(data.n), np.zeros(data.n), last)


def new_outline(data: InstanceData) -> Outline:
    outline = Outline._make([*np.zeros((4, data.rows)), *np.zeros((4, data.n)), np.zeros(1)])
    if data.extra_gap.size:
        outline.most_extra[:] = data.extra_gap.max(axis=0)
    return outline


@inline
def _measure_rows(data: InstanceData, partial: Partial, outline: Outline) -> int:
    """Leaves the rows' widths in `y`, and returns how many machines have no row."""
    for t in range(data.rows):
        last = partial.last[t]
        length = -data.machine_gap if last == NONE else partial.end[last]
        outline.least_length[t] = outline.most_length[t] = length
        outline.edge[t], outline.y[t] = length + data.machine_gap, 0.0
    unassigned = 0
    for m in range(data.n):
        t = partial.row_of[m]
        if t == NONE:
            unassigned += 1
            continue
        outline.y[t] = max(outline.y[t], data.width[m])
        if not partial.placed[m]:
            outline.least_length[t] += data.machine_gap + data.length[m]
            outline.most_length[t] += data.machine_gap + data.length[m] + outline.most_extra[m]
    return unassigned


@helper
def least_area(data: InstanceData, partial: Partial, outline: Outline) -> float:
    """Also draws the outline that `least_cost` needs."""
    unassigned = _measure_rows(data, partial, outline)
    far_edge = floor_length = 0.0
    for t in range(data.rows):
        width = outline.y[t]
        far_edge = (far_edge + data.row_gap if t else 0.0) + width
        outline.y[t] = row_y(data.metric, far_edge, width)
        floor_length = max(floor_length, outline.least_length[t])
        if unassigned:
            outline.most_length[t] = np.inf
    total_length = data.machine_gap * (data.n - data.rows)
    for m in range(data.n):
        total_length += data.length[m]
        t, half = partial.row_of[m], data.length[m] / 2
        if t == NONE:
            continue
        right_end = floor_length if data.metric.common_right_end else outline.least_length[t]
        if partial.placed[m]:
            outline.most_x[m], outline.least_right[m] = partial.x[m], right_end - partial.x[m]
        else:
            partial.x[m], outline.most_x[m] = outline.edge[t] + half, outline.most_length[t] - half
            outline.least_right[m] = max(half, right_end - outline.most_x[m])
    if unassigned:
        floor_length = max(floor_length, total_length / data.rows)
    outline.width[0] = far_edge
    return far_edge * floor_length


@inline
def _nearest_anywhere(data: InstanceData, a: int, b: int) -> float:
    halves = float(data.length[a] + data.length[b]) / 2
    across = data.metric.y_weight * (data.row_gap + float(min(data.width[a], data.width[b])))
    in_two_rows = halves + across if data.metric.round_the_ends else across
    return min(halves + data.machine_gap, in_two_rows)


@helper
def least_cost(data: InstanceData, partial: Partial, outline: Outline) -> float:
    """Each pair at the least distance that it can still have. Also finds each machine's pull."""
    x, placed, cost = partial.x, partial.placed, 0.0
    for m in range(data.n):
        outline.pull[m] = 0.0
    for k in range(len(data.flow)):
        a, b, flow = np.int64(data.pair[k, 0]), np.int64(data.pair[k, 1]), data.flow[k]
        s, t = partial.row_of[a], partial.row_of[b]
        if s == NONE or t == NONE:
            distance = _nearest_anywhere(data, int(a), int(b))
        elif s == t and not (placed[a] | placed[b]):
            distance = (data.length[a] + data.length[b]) / 2 + data.machine_gap
        elif s == t or not data.metric.round_the_ends:
            distance = max(x[a] - outline.most_x[b], x[b] - outline.most_x[a], 0.0)
            outline.pull[a] += flow * (x[a] >= outline.most_x[b])
            outline.pull[b] += flow * (x[b] >= outline.most_x[a])
            if s != t and data.metric.y_weight:
                distance += abs(outline.y[s] - outline.y[t])
        else:
            distance = min(x[a] + x[b], outline.least_right[a] + outline.least_right[b])
            distance += abs(outline.y[s] - outline.y[t])
        cost += flow * distance
    return cost


@helper
def queueing_cost(data: InstanceData, partial: Partial, outline: Outline) -> float:
    """What `least_cost` leaves out: of two machines that wait for one row, one comes later."""
    cost = 0.0
    for a in range(data.n):
        if partial.placed[a] or not outline.pull[a]:
            continue
        for b in range(a):
            if partial.row_of[a] == partial.row_of[b] and not partial.placed[b]:
                a_later = outline.pull[a] * (data.length[b] + data.machine_gap)
                cost += min(a_later, outline.pull[b] * (data.length[a] + data.machine_gap))
    return cost


@helper
def least_violation(
    data: InstanceData, partial: Partial, outline: Outline, left_of: Integers
) -> float:
    """Each constraint at the least that it can still be broken by."""
    max_length, max_width, unit, _, rules, x_range = data.constraints
    total = excess(outline.width[0] * (1 - _ROUNDING), max_width)
    for t in range(data.rows):
        total += excess(outline.least_length[t] * (1 - _ROUNDING), max_length)
    for m in range(data.n):
        t, placed = partial.row_of[m], partial.placed[m]
        if t == NONE:
            continue
        if rules[m, PINNED_ROW] != NONE:
            total += unit * abs(t - rules[m, PINNED_ROW])
        if rules[m, FIRST] and (left_of[m] if placed else partial.last[t]) != NONE:
            total += unit + partial.x[m] - data.length[m] / 2
        if rules[m, LAST] and placed and outline.least_length[t] > partial.end[m]:
            total += unit + outline.least_length[t] - partial.end[m]
        total += shortfall(outline.most_x[m] * (1 + _ROUNDING), x_range[m, 0])
        total += excess(partial.x[m] * (1 - _ROUNDING), x_range[m, 1])
        for column in range(PARTNER, rules.shape[1]):
            b = rules[m, column]
            if b > m and partial.row_of[b] != NONE and _kept_apart(partial, left_of, m, b):
                apart = max(partial.x[m] - outline.most_x[b], partial.x[b] - outline.most_x[m])
                total += unit * (1 + abs(t - partial.row_of[b]))
                total += max(0.0, apart - (data.length[m] + data.length[b]) / 2)
    return total


@inline
def _kept_apart(partial: Partial, left_of: Integers, a: int, b: int) -> bool:
    """Whether two machines that have rows can no longer stand side by side."""
    if partial.row_of[a] != partial.row_of[b]:
        return True
    if partial.placed[a] and partial.placed[b]:
        return bool(left_of[a] != b and left_of[b] != a)
    last = partial.last[partial.row_of[a]]
    return bool((partial.placed[a] | partial.placed[b]) != 0 and last != a and last != b)
