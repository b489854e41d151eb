"""What a plug-in shares with its process: global generators, folder, streams and signals."""

import os
import random
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TextIO

import numpy as np

from mrlp.search.output import Tail

_STOP_SIGNALS = {
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
}
_running: list[object] = []
_masks = threading.local()


@contextmanager
def surroundings(seed: int, output: Tail) -> Iterator[None]:
    """Set the process up for one run, and put it back afterwards."""
    with ExitStack() as stack:
        stack.enter_context(_seeded_globals(seed))
        with suppress(OSError):  # the working folder may have been removed
            stack.callback(os.chdir, Path.cwd())
        if _descriptors:
            stack.enter_context(_descriptors.copied_to(output))
        else:
            stack.enter_context(_copied("stdout", output))
            stack.enter_context(_copied("stderr", output))
        _running.append(output)
        stack.callback(_running.remove, output)
        yield


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Libraries such as DEAP draw from these. Each gets a stream of its own."""
    before = random.getstate(), np.random.get_state(legacy=False)
    words = np.random.SeedSequence(seed, spawn_key=(2**31,)).generate_state(8)
    random.seed(words[:4].astype("<u4").tobytes())
    np.random.seed(words[4:])
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


class _Tee:
    """A stream that also keeps what is written by threads that did not exist before it."""

    def __init__(self, stream: TextIO, output: Tail) -> None:
        self.stream = stream
        self.output: Tail | None = output
        self._older = set(threading.enumerate())

    def write(self, text: str) -> int:
        if self.output and threading.current_thread() not in self._older:
            self.output.add(text.encode(errors="replace"))
        return self.stream.write(text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def __getattr__(self, name: str) -> object:
        return getattr(self.stream, name)


@contextmanager
def _copied(name: str, output: Tail) -> Iterator[None]:
    """In the user's own process, what a plug-in prints must still reach the terminal."""
    if getattr(sys, name) is None:
        yield
        return
    tee = _Tee(getattr(sys, name), output)
    setattr(sys, name, tee)
    try:
        yield
    finally:
        tee.output = None
        if getattr(sys, name) is tee:  # or else something has wrapped it in turn
            setattr(sys, name, tee.stream)


class _Descriptors:
    """Standard output and error, sent to a pipe. That catches C code and child processes too."""

    _END = b"\0end of run\0"

    def __init__(self) -> None:
        self._output: Tail | None = None
        self._ended = threading.Event()
        self._writer: int | None = None

    @contextmanager
    def copied_to(self, output: Tail) -> Iterator[None]:
        if self._writer is None:
            reader, self._writer = os.pipe()
            threading.Thread(target=self._read, args=(reader,), daemon=True).start()
        _flush()
        self._output, before = output, {number: os.dup(number) for number in (1, 2)}
        for number in before:
            os.dup2(self._writer, number)
        try:
            yield
        finally:
            _flush()
            for number, copy in before.items():
                os.dup2(copy, number)
                os.close(copy)
            self._ended.clear()
            os.write(self._writer, self._END)
            self._ended.wait(1.0)

    def _read(self, reader: int) -> None:
        while data := os.read(reader, 2**20):
            text, end, _ = data.partition(self._END)
            if self._output:
                self._output.add(text)
            if end:
                self._output = None
                self._ended.set()


_descriptors: _Descriptors | None = None


def capture_descriptors() -> None:
    """Say that nobody watches this process's output, so that plug-ins' may be taken whole."""
    global _descriptors
    _descriptors = _descriptors or _Descriptors()


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    if sys.platform != "win32":
        import ctypes

        ctypes.CDLL(None).fflush(None)


if sys.platform != "win32":
    # A forked child inherits the handlers with which mrlp and Ray put off a signal, but
    # `Pool.terminate` relies on SIGTERM. Signals are held back until the handlers are reset.

    def _before_fork() -> None:
        held = _STOP_SIGNALS if _running else None
        _masks.before = held and signal.pthread_sigmask(signal.SIG_BLOCK, held)

    def _after_fork() -> None:
        if _masks.before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, _masks.before)

    def _in_child() -> None:
        if _masks.before is not None:
            for number in _STOP_SIGNALS:
                if signal.getsignal(number) != signal.SIG_IGN:
                    signal.signal(number, signal.SIG_DFL)
        _after_fork()

    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_child)
