"""Calling machine code by its address, so that the caller is compiled once for every callee."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def address_of(function: Any, arguments: tuple[Any, ...]) -> int:
    """Compile a numba function for these types. It must return a float."""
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
