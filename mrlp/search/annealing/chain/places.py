"""What it costs to move one machine, summed over eight of its partners at a time.

Places are kept in single precision, which is enough to steer by.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mrlp.search.kernels.floor import AISLE, RIGHT, X, Y
from mrlp.search.kernels.lanes import LANES, address, picked
from mrlp.search.kernels.vectors import absolute, fold, least, pointer, repeat, shuffle

_PLACE = ir.VectorType(ir.FloatType(), 4)
_GROUP = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(64)


def _transposed(builder: Any, places: Sequence[Any]) -> list[Any]:
    """Eight places as one vector for each of their four parts."""
    halves = [shuffle(builder, places[k], places[k + 4], range(8)) for k in range(4)]
    mixed = [
        [shuffle(builder, halves[k], halves[k + 1], picks) for k in (0, 2)]
        for picks in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15])
    ]
    return [
        shuffle(builder, low, high, picks)
        for low, high in mixed
        for picks in ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15])
    ]


def _distances(builder: Any, a: Sequence[Any], b: Sequence[Any]) -> Any:
    round_the_end = least(builder, builder.fadd(a[X], b[X]), builder.fadd(a[RIGHT], b[RIGHT]))
    direct = builder.fcmp_ordered("==", a[AISLE], b[AISLE])
    along = builder.select(direct, absolute(builder, builder.fsub(a[X], b[X])), round_the_end)
    return builder.fadd(along, absolute(builder, builder.fsub(a[Y], b[Y])))


@intrinsic  # type: ignore[untyped-decorator]
def move_to(
    _: Any, places: Any, partner: Any, flow: Any, groups: Any, machine: Any, place: Any
) -> Any:
    """Move a machine whose partners fill `range(*groups)`, and return the change in cost."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own = pointer(context, builder, places, arguments[0], _PLACE, arguments[4])
        before = builder.load(own, align=4)
        old = [shuffle(builder, before, before, [part] * LANES) for part in range(4)]
        parts = cgutils.unpack_tuple(builder, arguments[5])
        new = [repeat(builder, part, _GROUP) for part in parts]
        total = cgutils.alloca_once_value(builder, _GROUP(0.0))
        first, end = cgutils.unpack_tuple(builder, arguments[3])
        with cgutils.for_range(builder, end, start=first) as loop:
            partners = picked(context, builder, partner, arguments[1], loop.index)
            found = (pointer(context, builder, places, arguments[0], _PLACE, m) for m in partners)
            others = _transposed(builder, [builder.load(at, align=4) for at in found])
            change = builder.fsub(*(_distances(builder, at, others) for at in (new, old)))
            flows = builder.load(address(context, builder, flow, arguments[2], loop.index), align=4)
            builder.store(builder.fadd(builder.load(total), builder.fmul(flows, change)), total)
        after = _PLACE(ir.Undefined)
        for k, part in enumerate(parts):
            after = builder.insert_element(after, part, _INDEX(k))
        builder.store(after, own, align=4)
        return builder.fpext(fold(builder, builder.load(total), ir.IRBuilder.fadd), ir.DoubleType())

    span, singles = types.UniTuple(types.intp, 2), types.UniTuple(types.float32, 4)
    return types.float64(places, partner, flow, span, types.intp, singles), build


@intrinsic  # type: ignore[untyped-decorator]
def copy_place(_: Any, source: Any, source_index: Any, target: Any, target_index: Any) -> Any:
    """In one store: a load that follows four separate ones would have to wait for them."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a = pointer(context, builder, source, arguments[0], _PLACE, arguments[1])
        b = pointer(context, builder, target, arguments[2], _PLACE, arguments[3])
        builder.store(builder.load(a, align=4), b, align=4)

    return types.void(source, types.intp, target, types.intp), build
