"""The moves of the general engine. Each writes stretches of rows into a trial."""

import math
from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.general.trial import (
    FIT,
    LISTED,
    PACK,
    PUSH,
    SHIFTS,
    SQUEEZE,
    STRETCHES,
    TURNED,
    Trial,
    clear,
    enlist,
    may_go,
    open_stretch,
    settle,
    shift,
)
from mrlp.search.annealing.sampling import as_int64
from mrlp.search.general.floor import gap_between, row_span, set_turn
from mrlp.search.general.model import (
    OWN,
    TODAY_ROW,
    TODAY_TURNED,
    TODAY_X,
    TURNABLE,
    Floor,
    Model,
)
from mrlp.search.kernels.instance_data import NONE
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import Integers, Machines
from mrlp.search.kernels.rng import Generator, bits

# The first five exchange machines, and differ in where they aim.
NEAR, ANYWHERE, PARTNER, ALIKE, HOME, SLIDE, TURN, TRADE, MIRROR, ROTATE, EQUALS = range(11)
SWAP, RELOCATE, GROUPS = range(3)  # what an exchange takes: one for one, for none, or up to three
ONE_ROW, ALL_ROWS = range(2)
_MOST_IN_GROUP, _MOST_PITCHES_NEAR, _HALVINGS = 3, 3, 12
_FAR = 1e300


class Guide(NamedTuple):
    """What leads moves to promising places."""

    pitch: float  # from a typical machine to the next
    stride: float  # the longest slide to no particular place: a power of two, to meet round numbers
    alike: Machines  # [machine, k]: those nearest in size
    partners: Machines  # [k, 2]: pairs that are weighed, both ways round
    moved: Integers  # how many machines have moved, then which


def kinds_for(model: Model, has_partners: bool, has_equals: bool) -> Integers:
    """[kind, 3]: the aim, its variant and the way of settling, for all moves that make sense."""
    aims = [NEAR, ANYWHERE] + [PARTNER] * has_partners + [HOME] * model.by_today
    moves = [(aim, what) for aim in aims for what in (SWAP, RELOCATE)]
    moves += [(NEAR, GROUPS), (ANYWHERE, GROUPS), (ALIKE, SWAP), (MIRROR, ONE_ROW)]
    if model.data.rows > 1:
        moves += [(TRADE, 0), (MIRROR, ALL_ROWS), (ROTATE, ALL_ROWS)]
    if model.traits[:, TURNABLE].any():
        moves += [(TURN, 0)]
    kinds = [(*move, PACK) for move in moves]
    if model.spaces:
        kinds += [(*move, SQUEEZE) for move in moves] + [(SLIDE, 0, PUSH), (SLIDE, 1, PUSH)]
        kinds += [(aim, what, FIT) for aim in aims for what in (SWAP, RELOCATE)]
    kinds += [(EQUALS, NEAR, FIT), (EQUALS, ANYWHERE, FIT)] * has_equals
    return np.array(kinds, np.int64)


@inline
def _draw(word: np.uint64, count: int) -> tuple[int, np.uint64]:
    """An integer below `count`, and a word for further draws: many come from one random word."""
    high = np.int64((word >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))
    return high, word * np.uint64(0xD1342543DE82EF95) + np.uint64(1)  # type: ignore[return-value]


@inline
def _place_at(model: Model, floor: Floor, t: int, x: float) -> int:
    """The first place of a row whose machine has its centre at x or beyond; else the row's end."""
    low, high = row_span(model, floor, t)
    size, x = high - low, x - model.tolerance
    while size > 1:
        half = size >> 1
        low += half * (floor.x[floor.layout[low + half - 1]] < x)
        size -= half
    return low + (size > 0 and floor.x[floor.layout[low]] < x)


@inline
def _nearest(model: Model, floor: Floor, t: int, x: float) -> int:
    """The place of a row that is nearest to x, or NONE if it is empty."""
    low, high = row_span(model, floor, t)
    p = min(_place_at(model, floor, t, x), high - 1)
    if p > low and x - floor.x[floor.layout[p - 1]] < floor.x[floor.layout[p]] - x:
        p -= 1
    return p if high > low else NONE


@inline
def turn(model: Model, floor: Floor, trial: Trial, m: int) -> None:
    """Turn a machine on the floor itself. Doing it again takes it back."""
    set_turn(model, floor, m, 1 - floor.turned[m])
    trial.counts[TURNED] = m


@inline
def _exchange(
    model: Model, floor: Floor, trial: Trial, p: int, size: int, t: int, q: int, other: int,
    x: float, sign: int,
) -> bool:  # fmt: skip
    """The `size` machines from place p go to x in row t, and `other` from q take their place."""
    layout, s = floor.layout, as_int64(floor.row_of[floor.layout[p]])
    here = (floor.x[layout[p]] + floor.x[layout[p + size - 1]]) / 2
    there = (floor.x[layout[q]] + floor.x[layout[q + other - 1]]) / 2 if other else x
    one, two = (s, p, p + size, x - sign * here, sign), (t, q, q + other, here - there, 1)
    if t < s or (t == s and q + other <= p):
        one, two = two, one
    if one[2] > two[1]:
        return False
    open_stretch(trial, one[0], one[1], two[2] if s == t else one[2])
    enlist(floor, trial, two[1], two[2], two[3], two[4])
    if s == t:
        enlist(floor, trial, one[2], two[1], 0.0, 1)
    else:
        open_stretch(trial, two[0], two[1], two[2])
    enlist(floor, trial, one[1], one[2], one[3], one[4])
    return True


@inline
def swap_equals(model: Model, floor: Floor, trial: Trial, p: int, q: int) -> bool:
    """Two machines of one length trade places, and nothing else shifts."""
    for place, source in ((min(p, q), max(p, q)), (max(p, q), min(p, q))):
        m, old = as_int64(floor.layout[source]), floor.layout[place]
        t = as_int64(floor.row_of[old])
        if not may_go(model, floor, m, t):
            return False
        open_stretch(trial, t, place, place + 1)
        enlist(floor, trial, source, source + 1, 0.0, 1)
        shift(trial, m, t, floor.x[old])
    return True


@inline
def pick_equals(model: Model, floor: Floor, aim: int, word: np.uint64) -> tuple[int, int]:
    """The places of two machines of one size, found with no search; else the second is NONE."""
    p, word = _draw(word, model.data.n)
    q, word = _draw(word, model.data.n)
    a = floor.layout[p]
    if aim == NEAR:
        low, high = row_span(model, floor, _draw(word, model.data.rows)[0])
        level = low + p - row_span(model, floor, as_int64(floor.row_of[a]))[0]
        q = max(0, min(level + q % 5 - 2, high - 1))
    b = floor.layout[q]
    equal = floor.length[a] == floor.length[b] and floor.width[a] == floor.width[b]
    elsewhere = floor.x[a] != floor.x[b] or (p != q and model.data.metric.y_weight != 0)
    return p, q if equal and elsewhere else NONE


@inline
def _aim(
    model: Model, floor: Floor, guide: Guide, aim: int, a: int, word: np.uint64
) -> tuple[int, int, float]:
    """A machine, which is `a` unless the aim chooses, and the row and x that it is to go to."""
    t, word = _draw(word, model.data.rows)
    steps, word = _draw(word, 2 * _MOST_PITCHES_NEAR + 1)
    reach, word = _draw(word, 2)
    offset = guide.pitch * (steps - _MOST_PITCHES_NEAR if reach else (steps & 1) * 2 - 1)
    if aim == NEAR:
        return a, t, floor.x[a] + offset
    if aim == ANYWHERE:
        return a, t, floor.x[_draw(word, model.data.n)[0]] + offset
    if aim == PARTNER:
        k, word = _draw(word, len(guide.partners))
        b = guide.partners[k, 1]
        t = t if _draw(word, 2)[0] else as_int64(floor.row_of[b])
        return as_int64(guide.partners[k, 0]), t, floor.x[b] + offset
    if aim == ALIKE:
        b = guide.alike[a, _draw(word, guide.alike.shape[1])[0]]
        return a, as_int64(floor.row_of[b]), floor.x[b]
    return a, as_int64(model.traits[a, TODAY_ROW]), model.traits[a, TODAY_X]


@inline
def _slide(
    model: Model, floor: Floor, guide: Guide, trial: Trial, p: int, alone: bool, word: np.uint64
) -> int:
    """Machines of a row slide until one is level with another row's, or meets its neighbour.

    Returns the way, or 0 if there is none.
    """
    a = as_int64(floor.layout[p])
    s, x = as_int64(floor.row_of[a]), floor.x[a]
    low, high = row_span(model, floor, s)
    sides, word = _draw(word, 9)
    ends = (p, low, max(low, p - 1 - _draw(word, 4)[0])), (p + 1, high, min(high, p + 2))
    first, stop = (p, p + 1) if alone else (ends[0][sides % 3], ends[1][sides // 3])
    right, word = _draw(word, 2)
    t, word = _draw(word, model.data.rows + (OWN in model.axes or model.data.constrained))
    way = 2 * right - 1
    if t == model.data.rows:  # the best place may be anywhere
        step = way * guide.stride / (1 << _draw(word, _HALVINGS)[0])
    elif t != s:
        q = _place_at(model, floor, t, x + 2 * right * model.tolerance) - 1 + right
        if not row_span(model, floor, t)[0] <= q < row_span(model, floor, t)[1]:
            return 0
        step = floor.x[floor.layout[q]] - x
    else:
        m, q = as_int64(floor.layout[stop - 1 if right else first]), stop if right else first - 1
        edge = model.data.constraints.max_length if right else trial.left_wall
        if low <= q < high:
            b = as_int64(floor.layout[q])
            gap = gap_between(model, m if right else b, b if right else m)
            edge = floor.x[b] - way * (floor.length[b] / 2 + gap)
        step = edge - way * floor.length[m] / 2 - floor.x[m]
    open_stretch(trial, s, first, stop)
    enlist(floor, trial, first, stop, step, 1)
    return way if model.tolerance < abs(step) < math.inf else 0


@inline
def _rewrite_slice(
    model: Model, floor: Floor, guide: Guide, trial: Trial, a: int, aim: int, rows: int,
    word: np.uint64,
) -> None:  # fmt: skip
    """Between two x, mirror or rotate the machines, or let two rows trade theirs."""
    s, b = as_int64(floor.row_of[a]), _draw(word, model.data.n)[0]
    near, word = _draw(_draw(word, 1)[1], 4)
    if near:
        steps, word = _draw(word, 1 << near)
        b = floor.layout[_nearest(model, floor, s, floor.x[a] + (steps + 1) * guide.pitch)]
    left = min(floor.start[a], floor.start[b])
    right = max(floor.start[a] + floor.length[a], floor.start[b] + floor.length[b])
    side, word = _draw(word, 4)
    if aim == TRADE:
        t = (s + 1 + _draw(word, model.data.rows - 1)[0]) % model.data.rows
        left, right = -_FAR if side == 0 else left, _FAR if side < 2 else right
        u, v = min(s, t), max(s, t)
        one = _place_at(model, floor, u, left), _place_at(model, floor, u, right)
        two = _place_at(model, floor, v, left), _place_at(model, floor, v, right)
        for row, old, new in ((u, one, two), (v, two, one)):
            open_stretch(trial, row, old[0], old[1])
            enlist(floor, trial, new[0], new[1], 0.0, 1)
        return
    middle = left + guide.pitch * (1 + side // 2) if side & 1 else right - guide.pitch
    for t in range(0 if rows == ALL_ROWS else s, model.data.rows if rows == ALL_ROWS else s + 1):
        first, stop = _place_at(model, floor, t, left), _place_at(model, floor, t, right)
        open_stretch(trial, t, first, stop)
        if aim == MIRROR:
            enlist(floor, trial, first, stop, left + right, -1)
        else:
            cut = min(max(_place_at(model, floor, t, middle), first), stop)
            enlist(floor, trial, cut, stop, left - middle, 1)
            enlist(floor, trial, first, cut, right - middle, 1)


@inline
def propose(
    model: Model, floor: Floor, guide: Guide, trial: Trial, aim: int, variant: int, mode: int,
    rng: Generator,
) -> bool:  # fmt: skip
    """Whether a move of this kind was found. A machine may have been turned even if not."""
    counts, layout = trial.counts, floor.layout
    clear(trial)
    p, word = _draw(bits(rng), model.data.n)
    a = chosen = as_int64(layout[p])
    luck, word = _draw(word, 64)
    way = 1 if luck & 1 or not model.spaces else -1
    if guide.moved[0] and (aim == HOME or luck & 2):  # moving these again is free
        a = guide.moved[1 + _draw(word, guide.moved[0])[0]]
    t, x, word = 0, 0.0, bits(rng)
    if aim <= HOME:
        a, t, x = _aim(model, floor, guide, aim, a, bits(rng))
    s = as_int64(floor.row_of[a])
    if a != chosen:
        p = _place_at(model, floor, s, floor.x[a])
    if model.traits[a, TURNABLE] and may_go(model, floor, a, s):
        unlike_today = floor.turned[a] != model.traits[a, TODAY_TURNED]
        if aim == TURN or (unlike_today if aim == HOME else aim < HOME and luck >= 48):
            turn(model, floor, trial, a)
    if aim <= HOME:
        size, other, sign = 1, 0, 1
        q = _place_at(model, floor, t, x) if variant == RELOCATE else _nearest(model, floor, t, x)
        if q == NONE:
            q = row_span(model, floor, t)[0]
        elif variant == SWAP:
            b, other = layout[q], 1
            plain = not model.has_clearances and counts[TURNED] == NONE and aim != HOME
            if plain and floor.length[a] == floor.length[b]:
                return p != q and swap_equals(model, floor, trial, p, q)
            x = x if aim == HOME else floor.x[b]
        elif variant == GROUPS:
            size, word = _draw(word, _MOST_IN_GROUP)
            other, word = _draw(word, _MOST_IN_GROUP + 1)
            size = min(size + 1, row_span(model, floor, s)[1] - p)
            other = min(other, row_span(model, floor, t)[1] - q)
            x = (floor.x[layout[q]] + floor.x[layout[q + other - 1]]) / 2 if other else x
            sign = -1 if luck & 4 else 1
        if not _exchange(model, floor, trial, p, size, t, q, other, x, sign):
            return False
    elif aim == SLIDE:
        way = _slide(model, floor, guide, trial, p, variant == 0, word)
        if not way:
            return False
    elif aim == TURN:
        open_stretch(trial, s, p, p + 1)
        enlist(floor, trial, p, p + 1, 0.0, 1)
    else:
        _rewrite_slice(model, floor, guide, trial, a, aim, variant, word)
    if model.by_today and mode != PUSH:
        for k in range(counts[LISTED]):  # a machine that is wanted near its old place takes it
            m = trial.listed[k]
            arrives = trial.wanted[m] != floor.x[m]
            if arrives and abs(trial.wanted[m] - model.traits[m, TODAY_X]) < floor.length[m]:
                trial.wanted[m] = model.traits[m, TODAY_X] if luck & 24 else trial.wanted[m]
    if mode == PACK and model.spaces and luck & 8:  # the shorter part of a row is cheaper to shift
        low, high = row_span(model, floor, s)
        way = 1 if 2 * p >= low + high else -1
    for k in range(counts[STRETCHES]):
        if not settle(model, floor, trial, k, mode, way):
            return False
    return bool(counts[SHIFTS])
