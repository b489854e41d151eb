"""One writer at a time, on storage that has no locks.

A writer keeps renewing a small file in `.leases/`. Ages are taken by the storage's own clock, so
the hosts' clocks need not agree.
"""

import json
import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import psutil

from mrlp.errors import InputError, StorageError

if TYPE_CHECKING:
    from mrlp.store.folder import Folder

LEASE_SECONDS = 30.0
_RENEWAL_SECONDS = 3.0
_SUBFOLDER = ".leases"

_log = logging.getLogger(__name__)


def folder_in_use(location: str) -> InputError:
    return InputError(f"{location}: another mrlp command is writing to this folder")


class Lease:
    def __init__(self, folder: "Folder") -> None:
        self._folder = folder
        self._name: str | None = None  # while it is held
        self._renewed = 0.0
        self._renewing = threading.Lock()

    @contextmanager
    def held(self) -> Iterator[None]:
        name, released = f"{_SUBFOLDER}/{uuid.uuid4().hex}", threading.Event()
        try:
            self._take(name)
            threading.Thread(target=self._keep_renewing, args=[released], daemon=True).start()
            yield
        finally:
            released.set()
            with self._renewing, suppress(OSError):  # one that is left behind expires
                self._name = None
                self._folder.remove(name)

    def check(self) -> None:
        """Call before a write: after a stall or an outage, the lease may be another's."""
        if time.time() - self._renewed > LEASE_SECONDS / 2:
            self._renew_if_held()

    def has_a_holder(self) -> bool:
        return any(
            time.time() - renewed < LEASE_SECONDS and not self._holder_has_ended(name)
            for name, renewed in self._leases().items()
        )

    def _take(self, name: str) -> None:
        """Write first and look second: of two writers that start together, at most one goes on."""
        first_seen: dict[str, float] | None = None
        while True:
            self._renew(name)
            others = self._leases()
            now = others.pop(name, time.time())
            for other, renewed in list(others.items()):
                if now - renewed > LEASE_SECONDS or self._holder_has_ended(other):
                    self._folder.remove(other)
                    del others[other]
            if not others:
                self._name = name
                return
            if first_seen is None:
                _log.warning(
                    "%s has another writer's lease; checking whether it is alive.", self._folder
                )
                first_seen = others
            if not others.items() <= first_seen.items():
                raise folder_in_use(self._folder.location)
            time.sleep(1)

    def _renew(self, name: str) -> None:
        started = time.time()
        self._folder.put(name, json.dumps([_process_space(), os.getpid()]).encode())
        self._renewed = started

    def _keep_renewing(self, released: threading.Event) -> None:
        while not released.wait(_RENEWAL_SECONDS):
            with suppress(OSError, StorageError):  # the next write finds out
                self._renew_if_held()

    def _renew_if_held(self) -> None:
        with self._renewing:
            if self._name is None:
                return
            if self._name not in self._leases():
                raise StorageError(
                    f"{self._folder}: this command stalled, and another writer took over"
                )
            self._renew(self._name)

    def _leases(self) -> dict[str, float]:
        listed = self._folder.listing(_SUBFOLDER).items()
        # A name with a dot in front is a renewal that is still being written.
        return {f"{_SUBFOLDER}/{n}": file.modified for n, file in listed if not n.startswith(".")}

    def _holder_has_ended(self, name: str) -> bool:
        """This can be known only of a holder on the same host."""
        try:
            space, process = json.loads(self._folder.get(name) or b"")
        except ValueError:
            return False
        return space == _process_space() and not psutil.pid_exists(process)


def _process_space() -> str:
    """Where this process's id is valid: containers may share a host name but not their ids."""
    with suppress(OSError):
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"  # noqa: PTH115
    return socket.gethostname()
