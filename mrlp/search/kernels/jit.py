"""How kernels are compiled.

There is no `fastmath`, and kernels call no library function such as `exp` or `log`, so results
do not depend on the CPU. Reference counting is off, so a kernel cannot allocate.
"""

import logging
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS: dict[str, object] = _OPTIONS | {"no_cpython_wrapper": True}

# Both modules only save time, and rest on numba's internals, which any release may change.
with suppress(ImportError, AttributeError):
    from mrlp.search.kernels.linking import ForLinking

    _HELPER_OPTIONS["pipeline_class"] = ForLinking

try:
    from mrlp.search.kernels import disk_cache
except (ImportError, AttributeError):
    disk_cache = None  # type: ignore[assignment]
    _log.warning(
        "mrlp cannot use the cache of numba %s, so every process compiles anew. A numba of the"
        " version in mrlp's constraints.txt is quicker to start.",
        numba.__version__,
    )


def kernel(function: Function, *, inlined: bool = False) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    dispatcher = numba.njit(nogil=True, forceinline=inlined, **_OPTIONS)(function)
    if disk_cache:
        disk_cache.attach(dispatcher)
    return cast(Function, dispatcher)


def inlined_kernel(function: Function) -> Function:
    """A kernel that is also compiled into its callers, since a call copies all its records."""
    return kernel(function, inlined=True)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small function that only kernels call into each of its callers."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, what: str) -> None:
        self.what = what
        self.announced = False

    def on_start(self, started: Any) -> None:
        # Users' functions are compiled in every process, so only kernels count.
        if started.data["dispatcher"].stats.cache_path and not self.announced:
            _log.warning("Compiling %s for this machine; this is done once and cached.", self.what)
            self.announced = True

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def compiling(what: str, search: str, kernels: Hashable) -> Iterator[None]:
    """Tell the user if anything is compiled inside. Other processes wait, then find it cached."""
    once = disk_cache.filled_once(search, kernels) if disk_cache else nullcontext()
    with once, event.install_listener("numba:compile", _Announcer(what)):
        yield
