"""A plug-in that is a `numba.njit` function: its arguments, and their methods in machine code."""

import ctypes
import inspect
import random
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.typing import templates
from numba.extending import (
    lower_builtin,
    models,
    overload,
    overload_method,
    register_model,
    typeof_impl,
)

from mrlp.search.kernels.jit import kernel
from mrlp.search.kernels.lanes import Floats
from mrlp.search.parameters import Budget, Value
from mrlp.search.plugins.direct import (
    DONE,
    TOO_MANY_SERIES,
    Shared,
    code_of,
    record_by_code,
    try_to_evaluate,
)
from mrlp.search.plugins.problem import Problem

# It takes the outcome, then the address and the two sizes of the keys and of the values.
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_bool, *[ctypes.c_ssize_t] * 7)
_RECORD = "mrlp.problem.record"


class CompiledProblem(NamedTuple):
    n: int
    rows: int
    size: int
    lower: float
    upper: float
    start_keys: Floats | None
    shared: Shared
    ask_search: Any


class CompiledBudget(NamedTuple):
    evaluations: int | None
    seconds: float | None
    cpu_seconds: float | None


class _ProblemType(types.NamedTuple):  # type: ignore[misc]
    """A type of its own, so that its methods hide no field of another named tuple."""


register_model(_ProblemType)(models.TupleModel)


class _Stopped(Exception):
    """Unwinds machine code, through which the search's own exception cannot pass."""


def call_compiled(
    function: Any, problem: Problem, rng: object, budget: Budget, parameters: dict[str, Value]
) -> object:
    errors: list[BaseException] = []

    def ask_search(outcome: int, *tables: int) -> bool:
        try:
            problem._ask_search(outcome, _table_at(*tables[:3]), _table_at(*tables[3:]))
        except BaseException as error:
            errors.append(error)
        return not errors

    numbers = problem.n, problem.rows, problem.size, problem.lower, problem.upper
    compiled = CompiledProblem(*numbers, problem.start_keys, problem._shared, _CALLBACK(ask_search))
    try:
        return _without_gil(function)(compiled, rng, CompiledBudget(**vars(budget)), **parameters)
    except _Stopped:
        raise errors[0] from None


def seed_numba(seed: int) -> None:
    """In compiled code, `random` and `numpy.random` have states of their own, for each thread."""
    _seed(*np.random.SeedSequence(seed, spawn_key=(2**31 + 1,)).generate_state(2))


@kernel
def _seed(first: int, second: int) -> None:
    random.seed(first)
    np.random.seed(second)


@lru_cache(maxsize=64)
def _without_gil(function: Any) -> Callable[..., object]:
    """Then a plug-in that never evaluates blocks neither a time limit nor Ctrl-C."""
    options = function.targetoptions | {"nogil": True, "locals": function.locals}
    dispatcher: Callable[..., object] = numba.jit(**options)(function.py_func)
    return dispatcher


def _table_at(address: int, rows: int, columns: int) -> Floats:
    memory = (ctypes.c_double * (rows * columns)).from_address(address)
    return np.ndarray((rows, columns), buffer=memoryview(memory))


# What may be None has one type either way, so a plug-in compiles whatever it is given.


@typeof_impl.register(CompiledBudget)  # type: ignore[untyped-decorator]
def _type_of_budget(*_: object) -> Any:
    kinds = types.int64, types.float64, types.float64
    return types.NamedTuple([types.Optional(kind) for kind in kinds], CompiledBudget)


@typeof_impl.register(CompiledProblem)  # type: ignore[untyped-decorator]
def _type_of_problem(problem: CompiledProblem, _: object) -> Any:
    kinds = {name: numba.typeof(value) for name, value in problem._asdict().items()}
    kinds["start_keys"] = types.Optional(types.float64[::1])
    return _ProblemType(list(kinds.values()), CompiledProblem)


@overload(bool)  # type: ignore[untyped-decorator]
def _truth(value: Any) -> Any:
    """numba alone cannot compile `if budget.seconds`."""

    def truth(value: Any) -> Any:
        return False if value is None else value + 0 != 0

    is_optional = isinstance(value, types.Optional) and isinstance(value.type, types.Number)
    return truth if is_optional else None


@overload_method(_ProblemType, "evaluate")  # type: ignore[untyped-decorator]
def _evaluate(problem: Any, layouts: Any, with_violation: Any = False) -> Any:
    def evaluate(problem: Any, layouts: Any, with_violation: Any = False) -> Any:
        keys = np.ascontiguousarray(np.atleast_2d(np.asarray(layouts, np.float64)))
        out = np.empty((len(keys), 3 if with_violation else 2))
        outcome = try_to_evaluate(problem.shared.control, keys, out)
        if outcome != DONE:
            rows, columns = keys.shape
            asked = outcome, np.intp(keys.ctypes.data), rows, columns
            if not problem.ask_search(*asked, np.intp(out.ctypes.data), rows, out.shape[1]):
                raise _Stopped
        return out[: len(keys)]  # numba frees `keys` after its last use

    return evaluate


@overload_method(_ProblemType, "answer")  # type: ignore[untyped-decorator]
def _answer(problem: Any, layout: Any) -> Any:
    def answer(problem: Any, layout: Any) -> Any:
        if len(layout) != problem.size:
            raise ValueError("the answer must be one vector of `problem.size` keys")
        for place in range(len(layout)):
            problem.shared.answer[place] = layout[place]

    return answer


# An overload cannot take keywords of any name, so `record` is typed and lowered by hand.


class _Record(templates.AbstractTemplate):  # type: ignore[misc]
    key = _RECORD

    def generic(self, positional: tuple[Any, ...], named: dict[str, Any]) -> Any:
        if positional or not all(
            isinstance(v, types.Number | types.Boolean) for v in named.values()
        ):
            return None
        names = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in named]
        result = types.Opaque(" ".join(named))  # only types reach the lowering
        signature = templates.signature(result, *[types.float64] * len(named), recvr=self.this)
        return signature.replace(pysig=inspect.Signature(names))


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = _ProblemType

    def resolve_record(self, problem: Any) -> Any:
        return types.BoundFunction(_Record, problem)


@lower_builtin(_RECORD, _ProblemType, types.VarArg(types.float64))  # type: ignore[untyped-decorator]
def _lower_record(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    problem, *values = given
    one = types.void(signature.args[0], types.int64, types.float64)
    for name, value in zip(signature.return_type.name.split(), values, strict=True):
        code = context.get_constant(types.int64, code_of(name))
        context.compile_internal(builder, _record_one, one, [problem, code, value])
    return context.get_dummy_value()


def _record_one(problem: CompiledProblem, code: int, value: float) -> None:
    shared = problem.shared
    if not record_by_code(shared.control, shared.series, shared.codes, code, value):
        raise ValueError(TOO_MANY_SERIES)
