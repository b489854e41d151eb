"""Ctrl-C and SIGTERM, put off until work can stop cleanly."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from mrlp.errors import Interrupted

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Signals:
    """Inside, a signal raises `Interrupted`; inside `deferred` it waits for `check`."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._deferring = False
        self._in_main_thread = threading.current_thread() is threading.main_thread()

    def __enter__(self) -> Self:
        self._before = {number: signal.getsignal(number) for number in _SIGNALS}
        self.install()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            if self._in_main_thread and handler is not None:
                signal.signal(number, handler)

    def install(self) -> None:
        """Take the signals, or take them back from Ray, whose start replaces the handler."""
        for number in _SIGNALS if self._in_main_thread else ():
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

    def _handle(self, number: int, _: Any) -> None:
        self.received = self.received or number
        if not self._deferring:
            self.check()
