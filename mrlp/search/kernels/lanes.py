"""Eight floats at a time: the unit in which layouts are sorted and costed side by side.

`Lanes` is an LLVM vector, so it becomes whatever SIMD the CPU has. Each lane does ordinary IEEE
arithmetic in program order, and so gives the same bits as a scalar loop. Numba's own vectoriser
is no substitute: it leaves short loops over individuals partly scalar.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 8
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Machines = NDArray[np.uint16]
Codes = NDArray[np.int32]

HALF = LANES // 2

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        self.vector = ir.VectorType(ir.DoubleType(), count)
        super().__init__(name=f"Lanes{count}")


_lanes, _half = _LanesType(LANES), _LanesType(HALF)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def aligned(*shape: int, kind: type = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no group of lanes straddles two."""
    size = math.prod(shape)
    room: NDArray[Any] = np.zeros(size + 64, kind)
    start = -room.ctypes.data % 64 // room.itemsize
    return room[start : start + size].reshape(shape)


def address(context: Any, builder: Any, array_type: Any, array: Any, group: Any) -> Any:
    """A pointer to the `group`-th run of eight items."""
    data = context.make_array(array_type)(context, builder, array).data
    kind = ir.VectorType(context.get_data_type(array_type.dtype), LANES)
    return builder.gep(builder.bitcast(data, kind.as_pointer()), [group])


def picked(context: Any, builder: Any, array_type: Any, array: Any, group: Any) -> list[Any]:
    """The `group`-th run of eight indices, each in a register of its own."""
    start = address(context, builder, array_type, array, group)
    start = builder.bitcast(start, start.type.pointee.element.as_pointer())
    whole = ir.IntType(64)
    return [builder.zext(builder.load(builder.gep(start, [whole(k)])), whole) for k in range(LANES)]


def repeat(builder: Any, value: Any, kind: Any) -> Any:
    first = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, group: Any) -> Any:
    """The `group`-th run of eight floats in a contiguous array of any shape."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, array, *arguments[:2]), align=8)

    return _lanes(array, types.intp), build


@intrinsic  # type: ignore[untyped-decorator]
def load_like(_: Any, array: Any, group: Any, model: Any) -> Any:
    """As many floats of that run as `model` has lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address(context, builder, array, *arguments[:2])
        return builder.load(builder.bitcast(start, model.vector.as_pointer()), align=8)

    return model(array, types.intp, model), build


@intrinsic  # type: ignore[untyped-decorator]
def splat_like(_: Any, value: Any, model: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return repeat(builder, arguments[0], model.vector)

    return model(types.float64, model), build


@intrinsic  # type: ignore[untyped-decorator]
def half_of_zeros(_: Any) -> Any:
    return _half(), lambda *_: _half.vector(None)


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, group: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address(context, builder, array, *arguments[:2])
        builder.store(arguments[2], builder.bitcast(start, value.vector.as_pointer()), align=8)

    return types.void(array, types.intp, value), build


@intrinsic  # type: ignore[untyped-decorator]
def load_whole(_: Any, array: Any, group: Any) -> Any:
    """A run of eight int32, as floats."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = builder.load(address(context, builder, array, *arguments), align=4)
        return builder.sitofp(numbers, _VECTOR)

    return _lanes(array, types.intp), build


def _shuffle(builder: Any, two: Sequence[Any], picks: Iterable[int]) -> Any:
    chosen = list(picks)
    return builder.shuffle_vector(*two, ir.VectorType(ir.IntType(32), len(chosen))(chosen))


@intrinsic  # type: ignore[untyped-decorator]
def store_pairs(_: Any, table: Any, entry: Any, first: Any, second: Any) -> Any:
    """Set `table[entry, lane]` to (first, second) in each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        group = builder.add(arguments[1], arguments[1])
        start = address(context, builder, table, arguments[0], group)
        picks = (lane + part * LANES for lane in range(LANES) for part in range(2))
        pairs = _shuffle(builder, arguments[2:], picks)
        builder.store(pairs, builder.bitcast(start, pairs.type.as_pointer()), align=8)

    return types.void(table, types.intp, _lanes, _lanes), build


@intrinsic  # type: ignore[untyped-decorator]
def load_pairs(_: Any, table: Any, entry: Any) -> Any:
    """Both floats of `table[entry, lane]`."""
    both = types.UniTuple(_lanes, 2)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address(context, builder, table, arguments[0], builder.add(*[arguments[1]] * 2))
        halves = [builder.load(builder.gep(start, [ir.IntType(64)(k)]), align=8) for k in range(2)]
        found = [_shuffle(builder, halves, range(part, 2 * LANES, 2)) for part in range(2)]
        return context.make_tuple(builder, both, found)

    return both(table, types.intp), build


@intrinsic  # type: ignore[untyped-decorator]
def look_up_pairs(_: Any, table: Any, index: Any, group: Any) -> Any:
    """Both floats of `table[index[group, lane], lane]`, in half the loads of two look-ups."""
    both = types.UniTuple(_lanes, 2)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.IntType(64)
        entries = picked(context, builder, index, *arguments[1:])
        start = address(context, builder, table, arguments[0], whole(0))
        start = builder.bitcast(start, ir.VectorType(ir.DoubleType(), 2).as_pointer())
        parts = []
        for lane in [*range(0, LANES, 2), *range(1, LANES, 2)]:
            offset = builder.add(builder.mul(entries[lane], whole(LANES)), whole(lane))
            parts.append(builder.load(builder.gep(start, [offset]), align=8))
        while len(parts) > 2:  # join them into the even lanes' pairs and the odd lanes' pairs
            size = 2 * parts[0].type.count
            parts = [
                _shuffle(builder, parts[k : k + 2], range(size)) for k in range(0, len(parts), 2)
            ]
        firsts = [lane - lane % 2 + lane % 2 * LANES for lane in range(LANES)]
        found = [_shuffle(builder, parts, (pick + part for pick in firsts)) for part in range(2)]
        return context.make_tuple(builder, both, found)

    return both(table, index, types.intp), build


def _operation(*kinds: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic that returns lanes from a function of (IR builder, *operands)."""

    def define(emit: Callable[..., Any]) -> Any:
        def name() -> None:
            raise TypeError(f"{emit.__name__} exists only in compiled code")

        _overload(name, kinds, emit)
        return name

    return define


def _overload(function: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    def matches(*given: Any) -> Any:
        if kinds == (types.float64,):
            return _lanes(*kinds)
        alike = isinstance(given[0], _LanesType) and len(set(given)) == 1
        return given[0](*given) if alike else None

    typers = {
        1: lambda a: matches(a),
        2: lambda a, b: matches(a, b),
        4: lambda a, b, c, d: matches(a, b, c, d),
    }
    type_callable(function)(lambda _: typers[len(kinds)])
    lower_builtin(function, *kinds)(lambda _, builder, __, operands: emit(builder, *operands))


for _operator, _instruction in [
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
]:
    _overload(_operator, (_LanesType, _LanesType), _instruction)


@_operation(types.float64)
def splat(builder: Any, value: Any) -> Any:
    return repeat(builder, value, _VECTOR)


@_operation(_LanesType, _LanesType)
def apart(builder: Any, a: Any, b: Any) -> Any:
    """|a − b|."""
    kind, name = ir.FunctionType(a.type, [a.type]), f"llvm.fabs.v{a.type.count}f64"
    absolute = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(absolute, [builder.fsub(a, b)])


@_operation(_LanesType, _LanesType)
def lower(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_operation(_LanesType, _LanesType)
def higher(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_operation(*[_LanesType] * 4)
def if_equal(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("==", a, b), then, otherwise)
