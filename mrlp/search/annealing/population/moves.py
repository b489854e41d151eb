"""The moves. All layouts move the same machine, but each finds its own place for it."""

from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.population.state import LaneData, Layouts, every
from mrlp.search.annealing.sampling import WIDTH, as_int64, noise
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import Integers
from mrlp.search.kernels.rng import Generator, bits
from mrlp.search.kernels.vectors import Vector, read, where, write

(
    SLIDE, SWAP_IN_ROW, REVERSE_PART, SWAP_AS_LONG, SWAP_ALIKE, SWAP_NEAR, RELOCATE,
    EXCHANGE_ENDS, EXCHANGE_NEAR, EXCHANGE_FAR, REVERSE_ALL_ROWS,
) = range(11)  # fmt: skip
_IN_ANY_LAYOUT = {SLIDE: 3, SWAP_IN_ROW: 1, REVERSE_PART: 1, SWAP_AS_LONG: 3, SWAP_ALIKE: 2}
_BETWEEN_ROWS = {
    SWAP_NEAR: 1, RELOCATE: 1, EXCHANGE_ENDS: 1, EXCHANGE_NEAR: 4, EXCHANGE_FAR: 2,
    REVERSE_ALL_ROWS: 1,
}  # fmt: skip
_FAR = 1e30
_LENGTH_OVER_PLACE = 3.0  # how much more an unlike length counts than a distant place


class Stretch(NamedTuple):
    """The machines between two joints of one row."""

    row: Vector
    start: Vector
    end: Vector


def kinds_for(rows: int) -> Integers:
    """Each kind of move, as many times as its weight."""
    weights = _IN_ANY_LAYOUT | (_BETWEEN_ROWS if rows > 1 else {})
    return np.repeat(list(weights), list(weights.values()))


@inline
def _stretch_of(lanes: LaneData, layouts: Layouts, m: int) -> Stretch:
    x, half = read(layouts.x, m * WIDTH), every(lanes.length[m] * np.float32(0.5))
    return Stretch(read(layouts.row, m * WIDTH), x - half, x + half)


@inline
def _joint(lanes: LaneData, layouts: Layouts, row: Vector, x: Vector) -> Vector:
    """The point nearest to x at which a machine of the row starts or ends."""
    joint = every(0)
    for m in range(lanes.n):
        before = (read(layouts.row, m * WIDTH) == row) & (read(layouts.x, m * WIDTH) < x)
        joint = where(before, joint + every(lanes.length[m]), joint)
    return joint


@inline
def _machine_at(lanes: LaneData, layouts: Layouts, row: Vector, x: Vector) -> Stretch:
    """Beyond either end of the row, the stretch is empty."""
    start = end = every(0)
    for m in range(lanes.n):
        stretch, length = _stretch_of(lanes, layouts, m), every(lanes.length[m])
        start = where((stretch.row == row) & (stretch.end < x), start + length, start)
        end = where((stretch.row == row) & (stretch.start < x), end + length, end)
    return Stretch(row, start, end)


@inline
def _machine_like(lanes: LaneData, layouts: Layouts, model: int, x: Vector) -> Stretch:
    """Another machine that stands near x and is about as long as the model."""
    least, found = every(_FAR), _stretch_of(lanes, layouts, model)
    for m in range(lanes.n):
        if m != model:
            unlike = every(np.float32(_LENGTH_OVER_PLACE) * (lanes.length[m] - lanes.length[model]))
            misfit = abs(read(layouts.x, m * WIDTH) - x) + abs(unlike)
            better, stretch = misfit < least, _stretch_of(lanes, layouts, m)
            least = where(better, misfit, least)
            found = Stretch(
                where(better, stretch.row, found.row),
                where(better, stretch.start, found.start),
                where(better, stretch.end, found.end),
            )
    return found


@inline
def _exchange(
    lanes: LaneData,
    source: Layouts,
    target: Layouts,
    a: Stretch,
    b: Stretch,
    turn_a: bool,
    turn_b: bool,
) -> Vector:
    """Let two stretches change places, and return in which layouts that is allowed."""
    one_row, a_first, b_first = a.row == b.row, a.end <= b.start, b.end <= a.start
    growth = (b.end - b.start) - (a.end - a.start)
    a_to = where(one_row & a_first, b.start + growth, b.start)
    b_to = where(one_row & b_first, a.start - growth, a.start)
    a_shift, a_sign = (a_to + a.end, every(-1)) if turn_a else (a_to - a.start, every(1))
    b_shift, b_sign = (b_to + b.end, every(-1)) if turn_b else (b_to - b.start, every(1))
    occupied = every(lanes.empty_rows)  # stretch a holds a machine, so only its row can be emptied
    for m in range(lanes.n):
        x, row = read(source.x, m * WIDTH), read(source.row, m * WIDTH)
        from_a, from_b = (row == a.row) & (a.start < x), (row == b.row) & (b.start < x)
        in_a, in_b = from_a & (x < a.end), from_b & (x < b.end)
        moved = where(from_a, x + growth, x)
        moved = where(from_b, moved - growth, moved)
        moved = where(in_a, a_shift + a_sign * x, where(in_b, b_shift + b_sign * x, moved))
        row = where(in_a, b.row, where(in_b, a.row, row))
        occupied = where(row == a.row, every(1), occupied)
        write(target.x, m * WIDTH, moved)
        write(target.row, m * WIDTH, row)
    return ((a.row != b.row) | a_first | b_first) & (every(0) < occupied)


@inline
def _reverse_all_rows(
    lanes: LaneData, now: Layouts, trial: Layouts, a: Stretch, word: int, u: Vector
) -> None:
    """Mirror a slice of the floor that starts or ends at a machine, or else the whole floor."""
    reach = every(lanes.pitch) + abs(u) * every(lanes.row_length)
    left, right = (a.start, a.start + reach) if word & 1 else (a.end - reach, a.end)
    if not word & 14:
        left, right = every(0), every(_FAR)
    for t in range(lanes.rows):
        part = Stretch(
            every(t), _joint(lanes, now, every(t), left), _joint(lanes, now, every(t), right)
        )
        hole = Stretch(part.row, part.end, part.end)
        _exchange(lanes, trial if t else now, trial, part, hole, True, False)


@inline
def _within_row(
    lanes: LaneData, now: Layouts, kind: int, a: Stretch, rightwards: bool, share: Vector
) -> tuple[Stretch, Stretch]:
    reach = abs(share) * every(lanes.row_length) + every(0.5)
    b = _machine_at(lanes, now, a.row, a.end + reach if rightwards else a.start - reach)
    if kind == SWAP_IN_ROW:
        return a, b
    joint = b.end if rightwards else b.start
    if kind == REVERSE_PART:
        a = Stretch(a.row, a.start, joint) if rightwards else Stretch(a.row, joint, a.end)
    return a, Stretch(a.row, joint, joint)


@inline
def _between_rows(
    lanes: LaneData, now: Layouts, kind: int, a: Stretch, word: int, u: Vector, v: Vector
) -> tuple[Stretch, Stretch]:
    row = a.row + every(1 + ((word & 0xFFFF) * (lanes.rows - 1) >> 16))
    row = where(row < every(lanes.rows), row, row - every(lanes.rows))
    x, offset = (a.start + a.end) * every(0.5), u * every(lanes.pitch)
    if kind == SWAP_NEAR:
        return a, _machine_at(lanes, now, row, x + offset * (v + v))
    if kind == RELOCATE:
        joint = _joint(lanes, now, row, x + offset)
        return a, Stretch(row, joint, joint)
    to_the_end = kind == EXCHANGE_ENDS
    more = every(_FAR) if to_the_end else v * v * every(3 * lanes.pitch)
    a = Stretch(a.row, a.start, _joint(lanes, now, a.row, a.end + more))
    offset = offset * (v if to_the_end else every(0.5 if kind == EXCHANGE_NEAR else 2.0))
    start = _joint(lanes, now, row, a.start + offset)
    end = _joint(lanes, now, row, more if to_the_end else start + (a.end - a.start))
    return a, Stretch(row, start, end)


@inline
def propose(lanes: LaneData, now: Layouts, trial: Layouts, kind: int, rng: Generator) -> Vector:
    """Write a neighbour of each layout to `trial`, and return which of them are allowed."""
    word = as_int64(bits(rng))
    m = (word >> 48 & 0xFFFF) * lanes.n >> 16
    a, u, v = _stretch_of(lanes, now, m), noise(lanes.uniform, rng), noise(lanes.uniform, rng)
    if kind == REVERSE_ALL_ROWS:
        _reverse_all_rows(lanes, now, trial, a, word, u)
        return every(0) < every(1)
    if kind <= REVERSE_PART:
        a, b = _within_row(lanes, now, kind, a, word & 1 == 1, u * u * u * v)
    elif kind == SWAP_AS_LONG:
        k = (word & 0xFFFF) * lanes.as_long.shape[1] >> 16
        b = _stretch_of(lanes, now, as_int64(lanes.as_long[m, k]))
    elif kind == SWAP_ALIKE:
        b = _machine_like(lanes, now, m, read(now.x, m * WIDTH) + u * every(2 * lanes.pitch))
    else:
        a, b = _between_rows(lanes, now, kind, a, word >> 16, u, v)
    turn_a = kind == REVERSE_PART or (kind >= EXCHANGE_NEAR and word & 3 == 0)
    return _exchange(lanes, now, trial, a, b, turn_a, kind >= EXCHANGE_NEAR and word & 12 == 0)
