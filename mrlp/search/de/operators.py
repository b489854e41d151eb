"""Users' own operators: what they are given, and how the DE's loop calls them.

The loop calls an operator through its address. So it is compiled and cached once, for them all.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic, models, overload_method, register_model

from mrlp.search.de.variation import other
from mrlp.search.kernels.lanes import Floats
from mrlp.search.kernels.rng import Generator, below, normal, uniform

_MOST_CHOICES = 2**24  # of `below`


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


KEYS = types.float64[::1]
_FIELDS = (
    *(types.Array(types.float64, axes, "C", readonly=True) for axes in (2, 1, 1)),
    *[types.int64] * 3,
    *[types.float64] * 4,
    types.uint64[::1],
)


class _DEType(types.NamedTuple):  # type: ignore[misc]
    """A type of its own, so that no other named tuple gets the methods below."""


register_model(_DEType)(models.TupleModel)
DE_TYPE = _DEType(_FIELDS, DE)
DE_TYPE.name = "de"  # in messages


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


@intrinsic  # type: ignore[untyped-decorator]
def call(_: Any, address: Any, keys: Any, fields: Any) -> Any:
    """Call an operator with the fields of a `DE`. What it raises goes on to Python."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, taken = context.call_conv, (KEYS, DE_TYPE)
        kind = convention.get_function_type(types.none, taken).as_pointer()
        callee = builder.inttoptr(arguments[0], kind)
        status, _ = convention.call_function(builder, callee, types.none, taken, arguments[1:])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)

    return types.none(types.int64, KEYS, types.Tuple(_FIELDS)), build
