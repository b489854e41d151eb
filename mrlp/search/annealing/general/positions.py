"""The best positions for machines whose rows and order are given.

A sum of weight × |difference in x|, under least distances between neighbours, is L♮-convex
(Murota, 2003): positions are optimal if no set of machines gains by sliding together. The set that
gains most is a minimum cut, and it slides until one of its machines meets or draws level with
another. So this solves the linear program exactly. Negative weights, routes round the rows' ends
and obstacles are not convex, and with them it ends at a local optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.sampling import as_int64
from mrlp.search.general import floor as floors
from mrlp.search.general.model import LENGTH, Floor, Model, Pairs
from mrlp.search.kernels.instance_data import NONE
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.lanes import Floats, Integers

_UNSEEN, _SOURCE = -2, -1
_LEAST_GAIN = 1e-12  # of the sum of all weights
_PROBE = 3  # tolerances; a machine with less room is held


class Network(NamedTuple):
    """An arc from a to b is what it costs to slide a without b. Arc k ^ 1 is the reverse of k."""

    slope: Floats  # [machine]: of the sum, if it slides; less what has flowed
    room: Floats  # [machine]: to the next machine or the wall
    ahead: Integers  # [machine]: that machine, or NONE
    first_arc: Integers
    came_by: Integers  # [machine]: the arc, _SOURCE or _UNSEEN
    queue: Integers
    next_arc: Integers
    head: Integers
    capacity: Floats


def new_network(n: int, pairs: int) -> Network:
    slope, room = np.zeros((2, n))
    ahead, first_arc, came_by, queue = np.zeros((4, n), np.int64)
    next_arc, head = np.zeros((2, 2 * (n + pairs)), np.int64)
    return Network(
        slope, room, ahead, first_arc, came_by, queue, next_arc, head, np.zeros(len(head))
    )


@inline
def _join(net: Network, arc: int, a: int, b: int, forth: float, back: float) -> int:
    for k, tail, head, capacity in ((arc, a, b, forth), (arc + 1, b, a, back)):
        net.head[k], net.capacity[k], net.next_arc[k] = head, capacity, net.first_arc[tail]
        net.first_arc[tail] = k
    return arc + 2


@inline
def _right_end(model: Model, floor: Floor, t: int, longest: float) -> float:
    return longest if model.data.metric.common_right_end else float(floor.rows[t, LENGTH])


@inline
def _build(model: Model, floor: Floor, sums: Pairs, net: Network, wall: float, way: int) -> None:
    x, arcs, longest = floor.x, 0, floors.longest_row(floor)
    round_the_ends = model.data.metric.round_the_ends and model.data.rows > 1
    for m in range(model.data.n):
        net.slope[m], net.first_arc[m] = 0.0, NONE
    for t in range(model.data.rows):
        first, stop = floors.row_span(model, floor, t)
        for p in range(first, stop):
            m, ahead = as_int64(floor.layout[p]), NONE
            edge = min(wall, _right_end(model, floor, t, longest)) if round_the_ends else wall
            room = (edge - x[m] if way > 0 else x[m]) - floor.length[m] / 2
            if first <= p + way < stop:
                ahead = as_int64(floor.layout[p + way])
                left, right = (m, ahead) if way > 0 else (ahead, m)
                room = x[right] - x[left] - (floor.length[m] + floor.length[ahead]) / 2
                room -= floors.gap_between(model, left, right)
            net.room[m], net.ahead[m] = room, ahead
            probe = x[m] + way * _PROBE * model.tolerance
            held = floors.next_allowed(model, floor, m, t, probe, -way) != probe
            held |= model.by_today and not floors.is_moved(model, floor, m)
            if held or (room <= model.tolerance and ahead == NONE):
                net.slope[m] = math.inf
            elif room <= model.tolerance:
                arcs = _join(net, arcs, m, ahead, math.inf, 0.0)
    for k in range(len(sums.value)):
        a, b, weight = as_int64(sums.pair[k, 0]), as_int64(sums.pair[k, 1]), sums.value[k]
        s, t = floor.row_of[a], floor.row_of[b]
        if round_the_ends and s != t:
            ends = _right_end(model, floor, s, longest) + _right_end(model, floor, t, longest)
            slope = way * weight * (1 if 2 * (x[a] + x[b]) <= ends else -1)
            net.slope[a], net.slope[b] = net.slope[a] + slope, net.slope[b] + slope
        elif weight > 0 and abs(x[a] - x[b]) <= model.tolerance:
            arcs = _join(net, arcs, a, b, weight, weight)
        else:
            slope = way * weight * (1 if x[a] > x[b] else -1)
            net.slope[a], net.slope[b] = net.slope[a] + slope, net.slope[b] - slope


@inline
def _augment(net: Network, sink: int) -> None:
    """Send as much as the path to a machine carries."""
    flow, source = net.slope[sink], sink
    while net.came_by[source] != _SOURCE:
        flow = min(flow, net.capacity[net.came_by[source]])
        source = net.head[net.came_by[source] ^ 1]
    flow = min(flow, -net.slope[source])
    net.slope[source] += flow
    net.slope[sink] -= flow
    while sink != source:
        arc = net.came_by[sink]
        net.capacity[arc] -= flow
        net.capacity[arc ^ 1] += flow
        sink = net.head[arc ^ 1]


@helper
def _cut(net: Network, least: float) -> bool:
    """Send flow from falling slopes to rising ones along shortest paths (Edmonds and Karp, 1972).

    Returns whether any is left over. The machines that it reaches are then those that slide.
    """
    while True:
        seen, done, sink = 0, 0, NONE
        for m in range(len(net.slope)):
            net.came_by[m], net.queue[seen] = _SOURCE if net.slope[m] < -least else _UNSEEN, m
            seen += net.came_by[m] == _SOURCE
        while done < seen and sink == NONE:
            arc, done = net.first_arc[net.queue[done]], done + 1
            while arc != NONE and sink == NONE:
                m = net.head[arc]
                if net.capacity[arc] > least and net.came_by[m] == _UNSEEN:
                    net.came_by[m], net.queue[seen], seen = arc, m, seen + 1
                    sink = m if net.slope[m] > least else NONE
                arc = net.next_arc[arc]
        if sink == NONE:
            return seen > 0
        _augment(net, sink)


@inline
def _reach(model: Model, floor: Floor, sums: Pairs, net: Network, way: int) -> float:
    """How far the cut's machines can slide before the slope changes."""
    x, step, before = floor.x, math.inf, math.inf
    for m in range(model.data.n):
        if net.came_by[m] != _UNSEEN and (
            net.ahead[m] == NONE or net.came_by[net.ahead[m]] == _UNSEEN
        ):
            step = min(step, net.room[m])
    for k in range(len(sums.value)):
        a, b = sums.pair[k, 0], sums.pair[k, 1]
        closing = (net.came_by[a] != _UNSEEN) * 1 - (net.came_by[b] != _UNSEEN) * 1
        distance = way * closing * (x[b] - x[a])
        if sums.value[k] > 0 and distance > model.tolerance:
            step = min(step, distance)
    while step < before - model.tolerance:
        before = step
        for m in range(model.data.n):
            if net.came_by[m] != _UNSEEN:
                last = floors.next_allowed(
                    model, floor, m, floor.row_of[m], x[m] + way * step, -way
                )
                step = min(step, way * (last - x[m]))
    return step


@kernel
def slide_to_best(
    model: Model, floor: Floor, sums: Pairs, net: Network, wall: float, most_steps: int
) -> None:
    """Lower a weighted sum of distances, with no machine beyond the wall. Unmoved machines stay."""
    least, way, failures = 0.0, 1, 0
    for weight in sums.value:
        least += _LEAST_GAIN * abs(weight)
    for _ in range(most_steps):
        _build(model, floor, sums, net, wall, way)
        step = _reach(model, floor, sums, net, way) if _cut(net, least) else 0.0
        if model.tolerance < step < math.inf:
            failures = 0
            for m in range(model.data.n):
                floor.x[m] += way * step * (net.came_by[m] != _UNSEEN)
        elif failures:
            break
        else:
            way, failures = -way, 1
    floors.line_up(model, floor, np.bool_(True))  # type: ignore[arg-type]
