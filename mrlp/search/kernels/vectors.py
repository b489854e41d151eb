"""The one vector type of the kernels, and arithmetic on it.

It is an LLVM vector, so it becomes whatever SIMD the CPU has. Each lane does ordinary IEEE
arithmetic in program order, and so gives the same bits as a scalar loop. Numba's own vectoriser
is no substitute: it leaves short loops partly scalar. A full vector is one cache line, that is
8 float64 or 16 float32. Comparing two gives a mask, a vector of truth values.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vector = Any  # exists only in compiled code

_BITS = 512
_ELEMENTS = {
    types.float64: ir.DoubleType(),
    types.float32: ir.FloatType(),
    types.boolean: ir.IntType(1),
}


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, count: int | None = None) -> None:
        self.element, self.count = element, count or _BITS // element.bitwidth
        super().__init__(name=f"Vector({self.count} x {element})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.element], self.count)


register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def repeat(builder: Any, value: Any, kind: Any) -> Any:
    """Emit a vector of the LLVM type `kind` with `value` in every lane."""
    first = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))


def shuffle(builder: Any, a: Any, b: Any, picks: Iterable[int]) -> Any:
    """Emit a vector of the picked lanes, counted through `a` and then `b`."""
    chosen = list(picks)
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(chosen))(chosen))


def pointer(context: Any, builder: Any, array_type: Any, array: Any, kind: Any, index: Any) -> Any:
    """Emit a pointer to an item of a contiguous array that is read as items of type `kind`."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, kind.as_pointer()), [index])


def absolute(builder: Any, vector: Any) -> Any:
    name = f"llvm.fabs.v{vector.type.count}{vector.type.element.intrinsic_name}"
    shape = ir.FunctionType(vector.type, [vector.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [vector])


def least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def greatest(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def fold(builder: Any, vector: Any, join: Callable[..., Any]) -> Any:
    """Emit one number, by joining a vector's two halves again and again."""
    while half := vector.type.count // 2:
        halves = (shuffle(builder, vector, vector, range(k, k + half)) for k in (0, half))
        vector = join(builder, *halves)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _stretch(context: Any, builder: Any, array_type: Any, arguments: Any, kind: VectorType) -> Any:
    array, first = arguments[:2]
    start = pointer(context, builder, array_type, array, kind.llvm.element, first)
    return builder.bitcast(start, kind.llvm.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def read(_: Any, array: Any, first: Any) -> Any:
    """A full vector from `array.flat[first]` on."""
    kind = VectorType(array.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_stretch(context, builder, array, arguments, kind), align=4)

    return kind(array, types.intp), build


@intrinsic  # type: ignore[untyped-decorator]
def write(_: Any, array: Any, first: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _stretch(context, builder, array, arguments, value), align=4)

    return (types.void(array, types.intp, value), build) if value.element == array.dtype else None


@intrinsic  # type: ignore[untyped-decorator]
def splat(_: Any, value: Any) -> Any:
    """A full vector with one float in every lane."""
    kind = VectorType(value)
    return kind(value), lambda _, builder, __, given: repeat(builder, given[0], kind.llvm)


@intrinsic  # type: ignore[untyped-decorator]
def where(_: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    return then(mask, then, then), lambda _, builder, __, given: builder.select(*given)


@intrinsic  # type: ignore[untyped-decorator]
def anywhere(_: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(mask.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), build


# These also take two floats: `min` and `max` allow for NaN, which makes them several times slower.
@intrinsic  # type: ignore[untyped-decorator]
def lower(_: Any, a: Any, b: Any) -> Any:
    return a(a, a), lambda _, builder, __, two: least(builder, *two)


@intrinsic  # type: ignore[untyped-decorator]
def higher(_: Any, a: Any, b: Any) -> Any:
    return a(a, a), lambda _, builder, __, two: greatest(builder, *two)


@intrinsic  # type: ignore[untyped-decorator]
def lowest(_: Any, vector: Any) -> Any:
    return vector.element(vector), lambda _, builder, __, one: fold(builder, one[0], least)


@intrinsic  # type: ignore[untyped-decorator]
def highest(_: Any, vector: Any) -> Any:
    return vector.element(vector), lambda _, builder, __, one: fold(builder, one[0], greatest)


def _define(function: Any, emit: Callable[..., Any], *, gives_mask: bool = False) -> None:
    def result(a: Any, b: Any) -> Any:
        if not isinstance(a, VectorType) or a != b:
            return None
        return VectorType(types.boolean, a.count) if gives_mask else a

    type_callable(function)(lambda _: result)
    lower_builtin(function, VectorType, VectorType)(lambda _, builder, __, two: emit(builder, *two))


def _define_comparison(function: Any, sign: str) -> None:
    _define(function, lambda builder, a, b: builder.fcmp_ordered(sign, a, b), gives_mask=True)


type_callable(abs)(lambda _: lambda value: value if isinstance(value, VectorType) else None)
lower_builtin(abs, VectorType)(lambda _, builder, __, one: absolute(builder, *one))
_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(operator.and_, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
_define_comparison(operator.eq, "==")
_define_comparison(operator.ne, "!=")
