"""A running program: its folder, its output with the time of arrival, and its end."""

import math
import os
import queue
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from mrlp.search.cache import cache_folder
from mrlp.search.output import Tail

_SUPERVISOR = Path(__file__).with_name("supervisor.py")
_CHUNK_BYTES = 2**16
_CHUNKS_WAITING = 256  # beyond these, a program that prints faster than mrlp reads is held up
_LONGEST_WAIT = 30.0  # seconds, for the supervisor to start or to end
_CPU_TICK = 0.01  # seconds; the system counts no finer


class Chunk(NamedTuple):
    """Standard output, with the seconds spent when it came. An empty chunk is the last."""

    seconds: float
    data: bytes


def new_folder(files: Mapping[str, bytes]) -> Path:
    """A folder for one run, so that what a program writes meets no other run."""
    parent = Path(tempfile.gettempdir())
    if sys.platform == "linux" and os.statvfs(parent).f_flag & os.ST_NOEXEC:
        parent = cache_folder()
    folder = Path(tempfile.mkdtemp(prefix="mrlp-run-", dir=parent))
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
            (folder / name).chmod(0o700)
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


class Process:
    """A program under `supervisor.py`, which removes its folder afterwards.

    Attributes
    ----------
    status
        Once it has ended by itself, its exit status, or the negative of the signal that ended it.
    failure
        Why it could not be started.
    """

    def __init__(
        self, command: Sequence[str], folder: Path, output: Tail, by_cpu: bool = False
    ) -> None:
        self._by_cpu, self._parent = by_cpu, 0  # the id of the program's parent
        self._cpu_so_far = self._cpu_read_at = 0.0
        self.status: int | None = None
        self.failure: str | None = None
        self.cpu_seconds = math.nan
        self._output = output
        self._news = re.compile(rb"%s (started|ended|failed) ?(.*)\n" % folder.name.encode())
        self._chunks: queue.Queue[Chunk] = queue.Queue(_CHUNKS_WAITING)
        self._started, self._ended = threading.Event(), threading.Event()
        self._start, self._stopping = time.perf_counter(), False
        reader, writer = _line_buffered_channel()
        try:
            self._supervisor = subprocess.Popen(
                [sys.executable, "-I", "-S", _SUPERVISOR, folder, *command],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=writer,
                stderr=subprocess.PIPE,
                start_new_session=True,
                env=_environment(),
            )
        except BaseException:
            os.close(reader)
            shutil.rmtree(folder, ignore_errors=True)
            raise
        finally:
            os.close(writer)
        threading.Thread(target=self._read_errors, daemon=True).start()
        self._started.wait(_LONGEST_WAIT)
        threading.Thread(target=self._read_output, args=(reader,), daemon=True).start()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def spent(self) -> float:
        """The seconds on the budget's clock."""
        if not self._by_cpu:
            return self.seconds
        if self._parent and self.seconds > self._cpu_read_at + _CPU_TICK:
            with suppress(psutil.Error):  # a process may end at any moment
                self._cpu_so_far = max(self._cpu_so_far, _cpu_seconds_below(self._parent))
            self._cpu_read_at = self.seconds
        return self._cpu_so_far

    def read(self, timeout: float) -> Chunk | None:
        try:
            return self._chunks.get(timeout=max(timeout, 0.0))
        except queue.Empty:
            return None

    def wait(self) -> None:
        """Wait for the outcome of a program whose output has ended."""
        self._ended.wait(_LONGEST_WAIT)

    def stop(self) -> None:
        """End the program and all that it has started."""
        if self._stopping:
            return
        self._stopping, lifeline = True, self._supervisor.stdin
        assert lifeline
        with suppress(OSError), lifeline:
            lifeline.write(b"\n")  # closing is not enough if a forked child holds the pipe too
        self.wait()
        while self.read(0):  # frees the thread that reads
            pass
        with suppress(subprocess.TimeoutExpired):
            self._supervisor.wait(1.0)

    def _read_output(self, reader: int) -> None:
        with suppress(OSError):  # a terminal that is closed gives an error, not an empty read
            while data := os.read(reader, _CHUNK_BYTES):
                if not self._stopping:
                    self._chunks.put(Chunk(self.spent, data))
        os.close(reader)
        self._chunks.put(Chunk(self.spent, b""))

    def _read_errors(self) -> None:
        assert self._supervisor.stderr
        with self._supervisor.stderr as errors:
            # The supervisor's lines are single writes, which a read of this size does not split.
            while data := errors.read(2**20):
                self._output.add(self._news.sub(self._take_news, data))
        self._started.set()
        self._ended.set()

    def _take_news(self, found: re.Match[bytes]) -> bytes:
        kind, details = found[1], found[2].decode(errors="replace").strip()
        if kind == b"started":
            self._start, self._parent = time.perf_counter(), int(details)
            self._started.set()
        elif kind == b"failed":
            self.failure = details
        else:
            status, cpu_seconds = details.split()
            self.status, self.cpu_seconds = (
                None if status == "None" else int(status),
                float(cpu_seconds),
            )
        return b""


def _environment() -> dict[str, str]:
    """One locale on every node, in which the decimal points that mrlp writes are understood."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LC_")}
    return kept | {"LANG": "C.UTF-8", "LC_NUMERIC": "C"}


def _cpu_seconds_below(pid: int) -> float:
    """Of all the descendants of a process, running or ended."""
    parent = psutil.Process(pid)
    ended = parent.cpu_times()
    running = [child.cpu_times() for child in parent.children(recursive=True)]
    own = sum(times.user + times.system for times in running)
    return float(own + sum(t.children_user + t.children_system for t in [ended, *running]))


def _line_buffered_channel() -> tuple[int, int]:
    """The two ends of a terminal where there is one, else of a pipe.

    C and Python hold back what they print to a pipe, so layouts would come late or be lost.
    """
    if sys.platform != "win32":
        import tty

        with suppress(OSError):
            reader, writer = os.openpty()
            tty.setraw(writer)
            return reader, writer
    return os.pipe()
