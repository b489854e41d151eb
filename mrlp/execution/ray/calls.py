"""Calls to Ray, made where they cannot hold up the driver.

Many of them wait for a dead head without a time-out, in native code that no signal interrupts.
"""

import queue
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from mrlp.errors import MrlpError

T = TypeVar("T")

_LOOK_SECONDS = 0.5
_PATIENCE = 2.0  # seconds without an answer, after which the head's port is tried
_LONGEST_SILENCE = 45.0  # seconds; Ray itself ends a driver after 60


class HeadLost(MrlpError):
    """Ray's head is gone, and with it the cluster."""


class CallThread:
    """Makes calls in order. Unlike an executor's, the thread does not keep Python from ending."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]
        self._calls = queue.SimpleQueue()
        self._ended = False
        threading.Thread(target=self._run, daemon=True).start()

    def submit(self, call: Callable[[], T]) -> Future[T]:
        outcome: Future[T] = Future()
        self._calls.put((call, outcome))
        return outcome

    def close(self) -> None:
        """Drop the calls that have not begun: one after Ray's shutdown would start a new Ray."""
        self._ended = True
        self._calls.put(None)

    def _run(self) -> None:
        while (next_call := self._calls.get()) and not self._ended:
            call, outcome = next_call
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)


class HeadWatch:
    """Tells a head that is gone from one that is slow. It makes no call to Ray.

    A head that is still starting has no address, and is waited for without end.
    """

    def __init__(self, address: str | None) -> None:
        self._address = address
        self._silence = 0.0
        self._checked = time.monotonic()

    def heard(self) -> None:
        self._silence = 0.0

    def check(self) -> None:
        now = time.monotonic()
        if not self._address or now - self._checked < _LOOK_SECONDS:
            return
        # A job that was suspended has not been waiting.
        self._silence += min(now - self._checked, _PATIENCE)
        self._checked = now
        if self._silence > _LONGEST_SILENCE or (self._silence > _PATIENCE and self._refuses()):
            raise HeadLost(f"Ray's head at {self._address} is gone")

    def result_of(self, outcome: Future[T]) -> T:
        """Wait for a call, for as long as the head is there."""
        while not is_done_within(outcome, _LOOK_SECONDS):
            self.check()
        return outcome.result()

    def _refuses(self) -> bool:
        try:
            reach(str(self._address), _LOOK_SECONDS)
        except OSError as error:
            return isinstance(error, ConnectionRefusedError)
        return False


def is_done_within(outcome: Future[Any], seconds: float) -> bool:
    try:
        outcome.exception(seconds)
    except TimeoutError:
        return False
    return True


def reach(address: str, seconds: float) -> None:
    """Raise `OSError` unless something listens at HOST:PORT."""
    host, _, port = address.rpartition(":")
    socket.create_connection((host.strip("[]"), int(port)), timeout=seconds).close()
