"""How kernels are compiled and cached.

There is no `fastmath`, and kernels call no library function such as `exp` or `log`, so results
do not depend on the CPU. Reference counting is off, so a kernel cannot allocate.
"""

import hashlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import BaseFileLock, FileLock, Timeout
from numba.core import caching, event, registry

from mrlp.search.cache import cache_folder, compiled_mark
from mrlp.search.kernels.sources import digest_of

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger(__name__)
_LONGEST_WAIT = 300.0  # seconds, for another process that is compiling
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _target() -> str:
    """A name for the CPU and the compiler, so that unlike machines never share a file."""
    codegen = registry.cpu_target.target_context.codegen()
    parts = codegen.magic_tuple(), numba.__version__, sys.version_info[:2]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


class _Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """Finds machine code by the kernels' source, wherever the package is installed."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        module = function.__module__
        self._folder = cache_folder() / f"kernels-{_target()}" / f"{module}-{digest_of(module)}"

    def get_cache_path(self) -> str:
        return str(self._folder)


def kernel(function: Function, *, inlined: bool = False) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    usual = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_Locator.__name__}"
    try:
        compiler = numba.njit(cache=True, nogil=True, forceinline=inlined, **_OPTIONS)
        return cast(Function, compiler(function))
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = usual


def inlined_kernel(function: Function) -> Function:
    """A kernel that is also compiled into its callers, since a call copies all its records."""
    return kernel(function, inlined=True)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small function that only kernels call into each of its callers."""
    options = {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, what: str) -> None:
        self.what = what
        self.announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            _log.warning("Compiling %s for this machine; this is done once and cached.", self.what)
        self.announced = True

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def compiling(what: str, search: str) -> Iterator[None]:
    """Tell the user if anything is compiled inside. Other processes wait, then find it cached."""
    mark = compiled_mark(search)
    done_here = mark.parent / _target() / mark.name
    done_here.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        if not done_here.exists():
            # The lock only saves work, since numba writes its files atomically. So a file system
            # without locks, or a holder that hangs, is no reason to fail.
            lock = FileLock(mark.parents[1] / f"{_target()}.lock", fallback_to_soft=False)
            _wait_for(lock, done_here, stack)
        stack.enter_context(event.install_listener("numba:compile", _Announcer(what)))
        yield
        if not done_here.exists():
            mark.touch()
            done_here.touch()


def _wait_for(lock: BaseFileLock, done: Path, stack: ExitStack) -> None:
    """Take the lock, unless its holder finishes the work or takes too long."""
    deadline = time.monotonic() + _LONGEST_WAIT
    while not done.exists() and time.monotonic() < deadline:
        try:
            stack.enter_context(lock.acquire(timeout=0.2))
        except Timeout:
            continue
        except (OSError, NotImplementedError):
            pass
        break
    if done.exists():
        stack.close()
