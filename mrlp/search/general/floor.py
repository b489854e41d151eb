"""The objectives and violations of one layout: `problem.floor` and `problem.constraints`, compiled.

Lengths are added in the plain evaluator's order, so the two agree even at a limit.
"""

import math

import numpy as np

from mrlp.search.general.model import (
    AREA,
    CLEARANCE,
    CLOSENESS,
    COST,
    FAR_EDGE,
    FIXED,
    LENGTH,
    MOVING,
    MOVING_COST,
    TODAY_ROW,
    TODAY_TURNED,
    TODAY_X,
    WIDTH,
    Floor,
    Model,
)
from mrlp.search.general.own import call_own
from mrlp.search.kernels.archive import Archive, is_new, keep
from mrlp.search.kernels.floor import AISLE, RIGHT, Place, X, Y, place_of, row_y, weighted_distances
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.vectors import higher, lower
from mrlp.search.kernels.violation import total_violation

_SPACE_DIGITS = 10  # so that a space reads well, relative to a machine's mean length


@inline
def gap_between(model: Model, left: int, right: int) -> float:
    gap, extra = model.data.machine_gap, model.data.extra_gap
    if model.has_clearances:
        gap = higher(gap, model.traits[left, CLEARANCE] + model.traits[right, CLEARANCE])
        gap += extra[left, right] if len(extra) else 0.0
    return gap


@inline
def row_span(model: Model, floor: Floor, t: int) -> tuple[int, int]:
    """Where a row begins and ends in `floor.layout`."""
    ends = model.data.n + t
    first, stop = np.int64(floor.layout[ends - 1]) * (t > 0), np.int64(floor.layout[ends])
    return first, stop  # type: ignore[return-value]


@inline
def set_turn(model: Model, floor: Floor, m: int, turned: int) -> None:
    length, width = model.data.length[m], model.data.width[m]
    floor.turned[m] = turned
    floor.length[m], floor.width[m] = (width, length) if turned else (length, width)


@kernel
def line_up(model: Model, floor: Floor, from_x: bool) -> None:
    """Place the machines by their spaces; with `from_x`, first find those nearest to `floor.x`."""
    scale = 1.0
    while from_x and scale * model.data.constraints.unit < 10**_SPACE_DIGITS:
        scale *= 10
    for t in range(model.data.rows):
        first, stop = row_span(model, floor, t)
        end = 0.0
        for p in range(first, stop):
            m = floor.layout[p]
            set_turn(model, floor, m, floor.turned[m])
            end += gap_between(model, floor.layout[p - 1], m) if p > first else 0.0
            if from_x:
                space = floor.x[m] - floor.length[m] / 2 - end
                free = model.spaces and space > model.tolerance / 2
                floor.space[m] = (space * scale + 0.5) // 1 / scale if free else 0.0
            end += floor.space[m]
            floor.start[m], floor.x[m], floor.row_of[m] = end, end + floor.length[m] / 2, t
            end += floor.length[m]
    measure_rows(model, floor)


@inline
def measure_rows(model: Model, floor: Floor) -> None:
    far_edge = -model.data.row_gap
    for t in range(model.data.rows):
        first, stop = row_span(model, floor, t)
        last, width = floor.layout[stop - 1], 0.0
        if len(model.bands):
            far_edge, width = model.bands[t, 1], model.bands[t, 1] - model.bands[t, 0]
        else:
            for p in range(first, stop):
                width = higher(width, floor.width[floor.layout[p]])
            far_edge = far_edge + model.data.row_gap + width
        floor.rows[t, LENGTH] = floor.start[last] + floor.length[last] if stop > first else 0.0
        floor.rows[t, WIDTH], floor.rows[t, FAR_EDGE] = width, far_edge


@inline
def longest_row(floor: Floor) -> float:
    longest = 0.0
    for t in range(len(floor.rows)):
        longest = higher(longest, floor.rows[t, LENGTH])
    return longest


@inline
def place_in(model: Model, floor: Floor, t: int, x: float, longest: float) -> Place:
    metric, rows = model.data.metric, floor.rows
    y = row_y(metric, rows[t, FAR_EDGE], rows[t, WIDTH])
    return place_of(metric, x, t, y, rows[t, LENGTH], longest)


@inline
def centre_y(model: Model, floor: Floor, m: int, t: int) -> float:
    """Of a machine in a row."""
    line = 0.5 if len(model.bands) else model.data.metric.y_line
    y: float = floor.rows[t, FAR_EDGE] - line * floor.rows[t, WIDTH] - (0.5 - line) * floor.width[m]
    return y


@inline
def has_moved(model: Model, m: int, t: int, x: float, turned: int) -> bool:
    traits = model.traits
    elsewhere = t != traits[m, TODAY_ROW] or abs(x - traits[m, TODAY_X]) > model.tolerance
    return bool(elsewhere or turned != traits[m, TODAY_TURNED])


@inline
def is_moved(model: Model, floor: Floor, m: int) -> bool:
    return has_moved(model, m, floor.row_of[m], floor.x[m], floor.turned[m])


@inline
def count_moves(model: Model, floor: Floor) -> tuple[int, float]:
    """How many machines have moved, and at what cost."""
    count, cost = 0, 0.0
    for m in range(model.data.n if model.by_today else 0):
        if is_moved(model, floor, m):
            count, cost = count + 1, cost + model.traits[m, MOVING_COST]
    return count, cost


@inline
def area_of(floor: Floor) -> float:
    return float(floor.rows[len(floor.rows) - 1, FAR_EDGE]) * longest_row(floor)


@inline
def find_places(model: Model, floor: Floor) -> None:
    longest, places = longest_row(floor), floor.places
    for m in range(model.data.n):
        place = place_in(model, floor, floor.row_of[m], floor.x[m], longest)
        places[m, X], places[m, RIGHT], places[m, Y], places[m, AISLE] = place


@inline
def own_value(model: Model, floor: Floor, axis: int) -> float:
    """Infinite if the function fails, or has failed before."""
    own, given = model.own, model.own.given
    if own.failed[0] >= 0:
        return math.inf
    for m in range(model.data.n):
        t = floor.row_of[m]
        given.x[m], given.y[m], given.row[m] = floor.x[m], centre_y(model, floor, m, t), t + 1
        given.length[m], given.width[m] = floor.length[m], floor.width[m]
    value = call_own(own, axis)
    return value if abs(value) < math.inf else math.inf


@kernel
def value_of(model: Model, floor: Floor, kind: int, axis: int) -> float:
    """Of a layout that is lined up."""
    if kind == AREA:
        return area_of(floor)
    if kind == MOVING:
        return count_moves(model, floor)[1]
    if kind in (COST, CLOSENESS):
        find_places(model, floor)
        pair, weight = (model.data.pair, model.data.flow) if kind == COST else model.closeness[:]
        return weighted_distances(floor.places, pair, weight)
    value, own = own_value(model, floor, axis), model.own
    if value == math.inf and own.failed[0] < 0:
        own.failed[0] = axis
        for p in range(len(floor.stored)):
            own.failed_on[p] = floor.stored[p]
    return value


@inline
def _beyond(size: float, tolerance: float) -> float:
    return size if size > tolerance else 0.0


@inline
def across(model: Model, floor: Floor, m: int, t: int, other: int) -> float:
    """The room in y between a machine in a row and another where it stands."""
    apart = abs(centre_y(model, floor, m, t) - centre_y(model, floor, other, floor.row_of[other]))
    room: float = higher(0.0, apart - (floor.width[m] + floor.width[other]) / 2)
    return room


@inline
def meets_in_y(model: Model, floor: Floor, m: int, t: int, area: int) -> bool:
    """Whether a machine in a row is level with a blocked area."""
    y, half = centre_y(model, floor, m, t), floor.width[m] / 2
    overlap = lower(y + half, model.blocked[area, 3]) - higher(y - half, model.blocked[area, 2])
    return bool(overlap > model.tolerance)


@inline
def misplacement(model: Model, floor: Floor) -> float:
    """The violation of all constraints but `max_moved`."""
    data, tolerance, traits = model.data, model.tolerance, model.traits
    step, width = data.constraints.unit, floor.rows[data.rows - 1, FAR_EDGE]
    total = total_violation(data, floor.layout, floor.start, floor.length, floor.row_of, width)
    for m in range(data.n if model.by_today or len(model.bands) else 0):
        t = floor.row_of[m]
        if len(model.bands):
            total += _beyond(floor.width[m] - floor.rows[t, WIDTH], tolerance)
        if traits[m, FIXED] and is_moved(model, floor, m):
            steps = abs(t - traits[m, TODAY_ROW]) + abs(floor.turned[m] - traits[m, TODAY_TURNED])
            total += step * steps + abs(floor.x[m] - traits[m, TODAY_X])
    for area in range(len(model.blocked)):
        low, high = model.blocked[area, 0], model.blocked[area, 1]
        for m in range(data.n):
            left, right = floor.start[m], floor.start[m] + floor.length[m]
            level = lower(right, high) - higher(left, low) > tolerance
            if level and meets_in_y(model, floor, m, floor.row_of[m], area):
                total += lower(right - low, high - left)
    for k in range(len(model.apart.value)):
        a, b = model.apart.pair[k, 0], model.apart.pair[k, 1]
        dx = higher(0.0, abs(floor.x[a] - floor.x[b]) - (floor.length[a] + floor.length[b]) / 2)
        dy = across(model, floor, a, floor.row_of[a], b)
        total += _beyond(model.apart.value[k] - math.sqrt(dx * dx + dy * dy), tolerance)
    return total


@inline
def is_limited(model: Model) -> bool:
    return model.data.constrained or not model.data.empty_rows


@kernel
def evaluate(model: Model, floor: Floor) -> tuple[float, float, float]:
    """The values on the two axes, and the violation, of a layout that is lined up."""
    first = value_of(model, floor, model.axes[0], np.int64(0))  # type: ignore[arg-type]
    second = value_of(model, floor, model.axes[1], np.int64(1))  # type: ignore[arg-type]
    if not is_limited(model):
        return first, second, 0.0
    too_many = max(0, count_moves(model, floor)[0] - model.max_moved)
    return first, second, misplacement(model, floor) + model.data.constraints.unit * too_many


@kernel
def offer(model: Model, floor: Floor, archive: Archive) -> tuple[float, float, float]:
    """Evaluate a layout that is lined up, and keep it if it belongs in the archive."""
    first, second, violation = evaluate(model, floor)
    if is_new(model.data, archive, first, second):
        keep(model.data, archive, first, second, violation, floor.stored)
    return first, second, violation


@inline
def next_allowed(model: Model, floor: Floor, m: int, t: int, x: float, way: int) -> float:
    """The first x, going right (1) or left (-1), at which a machine in a row is in the range of
    its pins, off the blocked areas, and far enough from those that it must be apart from."""
    if not model.data.constrained:
        return x
    bound = model.data.constraints.x_range[m, 0 if way > 0 else 1]
    if bound > 0 and way * x < way * bound:
        x = bound
    half, before = floor.length[m] / 2, math.inf
    while x != before:
        before = x
        for area in range(len(model.blocked)):
            low, high = model.blocked[area, 0] - half, model.blocked[area, 1] + half
            inside = low + model.tolerance < x < high - model.tolerance
            if inside and meets_in_y(model, floor, m, t, area):
                x = high if way > 0 else low
        for k in range(len(model.apart.value)):
            a, b, distance = model.apart.pair[k, 0], model.apart.pair[k, 1], model.apart.value[k]
            if m in (a, b):
                other = b if m == a else a
                dy = across(model, floor, m, t, other)
                if dy < distance - model.tolerance:
                    reach = half + floor.length[other] / 2 + math.sqrt(distance**2 - dy**2)
                    if abs(x - floor.x[other]) < reach - model.tolerance:
                        x = floor.x[other] + way * reach
    return x
