"""The search time of a plug-in, which leaves out what numba takes to compile."""

import multiprocessing.process
import os
import sys
import threading
import time
from contextlib import suppress

import psutil
from numba.core import event


class Stopwatch(event.Listener):  # type: ignore[misc]
    """Seconds and CPU seconds. It stands still while `thread` holds the compiler's lock."""

    def __init__(self) -> None:
        self.thread: threading.Thread | None = None
        self._running, self._compiling = False, 0
        # One value, so that a thread which reads it needs no lock: the totals, and the clocks
        # from which on they grow, if they do.
        self._state: tuple[tuple[float, float], tuple[float, float] | None] = (0.0, 0.0), None
        self._changing = threading.Lock()

    def read(self) -> tuple[float, float]:
        totals, since = self._state
        if since is None:
            return totals
        now = _clocks()
        return totals[0] + now[0] - since[0], totals[1] + now[1] - since[1]

    def start(self) -> None:
        self._running = True
        self._update()

    def stop(self) -> None:
        self._running = False
        self._update()

    def on_start(self, _: object) -> None:
        if threading.current_thread() is self.thread:
            self._compiling += 1
            self._update()

    def on_end(self, _: object) -> None:
        if threading.current_thread() is self.thread:
            self._compiling -= 1
            self._update()

    def _update(self) -> None:
        with self._changing:
            counts = self._running and not self._compiling
            self._state = self.read(), _clocks() if counts else None


def _clocks() -> tuple[float, float]:
    times = os.times()
    ended = times.children_user + times.children_system
    return time.perf_counter(), time.process_time() + ended + _cpu_seconds_of_pools()


def _cpu_seconds_of_pools() -> float:
    """Of multiprocessing's running processes, and of those that its fork server has seen end."""
    # `active_children` would reap them, in a race with the plug-in's own threads.
    pids = [child.pid for child in list(vars(multiprocessing.process)["_children"])]
    if server := sys.modules.get("multiprocessing.forkserver"):
        pids.append(getattr(getattr(server, "_forkserver", None), "_forkserver_pid", None))
    total = 0.0
    for pid in filter(None, pids):
        with suppress(psutil.Error):
            times = psutil.Process(pid).cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total
