"""Users' own operators: what they are given, and how the DE's loop calls them.

The loop calls an operator through its address. So it is compiled and cached once, for them all.
"""

from collections.abc import Callable, Mapping
from functools import cache, wraps
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic, models, overload_method, register_model

from mrlp.errors import InputError, at
from mrlp.search.algorithm import Algorithm
from mrlp.search.de.settings import OPERATORS, PARAMETERS
from mrlp.search.de.variation import other
from mrlp.search.kernels.lanes import Floats
from mrlp.search.kernels.rng import Generator, below, normal, uniform
from mrlp.search.parameters import Value
from mrlp.search.user_compiling import compile_function
from mrlp.search.user_functions import UserFunction

_MOST_CHOICES = 2**24  # of `below`
_FOREIGN_GENERATORS = ("numba_get_np_random_state", "numba_get_py_random_state")


class DE(NamedTuple):
    """An operator's second argument. docs/operators.md describes it."""

    population: Floats
    scores: Floats
    mutant: Floats
    target: int
    best: int
    generation: int
    F: float
    CR: float
    low: float
    high: float
    rng: Generator


_KEYS = types.float64[::1]
_FIELDS = (
    *(types.Array(types.float64, axes, "C", readonly=True) for axes in (2, 1, 1)),
    *[types.int64] * 3,
    *[types.float64] * 4,
    types.uint64[::1],
)


class _DEType(types.NamedTuple):  # type: ignore[misc]
    """A type of its own, so that no other named tuple gets the methods below."""


register_model(_DEType)(models.TupleModel)
_DE = _DEType(_FIELDS, DE)
_DE.name = "de"  # in messages


def _method(function: Callable[..., Any]) -> None:
    """Make a function a method of `DE` in compiled code."""
    typer = wraps(function)(lambda *_, **__: function)
    name, options = function.__name__.strip("_"), {"forceinline": True}
    overload_method(_DEType, name, jit_options=options, strict=False)(typer)


@_method
def _random(de: DE) -> float:
    return uniform(de.rng)


@_method
def _normal(de: DE) -> float:
    return normal(de.rng)


@_method
def _below(de: DE, count: int) -> int:
    if not 0 < count <= _MOST_CHOICES:
        raise ValueError("de.below takes a count from 1 to 16,777,216")
    return below(de.rng, int(count))


@_method
def _other(de: DE, a: int = -1, b: int = -1, c: int = -1, d: int = -1) -> int:
    size = len(de.population)
    if size <= 1 + (a >= 0) + (b >= 0) + (c >= 0) + (d >= 0):
        raise ValueError("de.other has no member left to choose; raise NP")
    return other(de.rng, size, de.target, a, b, c, d)


@numba.njit(forceinline=True)  # type: ignore[untyped-decorator]
def _take(keys: Floats, returned: Floats | None) -> None:
    """Copy what an operator returned, if anything, into its keys, and check them."""
    if returned is not None:
        if len(returned) != len(keys):
            raise ValueError("it returned another number of keys than it was given")
        # A view of the keys, such as keys[::-1], would change while it is copied.
        source = np.ascontiguousarray(returned)
        for m in range(len(keys)):
            keys[m] = source[m]
    finite = True
    for m in range(len(keys)):
        finite &= abs(keys[m]) < np.inf
    if not finite:
        raise ValueError("it made a key that is NaN or infinite")


def operators_of(algorithm: Algorithm, settings: Mapping[str, Value]) -> dict[str, UserFunction]:
    """The users' functions by their roles."""
    roles = [role for role in OPERATORS if PARAMETERS[role].names_function(settings[role])]
    return {role: algorithm.user_function(str(settings[role])) for role in roles}


@cache
def _compiled(role: str, function: UserFunction) -> Any:
    """The operator, with checks of what it made."""
    with at(f"{role} {function.name}"):
        # numba's own switch also reaches the helpers that the user has decorated.
        usual, numba.config.BOUNDSCHECK = numba.config.BOUNDSCHECK, 1
        try:
            operator = compile_function(function.load(), (_KEYS, _DE), forceinline=True)
        finally:
            numba.config.BOUNDSCHECK = usual
        [result] = operator.overloads.values()
        returned = result.signature.return_type
        if returned != types.none and getattr(returned, "ndim", 0) != 1:
            raise InputError(f"it must change its keys, or always return new ones, not {returned}")
        if any(name in result.library.get_llvm_str() for name in _FOREIGN_GENERATORS):
            raise InputError(
                "it draws from np.random or random, so its runs could not be repeated; use"
                " de.random(), de.normal(), de.below(count) or de.other()"
            )

    def checked(keys: Floats, de: DE) -> None:
        _take(keys, operator(keys, de))

    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit([types.none(_KEYS, _DE)], **options)(checked)


def address_of(role: str, function: UserFunction) -> int:
    [result] = _compiled(role, function).overloads.values()
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@intrinsic  # type: ignore[untyped-decorator]
def call(_: Any, address: Any, keys: Any, fields: Any) -> Any:
    """Call an operator with the fields of a `DE`. What it raises goes on to Python."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, taken = context.call_conv, (_KEYS, _DE)
        kind = convention.get_function_type(types.none, taken).as_pointer()
        callee = builder.inttoptr(arguments[0], kind)
        status, _ = convention.call_function(builder, callee, types.none, taken, arguments[1:])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)

    return types.none(types.int64, _KEYS, types.Tuple(_FIELDS)), build
