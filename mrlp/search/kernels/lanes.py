"""Arrays in groups of eight lanes: the unit in which layouts are sorted and costed side by side."""

import ctypes
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.vectors import Vector, VectorType, pointer, read, repeat, shuffle, write

LANES = 8
HALF = LANES // 2
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Machines = NDArray[np.uint16]
Codes = NDArray[np.int32]

_lanes, _half = VectorType(types.float64, LANES), VectorType(types.float64, HALF)


def aligned(*shape: int, kind: type = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no group of lanes straddles two."""
    room = np.zeros(math.prod(shape) * np.dtype(kind).itemsize + 64, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(room.data)) % 64  # `room.ctypes` is slow
    return np.ndarray(shape, kind, room, start)


def address(context: Any, builder: Any, array_type: Any, array: Any, group: Any) -> Any:
    """A pointer to the `group`-th run of eight items."""
    kind = ir.VectorType(context.get_data_type(array_type.dtype), LANES)
    return pointer(context, builder, array_type, array, kind, group)


def picked(context: Any, builder: Any, array_type: Any, array: Any, group: Any) -> list[Any]:
    """The `group`-th run of eight indices, each in a register of its own."""
    start = address(context, builder, array_type, array, group)
    start = builder.bitcast(start, start.type.pointee.element.as_pointer())
    whole = ir.IntType(64)
    return [builder.zext(builder.load(builder.gep(start, [whole(k)])), whole) for k in range(LANES)]


@inline
def load(array: Floats, group: int) -> Vector:
    """The `group`-th run of eight floats in a contiguous array of any shape."""
    return read(array, group * LANES)


@inline
def store(array: Floats, group: int, value: Vector) -> None:
    write(array, group * LANES, value)


@intrinsic  # type: ignore[untyped-decorator]
def load_like(_: Any, array: Any, group: Any, model: Any) -> Any:
    """As many floats of that run as `model` has lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address(context, builder, array, *arguments[:2])
        return builder.load(builder.bitcast(start, model.llvm.as_pointer()), align=8)

    return model(array, types.intp, model), build


@intrinsic  # type: ignore[untyped-decorator]
def splat_like(_: Any, value: Any, model: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return repeat(builder, arguments[0], model.llvm)

    return model(types.float64, model), build


@intrinsic  # type: ignore[untyped-decorator]
def half_of_zeros(_: Any) -> Any:
    return _half(), lambda *_: _half.llvm(None)


@intrinsic  # type: ignore[untyped-decorator]
def load_whole(_: Any, array: Any, group: Any) -> Any:
    """A run of eight int32, as floats."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = builder.load(address(context, builder, array, *arguments), align=4)
        return builder.sitofp(numbers, _lanes.llvm)

    return _lanes(array, types.intp), build


@intrinsic  # type: ignore[untyped-decorator]
def store_pairs(_: Any, table: Any, entry: Any, first: Any, second: Any) -> Any:
    """Set `table[entry, lane]` to (first, second) in each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        group = builder.add(arguments[1], arguments[1])
        start = address(context, builder, table, arguments[0], group)
        picks = (lane + part * LANES for lane in range(LANES) for part in range(2))
        pairs = shuffle(builder, arguments[2], arguments[3], picks)
        builder.store(pairs, builder.bitcast(start, pairs.type.as_pointer()), align=8)

    return types.void(table, types.intp, _lanes, _lanes), build


@intrinsic  # type: ignore[untyped-decorator]
def load_pairs(_: Any, table: Any, entry: Any) -> Any:
    """Both floats of `table[entry, lane]`."""
    both = types.UniTuple(_lanes, 2)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address(context, builder, table, arguments[0], builder.add(*[arguments[1]] * 2))
        a, b = (builder.load(builder.gep(start, [ir.IntType(64)(k)]), align=8) for k in range(2))
        found = [shuffle(builder, a, b, range(part, 2 * LANES, 2)) for part in range(2)]
        return context.make_tuple(builder, both, found)

    return both(table, types.intp), build


@intrinsic  # type: ignore[untyped-decorator]
def look_up_pairs(_: Any, table: Any, index: Any, group: Any) -> Any:
    """Both floats of `table[index[group, lane], lane]`, in half the loads of two look-ups."""
    both = types.UniTuple(_lanes, 2)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.IntType(64)
        entries = picked(context, builder, index, *arguments[1:])
        pair = ir.VectorType(ir.DoubleType(), 2)
        parts = []
        for lane in [*range(0, LANES, 2), *range(1, LANES, 2)]:
            offset = builder.add(builder.mul(entries[lane], whole(LANES)), whole(lane))
            at = pointer(context, builder, table, arguments[0], pair, offset)
            parts.append(builder.load(at, align=8))
        while len(parts) > 2:  # join them into the even lanes' pairs and the odd lanes' pairs
            size = 2 * parts[0].type.count
            parts = [
                shuffle(builder, parts[k], parts[k + 1], range(size))
                for k in range(0, len(parts), 2)
            ]
        firsts = [lane - lane % 2 + lane % 2 * LANES for lane in range(LANES)]
        even, odd = parts
        found = [shuffle(builder, even, odd, (pick + part for pick in firsts)) for part in range(2)]
        return context.make_tuple(builder, both, found)

    return both(table, index, types.intp), build
