"""Ctrl-C, SIGTERM and a closed terminal, put off until work can stop cleanly."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Self

from mrlp.errors import Interrupted

# Windows has no SIGHUP, and only Windows has SIGBREAK, for Ctrl-Break and a closed console.
# LSF and Grid Engine announce the end of a job's time with SIGUSR2.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGUSR2")
_REPEAT_SECONDS = 1.0  # `timeout` and `make` pass on one Ctrl-C twice


class Signals:
    """Inside, a signal raises `Interrupted`; inside `deferred` it waits for `check`.

    Attributes
    ----------
    received
        The first signal.
    gave_up
        Whether the user has pressed Ctrl-C after that, which is not put off.
    """

    def __init__(self) -> None:
        self.received: int | None = None
        self.gave_up = False
        self._received_at = 0.0
        self._deferring = False

    def __enter__(self) -> Self:
        self._before = {number: signal.getsignal(number) for number in _stop_signals()}
        self.install()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            if handler is not None:
                signal.signal(number, handler)

    def install(self) -> None:
        """Take the signals, or take them back from Ray, whose start replaces a handler."""
        for number in self._before:
            signal.signal(number, self._handle)

    def check(self) -> None:
        if self.received:
            raise Interrupted(self.received)

    @contextmanager
    def deferred(self, deferring: bool = True) -> Iterator[None]:
        outer, self._deferring = self._deferring, deferring
        try:
            yield
        finally:
            self._deferring = outer

    def _handle(self, number: int, _: FrameType | None) -> None:
        if not self.received:
            self.received, self._received_at = number, time.monotonic()
        elif number == signal.SIGINT and time.monotonic() - self._received_at > _REPEAT_SECONDS:
            self.gave_up = True
        else:  # the first is being dealt with
            return
        if self.gave_up or not self._deferring:
            self.check()


def _stop_signals() -> list[signal.Signals]:
    if threading.current_thread() is not threading.main_thread():
        return []  # only the main thread can handle signals
    found = {name: getattr(signal, name) for name in _NAMES if hasattr(signal, name)}
    if "SIGHUP" in found and signal.getsignal(found["SIGHUP"]) == signal.SIG_IGN:
        del found["SIGHUP"]  # as under nohup
    if "SIGUSR2" in found and signal.getsignal(found["SIGUSR2"]) != signal.SIG_DFL:
        del found["SIGUSR2"]  # the caller has a use for it
    return list(found.values())


@contextmanager
def children_survive_hangup() -> Iterator[None]:
    """A closed terminal or LSF signals the whole process group, yet workers must live to be saved.

    Processes that are started inside inherit a blocked SIGHUP and SIGUSR2.
    """
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP, signal.SIGUSR2})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
