"""The objectives of eight layouts at once, one in each lane."""

from typing import Any, NamedTuple

import numpy as np

from mrlp.search.kernels.codes import ABOVE_ALL, MACHINE_BITS
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.lanes import (
    HALF,
    LANES,
    Codes,
    Floats,
    Machines,
    aligned,
    apart,
    half_of_zeros,
    higher,
    if_equal,
    load,
    load_like,
    load_pairs,
    load_whole,
    look_up_pairs,
    lower,
    splat,
    splat_like,
    store,
    store_pairs,
)
from mrlp.search.kernels.plant import HORIZONTAL, PERIMETER, RECTILINEAR, Plant
from mrlp.search.kernels.rows import append_machines

X, RIGHT, Y, ROW = range(4)  # RIGHT is the way from a machine to the right end of its row


class Bench(NamedTuple):
    """Room for the coordinates of eight layouts, and their objectives."""

    order: Codes  # [place, lane]: the machines row after row, in the low bits; then ABOVE_ALL
    row_of: Codes  # [machine, lane]
    at: Floats  # [machine, X | RIGHT | Y | ROW, lane]
    size: Floats  # [machine, 2]: length and width
    gap: Floats  # [machine, lane]: to the left of it, if there are clearances
    start: Floats  # [machine, lane]: its left edge
    row: Floats  # [row, lane, 2]
    area: Floats
    cost: Floats


def new_bench(plant: Plant) -> Bench:
    order = aligned(plant.n + 1, LANES, kind=np.int32)
    order[plant.n] = ABOVE_ALL
    return Bench(
        order=order,
        row_of=aligned(plant.n, LANES, kind=np.int32),
        at=aligned(plant.n, 4, LANES),
        size=np.column_stack([plant.length, plant.width]),
        gap=aligned(plant.n, LANES),
        start=aligned(plant.n, LANES),
        row=aligned(plant.rows, LANES, 2),
        area=aligned(LANES),
        cost=aligned(LANES),
    )


@kernel
def place_lanes(plant: Plant, bench: Bench) -> None:
    """Find the coordinates and areas of the layouts in `order` and `row_of`.

    Lanes take turns and rows add up in memory, so that there is no branch to mispredict.
    """
    for t in range(plant.rows):
        store_pairs(bench.row, t, splat(-plant.machine_gap), splat(0.0))
    if plant.extra_gap.shape[0]:
        _find_gaps(plant, bench)
        _line_up(plant, bench, bench.gap)
    else:
        _line_up(plant, bench, plant.machine_gap)
    _stack_rows(plant, bench)
    for m in range(plant.n):
        end, y = look_up_pairs(bench.row, bench.row_of, m)
        x = load(bench.start, m) + splat(plant.length[m] * 0.5)
        store(bench.at, 4 * m + X, x)
        store(bench.at, 4 * m + RIGHT, end - x)
        store(bench.at, 4 * m + Y, y)
        store(bench.at, 4 * m + ROW, load_whole(bench.row_of, m))


@helper
def _line_up(plant: Plant, bench: Bench, gap: Floats | float) -> None:
    for p in range(plant.n):
        append_machines(bench.order, bench.row_of, bench.size, gap, bench.row, bench.start, p)


@helper
def _find_gaps(plant: Plant, bench: Bench) -> None:
    for k in range(LANES):
        left = -1
        for p in range(plant.n):
            m = bench.order[p, k] & MACHINE_BITS
            bench.gap[m, k] = plant.machine_gap
            if p and bench.row_of[left, k] == bench.row_of[m, k]:
                bench.gap[m, k] += plant.extra_gap[left, m]
            left = m


@inline
def _stack_rows(plant: Plant, bench: Bench) -> None:
    """Find the areas, and replace each row's length and width by its right end and its y."""
    far_edge, longest = splat(-plant.row_gap), splat(0.0)
    back = splat(0.5 if plant.distance == RECTILINEAR else 0.0)
    for t in range(plant.rows):
        longest = higher(longest, load_pairs(bench.row, t)[0])
    for t in range(plant.rows):
        length, width = load_pairs(bench.row, t)
        far_edge = far_edge + splat(plant.row_gap) + width
        end = longest if plant.distance == PERIMETER else length
        store_pairs(bench.row, t, end, far_edge - back * width)
    store(bench.area, 0, far_edge * longest)


@kernel
def take_layout(plant: Plant, bench: Bench, lane: int, layout: Machines) -> None:
    for t in range(plant.rows):
        layout[plant.n + t] = 0
    for p in range(plant.n):
        layout[p] = bench.order[p, lane] & MACHINE_BITS
        layout[plant.n + bench.row_of[layout[p], lane]] = p + 1
    for t in range(plant.n + 1, plant.n + plant.rows):
        layout[t] = max(layout[t], layout[t - 1])


@kernel
def cost_lanes(plant: Plant, bench: Bench, count: int) -> None:
    """The cost of the first `count` layouts: the loop in which every search spends its time."""
    if count > HALF:
        _add_costs(plant, bench, splat(0.0))
    else:  # a population's last block is often half empty
        _add_costs(plant, bench, half_of_zeros())


@inline
def _add_costs(plant: Plant, bench: Bench, total: Any) -> None:
    at, pair, flow = bench.at, plant.pair, plant.flow
    if plant.distance == HORIZONTAL:
        for p in range(len(flow)):
            a, b = 4 * np.int64(pair[p, 0]), 4 * np.int64(pair[p, 1])
            total = total + splat_like(flow[p], total) * apart(
                load_like(at, a + X, total), load_like(at, b + X, total)
            )
    elif plant.distance == RECTILINEAR:
        for p in range(len(flow)):
            a, b = 4 * np.int64(pair[p, 0]), 4 * np.int64(pair[p, 1])
            along = apart(load_like(at, a + X, total), load_like(at, b + X, total))
            total = total + splat_like(flow[p], total) * (
                along + apart(load_like(at, a + Y, total), load_like(at, b + Y, total))
            )
    else:
        for p in range(len(flow)):
            a, b = 4 * np.int64(pair[p, 0]), 4 * np.int64(pair[p, 1])
            xa, xb = load_like(at, a + X, total), load_like(at, b + X, total)
            round_the_end = lower(
                xa + xb, load_like(at, a + RIGHT, total) + load_like(at, b + RIGHT, total)
            )
            across = round_the_end + apart(load_like(at, a + Y, total), load_like(at, b + Y, total))
            distance = if_equal(
                load_like(at, a + ROW, total), load_like(at, b + ROW, total), apart(xa, xb), across
            )
            total = total + splat_like(flow[p], total) * distance
    store(bench.cost, 0, total)
