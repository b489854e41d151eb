"""Workers and storage that fail at random moments."""

import itertools
import random
import signal
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from unittest.mock import patch

import mrlp
from mrlp.errors import Interrupted, StorageError
from mrlp.execution.scheduling.batch import Batch
from mrlp.execution.scheduling.pool import Event, Joined, Lost
from mrlp.execution.scheduling.worker import Worker
from mrlp.store.folder import LocalFolder

# With these, runs of milliseconds go through checkpoints, packs and merges.
_SMALL_SCALE = {
    "mrlp.execution.scheduling.scheduler.report_interval": lambda _: 0.001,
    "mrlp.store.writer.FLUSH_SECONDS": 0,
    "mrlp.store.run_files._MERGED_AT_ONCE": 3,
    "mrlp.store.checkpoints._MOST_OWN_FILES": 1,
}
_STORAGE_FAULTS = (
    "driver killed before a write",
    "driver killed during a write",
    "driver killed after a write",
    "torn write",
    "failed write",
    "failed write that took effect",
)


class _Killed(BaseException):
    """From here on, the invocation can no longer touch its folder."""


class UnsteadyPool:
    """Real workers in this process, which answer in any order and sometimes die."""

    capacity, shared = 4, False

    def __init__(self, chance: random.Random, faults: Counter[str], risk: float = 0.01) -> None:
        self.hosts: dict[str, str] = {}
        self._chance, self._faults, self._risk = chance, faults, risk
        self._workers: dict[int, tuple[Worker, deque[Batch]]] = {}
        self._numbers = itertools.count()

    def now(self) -> float:
        return time.monotonic()

    def resize(self, wanted: int) -> None:
        pass

    def send(self, worker: int, batch: Batch) -> None:
        self._workers[worker][1].append(batch)

    def receive(self, timeout: float, most: int) -> list[tuple[int, Event]]:
        if len(self._workers) < self.capacity:
            self._workers[number := next(self._numbers)] = Worker(), deque()
            return [(number, Joined())]
        if not (called := [number for number, (_, batches) in self._workers.items() if batches]):
            return []
        worker, batches = self._workers[number := self._chance.choice(called)]
        result = worker.serve(batches.popleft(), lambda: bool(batches))
        draw = self._chance.random()
        if draw < self._risk:
            self._faults["worker killed"] += 1
            self.drop(number)
            return [(number, Lost("it was killed"))]
        if draw < 1.2 * self._risk:
            self._faults["SIGTERM"] += 1
            signal.raise_signal(signal.SIGTERM)
        return [(number, result)]

    def drop(self, worker: int) -> None:
        self._workers.pop(worker)[0].close()


class UnsteadyFolder(LocalFolder):
    def __init__(self, path: str, chance: random.Random, faults: Counter[str]) -> None:
        super().__init__(path)
        self._chance, self._faults, self._dead = chance, faults, False

    def write(self, name: str, data: bytes) -> None:
        with self._faulty(name, data):
            super().write(name, data)

    def delete(self, name: str) -> None:
        with self._faulty(name, None):
            super().delete(name)

    @contextmanager
    def _faulty(self, name: str, data: bytes | None) -> Iterator[None]:
        if self._dead:
            raise _Killed
        if self._chance.random() > 0.03:
            yield
            return
        fault, file = self._chance.choice(_STORAGE_FAULTS), self.path / name
        if fault in ("torn write", "driver killed during a write"):
            if data is None:
                fault = "driver killed before a write"
            else:  # only a power cut could leave half a file under its final name
                half = file if fault == "torn write" else file.with_name(f".{file.name}.1.tmp")
                half.parent.mkdir(parents=True, exist_ok=True)
                half.write_bytes(data[: self._chance.randrange(len(data))])
        if fault in ("driver killed after a write", "failed write that took effect"):
            yield
        self._faults[fault] += 1
        self._dead = not fault.startswith("failed")
        raise _Killed if self._dead else StorageError(f"cannot write {name}")


def run_with_faults(study: Path | str, out: str, chance: random.Random) -> Counter[str]:
    """Run a study again and again until it ends well, and count what befell it."""
    faults: Counter[str] = Counter()
    replaced = _SMALL_SCALE | {
        "mrlp.execution.campaign.open_pool": lambda *_: nullcontext(UnsteadyPool(chance, faults)),
        "mrlp.execution.studies.folder_for": lambda *_: UnsteadyFolder(out, chance, faults),
    }
    with ExitStack() as stack:
        for name, value in replaced.items():
            stack.enter_context(patch(name, value))
        while True:
            try:
                if mrlp.run_study(study).failures.empty:
                    return faults
            except (_Killed, StorageError, Interrupted):
                pass
            except mrlp.InputError as error:
                if "delete it and run the study again" not in str(error):
                    raise
                Path(out, "manifest.json").unlink()
