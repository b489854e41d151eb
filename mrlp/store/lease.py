"""One writer at a time, also where locks are missing or hold for one host only.

A writer keeps renewing a small file in `.leases/`. Ages are taken by the storage's own clock, so
the hosts' clocks need not agree.
"""

import json
import logging
import os
import re
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import psutil

from mrlp.errors import InputError, StorageError

if TYPE_CHECKING:
    from mrlp.store.folder import Folder

LEASE_SECONDS = 30.0
_RENEWAL_SECONDS = 3.0
LEASES = ".leases"

_log = logging.getLogger(__name__)


def folder_in_use(location: str) -> InputError:
    return InputError(f"{location}: another mrlp command is writing to this folder")


def taken_over(location: str) -> StorageError:
    return StorageError(f"{location}: this command stalled, and another writer took over")


class Holder(NamedTuple):
    """A process that holds a lease, or looks at one.

    Attributes
    ----------
    system, process_space
        The host since its last start, and where in it the process's id is valid.
    device, inode
        Of the folder, if it is on a disk.
    has_lock
        Whether it also has a lock that was seen to shut out others of its system.
    """

    system: str
    process_space: str
    process: int
    device: int | None
    inode: int | None
    has_lock: bool

    @classmethod
    def this_process(cls, folder: Path | None = None, *, has_lock: bool = False) -> "Holder":
        system, process_space = socket.gethostname(), ""
        with suppress(OSError):  # containers may share a host name but not their ids
            system += " " + Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii")
            process_space = str(Path("/proc/self/ns/pid").readlink())
        found = folder.stat() if folder else None
        device, inode = (found.st_dev, found.st_ino) if found else (None, None)
        return cls(system.strip(), process_space, os.getpid(), device, inode, has_lock)

    def is_gone(self, seen_by: "Holder") -> bool:
        """This can be known only on the holder's own system."""
        if self.system != seen_by.system:
            return False
        is_copy = self.inode != seen_by.inode  # the lease came with a copy of another folder
        if self.device == seen_by.device and (is_copy or (self.has_lock and seen_by.has_lock)):
            return True
        return self.process_space == seen_by.process_space and not _is_alive(self.process)


class Activity(NamedTuple):
    """What a writer tells those who watch. It travels in the lease, so it costs no write."""

    workers: int | None = None
    busy_workers: int | None = None
    seconds_left: float | None = None


class Lease:
    """`name` is its file, while it is held."""

    def __init__(self, folder: "Folder") -> None:
        self._folder = folder
        self.name: str | None = None
        self.activity = Activity()
        self._renewed = 0.0
        self._renewing = threading.Lock()

    @contextmanager
    def held(self, holder: Holder) -> Iterator[None]:
        name, released = f"{LEASES}/{uuid.uuid4().hex}", threading.Event()
        self._holder, self.activity = holder, Activity()
        try:
            self._take(name)
            threading.Thread(target=self._keep_renewing, args=[released], daemon=True).start()
            yield
        finally:
            released.set()
            with self._renewing, suppress(OSError):  # one that is left behind expires
                self.name = None
                self._folder.remove(name)

    def check(self) -> None:
        """Call before a write: after a stall or an outage, the lease may be another's."""
        if time.time() - self._renewed > LEASE_SECONDS / 2:
            self._renew_if_held()

    def has_a_holder(self, seen_by: Holder) -> bool:
        return any(
            time.time() - renewed < LEASE_SECONDS and not self._holder_is_gone(name, seen_by)
            for name, renewed in self._leases().items()
        )

    def holders_activity(self) -> Activity:
        for name, renewed in self._leases().items():
            with suppress(ValueError, TypeError, KeyError):
                told = Activity(**json.loads(self._folder.get(name) or b"")["activity"])
                if told.workers is not None and time.time() - renewed < LEASE_SECONDS:
                    return told
        return Activity()

    def _take(self, name: str) -> None:
        """Write first and look second: of two writers that start together, at most one goes on."""
        first_seen: dict[str, float] | None = None
        while True:
            self._renew(name)
            others = self._leases()
            now = others.pop(name, time.time())
            for other, renewed in list(others.items()):
                if now - renewed > LEASE_SECONDS or self._holder_is_gone(other, self._holder):
                    self._folder.remove(other)
                    del others[other]
            if not others:
                self.name = name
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
        content = {"holder": self._holder._asdict(), "activity": self.activity._asdict()}
        self._folder.put(name, json.dumps(content).encode())
        self._renewed = started

    def _keep_renewing(self, released: threading.Event) -> None:
        while not released.wait(_RENEWAL_SECONDS):
            with suppress(OSError, StorageError):  # the next write finds out
                self._renew_if_held()

    def _renew_if_held(self) -> None:
        with self._renewing:
            if self.name is None:
                return
            if self.name not in self._leases():
                raise taken_over(self._folder.location)
            self._renew(self.name)

    def _leases(self) -> dict[str, float]:
        listed = self._folder.listing(LEASES).items()
        return {f"{LEASES}/{n}": f.modified for n, f in listed if re.fullmatch("[0-9a-f]+", n)}

    def _holder_is_gone(self, name: str, seen_by: Holder) -> bool:
        try:
            return Holder(**json.loads(self._folder.get(name) or b"")["holder"]).is_gone(seen_by)
        except (ValueError, TypeError, KeyError):  # another version's, which must expire
            return False


def _is_alive(process: int) -> bool:
    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:  # also if another user's processes are hidden
        return bool(psutil.pid_exists(process))
