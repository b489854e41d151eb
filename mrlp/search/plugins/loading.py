"""A plug-in as an algorithm: its version and its parameters."""

import inspect
from collections.abc import Callable
from pathlib import Path

from mrlp.errors import InputError, at
from mrlp.problem.values import plain
from mrlp.search.algorithm import START, Algorithm
from mrlp.search.parameters import RESERVED_NAMES, Parameter, Value
from mrlp.search.plugins.portable import PortableFunction
from mrlp.search.tuned_model import beyond_general_model
from mrlp.search.user_functions import find_function

FUNCTION_FILE = "mrlp-function.txt"  # the source of a function that was given as an object

_SEARCH = "mrlp.search.plugins.search:PluginSearch"


def load_plugin(name: str, folder: Path, files: object = None) -> Algorithm:
    """The plug-in `module:function`, with the data files that are listed."""
    with at(f"plug-in {name}"):
        found = find_function(name, folder, files)
        parameters, fixed = _parameters(found.load())
    return Algorithm(
        name,
        found.version,
        _SEARCH,
        parameters,
        sources=found.sources,
        fixed=fixed,
        lacks=beyond_general_model,
    )


def plugin_of(function: Callable[..., object]) -> Algorithm:
    """The plug-in for a function that need not be in a file, such as one of a notebook."""
    portable = PortableFunction(function)
    with at(f"plug-in {portable.name}"):
        parameters, fixed = _parameters(function)
    sources = {FUNCTION_FILE: portable.source.encode()}
    return Algorithm(
        portable.name,
        portable.version,
        _SEARCH,
        parameters,
        sources=sources,
        function=portable,
        fixed=fixed,
        lacks=beyond_general_model,
    )


def function_of(algorithm: Algorithm) -> Callable[..., object]:
    if algorithm.function:
        return algorithm.function.function
    return algorithm.user_function(algorithm.name).load()


def _parameters(function: Callable[..., object]) -> tuple[dict[str, Parameter], dict[str, str]]:
    """The arguments after (problem, rng, budget). Each takes the type of its default.

    Those of a type that a study cannot write are given apart, with that type's name.
    """
    try:
        signature = inspect.signature(function)
    except ValueError:
        raise InputError("its arguments cannot be read; wrap it in a Python function") from None
    try:
        signature.bind(None, None, None)
    except TypeError:
        wanted = "(problem, rng, budget) and then only arguments that have defaults"
        raise InputError(f"the function must take {wanted}, not {signature}") from None
    parameters, fixed = {}, {}
    for name, argument in list(signature.parameters.items())[3:]:
        if name in RESERVED_NAMES:
            raise InputError(f"mrlp uses the name {name!r} itself; rename that argument")
        if isinstance(default := plain(argument.default), Value):
            kind = object if isinstance(default, str) else type(default)
            parameters[name] = Parameter(default, kind)
        elif default is None:
            parameters[name] = Parameter(None, object)
        elif default is not argument.empty and name != START:
            fixed[name] = type(argument.default).__name__
    return parameters, fixed
