"""The pool that needs no Ray."""

import time
from collections import deque

from mrlp.execution.scheduling.batch import Batch
from mrlp.execution.scheduling.pool import Event, Joined
from mrlp.execution.scheduling.worker import Worker


class LocalPool:
    """One worker in this process, which works while the scheduler waits for it."""

    capacity, shared = 1, False

    def __init__(self) -> None:
        self.hosts: dict[str, str] = {}
        self._number = 0
        self._worker: Worker | None = None
        self._batches: deque[Batch] = deque()

    def now(self) -> float:
        return time.monotonic()

    def resize(self, wanted: int) -> None:
        pass

    def send(self, worker: int, batch: Batch) -> None:
        self._batches.append(batch)

    def receive(self, timeout: float, most: int) -> list[tuple[int, Event]]:
        if self._worker is None:
            self._number, self._worker = self._number + 1, Worker()
            return [(self._number, Joined())]
        if not self._batches:
            return []
        batch = self._batches.popleft()
        return [(self._number, self._worker.serve(batch, lambda: bool(self._batches)))]

    def drop(self, worker: int) -> None:
        self.close()

    def close(self) -> None:
        if self._worker:
            self._worker.close()
        self._worker = None
        self._batches.clear()
