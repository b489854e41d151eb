"""The layout that the chain changes, with the indexes that make a move cheap to judge.

Each row is a stretch of `order` that ends with a sentinel, node n + row, which has no size. A
slot is the gap in front of a node. Two scratch rows hold the rows of the move that is being tried.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.search.annealing.sampling import Singles, as_int64
from mrlp.search.kernels.floor import AISLE, RIGHT, Coordinates, Place, X, Y, place_of
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import Floats, Machines, aligned
from mrlp.search.kernels.vectors import higher, lower

Records = NDArray[np.void]
Record = Any  # an item of such an array, whose fields compiled code reads as attributes


def new_records(count: int, floats: str, integers: str = "") -> Records:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.zeros(count, fields)


class Chain(NamedTuple):
    order: Machines
    # `edge` is where the node's slot lies, and `pitch` its length with the gap.
    nodes: Records
    # `length` is minus one gap if the row is empty. `width_slope` is the cost of more width.
    rows: Records
    # One record. `second` and `third` are the next longest rows, `level` is that of the smooth
    # maximum, `right_end` the floor's length at the last full evaluation, `drift` the variance
    # that `cost` has gathered since, and `tokens` the number of full evaluations allowed now.
    totals: Records
    places: Singles  # [machine, X | RIGHT | Y | AISLE]
    machine_slopes: Floats  # like `places`
    slot_slope: Floats  # [slot]: the cost of widening it, at the last full evaluation
    node_slope: Floats  # [slot]: the same for the node after it, without the node's own flows


def new_chain(data: InstanceData) -> Chain:
    count = data.n + data.rows
    nodes = new_records(count, "edge pitch half width widest_before widest_on", "row offset")
    nodes["pitch"][: data.n] = data.length + data.machine_gap
    nodes["half"][: data.n] = data.length / 2
    nodes["width"][: data.n] = data.width
    floats = "length width y width_slope violation"
    rows = new_records(data.rows + 2, floats, "start size first_slope last_slope")
    rows["start"] = np.arange(len(rows)) * (data.n + 1)
    floats = "cost width length second third level right_end length_slope drift staleness tokens"
    return Chain(
        order=np.zeros(len(rows) * (data.n + 1), np.uint16),
        nodes=nodes,
        rows=rows,
        totals=new_records(1, floats),
        places=aligned(data.n, 4, kind=np.float32),
        machine_slopes=np.zeros((data.n, 4)),
        slot_slope=np.zeros(count),
        node_slope=np.zeros(count),
    )


@inline
def item(array: NDArray[Any], index: int) -> Any:
    """`array[index]` without numba's check for a negative index."""
    return array[np.uint64(index)]


@inline
def machine_at(chain: Chain, row: int, offset: int) -> int:
    return as_int64(item(chain.order, item(chain.rows, row).start + offset))


@inline
def node_at(chain: Chain, row: int, offset: int) -> Record:
    return item(chain.nodes, machine_at(chain, row, offset))


@inline
def clearance(data: InstanceData, chain: Chain, row: int, offset: int) -> float:
    """The extra gap in front of a machine."""
    if data.extra_gap.shape[0] and offset:
        left, right = machine_at(chain, row, offset - 1), machine_at(chain, row, offset)
        return float(data.extra_gap[left, right])
    return 0.0


@inline
def place_in(data: InstanceData, chain: Chain, row: int, x: float, length: float) -> Place:
    y = item(chain.rows, row).y
    return place_of(data.metric, x, row, y, length, chain.totals[0].right_end)


@inline
def index_row(data: InstanceData, chain: Chain, t: int) -> None:
    row, edge, widest = item(chain.rows, t), 0.0, 0.0
    for k in range(row.size + 1):
        node = node_at(chain, t, k)
        node.row, node.offset, node.edge, node.widest_before = t, k, edge, widest
        edge += node.pitch + (clearance(data, chain, t, k) if k < row.size else 0.0)
        widest = higher(widest, node.width)
    row.length, row.width, widest = edge - data.machine_gap, widest, 0.0
    for k in range(row.size - 1, -1, -1):
        m, node = machine_at(chain, t, k), node_at(chain, t, k)
        node.widest_on = widest = higher(widest, node.width)
        x = node.edge + clearance(data, chain, t, k) + node.half
        place = chain.places[np.uint64(m)]
        place[X], place[RIGHT], place[Y], place[AISLE] = place_in(data, chain, t, x, row.length)


@inline
def stack_rows(data: InstanceData, chain: Chain, softness: float) -> None:
    """Find the floor's size, and take a Newton step to the level that rows pass by `softness`."""
    totals, width, passing = chain.totals[0], -data.row_gap, 0
    first = second = third = excess = 0.0
    for t in range(data.rows):
        length = chain.rows[t].length
        width += chain.rows[t].width + data.row_gap
        third = higher(third, lower(second, length))
        second = higher(second, lower(first, length))
        first = higher(first, length)
        excess += higher(length - totals.level, 0.0)
        passing += length > totals.level
    totals.width, totals.length, totals.second, totals.third = width, first, second, third
    totals.level = totals.level + (excess - softness) / passing if passing else first - softness


@inline
def swap_in(data: InstanceData, chain: Chain, s: int, t: int) -> None:
    """Exchange rows s and t, which may be one, with the scratch rows. Doing it twice undoes it."""
    for k in range(1 + (s != t)):
        row, scratch = item(chain.rows, t if k else s), item(chain.rows, data.rows + k)
        row.start, scratch.start = scratch.start, row.start
        row.size, scratch.size = scratch.size, row.size
        row.violation, scratch.violation = scratch.violation, row.violation


@inline
def write_layout(data: InstanceData, chain: Chain, found: Coordinates) -> None:
    end = 0
    for t in range(data.rows):
        for k in range(chain.rows[t].size):
            found.layout[end + k] = machine_at(chain, t, k)
        found.layout[data.n + t] = end = end + chain.rows[t].size


@inline
def read_layout(data: InstanceData, chain: Chain, found: Coordinates) -> None:
    first = 0
    for t in range(data.rows):
        row = chain.rows[t]
        row.size = found.layout[data.n + t] - first
        for k in range(row.size):
            chain.order[row.start + k] = found.layout[first + k]
        chain.order[row.start + row.size], first = data.n + t, first + row.size
