"""Faults at random moments: a study must end with an undisturbed one's runs, each once."""

import itertools
import logging
import random
import signal
import time
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from unittest.mock import patch

import psutil
import pyarrow.parquet as pq
from measuring import main, start, workers_of, write_study

import mrlp
from mrlp.errors import Interrupted, StorageError
from mrlp.execution.ray.session import ray_session
from mrlp.execution.scheduling.batch import Batch
from mrlp.execution.scheduling.pool import Event, Joined, Lost
from mrlp.execution.scheduling.worker import Worker
from mrlp.store.folder import LocalFolder

INJECTED_FAULTS, KILLED_DRIVERS, KILLED_WORKERS = 1000, 15, 40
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
NAPPER = """
import os, time

def search(problem, rng, budget, flag=""):
    time.sleep(0.4 if os.path.exists(flag) else 0)
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (10, problem.n)))
"""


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


def _untimed_runs(folder: str) -> list[dict[str, object]]:
    """Every stored row, repeats included, read without mrlp."""
    rows = pq.read_table(f"{folder}/runs").drop(["seconds", "cpu_seconds"]).to_pylist()
    for row in rows:
        row["trace"] = [point | {"seconds": None} for point in row["trace"]]
        row.pop("improvements", None)
    return sorted(rows, key=lambda row: row["run_id"])


def _compare(folder: str, undisturbed: str) -> int:
    fronts = [pq.read_table(f"{place}/pareto.parquet") for place in (folder, undisturbed)]
    runs = _untimed_runs(folder)
    if runs != _untimed_runs(undisturbed) or not fronts[0].equals(fronts[1]):
        raise SystemExit(f"{folder} differs from the undisturbed study")
    return len(runs)


def injected() -> None:
    """In this process, with real searches and files."""
    logging.getLogger("mrlp").setLevel(logging.ERROR)
    keys = {"instances": ["tp1", "synth-tp4"], "budget": "{ evaluations = 40000 }"}
    study = write_study("study", replications=40, checkpoint_seconds=0.001, **keys)
    mrlp.run_study(study, out="undisturbed", workers=0)
    chance, faults, studies = random.Random(1), Counter[str](), 0
    while faults.total() - faults["SIGTERM"] < INJECTED_FAULTS:
        studies += 1
        faults += run_with_faults(study, f"faulty-{studies}", chance)
        runs = _compare(f"faulty-{studies}", "undisturbed")
    print(*(f"  {count:5,} {fault}" for fault, count in faults.most_common()), sep="\n")
    print(f"  {faults.total():,} faults in {studies} studies, each with the same {runs} runs")


def _await_a_write(driver: psutil.Popen, folder: str) -> None:
    def files() -> set[Path]:
        return {*Path(folder, "runs").glob("*.parquet"), *Path(folder).glob("checkpoints/*.npz")}

    before = files()
    while files() <= before and driver.poll() is None:
        time.sleep(0.02)


def sigkills() -> None:
    """Of real drivers and workers on real Ray, each within two seconds after a write."""
    Path("napper.py").write_text(NAPPER)
    flag = Path("nap").resolve()
    keys = {"instances": [f"synth-tp{k}" for k in range(2, 12)], "checkpoint_seconds": 0.05}
    study = write_study("study", replications=20, budget="{ evaluations = 300000 }", **keys)
    napper = f"\n[[algorithms]]\nname = 'napper:search'\nflag = '{flag}'"
    Path(study).write_text(Path(study).read_text() + napper)
    mrlp.run_study(study, out="undisturbed", workers=0)
    chance, victims = random.Random(1), ["driver"] * KILLED_DRIVERS + ["worker"] * KILLED_WORKERS
    chance.shuffle(victims)
    flag.touch()
    with ray_session(None, 2):
        import ray

        address, studies = ray.get_runtime_context().gcs_address, 0
        while victims:
            studies += 1
            command = "run", study, "--address", address, "--wait", 120, "--out", studies
            while (status := _kill_during(start(*command), f"{studies}", victims, chance)) != 0:
                if status not in (1, -signal.SIGKILL):  # 1: a run lost its worker five times
                    raise SystemExit(f"mrlp run exited with {status}")
                if not victims:
                    flag.unlink(missing_ok=True)
            runs = _compare(f"{studies}", "undisturbed")
    print(
        f"  {KILLED_DRIVERS} drivers and {KILLED_WORKERS} workers killed in {studies} studies,"
        f" each with the same {runs} runs"
    )


def _kill_during(
    driver: psutil.Popen, folder: str, victims: list[str], chance: random.Random
) -> int:
    """Work through the list of victims while the driver lives, and return its exit status."""
    while victims and driver.poll() is None:
        _await_a_write(driver, folder)
        time.sleep(chance.uniform(0, 2))
        alive = [driver] if victims[-1] == "driver" else workers_of(psutil.Process())
        if alive and driver.poll() is None:
            with suppress(psutil.NoSuchProcess):
                chance.choice(alive).kill()
                if victims.pop() == "driver":
                    break
    return int(driver.wait())


if __name__ == "__main__":
    main(__doc__, injected, sigkills)
