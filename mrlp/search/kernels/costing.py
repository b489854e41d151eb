"""The objectives of eight layouts at once, one in each lane."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mrlp.search.kernels.codes import ABOVE_ALL, MACHINE_BITS
from mrlp.search.kernels.floor import AISLE, RIGHT, X, Y
from mrlp.search.kernels.instance_data import InstanceData, new_layouts
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.lanes import (
    HALF,
    LANES,
    Codes,
    Floats,
    Machines,
    aligned,
    half_of_zeros,
    load,
    load_like,
    load_pairs,
    load_whole,
    look_up_pairs,
    splat_like,
    store,
    store_pairs,
)
from mrlp.search.kernels.vectors import Vector, greatest, higher, lower, pointer, splat, where
from mrlp.search.kernels.violation import total_violation

_WHOLE, _FLOAT = ir.IntType(64), ir.DoubleType()
_PAIR = ir.VectorType(_FLOAT, 2)
_FIRST = ir.IntType(32)(0)


class Scratch(NamedTuple):
    """Room for the coordinates of eight layouts, and their objectives."""

    order: Codes  # [place, lane]: the machines' codes row after row, then ABOVE_ALL
    row_shift: int  # the bits of a code below its row
    row_of: Codes  # [machine, lane]
    at: Floats  # [machine, X | RIGHT | Y | AISLE, lane]
    size: Floats  # [machine, 2]: length and width
    gap: Floats  # [machine, lane]: to the left of it, if there are clearances
    start: Floats  # [machine, lane]: its left edge
    row: Floats  # [row, lane, 2]
    width: Floats  # the floor's
    area: Floats
    cost: Floats
    violation: Floats
    layout: Machines  # one lane's
    layouts: Machines  # [lane]: as the general evaluator leaves them; else empty


def new_scratch(data: InstanceData, *, general: bool = False) -> Scratch:
    order = aligned(data.n + 1, LANES, kind=np.int32)
    order[data.n] = ABOVE_ALL
    return Scratch(
        order=order,
        row_shift=ABOVE_ALL.bit_length() - (data.rows - 1).bit_length(),
        row_of=aligned(data.n, LANES, kind=np.int32),
        at=aligned(data.n, 4, LANES),
        size=np.array([data.length, data.width]).T.copy(),
        gap=aligned(data.n, LANES),
        start=aligned(data.n, LANES),
        row=aligned(data.rows, LANES, 2),
        width=aligned(LANES),
        area=aligned(LANES),
        cost=aligned(LANES),
        violation=aligned(LANES),
        layout=new_layouts(data),
        layouts=new_layouts(data, LANES if general else 0),
    )


@inline
def place_lanes(data: InstanceData, scratch: Scratch, count: int) -> None:
    """Find the coordinates and areas of the first `count` layouts in `order` and `row_of`.

    Lanes take turns and rows add up in memory, so that there is no branch to mispredict.
    """
    for t in range(data.rows):
        store_pairs(scratch.row, t, splat(-data.machine_gap), splat(0.0))
    if data.extra_gap.shape[0]:
        _find_gaps(data, scratch)
        _line_up(data, scratch, scratch.gap, count)
    else:
        _line_up(data, scratch, data.machine_gap, count)
    _stack_rows(data, scratch)
    for m in range(data.n):
        end, y = look_up_pairs(scratch.row, scratch.row_of, m)
        x = load(scratch.start, m) + splat(data.length[m] * 0.5)
        store(scratch.at, 4 * m + X, x)
        store(scratch.at, 4 * m + RIGHT, end - x)
        store(scratch.at, 4 * m + Y, y)
        store(scratch.at, 4 * m + AISLE, load_whole(scratch.row_of, m))


@intrinsic  # type: ignore[untyped-decorator]
def _append_machines(
    _: Any, order: Any, shift: Any, size: Any, gap: Any, row: Any, start: Any, place: Any, k0: Any
) -> Any:
    """In four lanes k from `k0` on, put the machine m at `order[place, k]` at the end of its
    row t, which is that code shifted right by `shift`:

        start[m, k] = row[t, k, 0] + gap[m, k]
        row[t, k] = start[m, k] + size[m, 0], max(row[t, k, 1], size[m, 1])

    `gap` may also be one number.
    A row's length and width move as one pair, which numba would load and store one by one.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def item(argument: int, kind: Any, index: Any) -> Any:
            array_type, array = signature.args[argument], arguments[argument]
            return pointer(context, builder, array_type, array, kind, index)

        def in_lane(index: Any, lane: Any) -> Any:
            return builder.add(builder.mul(index, _WHOLE(LANES)), lane)

        for lane in (builder.add(arguments[7], _WHOLE(k)) for k in range(HALF)):
            at_code = item(0, ir.IntType(32), in_lane(arguments[6], lane))
            code = builder.zext(builder.load(at_code), _WHOLE)
            machine = builder.and_(code, _WHOLE(MACHINE_BITS))
            own = in_lane(machine, lane)
            t = builder.lshr(code, arguments[1])
            at_row = item(4, _PAIR, in_lane(t, lane))
            sizes = builder.load(item(2, _PAIR, machine), align=8)
            before = builder.load(at_row, align=8)
            room = arguments[3] if gap == types.float64 else builder.load(item(3, _FLOAT, own))
            begin = builder.fadd(builder.extract_element(before, _FIRST), room)
            builder.store(begin, item(5, _FLOAT, own))
            end = builder.fadd(begin, builder.extract_element(sizes, _FIRST))
            larger = greatest(builder, before, sizes)
            builder.store(builder.insert_element(larger, end, _FIRST), at_row, align=8)

    return types.void(order, types.intp, size, gap, row, start, types.intp, types.intp), build


@inline
def _line_up(data: InstanceData, scratch: Scratch, gap: Floats | float, count: int) -> None:
    order, shift, row, start = scratch.order, scratch.row_shift, scratch.row, scratch.start
    for p in range(data.n):
        _append_machines(order, shift, scratch.size, gap, row, start, p, 0)
        if count > HALF:
            _append_machines(order, shift, scratch.size, gap, row, start, p, HALF)


@helper
def _find_gaps(data: InstanceData, scratch: Scratch) -> None:
    for k in range(LANES):
        left = -1
        for p in range(data.n):
            m = scratch.order[p, k] & MACHINE_BITS
            scratch.gap[m, k] = data.machine_gap
            if p and scratch.row_of[left, k] == scratch.row_of[m, k]:
                scratch.gap[m, k] += data.extra_gap[left, m]
            left = m


@inline
def _stack_rows(data: InstanceData, scratch: Scratch) -> None:
    """Find the areas, and replace each row's length and width by its right end and its y."""
    far_edge, longest = splat(-data.row_gap), splat(0.0)
    y_line, y_weight = splat(data.metric.y_line), splat(data.metric.y_weight)
    for t in range(data.rows):
        longest = higher(longest, load_pairs(scratch.row, t)[0])
    for t in range(data.rows):
        length, width = load_pairs(scratch.row, t)
        far_edge = far_edge + splat(data.row_gap) + width
        end = longest if data.metric.common_right_end else length
        store_pairs(scratch.row, t, end, y_weight * (far_edge - y_line * width))
    store(scratch.width, 0, far_edge)
    store(scratch.area, 0, far_edge * longest)


@kernel
def take_layout(data: InstanceData, scratch: Scratch, lane: int, layout: Machines) -> None:
    if len(scratch.layouts):
        for p in range(len(layout)):
            layout[p] = scratch.layouts[lane, p]
        return
    for t in range(data.rows):
        layout[data.n + t] = 0
    for p in range(data.n):
        layout[p] = scratch.order[p, lane] & MACHINE_BITS
        layout[data.n + scratch.row_of[layout[p], lane]] = p + 1
    for t in range(data.n + 1, data.n + data.rows):
        layout[t] = max(layout[t], layout[t - 1])


@helper
def violation_lanes(data: InstanceData, scratch: Scratch, count: int) -> None:
    for k in range(count):
        take_layout(data, scratch, k, scratch.layout)
        start, row_of, width = scratch.start[:, k], scratch.row_of[:, k], scratch.width[k]
        scratch.violation[k] = total_violation(
            data, scratch.layout, start, data.length, row_of, width
        )


@kernel
def cost_lanes(data: InstanceData, scratch: Scratch, count: int) -> None:
    """The cost of the first `count` layouts: the loop in which every search spends its time."""
    if count > HALF:
        _add_costs(data, scratch, splat(0.0))
    else:  # a population's last block is often half empty
        _add_costs(data, scratch, half_of_zeros())


@inline
def _apart(at: Floats, a: int, b: int, model: Vector) -> Vector:
    return abs(load_like(at, a, model) - load_like(at, b, model))


@inline
def _add_costs(data: InstanceData, scratch: Scratch, total: Vector) -> None:
    at, pair, flow = scratch.at, data.pair, data.flow
    if not (data.metric.round_the_ends or data.metric.y_weight):
        for p in range(len(flow)):
            a, b = 4 * int(pair[p, 0]), 4 * int(pair[p, 1])
            total = total + splat_like(flow[p], total) * _apart(at, a + X, b + X, total)
    elif not data.metric.round_the_ends:
        for p in range(len(flow)):
            a, b = 4 * int(pair[p, 0]), 4 * int(pair[p, 1])
            distance = _apart(at, a + X, b + X, total) + _apart(at, a + Y, b + Y, total)
            total = total + splat_like(flow[p], total) * distance
    else:
        for p in range(len(flow)):
            a, b = 4 * int(pair[p, 0]), 4 * int(pair[p, 1])
            xa, xb = load_like(at, a + X, total), load_like(at, b + X, total)
            by_the_right = load_like(at, a + RIGHT, total) + load_like(at, b + RIGHT, total)
            across = lower(xa + xb, by_the_right) + _apart(at, a + Y, b + Y, total)
            same_row = load_like(at, a + AISLE, total) == load_like(at, b + AISLE, total)
            total = total + splat_like(flow[p], total) * where(same_row, abs(xa - xb), across)
    store(scratch.cost, 0, total)
