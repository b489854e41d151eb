"""Calling machine code by its address, so that the caller is compiled once for every callee."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

RECORD_BYTES = 1 << 14  # far more than any record takes


def address_of(function: Any, arguments: tuple[Any, ...]) -> int:
    """Compile a numba function for these types. It must return a float."""
    if arguments not in function.overloads:
        function.compile(arguments)
    compiled = function.overloads[arguments]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic  # type: ignore[untyped-decorator]
def call_kernel(_: Any, address: Any, arguments: Any) -> Any:
    """What the function at `address_of` returns for a tuple of arguments, or NaN if it raises."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        kind = convention.get_function_type(types.float64, kinds)
        callee = builder.inttoptr(given[0], kind.as_pointer())
        values = [builder.extract_value(given[1], k) for k in range(len(kinds))]
        status, value = convention.call_function(builder, callee, types.float64, kinds, values)
        return builder.select(status.is_error, ir.DoubleType()(float("nan")), value)

    return types.float64(types.intp, arguments), build


@intrinsic  # type: ignore[untyped-decorator]
def put_record(_: Any, address: Any, record: Any) -> Any:
    """Write a record to memory. Its arrays are not copied, so they must be kept."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        place = builder.inttoptr(given[0], context.get_data_type(record).as_pointer())
        context.pack_value(builder, record, given[1], place)

    return types.void(types.intp, record), build


@intrinsic  # type: ignore[untyped-decorator]
def get_record(_: Any, pointer: Any) -> Any:
    """The record behind a pointer of its type, for which a caller may pass the address."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return context.unpack_value(builder, pointer.dtype, given[0])

    return pointer.dtype(pointer), build
