"""A move on trial: stretches of rows are rewritten, and their machines and neighbours settle.

The floor changes only if the move is promising, so most moves cost no more than they shift.
"""

import math
from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.sampling import as_int64
from mrlp.search.general.floor import gap_between, is_moved, next_allowed, row_span
from mrlp.search.general.model import FIXED, WIDTH, Floor, Model
from mrlp.search.kernels.instance_data import NONE, InstanceData
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import Floats, Integers, Machines
from mrlp.search.kernels.vectors import higher, lower

# How a stretch settles. PACK closes it up, and the rest of the row follows with its spaces. In the
# others a machine goes as near as it can to where it is wanted: FIT only into free space, SQUEEZE
# pushing neighbours if that is too small, and PUSH pushing them in any case.
PACK, FIT, SQUEEZE, PUSH = range(4)
STRETCHES, LISTED, SHIFTS, TURNED = range(4)
ROW, FIRST, STOP, LIST_FROM, LIST_STOP = range(5)
NO_WALL = -math.inf
_ROUNDING = 1e-5  # of the tolerance: a machine that shifts by less stays as it is


class Trial(NamedTuple):
    counts: Integers  # [STRETCHES | LISTED | SHIFTS | TURNED]; the last is a machine, or NONE
    stretches: Integers  # [stretch, ROW | FIRST | STOP | LIST_FROM | LIST_STOP], in order
    listed: Machines  # the machines that the stretches are to hold
    wanted: Floats  # [machine]: its x
    shifted: Machines  # [shift]: the machine
    x: Floats  # [shift]
    row: Machines  # [shift]
    layout_before: Machines
    left_wall: float


def new_trial(data: InstanceData, left_wall: float) -> Trial:
    listed, shifted, row = np.zeros((3, data.n), np.uint16)
    return Trial(
        np.zeros(4, np.int64), np.zeros((data.rows + 1, 5), np.int64), listed, np.zeros(data.n),
        shifted, np.zeros(data.n), row, np.zeros(data.n + data.rows, np.uint16), left_wall,
    )  # fmt: skip


@inline
def clear(trial: Trial) -> None:
    trial.counts[STRETCHES] = trial.counts[LISTED] = trial.counts[SHIFTS] = 0
    trial.counts[TURNED] = NONE


@inline
def open_stretch(trial: Trial, t: int, first: int, stop: int) -> None:
    """What is listed next takes the places from `first` to before `stop`, which are in row t."""
    k, stretches = trial.counts[STRETCHES], trial.stretches
    stretches[k, ROW], stretches[k, FIRST], stretches[k, STOP] = t, first, stop
    stretches[k, LIST_FROM] = stretches[k, LIST_STOP] = trial.counts[LISTED]
    trial.counts[STRETCHES] = k + 1


@inline
def enlist(floor: Floor, trial: Trial, first: int, stop: int, offset: float, sign: int) -> None:
    """List the machines of some places, wanted at offset + sign × x; reversed if sign is -1."""
    listed = trial.counts[LISTED]
    for k in range(stop - first):
        m = floor.layout[first + k if sign > 0 else stop - 1 - k]
        trial.listed[listed + k], trial.wanted[m] = m, offset + sign * floor.x[m]
    listed += stop - first
    trial.counts[LISTED] = trial.stretches[trial.counts[STRETCHES] - 1, LIST_STOP] = listed


@inline
def shift(trial: Trial, m: int, t: int, x: float) -> None:
    k = trial.counts[SHIFTS]
    trial.shifted[k], trial.row[k], trial.x[k], trial.counts[SHIFTS] = m, t, x, k + 1


@inline
def _least_apart(model: Model, floor: Floor, a: int, b: int, way: int) -> float:
    """The centres of a machine and the next one along the way."""
    gap = gap_between(model, a if way > 0 else b, b if way > 0 else a)
    return gap + float(floor.length[a] + floor.length[b]) / 2


@inline
def _wall(model: Model, trial: Trial, way: int) -> float:
    return model.data.constraints.max_length if way > 0 else -trial.left_wall


@inline
def _hold_back(model: Model, floor: Floor, trial: Trial, k: int, ahead: int, way: int) -> None:
    """Want the stretch no further along the way than the machine ahead, or the wall, allows."""
    begin, stop = trial.stretches[k, LIST_FROM], trial.stretches[k, LIST_STOP]
    limit = way * floor.x[ahead] if ahead != NONE else _wall(model, trial, way)
    for i in range(stop - begin):
        m = as_int64(trial.listed[stop - 1 - i if way > 0 else begin + i])
        limit -= floor.length[m] / 2 if ahead == NONE else _least_apart(model, floor, m, ahead, way)
        limit = lower(limit, way * trial.wanted[m])
        trial.wanted[m], ahead = way * limit, m


@inline
def may_go(model: Model, floor: Floor, m: int, t: int) -> bool:
    if not model.data.constrained:
        return True
    if len(model.bands) and floor.width[m] > floor.rows[t, WIDTH] + model.tolerance:
        return bool(floor.row_of[m] == t)
    return not model.traits[m, FIXED] or is_moved(model, floor, m)


@inline
def settle(model: Model, floor: Floor, trial: Trial, k: int, mode: int, way: int) -> bool:
    """Place a stretch, going right (1) or left (-1), and shift what is ahead of it as needed.

    Here a position is way × x, so that it always grows. Returns whether the move is possible.
    """
    stretch, layout = trial.stretches[k], floor.layout
    t, begin, count = stretch[ROW], stretch[LIST_FROM], stretch[LIST_STOP] - stretch[LIST_FROM]
    low, high = row_span(model, floor, t)
    near, far = stretch[FIRST], stretch[STOP]  # the first places of the stretch and beyond it
    row_first, row_stop = low, high
    if way < 0:
        near, far, row_first, row_stop = far - 1, near - 1, high - 1, low - 1
    if mode in (FIT, SQUEEZE):
        _hold_back(model, floor, trial, k, as_int64(layout[far]) if far != row_stop else NONE, way)
    behind = as_int64(layout[near - way]) if near != row_first else NONE
    at = way * floor.x[behind] if behind != NONE else -_wall(model, trial, -way)
    for i in range(count + way * (row_stop - far)):
        p = far + way * (i - count)
        m = as_int64(
            trial.listed[begin + (i if way > 0 else count - 1 - i)] if i < count else layout[p]
        )
        at += floor.length[m] / 2 if behind == NONE else _least_apart(model, floor, behind, m, way)
        if model.spaces:
            aim = way * (trial.wanted[m] if i < count else floor.x[m])
            if mode == PACK and behind != NONE:
                aim = at + (_space(model, floor, p, way) if i >= count and p != row_first else 0.0)
            elif mode == PACK and i < count and high > low:
                old = layout[row_first]
                aim = way * floor.x[old] - (floor.x[old] - floor.start[old]) + floor.length[m] / 2
            at = higher(at, aim)
        same = abs(at - way * floor.x[m]) <= _ROUNDING * model.tolerance and floor.row_of[m] == t
        if same and m != trial.counts[TURNED]:
            if i >= count:
                return True
        else:
            if (mode == FIT and i >= count) or not may_go(model, floor, m, t):
                return False
            if model.spaces:
                at = way * next_allowed(model, floor, m, t, way * at, way)
            shift(trial, m, t, way * at)
        behind = m
    if way > 0 or behind == NONE:  # the right wall may be passed, at a penalty
        return True
    return bool(-at - floor.length[behind] / 2 >= trial.left_wall - _ROUNDING * model.tolerance)


@inline
def _space(model: Model, floor: Floor, p: int, way: int) -> float:
    """Between the machine at a place and the one behind it, before the move."""
    a, b = as_int64(floor.layout[min(p, p - way)]), as_int64(floor.layout[max(p, p - way)])
    right_edge = 2 * floor.x[a] - floor.start[a]
    space: float = higher(0.0, floor.start[b] - right_edge - gap_between(model, a, b))
    return space


@inline
def _trade_shifts(floor: Floor, trial: Trial) -> None:
    for k in range(trial.counts[SHIFTS]):
        m = trial.shifted[k]
        floor.x[m], trial.x[k] = trial.x[k], floor.x[m]
        floor.row_of[m], trial.row[k] = trial.row[k], floor.row_of[m]
        floor.start[m] = floor.x[m] - floor.length[m] / 2


@inline
def apply(model: Model, floor: Floor, trial: Trial) -> None:
    """Make the move. The trial then holds the places that the machines have left."""
    _trade_shifts(floor, trial)
    layout, before, n = floor.layout, trial.layout_before, model.data.n
    for p in range(len(layout)):
        before[p] = layout[p]
    read = written = trial.stretches[0, FIRST]
    for k in range(trial.counts[STRETCHES]):
        stretch = trial.stretches[k]
        for p in range(read if read != written else stretch[FIRST], stretch[FIRST]):
            layout[written + p - read] = before[p]
        written += stretch[FIRST] - read
        for i in range(stretch[LIST_FROM], stretch[LIST_STOP]):
            layout[written] = trial.listed[i]
            written += 1
        read = stretch[STOP]
        growth = stretch[LIST_STOP] - stretch[LIST_FROM] - (read - stretch[FIRST])
        for t in range(stretch[ROW], model.data.rows):
            layout[n + t] += growth


@inline
def take_back(floor: Floor, trial: Trial) -> None:
    """Undo `apply`."""
    _trade_shifts(floor, trial)
    for p in range(len(floor.layout)):
        floor.layout[p] = trial.layout_before[p]
