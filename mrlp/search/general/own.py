"""The user's own objectives, which kernels call by address: compiled, or else in Python."""

import ctypes
import math
import numbers
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mrlp.errors import InputError
from mrlp.problem.instance import Instance
from mrlp.problem.own_objective import FloorArrays
from mrlp.search.kernels.addresses import address_of, call_kernel
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import Integers, Machines
from mrlp.search.user_compiling import compile_function

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)


class Own(NamedTuple):
    address: tuple[int, int]  # for each axis
    compiled: tuple[bool, bool]
    given: FloorArrays
    failed: Integers  # one number: the axis whose function failed first, or -1
    failed_on: Machines  # the stored layout


@intrinsic  # type: ignore[untyped-decorator]
def _call_back(_: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [])
        return builder.call(builder.inttoptr(given[0], kind.as_pointer()), [])

    return types.float64(types.intp), build


@inline
def call_own(own: Own, axis: int) -> float:
    """The function's value for `own.given`, or NaN."""
    address = own.address[axis]
    value: float = call_kernel(address, (own.given,)) if own.compiled[axis] else _call_back(address)
    return value


@cache
def _compiled(function: Callable[[FloorArrays], float], kind: Any) -> Any:
    """The compiled function, which must be kept, or why there is none."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return compile_function(function, types.float64(kind))
    except InputError as error:
        return str(error)


class OwnFunctions:
    """One search's calls of the own objectives. It must live as long as `record` is used."""

    def __init__(self, instance: Instance, layout_size: int) -> None:
        n = instance.n if instance.objectives.own else 0
        x, y, length, width = np.zeros((4, n))
        flows = np.zeros((n, n))
        for (a, b), flow in instance.pairs.items() if n else ():
            flows[a, b] = flows[b, a] = flow
        flows.flags.writeable = False
        self._given = FloorArrays(x, y, np.zeros(n, np.int64), length, width, flows)
        self._callbacks: list[object] = []
        self.notices: list[str] = []
        self.error: BaseException | None = None  # the first that a function in Python raised
        first, second = (self._entry(instance, axis.name) for axis in instance.objectives.axes)
        self.record = Own(
            address=(first[0], second[0]),
            compiled=(first[1], second[1]),
            given=self._given,
            failed=np.full(1, -1),
            failed_on=np.zeros(layout_size, np.uint16),
        )

    def _entry(self, instance: Instance, name: str) -> tuple[int, bool]:
        if name not in instance.objectives.own:
            return 0, False
        function = instance.own_objectives[name].function()
        kind = numba.typeof(self._given)
        compiled = _compiled(function, kind)
        if not isinstance(compiled, str):
            return address_of(compiled, (kind,)), True
        self.notices.append(f"The objective {name} runs in Python, which is slow. {compiled}")
        function = getattr(function, "py_func", function)
        self._callbacks.append(callback := _CALLBACK(partial(self._in_python, function)))
        return ctypes.cast(callback, ctypes.c_void_p).value or 0, False

    def _in_python(self, function: Callable[[FloorArrays], object]) -> float:
        try:
            with np.errstate(all="ignore"):
                value = function(self._given)
            return float(value) if isinstance(value, numbers.Real | np.bool_) else math.nan
        except BaseException as error:  # none can pass through machine code
            self.error = error
            return math.nan
