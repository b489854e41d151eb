"""A pool of workers that take one call at a time, and the pool that needs no Ray."""

import pkgutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from mrlp.errors import InputError
from mrlp.execution.session import ray_is_running, ray_session, usable_cores
from mrlp.execution.signals import Signals
from mrlp.search.algorithm import Algorithm

MOST_WORKERS = 100_000


@dataclass(frozen=True)
class Lost:
    """The answer of a worker that died. The pool has dropped it."""

    cause: str


class Pool(Protocol):
    """Workers are known by number, and a number is never used again."""

    hosts: dict[str, str]  # the CPU of each host that has had a worker

    def __len__(self) -> int:
        """The number of workers that have started."""

    def idle(self) -> list[int]: ...

    def call(self, worker: int, method: str, *arguments: Any) -> None: ...

    def answers(self, timeout: float) -> list[tuple[int, Any]]:
        """The answers, or `Lost`, of the calls that have ended; waits a while for the first."""

    def resize(self, wanted: int) -> None:
        """Say how many workers could be busy."""

    def drop(self, worker: int) -> None: ...


@dataclass(frozen=True)
class Placement:
    """Where the user wants the work done."""

    workers: int | None = None
    address: str | None = None
    wait: float = 10.0

    def __post_init__(self) -> None:
        if self.workers is not None and not 0 <= self.workers <= MOST_WORKERS:
            raise InputError(f"workers: must lie between 0 and {MOST_WORKERS}, not {self.workers}")
        if self.workers == 0 and self.address:
            raise InputError("workers: 0 means no Ray, so it does not go with an address")
        if not self.wait >= 0:
            raise InputError(f"wait: must be 0 or more, not {self.wait}")


class LocalPool:
    """One worker, in this process."""

    def __init__(self, worker_class: str) -> None:
        self.hosts: dict[str, str] = {}
        self._class = pkgutil.resolve_name(worker_class)
        self._number, self._worker = 0, self._class()
        self._call: tuple[str, tuple[Any, ...]] | None = None

    def __len__(self) -> int:
        return 1

    def idle(self) -> list[int]:
        return [] if self._call else [self._number]

    def call(self, worker: int, method: str, *arguments: Any) -> None:
        self._call = method, arguments

    def answers(self, timeout: float) -> list[tuple[int, Any]]:
        if self._call is None:
            return []
        (method, arguments), self._call = self._call, None
        return [(self._number, getattr(self._worker, method)(*arguments))]

    def resize(self, wanted: int) -> None:
        pass

    def drop(self, worker: int) -> None:
        self.close()
        self._number, self._worker, self._call = self._number + 1, self._class(), None

    def close(self) -> None:
        self._worker.close()


@contextmanager
def open_pool(
    placement: Placement, worker_class: str, algorithms: Sequence[Algorithm], signals: Signals
) -> Iterator[Pool]:
    """Workers of the class `module:name`, with the algorithms compiled."""
    with ExitStack() as stack:
        with signals.deferred(False):  # starting takes seconds, and there is nothing to save yet
            if placement.workers == 0:
                pool: Any = LocalPool(worker_class)
                compile_all(algorithms)
            else:
                from mrlp.execution.ray_pool import RayPool

                shared = bool(placement.address) or ray_is_running()
                most = placement.workers or (MOST_WORKERS if shared else usable_cores())
                stack.enter_context(ray_session(placement.address, most))
                signals.install()
                pool = RayPool(worker_class, algorithms, most, placement.wait if shared else None)
        stack.callback(pool.close)
        yield pool


def compile_all(algorithms: Sequence[Algorithm]) -> None:
    from mrlp.search.starting import compile_kernels

    for algorithm in algorithms:
        compile_kernels(algorithm)
