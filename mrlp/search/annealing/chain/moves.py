"""The moves. Each exchanges two segments of machines, either of which may be empty or reversed.

One random word, `bits`, makes all the choices of a move; each choice reads its own part of it.
"""

from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.chain.state import Chain, item, machine_at, node_at
from mrlp.search.annealing.sampling import as_int64
from mrlp.search.kernels.instance_data import PARTNER, InstanceData
from mrlp.search.kernels.jit import helper, inline
from mrlp.search.kernels.lanes import Machines

KINDS = 17
(
    SWAP_ANY, SWAP_ALIKE, SWAP_AS_LONG, TRADE_ALIKE, TRADE_AS_LONG, TRADE_NEAR, SWAP_NEAR,
    RELOCATE_ANY, RELOCATE_NEAR, EXCHANGE_NEAR, EXCHANGE_ANY, EXCHANGE_ENDS, EXCHANGE_ROWS,
    SWAP_IN_ROW, SLIDE, REVERSE_PART, REVERSE_ROW,
) = range(KINDS)  # fmt: skip
WITHIN_ONE_ROW = (SWAP_ANY, SWAP_AS_LONG, SWAP_IN_ROW, SLIDE, REVERSE_PART)
TRADES = (TRADE_ALIKE, TRADE_AS_LONG, TRADE_NEAR)  # two machines trade rows, and each keeps its x


class Segment(NamedTuple):
    row: int
    first: int
    size: int
    reverse: int  # 1 if its machines arrive in the opposite order
    slot: int  # where in this row the other segment arrives; `first`, except in a trade


@inline
def segment(row: int, first: int, size: int, reverse: int) -> Segment:
    return Segment(row, first, size, reverse, first)


@inline
def member(chain: Chain, part: Segment, k: int) -> int:
    """The segment's k-th machine in its order of arrival."""
    return machine_at(chain, part.row, part.first + (part.size - 1 - k if part.reverse else k))


@inline
def _pick(bits: int, count: int) -> int:
    """A number below `count` from the lowest 16 bits of `bits`."""
    return (bits & 0xFFFF) * count >> 16


@inline
def _mostly_small(bits: int, count: int) -> int:
    share = bits & 0xFFFF
    return (share * share >> 16) * share * count >> 32


@inline
def _slot_near(chain: Chain, row: int, x: float, pitch: float) -> int:
    size = item(chain.rows, row).size
    k: int = min(int(x / pitch), size)
    while k > 0 and node_at(chain, row, k - 1).edge + node_at(chain, row, k).edge > 2 * x:
        k -= 1
    while k < size and node_at(chain, row, k).edge + node_at(chain, row, k + 1).edge < 2 * x:
        k += 1
    return k


@inline
def _partner(chain: Chain, similar: Machines, n: int, kind: int, row: int, bits: int) -> int:
    """For a trade, it is the one of four similar machines that stands in the nearest other row."""
    if kind == SWAP_ANY:
        return _pick(bits, n)
    best, least = 0, n
    for k in range(4 if kind >= TRADE_ALIKE else 1):
        other = as_int64(item(similar, _pick(bits >> 8 * k, len(similar))))
        apart = abs(item(chain.nodes, other).row - row) or n
        best, least = other if apart <= least else best, min(apart, least)
    return best


@inline
def _within_row(kind: int, s: int, i: int, size: int, bits: int) -> tuple[Segment, Segment]:
    if kind == REVERSE_ROW:
        return segment(s, 0, size, 1), segment(s, size, 0, 0)
    step = (1 + _mostly_small(bits, size - 1)) * (1 if bits & 1 else -1)
    j = max(0, min(i + step if 0 <= i + step < size else i - step, size - 1))
    if kind == SWAP_IN_ROW:
        return segment(s, i, 1, 0), segment(s, j, 1, 0)
    low, high = min(i, j), max(i, j) + 1
    if kind == REVERSE_PART:
        return segment(s, low, high - low, 1), segment(s, high, 0, 0)
    count = 1 + _mostly_small(bits >> 16, min((high - low) // 2, 8))
    first, target = (low, high) if j > i else (high - count, low)
    return segment(s, first, count, bits >> 1 & 1), segment(s, target, 0, 0)


@inline
def _between_rows(
    chain: Chain, rows: int, pitch: float, kind: int, s: int, i: int, bits: int
) -> tuple[Segment, Segment]:
    near = kind not in (RELOCATE_ANY, EXCHANGE_ANY)
    step = 1 + (_mostly_small(bits, rows // 2) if near else _pick(bits, rows - 1))
    t = s + (step if bits & 1 else -step)
    if not 0 <= t < rows:
        t = 2 * s - t if near else t + (rows if t < 0 else -rows)
    size_s, size_t = item(chain.rows, s).size, item(chain.rows, t).size
    turn_a, turn_b, x = bits >> 1 & 1, bits >> 2 & 1, node_at(chain, s, i).edge
    if kind == EXCHANGE_ROWS:
        return segment(s, 0, size_s, turn_a), segment(t, 0, size_t, turn_b)
    if kind in (EXCHANGE_ENDS, EXCHANGE_NEAR):
        cut = node_at(chain, s, i + turn_a * (kind == EXCHANGE_ENDS)).edge
        j = _slot_near(chain, t, cut, pitch)
    elif kind in (SWAP_NEAR, RELOCATE_NEAR):
        j = min(int(x / pitch + (_pick(bits >> 16, 64) - 16) / 32), size_t)
    else:
        j = _pick(bits >> 16, size_t + (kind == RELOCATE_ANY))
    if kind == EXCHANGE_ENDS and turn_a:
        return segment(s, 0, i + 1, 0), segment(t, 0, j, 0)
    if kind == EXCHANGE_ENDS:
        return segment(s, i, size_s - i, 0), segment(t, j, size_t - j, 0)
    if kind in (RELOCATE_ANY, RELOCATE_NEAR):
        return segment(s, i, 1, 0), segment(t, j, 0, 0)
    if kind in (SWAP_NEAR, TRADE_NEAR):
        return segment(s, i, 1, 0), segment(t, max(0, min(j, size_t - 1)), min(1, size_t), 0)
    size = min(2 + (_mostly_small(bits >> 32, min(size_s // 2, 8)) if near else 0), size_s)
    i = min(i, size_s - size)
    span = node_at(chain, s, i + size).edge - node_at(chain, s, i).edge
    other = _slot_near(chain, t, node_at(chain, t, j).edge + span, pitch) - j
    return segment(s, i, size, turn_a), segment(t, j, max(other, 0), turn_b)


@inline
def _splits_neighbours(data: InstanceData, chain: Chain, row: int, slot: int) -> bool:
    if slot == 0:
        return False
    left, right = machine_at(chain, row, slot - 1), machine_at(chain, row, slot)
    rules = data.constraints.rules[left]
    return bool((rules[PARTNER] == right) | (rules[PARTNER + 1] == right))


@inline
def _with_neighbours(data: InstanceData, chain: Chain, part: Segment) -> Segment:
    first, end = part.first, part.first + part.size
    while _splits_neighbours(data, chain, part.row, first):
        first -= 1
    while _splits_neighbours(data, chain, part.row, end):
        end += 1
    return segment(part.row, first, end - first if part.size else 0, part.reverse)


@inline
def draw_move(
    data: InstanceData, chain: Chain, similar: Machines, pitch: float, kind: int, bits: int
) -> tuple[Segment, Segment]:
    """Within one row, the first segment is the left one. Otherwise it is never empty."""
    m = _pick(bits >> 48, data.n)
    s, i = item(chain.nodes, m).row, item(chain.nodes, m).offset
    if kind <= TRADE_AS_LONG:
        node = item(chain.nodes, _partner(chain, similar[kind & 1, m], data.n, kind, s, bits))
        a, b = segment(s, i, 1, 0), segment(node.row, node.offset, 1, 0)
    elif kind >= SWAP_IN_ROW:
        a, b = _within_row(kind, s, i, item(chain.rows, s).size, bits)
    else:
        a, b = _between_rows(chain, data.rows, pitch, kind, s, i, bits)
    if data.constrained and bits >> 44 & 7:  # seven times in eight, so that pairs can still part
        a, b = _with_neighbours(data, chain, a), _with_neighbours(data, chain, b)
    return (b, a) if a.row == b.row and (b.first, b.size) < (a.first, a.size) else (a, b)


@inline
def keeping_x(chain: Chain, hole: Segment, other: Segment, pitch: float) -> Segment:
    """Let the other segment arrive where it keeps its distance from the left edge."""
    node = node_at(chain, other.row, other.first)
    slot = _slot_near(chain, hole.row, node.edge + node.half, pitch)
    inside = hole.first <= slot <= hole.first + hole.size
    return Segment(hole.row, hole.first, hole.size, hole.reverse, hole.first if inside else slot)


@inline
def is_allowed(data: InstanceData, chain: Chain, a: Segment, b: Segment) -> bool:
    if a.row == b.row:
        return a.first + a.size <= b.first
    return data.empty_rows or b.size > 0 or a.size < item(chain.rows, a.row).size


@inline
def _append(chain: Chain, end: int, part: Segment) -> int:
    for k in range(part.size):
        chain.order[np.uint64(end + k)] = member(chain, part, k)
    return end + part.size


@helper
def write_rows(n: int, rows: int, chain: Chain, a: Segment, b: Segment) -> None:
    """Write the rows that the move changes to the scratch rows."""
    for k in range(1 + (a.row != b.row)):
        scratch, hole, other = item(chain.rows, rows + k), b if k else a, a if k else b
        t, nothing, after = hole.row, segment(hole.row, 0, 0, 0), hole.first + hole.size
        # The row becomes: its start, `left`, the stretch from `low` to `high`, `right`, its rest.
        if a.row == b.row:
            left, right = b, a
            start, low, high, rest = a.first, after, b.first, b.first + b.size
        elif hole.slot <= hole.first:
            left, right = other, nothing
            start, low, high, rest = hole.slot, hole.slot, hole.first, after
        else:
            left, right = nothing, other
            start, low, high, rest = hole.first, after, hole.slot, hole.slot
        end = _append(chain, _append(chain, scratch.start, segment(t, 0, start, 0)), left)
        end = _append(chain, _append(chain, end, segment(t, low, high - low, 0)), right)
        end = _append(chain, end, segment(t, rest, item(chain.rows, t).size - rest, 0))
        chain.order[end], scratch.size = n + t, end - scratch.start
