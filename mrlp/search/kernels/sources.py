"""What a module's machine code is made from.

numba's cache looks at a kernel's own file alone, and would miss an edit to a function that the
kernel calls or to a constant that is compiled in.
"""

import hashlib
import inspect
import sys
from functools import cache
from pathlib import Path

import numpy as np

_SCALARS = (int, float, str, np.generic, np.dtype)


@cache
def digest_of(module: str) -> str:
    """A hash of a module's source and, in turn, of all that it imports and a kernel could use."""
    names = vars(sys.modules[module])
    digest = hashlib.sha256(Path(names["__file__"]).read_bytes())
    for name, value in sorted(names.items()):
        home = _home_of(value)
        if home != module and home.partition(".")[0] == "mrlp":
            digest.update(digest_of(home).encode())
        if not name.startswith("__"):
            digest.update(_constant(value))
    return digest.hexdigest()[:12]


def _home_of(value: object) -> str:
    """The module that defines a value, if it is code or a record. Kernels take no other class."""
    if inspect.ismodule(value):
        return value.__name__
    if isinstance(value, type) and not issubclass(value, tuple):
        return ""
    is_code = callable(value) and hasattr(value, "__qualname__")
    return str(value.__module__) if is_code else ""


def _constant(value: object) -> bytes:
    if isinstance(value, tuple):
        return b"(" + b",".join(map(_constant, value)) + b")"
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return repr(value).encode() if isinstance(value, _SCALARS) else b""
