"""Workers as Ray actors, replaced when they die and as many as the cluster can hold."""

import gc
import hashlib
import itertools
import queue
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from mrlp.errors import InputError, MrlpError
from mrlp.execution.ray.autoscaling import Cpus, Demand, cluster_cpus
from mrlp.execution.ray.calls import CallThread, HeadWatch, is_done_within
from mrlp.execution.scheduling.batch import Batch, Input
from mrlp.execution.scheduling.pool import GROWTH_SECONDS, MOST_STARTED_AT_ONCE, Event, Joined, Lost

_MUST_MATCH = ("mrlp", "numba", "llvmlite", "numpy", "pyarrow")
_MOST_FAILED_STARTS = 20
_MOST_STORED_INPUTS = 32
_GC_THRESHOLD = 100_000  # objects; at the usual 700, collecting slows short runs
_CLOSE_SECONDS = 1.0  # for the calls that are under way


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

        def start(self) -> str:
            import mrlp.search.starting  # noqa: F401 - slow, so not while a batch is due
            from mrlp.execution.scheduling.worker import ThreadedWorker
            from mrlp.search.plugins.surroundings import capture_descriptors
            from mrlp.store.manifest import cpu_name

            capture_descriptors()
            gc.set_threshold(_GC_THRESHOLD)
            self.worker = ThreadedWorker()
            return cpu_name()

        def serve(self, batch: "Batch", keys: list[str], *inputs: "Input") -> object:
            batch.inputs = dict(zip(keys, inputs, strict=True))
            return self.worker.serve(batch)

    return MrlpWorker


@dataclass
class _Actor:
    handle: Any = None  # for the thread that calls Ray
    host: str = ""
    ready: bool = False


class RayPool:
    """The driver's thread keeps the books, and leaves every call to Ray to another.

    `wait` is how long a cluster may leave the pool with no CPU at first; None for a private Ray.
    """

    def __init__(self, address: str, most: int, wait: float | None) -> None:
        self.hosts: dict[str, str] = {}
        self.shared = wait is not None
        self._most, self.capacity = most, 0 if self.shared else most
        self._demand = None if wait is None else Demand(wait, self.now())
        actor_class = _actor_class()
        self._versions = actor_class().describe(_MUST_MATCH)
        # The second thread takes a stop while the first waits for a batch's result.
        self._class: Any = ray.remote(actor_class).options(num_cpus=1, max_concurrency=2)
        self._stored_inputs: OrderedDict[str, object] = OrderedDict()
        self._actors: dict[int, _Actor] = {}
        self._pending: dict[int, None] = {}  # the actors that have no CPU yet, oldest first
        self._answers: queue.SimpleQueue[tuple[int, Future[Any], object]] = queue.SimpleQueue()
        self._numbers = itertools.count()
        self._failed_starts = 0
        self._next_resize = 0.0
        # A dead head holds up the first thread alone, so workers can still be told to stop.
        self._head_calls, self._worker_calls = CallThread(), CallThread()
        self._head, self._cpus = HeadWatch(address), self._head_calls.submit(cluster_cpus)

    def now(self) -> float:
        return time.monotonic()

    def resize(self, wanted: int) -> None:
        """Raises `HeadLost`."""
        self._head.check()
        if self.now() < self._next_resize or not self._cpus.done():
            return
        self._next_resize = self.now() + GROWTH_SECONDS
        answer, self._cpus = self._cpus, self._head_calls.submit(cluster_cpus)
        if error := answer.exception():
            if isinstance(error, AttributeError | TypeError):
                raise MrlpError(
                    f"Ray {ray.__version__} does not tell its CPUs as expected: {error}"
                )
            return
        self._head.heard()
        if self._answers.qsize() <= MOST_STARTED_AT_ONCE:
            self._grow_or_shrink(min(wanted, self._most), answer.result())

    def send(self, worker: int, batch: Batch) -> None:
        def serve(actor: _Actor) -> object:
            inputs = [self._stored(key, value) for key, value in batch.inputs.items()]
            return actor.handle.serve.remote(replace(batch, inputs={}), list(batch.inputs), *inputs)

        self._ask(worker, serve)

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
            self._worker_calls.submit(lambda: ray.kill(actor.handle))

    def close(self) -> None:
        for worker in list(self._actors):
            self.drop(worker)
        for thread in (self._worker_calls, self._head_calls):
            is_done_within(thread.submit(lambda: None), _CLOSE_SECONDS)
            thread.close()

    def _grow_or_shrink(self, wanted: int, cpus: Cpus) -> None:
        if self._demand:
            placed = len(self._actors) - len(self._pending)
            self.capacity = min(self._most, placed + cpus.free)
            # Some of those that wait may hold a CPU already, so only a wish to have none ends them.
            asked = self._demand.worth_asking_for(wanted, placed, cpus, self.now())
            kept = asked if self._demand.has_just_withdrawn else wanted
            while self._pending and len(self._actors) > kept:
                self.drop(next(reversed(self._pending)))
            wanted = asked
        for _ in range(min(wanted - len(self._actors), MOST_STARTED_AT_ONCE)):
            number = next(self._numbers)
            self._actors[number], self._pending[number] = _Actor(), None
            self._ask(number, self._create)

    def _create(self, actor: _Actor) -> object:
        actor.handle = self._class.remote()
        return actor.handle.describe.remote(_MUST_MATCH)

    def _stored(self, key: str, value: Input) -> object:
        """An input in Ray's object store, from which each node fetches it once."""
        reference = self._stored_inputs.pop(key, None) or ray.put(value)
        self._stored_inputs[key] = reference
        if len(self._stored_inputs) > _MOST_STORED_INPUTS:
            self._stored_inputs.popitem(last=False)
        return reference

    def _ask(self, worker: int, request: Callable[[_Actor], Any]) -> None:
        """Have a method of an actor called. Its answer, or a failure to call it, is queued."""
        actor = self._actors[worker]

        def on_called(called: Future[Any]) -> None:
            if called.exception():
                self._answers.put((worker, called, None))
                return
            # A callback costs the same at any size, whereas `ray.wait` goes through all open calls.
            # It holds on to `call`, because Ray drops a result to which there is no reference.
            call, answer = called.result()
            answer.add_done_callback(lambda _: self._answers.put((worker, answer, call)))

        def make_call() -> tuple[object, Future[Any]]:
            call = request(actor)
            return call, call.future()

        self._worker_calls.submit(make_call).add_done_callback(on_called)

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
            self._ask(number, lambda actor: actor.handle.start.remote())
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
    return "its process died" if isinstance(error, RayError) else repr(error)[:500]
