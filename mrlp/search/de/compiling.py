"""Compiling a user's operator, with checks of what it does."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from mrlp.errors import InputError
from mrlp.search.algorithm import Algorithm
from mrlp.search.de.operators import DE, DE_TYPE, KEYS
from mrlp.search.de.settings import OPERATORS, PARAMETERS
from mrlp.search.kernels import addresses
from mrlp.search.kernels.lanes import Floats
from mrlp.search.parameters import Value
from mrlp.search.user_compiling import compile_function
from mrlp.search.user_functions import UserFunction

_TAKEN = KEYS, DE_TYPE
_FOREIGN_GENERATOR = re.compile(r"numba_get_(np|py)_random_state")
_ALLOCATION = re.compile(r"NRT_(MemInfo_(alloc|new)|Allocate)")


def operators_of(algorithm: Algorithm, settings: Mapping[str, Value]) -> dict[str, UserFunction]:
    """The users' functions by their roles."""
    roles = [role for role in OPERATORS if PARAMETERS[role].names_function(settings[role])]
    return {role: algorithm.user_function(str(settings[role])) for role in roles}


def address_of(role: str, function: UserFunction) -> int:
    if isinstance(compiled := _outcome(function), InputError):
        raise InputError(f"{role} {function.name}: {compiled}")
    return addresses.address_of(compiled, _TAKEN)


@cache
def _outcome(function: UserFunction) -> Any:
    """A failure is kept as well, or each run of a study would compile it again."""
    # numba's own switch also reaches the helpers that the user has decorated.
    usual, numba.config.BOUNDSCHECK = numba.config.BOUNDSCHECK, 1
    try:
        operator, allocates = _operator(function)
    except InputError as error:
        return error
    finally:
        numba.config.BOUNDSCHECK = usual

    def checked(keys: Floats, de: DE) -> None:
        _take(keys, operator(keys, de))

    return numba.njit(_nrt=allocates, no_cpython_wrapper=True, no_cfunc_wrapper=True)(checked)


def _operator(function: UserFunction) -> tuple[Any, bool]:
    """The compiled function, and whether it may allocate."""
    operator = compile_function(function.load(), _TAKEN, forceinline=True)
    [result] = operator.overloads.values()
    returned, code = result.signature.return_type, result.library.get_llvm_str()
    if returned != numba.none and getattr(returned, "ndim", 0) != 1:
        raise InputError(f"it must change its keys, or always return new ones, not {returned}")
    if _FOREIGN_GENERATOR.search(code):
        raise InputError(
            "it draws from np.random or random, so its runs could not be repeated; use"
            " de.random(), de.normal(), de.below(count) or de.other()"
        )
    if returned == numba.none and not _ALLOCATION.search(code):
        with suppress(InputError):  # counting references takes as long as a small operator
            return compile_function(function.load(), _TAKEN, forceinline=True, _nrt=False), False
    return operator, True


@register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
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
