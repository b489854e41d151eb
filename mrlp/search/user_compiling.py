"""Compiling a user's function with numba, and saying where and why that fails."""

import inspect
import re
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import errors, ir
from numba.extending import is_jitted, register_jitable

from mrlp.errors import InputError
from mrlp.search.plugins.portable import own_file

_PLACE = re.compile(r'(?:File "| at | from )([^"\n]+\.py)(?:", line | \()(\d+)')
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_STEPS = ("Failed in ", "During: ", "File ")  # lines of numba's that tell no cause
_LONGEST_CAUSE = 240


def compile_function(function: Callable[..., Any], signature: object, **options: object) -> Any:
    """The function compiled for one signature, or an `InputError` with the file, line and cause.

    It need not be decorated, nor need the user's functions that it calls. Indices are checked,
    and a division by zero gives infinity or NaN, unless numba's `options` say otherwise.
    """
    plain = function.py_func if is_jitted(function) else function  # type: ignore[attr-defined]
    if not inspect.isfunction(plain):
        raise InputError(f"numba compiles only functions, not a {type(plain).__name__}")
    options = {"boundscheck": True, "error_model": "numpy"} | options
    _admit_helpers(plain, options)
    try:
        return numba.njit([signature], **{"nogil": True} | options)(plain)
    except Exception as error:  # numba raises many kinds
        raise InputError(compile_failure(error, plain)) from None


def _admit_helpers(function: Callable[..., Any], options: dict[str, object]) -> None:
    """Let compiled code call the plain functions of the user's that this one names."""
    for name in function.__code__.co_names:
        helper = function.__globals__.get(name)
        if inspect.isfunction(helper) and not hasattr(helper, "_mrlp_admitted"):
            beside = helper.__globals__ is function.__globals__
            if beside or own_file(inspect.getmodule(helper)):
                vars(helper)["_mrlp_admitted"] = True
                register_jitable(**options)(helper)
                _admit_helpers(helper, options)


def is_compile_failure(error: BaseException) -> bool:
    modules = (
        frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)
    )
    return isinstance(error, errors.NumbaError) or "numba.core.compiler" in modules


def compile_failure(error: BaseException, function: Callable[..., Any]) -> str:
    """One line out of numba's pages: the innermost place in the user's files, and the cause."""
    text, code = _COLOURS.sub("", str(error)), function.__code__
    folder = Path(code.co_filename).resolve().parent
    places = [(Path(file), line) for file, line in _PLACE.findall(text)]
    # An error of a kind that numba does not expect has its place only in the compiler's frames.
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if isinstance(place := getattr(frame.f_locals.get("constraint"), "loc", None), ir.Loc):
            places.append((Path(place.filename), str(place.line)))
    own = [(file, line) for file, line in places if file.resolve().is_relative_to(folder)]
    file, line = own[0] if own else (Path(code.co_filename), code.co_firstlineno)
    # A plain helper's failure is nested in that of its caller.
    _, _, innermost = text.rpartition("Failed in nopython mode pipeline (step: nopython frontend)")
    reasons = re.split(r"There are \d+ candidate|\n\s*(?:During: |File \")", innermost)[0]
    lines = [each.strip(" >") for each in reasons.splitlines() if not each.startswith(_STEPS)]
    cause = " ".join(filter(None, lines))
    cause = re.sub(r"Function\(<(?:built-in )?function (\w+)[^>]*>\)", r"\1", cause)
    cause = re.sub(r"\.? Raised from .*|(?<=CompiledProblem)\(.*", "", cause)
    return (
        f"{file.name}, line {line}: numba cannot compile {function.__name__}:"
        f" {cause[:_LONGEST_CAUSE] or type(error).__name__}"
    )
