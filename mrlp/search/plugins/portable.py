"""A plug-in that is given as an object: its name, its version and its way to the workers."""

import functools
import hashlib
import inspect
import io
import pickle
import sys
import sysconfig
import types
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mrlp.errors import InputError

INSTALLED = {"site-packages", "dist-packages"}


def own_file(module: object) -> Path | None:
    """A module's file if it is the user's own: not installed, and no part of Python or mrlp."""
    attributes = getattr(module, "__dict__", {})
    file, top = attributes.get("__file__"), str(attributes.get("__name__")).split(".")[0]
    if not isinstance(file, str) or top in ("mrlp", "__main__", *sys.stdlib_module_names):
        return None
    path = Path(file)
    installed = INSTALLED & set(path.parts) or path.is_relative_to(sysconfig.get_path("stdlib"))
    return path if path.is_file() and not installed else None


class PortableFunction:
    """A function with the variables and the other functions of its module that it uses.

    The version is a hash of all these. In this process the function itself is called, so one
    that cannot be pickled is refused only when it is sent to a worker.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self.function = inner = function
        while isinstance(inner, functools.partial):
            inner = inner.func
        named = inner if hasattr(inner, "__name__") else type(inner)
        self.name = f"{named.__module__}:{named.__name__}"
        self._pickled: bytes | Exception
        try:
            self.source = inspect.getsource(named)
        except (OSError, TypeError):
            self.source = f"The source of {self.name} is not known.\n"
        try:
            with _by_value(sys.modules.get(named.__module__)):
                self._pickled, self.version = _pickle(function), _digest(function)
        except Exception as error:  # pickling runs the user's code
            self._pickled, self.version = error, uuid.uuid4().hex[:16]

    def __getstate__(self) -> dict[str, object]:
        if isinstance(self._pickled, Exception):
            raise InputError(
                f"{self.name} cannot be sent to workers: {self._pickled}. Make what it needs"
                " inside the function, or give workers=0"
            )
        return {key: value for key, value in vars(self).items() if key != "function"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        assert isinstance(self._pickled, bytes)
        self.function = pickle.loads(self._pickled)


@contextmanager
def _by_value(module: object) -> Iterator[None]:
    """Have a module's code pickled, not its name, if workers may lack the module."""
    import cloudpickle

    known = getattr(module, "__name__", "") in cloudpickle.list_registry_pickle_by_value()
    if known or own_file(module) is None:
        yield
        return
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _pickle(function: Callable[..., object]) -> bytes:
    import cloudpickle

    return bytes(cloudpickle.dumps(function))


def _digest(function: Callable[..., object]) -> str:
    """A hash of the pickle, without what changes from one Python process to the next."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: object) -> object:
            if isinstance(value, types.CodeType):  # a notebook names its cells by process
                counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
                names = value.co_names, value.co_varnames, value.co_freevars
                return [counts, names, value.co_code, value.co_consts, value.co_exceptiontable]
            if type(value).__name__ == "CPUDispatcher":  # numba gives each a random id
                return [vars(value)["py_func"], vars(value)["targetoptions"]]
            if isinstance(value, set | frozenset) and all(type(item) is str for item in value):
                return ["set", sorted(value)]  # the order depends on the process
            if type(value) is str:  # pickle tells equal strings apart if they are two objects
                return value.encode(errors="backslashreplace") + b"str"
            return None

    file = io.BytesIO()
    Pickler(file).dump(function)
    return hashlib.sha256(file.getvalue()).hexdigest()[:16]
