"""The objectives of eight layouts at once, one in each lane."""

from typing import NamedTuple

import numpy as np

from mrlp.search.kernels.codes import MACHINE_BITS
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.lanes import (
    LANES,
    Codes,
    Floats,
    Machines,
    aligned,
    apart,
    higher,
    if_equal,
    load,
    load_whole,
    look_up_pairs,
    lower,
    splat,
    store,
    store_pairs,
)
from mrlp.search.kernels.plant import HORIZONTAL, PERIMETER, RECTILINEAR, Plant

X, RIGHT, Y, ROW = range(4)  # RIGHT is the way from a machine to the right end of its row
LENGTH, WIDTH = range(2)


class Bench(NamedTuple):
    """Room for the coordinates of eight layouts, and their objectives."""

    order: Codes  # [place, lane]: the machines row after row, in the low bits
    row_of: Codes  # [machine, lane]
    at: Floats  # [machine, X | RIGHT | Y | ROW, lane]
    row: Floats  # [row, LENGTH | WIDTH, lane]
    end_and_y: Floats  # [row, lane, 2]
    area: Floats
    cost: Floats


def new_bench(plant: Plant) -> Bench:
    return Bench(
        order=aligned(plant.n, LANES, kind=np.int32),
        row_of=aligned(plant.n, LANES, kind=np.int32),
        at=aligned(plant.n, 4, LANES),
        row=aligned(plant.rows, 2, LANES),
        end_and_y=aligned(plant.rows, LANES, 2),
        area=aligned(LANES),
        cost=aligned(LANES),
    )


@kernel
def place_lanes(plant: Plant, bench: Bench) -> None:
    """Find the coordinates and areas of the layouts in `order` and `row_of`.

    Lanes take turns and rows add up in memory, so that there is no branch to mispredict.
    """
    for t in range(plant.rows):
        store(bench.row, 2 * t + LENGTH, splat(-plant.machine_gap))
        store(bench.row, 2 * t + WIDTH, splat(0.0))
    if plant.extra_gap.shape[0]:
        _line_up(plant, bench, True)
    else:
        _line_up(plant, bench, False)
    _stack_rows(plant, bench)
    for m in range(plant.n):
        length, y = look_up_pairs(bench.end_and_y, bench.row_of, m)
        store(bench.at, 4 * m + RIGHT, length - load(bench.at, 4 * m + X))
        store(bench.at, 4 * m + Y, y)
        store(bench.at, 4 * m + ROW, load_whole(bench.row_of, m))


@inline
def _line_up(plant: Plant, bench: Bench, with_clearances: bool) -> None:
    at, row, order, row_of = bench.at.flat, bench.row.flat, bench.order.flat, bench.row_of.flat
    for p in range(plant.n):
        for k in range(LANES):
            m = order[p * LANES + k] & MACHINE_BITS
            t = np.int64(row_of[m * LANES + k]) * 2 * LANES + k
            start, widest = row[t + LENGTH * LANES] + plant.machine_gap, row[t + WIDTH * LANES]
            if with_clearances and widest > 0:
                start += plant.extra_gap[order[(p - 1) * LANES + k] & MACHINE_BITS, m]
            length, width = plant.length[m], plant.width[m]
            at[(4 * m + X) * LANES + k] = start + length * 0.5
            row[t + LENGTH * LANES] = start + length
            row[t + WIDTH * LANES] = widest if widest > width else width


@inline
def _stack_rows(plant: Plant, bench: Bench) -> None:
    far_edge, longest = splat(-plant.row_gap), splat(0.0)
    back = splat(0.5 if plant.distance == RECTILINEAR else 0.0)
    for t in range(plant.rows):
        longest = higher(longest, load(bench.row, 2 * t + LENGTH))
    for t in range(plant.rows):
        width = load(bench.row, 2 * t + WIDTH)
        far_edge = far_edge + splat(plant.row_gap) + width
        end = longest if plant.distance == PERIMETER else load(bench.row, 2 * t + LENGTH)
        store_pairs(bench.end_and_y, t, end, far_edge - back * width)
    store(bench.area, 0, far_edge * longest)


@kernel
def put_layout(plant: Plant, layout: Machines, bench: Bench, lane: int) -> None:
    t = 0
    for p in range(plant.n):
        while layout[plant.n + t] <= p:
            t += 1
        bench.order[p, lane] = layout[p]
        bench.row_of[layout[p], lane] = t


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
def cost_lanes(plant: Plant, bench: Bench) -> None:
    """The cost of the layouts in all lanes: the loop in which every search spends its time."""
    at, pair, flow = bench.at, plant.pair, plant.flow
    total = splat(0.0)
    if plant.distance == HORIZONTAL:
        for p in range(len(flow)):
            a, b = 4 * np.int64(pair[p, 0]), 4 * np.int64(pair[p, 1])
            total = total + splat(flow[p]) * apart(load(at, a + X), load(at, b + X))
    elif plant.distance == RECTILINEAR:
        for p in range(len(flow)):
            a, b = 4 * np.int64(pair[p, 0]), 4 * np.int64(pair[p, 1])
            along = apart(load(at, a + X), load(at, b + X))
            total = total + splat(flow[p]) * (along + apart(load(at, a + Y), load(at, b + Y)))
    else:
        for p in range(len(flow)):
            a, b = 4 * np.int64(pair[p, 0]), 4 * np.int64(pair[p, 1])
            xa, xb = load(at, a + X), load(at, b + X)
            round_the_end = lower(xa + xb, load(at, a + RIGHT) + load(at, b + RIGHT))
            across = round_the_end + apart(load(at, a + Y), load(at, b + Y))
            distance = if_equal(load(at, a + ROW), load(at, b + ROW), apart(xa, xb), across)
            total = total + splat(flow[p]) * distance
    store(bench.cost, 0, total)
