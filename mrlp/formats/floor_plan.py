"""A floor plan as rectangles and lines. Pictures, the report and DXF files all draw from this.

The coordinates are those of `Floor`: x runs along the rows from the left edge, and y across them
from the first row. Every drawing has y upwards, so that none is a mirror image of another.
"""

import math
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, assert_never

import numpy as np
from numpy.typing import NDArray

from mrlp.problem.floor import Floor
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout
from mrlp.problem.objectives import COST

Numbers = NDArray[np.float64]

_NO_AISLES = "The rows have no gap, so the aisles have no width."
_OUTER_AISLES = "The aisles round the floor count neither in its size nor against the hall."
_WIDENED = "Widths play no part, and are not to scale."
_FARTHEST_LIMIT = 2.5  # times the floor's size; a hall beyond it would leave the machines tiny
_ROW_ASPECT, _MOST_ASPECT = 0.04, 0.5  # of a widened row and floor, as shares of their length
_NO_LINES = np.zeros((0, 4))


class Routes(NamedTuple):
    """Routes that share a stretch are merged, so the cost is the sum of length × flow."""

    stretches: Numbers  # rows of x, y, x, y, flow
    links: Numbers  # the same: from the floor's edges to the middle of the side aisles, at no cost
    spurs: Numbers  # rows of x, y, x, y: from each machine that has flows to its route
    uncharged: Numbers  # rows of x, y, x, y: driven, but left out by the `paper` distance


@dataclass(frozen=True)
class FloorPlan:
    length: float
    width: float
    machines: Numbers  # rows of least x, least y, length, width
    rows: Numbers  # the y of each row's centre line
    routes: Routes
    aisle: float  # the width that flows have; the floor's if they do not run between the rows
    hall: Numbers  # rows of x, y, x, y: the limits on the floor
    pin_ranges: Numbers  # rows of x, y, x, y: where pinned midpoints may lie
    neighbours: Numbers  # rows of x, y, x, y: between machines that must be side by side
    clearances: Numbers  # rows of x, y, x, y: gaps that are wider than the default
    bands: Numbers  # rows of least x, least y, length, width
    blocked: Numbers  # the same
    apart: Numbers  # rows of x, y, x, y: between the nearest edges of machines that must be apart
    turned: list[int]  # machines
    widening: float  # how many times too wide everything is drawn
    note: str  # how to read the routes

    def bounds(self) -> tuple[float, float, float, float]:
        """The least x and y and the greatest x and y of all that is drawn."""
        floor = np.array([[0, 0, self.length, self.width]])
        blocked = np.c_[self.blocked[:, :2], self.blocked[:, :2] + self.blocked[:, 2:]]
        parts = [floor, self.routes.stretches[:, :4], self.hall, blocked]
        points = np.concatenate(parts).reshape(-1, 2)
        (left, bottom), (right, top) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return left, bottom, right, top


def plan_floor(instance: Instance, layout: Layout, *, to_scale: bool = False) -> FloorPlan:
    floor, rule = Floor(instance, layout), instance.distance_rule
    widening = 1.0
    widths_count = rule.metric.y_weight or instance.objectives.minimised != (COST,)
    in_hall = instance.max_width or {"bands", "blocked", "apart", "turnable"} & {*instance.features}
    if not (to_scale or widths_count or in_hall):
        # Widths play no part, and the literature's are made up; true to scale, rows are hairlines.
        aspect = min(_ROW_ASPECT * len(layout), _MOST_ASPECT)
        widening = max(1.0, aspect * floor.length / floor.width)
    placed = np.array([floor.placed(m)[2:] for m in range(instance.n)]) * [1, widening, 1, widening]
    boxes = np.column_stack([placed[:, :2] - placed[:, 2:] / 2, placed[:, 2:]])
    rows = widening * np.array([floor.centre_line(t) for t in range(len(layout))])
    in_aisles = rule.drawn == "in aisles"
    if not instance.pairs:
        routes = Routes(np.zeros((0, 5)), np.zeros((0, 5)), _NO_LINES, _NO_LINES)
    elif rule.drawn == "in aisles":
        routes = _routes_in_aisles(floor)
    elif rule.drawn == "overhead":
        routes = _routes_overhead(floor, rows)
    elif rule.drawn == "on one line":
        routes = _routes_on_one_line(floor, boxes[:, 1], widening * floor.width)
    else:
        assert_never(rule.drawn)
    notes = [rule.note]
    aisle = min(_aisles(instance))
    if in_aisles and not aisle:
        notes.append(_NO_AISLES)
    elif in_aisles and hall_size(instance):
        notes.append(_OUTER_AISLES)
    if widening > 1:
        notes.append(_WIDENED)
    side_by_side = [pair for row in layout for pair in pairwise(row)]
    neighbours = set(instance.neighbour_pairs)
    reach = _FARTHEST_LIMIT * max(floor.length, floor.width)
    band_end = instance.max_length if (instance.max_length or math.inf) <= reach else None
    return FloorPlan(
        length=floor.length,
        width=widening * floor.width,
        machines=boxes,
        rows=rows,
        routes=routes,
        aisle=aisle if in_aisles else widening * floor.width,
        hall=_hall(instance, floor.length, widening * floor.width),
        pin_ranges=_pin_ranges(floor, boxes),
        neighbours=_gaps(boxes, [p for p in side_by_side if (min(p), max(p)) in neighbours]),
        clearances=_gaps(boxes, [p for p in side_by_side if p in instance.extra_gaps]),
        bands=_boxes(((0, band_end or floor.length), band) for band in instance.bands),
        blocked=_boxes(instance.blocked),
        apart=_shortest_lines(boxes, list(instance.apart_pairs)),
        turned=sorted(floor.turned),
        widening=widening,
        note=" ".join(notes),
    )


def machine_labels(instance: Instance) -> Iterator[list[list[str]]]:
    """For each machine, the ways to write its name in lines; the first also gives its size."""
    for machine in instance.machines:
        ways = [
            textwrap.wrap(machine.name, letters, break_long_words=False, break_on_hyphens=False)
            for letters in (14, 1, 9, 28)
        ]
        distinct = [list(way) for way in dict.fromkeys(map(tuple, ways))]
        yield [[*distinct[0], f"{machine.length:g}×{machine.width:g}"], *distinct]


def hall_size(instance: Instance) -> str:
    """The limits on the floor, such as `60 × 32 m`; empty if there are none."""
    length, width = instance.max_length, instance.max_width
    unit = f" {instance.unit}" if instance.unit else ""
    if length and width:
        return f"{length:.10g} × {width:.10g}{unit}"
    if length:
        return f"{length:.10g}{unit} long"
    return f"{width:.10g}{unit} wide" if width else ""


def _hall(instance: Instance, floor_length: float, floor_width: float) -> Numbers:
    length, width = instance.max_length or math.inf, instance.max_width or math.inf
    reach = _FARTHEST_LIMIT * max(floor_length, floor_width)
    x = length if length <= reach else floor_length
    y = width if width <= reach else floor_width
    walls = [(x, 0.0, x, y)] if length <= reach else []
    if width <= reach:
        walls.append((0.0, y, x, y))
    if len(walls) == 2:
        walls += [(0.0, 0.0, x, 0.0), (0.0, 0.0, 0.0, y)]
    return np.array(walls, float).reshape(-1, 4)


def _aisles(instance: Instance) -> list[float]:
    """The width of the aisle beyond each row. That beyond the last band is as the narrowest."""
    if not instance.bands:
        return [instance.row_gap] * instance.rows
    between = [near - far for (_, far), (near, _) in pairwise(instance.bands)]
    return [*between, min(between, default=instance.row_gap)]


def _boxes(ranges: Iterable[tuple[tuple[float, float], tuple[float, float]]]) -> Numbers:
    boxes = [(left, near, right - left, far - near) for (left, right), (near, far) in ranges]
    return np.array(boxes, float).reshape(-1, 4)


def _shortest_lines(boxes: Numbers, pairs: list[tuple[int, int]]) -> Numbers:
    """The shortest line between each pair of boxes."""
    a, b = np.array(pairs, int).reshape(-1, 2).T
    low, high = boxes[:, :2], boxes[:, :2] + boxes[:, 2:]
    middle = (np.maximum(low[a], low[b]) + np.minimum(high[a], high[b])) / 2
    return np.column_stack([middle.clip(low[a], high[a]), middle.clip(low[b], high[b])])


def _pin_ranges(floor: Floor, boxes: Numbers) -> Numbers:
    """Along the edge of each machine that faces away from its aisle."""
    ranges = [
        (
            min(pin.least_x, floor.length),
            boxes[m, 1],
            min(pin.greatest_x, floor.length),
            boxes[m, 1],
        )
        for m, pin in floor.instance.positions.items()
        if pin.least_x or pin.greatest_x < math.inf
    ]
    return np.array(ranges, float).reshape(-1, 4)


def _gaps(boxes: Numbers, pairs: list[tuple[int, int]]) -> Numbers:
    """A line across the gap between each left and right neighbour."""
    middle = boxes[:, 1] + boxes[:, 3] / 2
    lines = [
        (boxes[a, 0] + boxes[a, 2], y, boxes[b, 0], y)
        for a, b in pairs
        for y in [max(middle[a], middle[b])]
    ]
    return np.array(lines, float).reshape(-1, 4)


def _routes_in_aisles(floor: Floor) -> Routes:
    """Distance is measured along the rows' far edges; routes are drawn half a gap further out."""
    pairs, flow = _flows(floor.instance)
    x, row, edge = np.array(floor.x), np.array(floor.row_of), np.array(floor.far_edge)
    (xa, xb), (s, t) = x[pairs.T], row[pairs.T]
    halves = np.array(_aisles(floor.instance)) / 2
    aisle, offset = edge + halves, halves.min()
    end = np.array(floor.right_end)
    right = (s != t) & ((end[s] - xa) + (end[t] - xb) < xa + xb)
    leaves = np.where(s == t, xb, np.where(right, end[s], 0.0))
    enters = np.where(s == t, xb, np.where(right, end[t], 0.0))
    both, twice = np.r_[s, t], np.r_[flow, flow]
    along = _merged(aisle[both], np.r_[xa, enters], np.r_[leaves, xb], twice)
    border = np.where(right, floor.length, 0.0)
    side = np.where(right, floor.length + offset, -offset)
    across = _merged(side, aisle[s], aisle[t], flow)[:, [1, 0, 3, 2, 4]]
    turns = np.tile(s != t, 2)
    links = _merged(
        aisle[both][turns], np.tile(border, 2)[turns], np.tile(side, 2)[turns], twice[turns]
    )
    short = [k for k in np.unique(both[np.tile(right, 2)]) if end[k] < floor.length]
    uncharged = np.array([(end[k], aisle[k], floor.length, aisle[k]) for k in short])
    side_of = np.add(floor.y, np.divide(floor.widths, 2)) if floor.instance.bands else edge[row]
    spurs = np.column_stack([x, side_of, x, aisle[row]])[np.unique(pairs)]
    return Routes(
        np.r_[along, across], links, spurs if offset else _NO_LINES, uncharged.reshape(-1, 4)
    )


def _routes_overhead(floor: Floor, centre: Numbers) -> Routes:
    pairs, flow = _flows(floor.instance)
    (xa, xb), (s, t) = np.array(floor.x)[pairs.T], np.array(floor.row_of)[pairs.T]
    along = _merged(centre[s], xa, xb, flow)
    across = _merged(xb, centre[s], centre[t], flow)[:, [1, 0, 3, 2, 4]]
    return Routes(np.r_[along, across], np.zeros((0, 5)), _NO_LINES, _NO_LINES)


def _routes_on_one_line(floor: Floor, least_y: Numbers, width: float) -> Routes:
    pairs, flow = _flows(floor.instance)
    x = np.array(floor.x)
    line = np.full(len(x), -0.04 * max(floor.length, width))
    xa, xb = x[pairs.T]
    spurs = np.column_stack([x, least_y, x, line])[np.unique(pairs)]
    return Routes(_merged(line[pairs[:, 0]], xa, xb, flow), np.zeros((0, 5)), spurs, _NO_LINES)


@lru_cache(maxsize=1)
def _flows(instance: Instance) -> tuple[NDArray[np.int64], Numbers]:
    pairs = np.array(list(instance.pairs), np.int64).reshape(-1, 2)
    return pairs, np.array(list(instance.pairs.values()), float)


def _merged(level: Numbers, start: Numbers, stop: Numbers, flow: Numbers) -> Numbers:
    """Parallel legs as stretches (start, level, stop, level, total flow) that do not overlap."""
    low, high = np.minimum(start, stop), np.maximum(start, stop)
    levels, level_of = np.unique(level, return_inverse=True)
    found = [np.zeros((0, 5))]
    by_level = np.split(np.argsort(level_of, kind="stable"), np.bincount(level_of).cumsum()[:-1])
    for k, legs in enumerate(by_level[: len(levels)]):
        cuts, cut_of = np.unique(np.r_[low[legs], high[legs]], return_inverse=True)
        sign = np.repeat([1.0, -1.0], len(legs))
        load = np.bincount(cut_of, sign * np.tile(flow[legs], 2)).cumsum()[:-1]
        used = np.bincount(cut_of, sign).cumsum()[:-1] > 0  # a sum of flows may not return to 0
        at = np.full(len(load), levels[k])
        found.append(np.column_stack([cuts[:-1], at, cuts[1:], at, load])[used])
    return np.concatenate(found)
