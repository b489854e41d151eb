"""Random keys for the whole model. After the machines' own come, where the instance needs them, a
key for each machine's space, one for its turn, and one that says whether it stays where it is.

The lower half of a further key's range means no space, no turn, and staying.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from mrlp.problem import floor as plain
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout, spaces_of
from mrlp.search.general.floor import (
    evaluate,
    gap_between,
    line_up,
    next_allowed,
    row_span,
)
from mrlp.search.general.model import (
    FIXED,
    TODAY_ROW,
    TODAY_TURNED,
    TODAY_X,
    Floor,
    Model,
    new_floor,
)
from mrlp.search.kernels import keys as tuned
from mrlp.search.kernels.addresses import RECORD_BYTES, address_of, get_record, put_record
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.costing import Scratch
from mrlp.search.kernels.instance_data import NONE
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.lanes import Floats, Integers, Machines
from mrlp.search.kernels.repair import Groups, groups_of, repair

_SPACE, _TURN, _STAY = range(3)
_HALF = 0.5


class Decoding(NamedTuple):
    model: Model
    floor: Floor
    groups: Groups
    further: Integers  # [_SPACE | _TURN | _STAY, machine]: the number of that key, or NONE
    rank: Floats  # [machine]: the key by which it is ordered
    stays: Machines


def decoding_of(instance: Instance, model: Model) -> Decoding:
    needed = np.zeros((3, instance.n), bool)
    needed[_SPACE], needed[_STAY] = instance.spaces, instance.depends_on_today
    needed[_TURN, list(instance.turnable)] = True
    further = np.where(needed, instance.n - 1 + np.cumsum(needed).reshape(needed.shape), NONE)
    floor, stays = new_floor(model.data), np.zeros(instance.n, np.uint16)
    return Decoding(model, floor, groups_of(model.data), further, np.zeros(instance.n), stays)


def keys_of(decoding: Decoding, instance: Instance, layout: Layout) -> Floats:
    """Keys that decode to a layout."""
    floor, further = plain.Floor(instance, layout), decoding.further
    shares = np.full(further.shape, _HALF / 2)
    for m, space in spaces_of(layout).items():
        shares[_SPACE, m] = _HALF + _HALF * space / (space + instance.mean_length)
    shares[_TURN, list(floor.turned)] = shares[_STAY, list(floor.moved)] = 1 - _HALF / 2
    own = tuned.keys_of(layout)
    if instance.depends_on_today:
        own = _rank_at.py_func(np.array(floor.row_of), np.array(floor.x), decoding.model)  # type: ignore[attr-defined]
    return np.concatenate([own, LOWEST_KEY + instance.rows * shares[further != NONE]])


@inline
def _rank_at(t: Any, x: Any, model: Model) -> Any:
    """A key that rises with x, so that the machines which stay keep their order among the rest."""
    middle = model.data.constraints.unit * model.data.n / model.data.rows
    return LOWEST_KEY + t + x / (x + middle)


@inline
def _share(decoding: Decoding, keys: Floats, lane: int, kind: int, m: int) -> float:
    """A further key, from 0 to 1."""
    number = decoding.further[kind, m]
    return 0.0 if number == NONE else (keys[number, lane] - LOWEST_KEY) / decoding.model.data.rows


@inline
def _choose_stays(decoding: Decoding, keys: Floats, lane: int, repairs: bool) -> None:
    """A repair keeps the fixed machines, and all but the `max_moved` with the highest keys."""
    model, stays, leaving = decoding.model, decoding.stays, 0
    for m in range(model.data.n):
        fixed = repairs and model.traits[m, FIXED] != 0
        stays[m] = fixed or _share(decoding, keys, lane, _STAY, m) < _HALF
        leaving += 1 - stays[m]
    for _ in range(leaving - model.max_moved if repairs else 0):
        weakest, least = 0, math.inf
        for m in range(model.data.n):
            if not stays[m] and keys[decoding.further[_STAY, m], lane] < least:
                weakest, least = m, keys[decoding.further[_STAY, m], lane]
        stays[weakest] = 1


@inline
def _order(decoding: Decoding) -> None:
    """Shell's sort by rank, then the rows' ends, moved just enough to leave no row empty."""
    data, layout, rank = decoding.model.data, decoding.floor.layout, decoding.rank
    stride = data.n
    while stride > 1:
        stride = stride // 3 + 1
        for p in range(stride, data.n):
            m = layout[p]
            while p >= stride and (rank[layout[p - stride]], layout[p - stride]) > (rank[m], m):
                layout[p] = layout[p - stride]
                p -= stride
            layout[p] = m
    p = 0
    for t in range(data.rows):
        while p < data.n and rank[layout[p]] < LOWEST_KEY + t + 1:
            p += 1
        layout[data.n + t] = p


@inline
def _fill_empty_rows(model: Model, floor: Floor) -> None:
    n, rows, end = model.data.n, model.data.rows, 0
    for t in range(rows):
        end = min(max(floor.layout[n + t], end + 1), n - (rows - 1 - t))
        floor.layout[n + t] = end


@inline
def _spread(decoding: Decoding, keys: Floats, lane: int, repairs: bool) -> None:
    """Give each machine the x that its keys ask for, or the first that is free beyond it."""
    model, floor = decoding.model, decoding.floor
    for t in range(model.data.rows):
        first, stop = row_span(model, floor, t)
        end = 0.0
        for p in range(first, stop):
            m = floor.layout[p]
            end += gap_between(model, floor.layout[p - 1], m) if p > first else 0.0
            x, share = end + floor.length[m] / 2, _share(decoding, keys, lane, _SPACE, m)
            if decoding.stays[m]:
                x = max(x, model.traits[m, TODAY_X])
            else:
                x += model.data.constraints.unit * max(0.0, share - _HALF) / max(1 - share, 1e-9)
                x = next_allowed(model, floor, m, t, x, 1) if repairs else x
            floor.x[m], end = x, x + floor.length[m] / 2
    line_up(model, floor, model.spaces)


@kernel
def decode(decoding: Decoding, keys: Floats, lane: int, repairs: bool) -> None:
    """Line up `decoding.floor` as the keys [key, lane] say."""
    model, floor, traits = decoding.model, decoding.floor, decoding.model.traits
    if model.by_today:
        _choose_stays(decoding, keys, lane, repairs)
    for m in range(model.data.n):
        floor.layout[m], floor.space[m], decoding.rank[m] = m, 0.0, keys[m, lane]
        floor.turned[m] = _share(decoding, keys, lane, _TURN, m) >= _HALF
        if decoding.stays[m]:
            decoding.rank[m] = _rank_at(traits[m, TODAY_ROW], traits[m, TODAY_X], model)
            floor.turned[m] = traits[m, TODAY_TURNED]
    _order(decoding)
    if repairs and model.data.constrained:
        repair(model.data, decoding.groups, floor.layout)
    if not model.data.empty_rows:
        _fill_empty_rows(model, floor)
    line_up(model, floor, np.bool_(False))  # type: ignore[arg-type]
    if model.spaces:
        _spread(decoding, keys, lane, repairs)


@kernel
def _pack(address: int, decoding: Decoding) -> None:
    put_record(address, decoding)


@kernel
def _evaluate_block(
    packed: Any, keys: Floats, scratch: Scratch, count: int, repairs: bool
) -> float:
    decoding = get_record(packed)
    floor = decoding.floor
    for k in range(count):
        decode(decoding, keys, k, repairs)
        scratch.area[k], scratch.cost[k], scratch.violation[k] = evaluate(decoding.model, floor)
        for p in range(len(floor.stored)):
            scratch.layouts[k, p] = floor.stored[p]
    return 0.0


def general_decoder(decoding: Decoding, scratch: Scratch) -> tuple[tuned.Decoder, Floats]:
    """A decoder that sends `evaluate_block` here, and memory that must live as long as it does."""
    packed = np.zeros(RECORD_BYTES // 8)
    _pack(packed.ctypes.data, decoding)
    record = types.CPointer(numba.typeof(decoding))
    kinds = record, types.float64[:, ::1], numba.typeof(scratch), types.int64, types.boolean
    decoder = tuned.decoder_of(decoding.model.data)._replace(
        general=address_of(_evaluate_block, kinds), general_state=packed.ctypes.data
    )
    return decoder, packed
