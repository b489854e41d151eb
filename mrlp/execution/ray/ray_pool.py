"""Workers as Ray actors, replaced when they die and as many as the cluster can hold."""

import hashlib
import itertools
import logging
import queue
import time
from collections import OrderedDict
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayTaskError

from mrlp.errors import InputError, MrlpError
from mrlp.execution.ray.autoscaling import CpuWatch
from mrlp.execution.scheduling.batch import Batch, Input
from mrlp.execution.scheduling.pool import GROWTH_SECONDS, MOST_STARTED_AT_ONCE, Event, Joined, Lost
from mrlp.search.algorithm import Algorithm
from mrlp.search.cache import compiled_mark

_MUST_MATCH = ("mrlp", "numba", "llvmlite", "numpy", "pyarrow")
_MOST_FAILED_STARTS = 20
_MOST_STORED_INPUTS = 32

_log = logging.getLogger(__name__)


def _actor_class() -> type:
    """Made inside a function so that Ray sends its code: a node may lack mrlp, or have another."""

    class MrlpWorker:
        def describe(self, packages: Sequence[str]) -> dict[str, str]:
            import platform
            from importlib import util

            found = {"host": platform.node()}
            for package in packages:
                try:
                    found[package] = metadata.version(package)
                except metadata.PackageNotFoundError:
                    found[package] = "none"
            # Ray gives a worker the driver's import path, so versions alone can mislead.
            spec, digest = util.find_spec("mrlp"), hashlib.sha256()
            if spec and spec.origin:
                for part in ("problem", "formats", "search", "execution"):
                    for file in sorted(Path(spec.origin).with_name(part).rglob("*.py")):
                        digest.update(file.read_bytes())
            return found | {"mrlp source": digest.hexdigest()[:8]}

        def start(self, *algorithms: "Algorithm") -> str:
            from mrlp.execution.scheduling.worker import ThreadedWorker
            from mrlp.search.plugins.surroundings import capture_descriptors
            from mrlp.store.manifest import cpu_name

            capture_descriptors()
            self.worker = ThreadedWorker()
            return cpu_name()

        def serve(self, batch: "Batch", keys: list[str], *inputs: "Input") -> object:
            batch.inputs = dict(zip(keys, inputs, strict=True))
            return self.worker.serve(batch)

    return MrlpWorker


@dataclass
class _Actor:
    handle: Any
    host: str = ""
    ready: bool = False


class RayPool:
    """An actor that waits for a CPU is the request to the autoscaler, and starts when a node joins.

    `wait` is how long a cluster may leave the pool with no CPU at first; None for a private Ray.
    """

    def __init__(self, algorithms: Sequence[Algorithm], most: int, wait: float | None) -> None:
        self.hosts: dict[str, str] = {}
        self.shared = wait is not None
        self._most, self.capacity = most, 0 if self.shared else most
        self._cpus = None if wait is None else CpuWatch(wait)
        actor_class = _actor_class()
        self._versions = actor_class().describe(_MUST_MATCH)
        # The second thread takes a stop while the first waits for a batch's result.
        self._class: Any = ray.remote(actor_class).options(num_cpus=1, max_concurrency=2)
        self._algorithms = [ray.put(algorithm) for algorithm in algorithms]
        self._stored_inputs: OrderedDict[str, object] = OrderedDict()
        self._actors: dict[int, _Actor] = {}
        self._pending: dict[int, None] = {}  # the actors that have no CPU yet, oldest first
        self._answers: queue.SimpleQueue[tuple[int, Future[Any], object]] = queue.SimpleQueue()
        self._numbers = itertools.count()
        self._failed_starts = 0
        self._next_resize = 0.0
        for name in {a.name for a in algorithms if not compiled_mark(a.search).exists()}:
            _log.warning("Compiling %s; this is done once per machine and cached.", name)

    def now(self) -> float:
        return time.monotonic()

    def resize(self, wanted: int) -> None:
        if self.now() < self._next_resize or self._answers.qsize() > MOST_STARTED_AT_ONCE:
            return
        wanted = min(wanted, self._most)
        if self._cpus:
            while self._pending and len(self._actors) > wanted:
                self.drop(next(reversed(self._pending)))
            wanted = self._cpus.worth_asking_for(wanted, len(self._actors) - len(self._pending))
            self.capacity = min(self._most, self._cpus.within_reach)
        for _ in range(min(wanted - len(self._actors), MOST_STARTED_AT_ONCE)):
            number, actor = next(self._numbers), _Actor(self._class.remote())
            self._actors[number], self._pending[number] = actor, None
            self._expect(number, actor.handle.describe.remote(_MUST_MATCH))
        self._next_resize = self.now() + GROWTH_SECONDS

    def send(self, worker: int, batch: Batch) -> None:
        inputs = [self._stored(key, value) for key, value in batch.inputs.items()]
        serve = self._actors[worker].handle.serve
        self._expect(worker, serve.remote(replace(batch, inputs={}), list(batch.inputs), *inputs))

    def receive(self, timeout: float, most: int) -> list[tuple[int, Event]]:
        events: list[tuple[int, Event]] = []
        while len(events) < most:
            try:
                number, answer, _ = self._answers.get(timeout=timeout)
            except queue.Empty:
                break
            timeout = 0
            if number in self._actors and (event := self._event_of(number, answer)):
                events.append((number, event))
        return events

    def drop(self, worker: int) -> None:
        self._pending.pop(worker, None)
        if actor := self._actors.pop(worker, None):
            ray.kill(actor.handle)

    def close(self) -> None:
        for worker in list(self._actors):
            self.drop(worker)

    def _stored(self, key: str, value: Input) -> object:
        """An input in Ray's object store, from which each node fetches it once."""
        reference = self._stored_inputs.pop(key, None) or ray.put(value)
        self._stored_inputs[key] = reference
        if len(self._stored_inputs) > _MOST_STORED_INPUTS:
            self._stored_inputs.popitem(last=False)
        return reference

    def _expect(self, worker: int, call: Any) -> None:
        # A callback costs the same at any size, whereas `ray.wait` goes through all open calls.
        # It holds on to `call`, because Ray drops a result to which there is no reference.
        call.future().add_done_callback(lambda answer: self._answers.put((worker, answer, call)))

    def _event_of(self, number: int, answer: Future[Any]) -> Event | None:
        actor = self._actors[number]
        if error := answer.exception():
            self.drop(number)
            if actor.ready:
                return Lost(_cause_of(error))
            self._failed_starts += 1
            if self._failed_starts >= _MOST_FAILED_STARTS + len(self._actors):
                raise MrlpError(f"workers keep failing to start: {_cause_of(error)}")
            return None
        if actor.ready:
            result: Event = answer.result()
            return result
        if number in self._pending:
            del self._pending[number]
            actor.host = self._check_versions(answer.result())
            self._expect(number, actor.handle.start.remote(*self._algorithms))
            return None
        actor.ready, self._failed_starts = True, 0
        self.hosts[actor.host] = answer.result()
        return Joined()

    def _check_versions(self, found: dict[str, str]) -> str:
        """The node's name, if it has this machine's versions."""
        host = found.pop("host")
        for name, version in found.items():
            if version != self._versions[name]:
                raise InputError(
                    f"node {host} has {name} {version}, but this machine has"
                    f" {self._versions[name]}; install the same versions on every node"
                )
        return host


def _cause_of(error: BaseException) -> str:
    if isinstance(error, RayTaskError):
        return f"{type(error.cause).__name__}: {error.cause}"[:500]
    if isinstance(error, OutOfMemoryError):
        return "its node ran out of memory"
    return "its process died"
