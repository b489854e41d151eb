"""Machine code on disk. All that mrlp takes from numba's internals for that is here.

The cache only saves time, so nothing that goes wrong with it may stop a run.
"""

import hashlib
import logging
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import BaseFileLock, FileLock, Timeout
from numba.core import caching, registry

from mrlp.search.cache import cache_folder, compiled_mark
from mrlp.search.kernels.sources import digest_of

_log = logging.getLogger(__name__)
_LONGEST_WAIT = 300.0  # seconds, for another process that is compiling
_MACHINE = (
    registry.cpu_target.target_context.codegen().magic_tuple(),
    numba.__version__,
    sys.version_info[:2],
)


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


TARGET = _short_hash(_MACHINE)  # so that unlike machines never share a file


class _Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """Finds machine code by the kernels' source, wherever the package is installed."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        module = function.__module__
        self._folder = cache_folder() / f"kernels-{TARGET}" / f"{module}-{digest_of(module)}"

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        with suppress(OSError):  # saving then fails, and says so
            self._folder.mkdir(parents=True, exist_ok=True)


class _HealingCache(caching.FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle raises anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            _tell_once(getattr(error, "strerror", None) or type(error).__name__)


@cache
def _tell_once(cause: str) -> None:
    _log.warning(
        "The compiled code cannot be kept in %s (%s), so the next command compiles it again."
        " MRLP_CACHE_DIR names another folder.",
        cache_folder(),
        cause,
    )


def attach(dispatcher: Any) -> None:
    """What numba's `cache=True` does, with this cache."""
    usual = getattr(numba.config, "CACHE_LOCATOR_CLASSES", "")
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_Locator.__name__}"
    try:
        dispatcher._cache = _HealingCache(dispatcher.py_func)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = usual


@contextmanager
def filled_once(search: str, kernels: Hashable) -> Iterator[None]:
    """Let one process compile these kernels inside, while the others wait."""
    mark = compiled_mark(search)
    done = mark.with_name(_short_hash((TARGET, kernels)))
    with ExitStack() as stack:
        if not done.exists():
            # The lock only saves work, since numba writes its files atomically. So a file system
            # without locks, or a holder that hangs, is no reason to fail.
            with suppress(OSError, NotImplementedError):
                mark.parent.mkdir(parents=True, exist_ok=True)
                _wait_for(FileLock(f"{done}.lock", fallback_to_soft=False), done, stack)
        yield
        if not done.exists():
            with suppress(OSError):
                mark.touch()
                done.touch()


def _wait_for(lock: BaseFileLock, done: Path, stack: ExitStack) -> None:
    """Take the lock, unless its holder finishes the work or takes too long."""
    deadline = time.monotonic() + _LONGEST_WAIT
    while not done.exists() and time.monotonic() < deadline:
        with suppress(Timeout):
            stack.enter_context(lock.acquire(timeout=0.2))
            break
    if done.exists():
        stack.close()
