"""Delta evaluation of a move, in stages of rising cost: area, estimate, shifted machines.

Estimates use slopes: how the cost answers to a longer row, a wider row and a longer floor.
"""

from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.chain.moves import Segment, member
from mrlp.search.annealing.chain.places import copy_place, move_to
from mrlp.search.annealing.chain.state import Chain, clearance, item, machine_at, node_at, place_in
from mrlp.search.annealing.sampling import Singles
from mrlp.search.annealing.typical_sizes import partner_lists, power_above
from mrlp.search.kernels.floor import AISLE, RIGHT, Coordinates, Place, X, Y
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import LANES, Floats, Integers, Machines, aligned
from mrlp.search.kernels.vectors import higher, lower

_ONWARD = 3  # beside a machine's slopes in X, RIGHT and Y: its flow to the rest of its row


class Flows(NamedTuple):
    """Each machine's partners, and the log by which the shifts of a rejected move are undone."""

    first_group: Integers  # where each machine's partners start, in groups of LANES
    partner: Machines
    flow: Singles  # in units of `unit`; 0 where a group is not full
    unit: float
    shifted: Machines
    former_places: Singles


def flows_of(data: InstanceData) -> Flows:
    unit = power_above(data.flow.max(initial=0.0))
    log = np.zeros(2 * data.n, np.uint16), aligned(2 * data.n, 4, kind=np.float32)
    return Flows(*partner_lists(data.n, data.pair, data.flow / unit, LANES), unit, *log)


@inline
def extent(chain: Chain, part: Segment) -> float:
    end = node_at(chain, part.row, part.first + part.size)
    return float(end.edge - node_at(chain, part.row, part.first).edge)


@inline
def widening(chain: Chain, hole: Segment, other: Segment) -> float:
    """How much wider a row gets if the other segment replaces one of its own."""
    width = node_at(chain, hole.row, hole.first).widest_before
    width = higher(width, node_at(chain, hole.row, hole.first + hole.size).widest_on)
    for k in range(other.size):
        width = higher(width, node_at(chain, other.row, other.first + k).width)
    return float(width - item(chain.rows, hole.row).width)


@inline
def scratch_length(data: InstanceData, chain: Chain, scratch: int) -> float:
    length = -data.machine_gap
    for k in range(item(chain.rows, scratch).size):
        length += node_at(chain, scratch, k).pitch + clearance(data, chain, scratch, k)
    return length


@inline
def lengthening(
    chain: Chain, old: tuple[float, float], new: tuple[float, float], softness: float
) -> tuple[float, float]:
    """How much the floor's length grows if two rows change theirs, and its smooth maximum.

    That is the least, over all levels, of level + Σ max(row − level, 0)² / (2 softness).
    """
    totals, smooth = chain.totals[0], 0.0
    others = totals.second if lower(old[0], old[1]) < totals.second else totals.third
    others = totals.length if higher(old[0], old[1]) < totals.length else others
    for k in range(2):
        before, after = higher(old[k] - totals.level, 0.0), higher(new[k] - totals.level, 0.0)
        smooth += after * after - before * before
    longer = higher(higher(new[0], new[1]), others) - totals.length
    return longer, smooth * (0.5 / softness) if softness else longer


@inline
def _slope(chain: Chain, slopes: Floats, t: int, slot: int) -> float:
    row = item(chain.rows, t)
    return float(item(slopes, min(row.first_slope + slot, row.last_slope)))


@inline
def shift_estimate(chain: Chain, a: Segment, b: Segment, growth: float) -> float:
    """About how much more the machines that make way will cost, if a's place grows so much."""
    if a.row == b.row:
        after_a = _slope(chain, chain.slot_slope, a.row, a.first + a.size)
        return growth * (after_a - _slope(chain, chain.slot_slope, b.row, b.first))
    at_b = _slope(chain, chain.node_slope if b.size else chain.slot_slope, b.row, b.first)
    return growth * (_slope(chain, chain.node_slope, a.row, a.first) - at_b)


@inline
def trade_estimate(chain: Chain, hole: Segment, other: Segment) -> float:
    """What it adds to that estimate that the other segment arrives at a distance from the hole."""
    side = hole.first + hole.size * (hole.slot > hole.first)
    at_slot = _slope(chain, chain.slot_slope, hole.row, hole.slot)
    return extent(chain, other) * (at_slot - _slope(chain, chain.slot_slope, hole.row, side))


@inline
def _shift(chain: Chain, flows: Flows, m: int, place: Place, logged: int) -> float:
    """Move one machine and return the change in cost. Such changes add up to that of a move."""
    flows.shifted[np.uint64(logged)] = m
    copy_place(chain.places, m, flows.former_places, logged)
    groups = item(flows.first_group, m), item(flows.first_group, m + 1)
    return float(move_to(chain.places, flows.partner, flows.flow, groups, m, place) * flows.unit)


@inline
def move_segments(
    data: InstanceData, chain: Chain, flows: Flows, a: Segment, b: Segment, growth: float
) -> float:
    """Put the two segments in their new places while all else stays; return the change in cost."""
    change = 0.0
    for side in range(2):
        hole = a if side else b
        part, longer = b if side else a, growth if side else -growth
        edge = node_at(chain, hole.row, hole.slot).edge
        length = item(chain.rows, hole.row).length + (longer if a.row != b.row else 0.0)
        edge -= extent(chain, hole) if hole.slot > hole.first else 0.0
        edge += growth if a.row == b.row and not side else 0.0
        for k in range(part.size):
            m = member(chain, part, k)
            node = item(chain.nodes, m)
            place = place_in(data, chain, hole.row, edge + node.half, length)
            change += _shift(chain, flows, m, place, side * a.size + k)
            edge += node.pitch
    return change


@inline
def move_rows(
    data: InstanceData, chain: Chain, flows: Flows, rows: tuple[int, int],
    lengths: tuple[float, float], logged: int,
) -> tuple[float, int]:  # fmt: skip
    """Put the scratch rows' machines in their places; return the change and the log's length."""
    change = 0.0
    for side in range(1 + (rows[0] != rows[1])):
        scratch, edge = data.rows + side, 0.0
        for k in range(item(chain.rows, scratch).size):
            m, node = machine_at(chain, scratch, k), node_at(chain, scratch, k)
            extra, now = clearance(data, chain, scratch, k), chain.places[np.uint64(m)]
            new = place_in(data, chain, rows[side], edge + extra + node.half, lengths[side])
            moved = (now[X] != np.float32(new[X])) | (now[RIGHT] != np.float32(new[RIGHT]))
            if moved | (now[Y] != np.float32(new[Y])) | (now[AISLE] != new[AISLE]):
                change += _shift(chain, flows, m, new, logged)
                logged += 1
            edge += node.pitch + extra
    return change, logged


@inline
def undo(chain: Chain, flows: Flows, logged: int) -> None:
    for k in range(logged - 1, -1, -1):
        copy_place(flows.former_places, k, chain.places, item(flows.shifted, k))


@inline
def _machine_slopes(data: InstanceData, found: Coordinates, slopes: Floats) -> None:
    places = found.places
    slopes[:] = 0.0
    for k in range(len(data.flow)):
        a, b, flow = data.pair[k, 0], data.pair[k, 1], data.flow[k]
        xa, xb, s, t = places[a, X], places[b, X], found.row_of[a], found.row_of[b]
        direct = flow * (places[a, AISLE] == places[b, AISLE])
        left = (flow - direct) * (xa + xb < places[a, RIGHT] + places[b, RIGHT])
        along = direct * (np.int64(xa > xb) - np.int64(xa < xb))
        across = flow * (np.int64(s > t) - np.int64(s < t))
        for m, sign in ((a, 1.0), (b, -1.0)):
            slopes[m, X] += left + sign * along
            slopes[m, RIGHT] += flow - direct - left
            slopes[m, Y] += sign * across
            slopes[m, _ONWARD] += flow * ((s == t) & (sign * along < 0))


@inline
def find_slopes(data: InstanceData, chain: Chain, found: Coordinates) -> None:
    """For the chain's layout, which must be the one that was evaluated last."""
    slopes = chain.machine_slopes
    _machine_slopes(data, found, slopes)
    # A common right end belongs to the floor, and does not move with the row.
    own_end = 0.0 if data.metric.common_right_end else 1.0
    beyond = chain.totals[0].length_slope = 0.0
    for t in range(data.rows - 1, -1, -1):
        row, right, own = chain.rows[t], 0.0, 0.0
        row.last_slope = found.layout[data.n + t] + t
        row.first_slope = row.last_slope - row.size
        for k in range(row.size):
            right += slopes[machine_at(chain, t, k), RIGHT]
            own += slopes[machine_at(chain, t, k), Y]
        chain.totals[0].length_slope += right * (1 - own_end)
        chain.slot_slope[row.last_slope] = chain.node_slope[row.last_slope] = flow = right * own_end
        for k in range(row.size - 1, -1, -1):
            m = machine_at(chain, t, k)
            ending_here = slopes[m, _ONWARD] + slopes[m, RIGHT] * own_end
            chain.node_slope[row.first_slope + k] = flow - ending_here
            chain.slot_slope[row.first_slope + k] = flow = flow + slopes[m, X] - slopes[m, RIGHT]
        row.width_slope = data.metric.y_weight * (beyond + own * (1 - data.metric.y_line))
        beyond += own
