"""Progress: one live line on a terminal or in a notebook, and plain lines now and then in a log."""

import html
import os
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

_WINDOW_SECONDS = 60.0
_LEAST_CHANGES = 10


@dataclass
class ProgressCounts:
    """This invocation's work. Effort is in estimated seconds, and counts parts of runs."""

    earlier: int = 0  # runs that were stored already
    done: int = 0
    failed: int = 0
    total: int = 0
    effort_earlier: float = 0.0
    effort_done: float = 0.0
    effort_total: float = 0.0
    effort_to_come: float = 0.0  # of runs that a sweep has yet to plan
    workers: int = 0
    idle_workers: int = 0
    capacity: int = 0  # the workers that the pool could have
    note: str = ""

    @property
    def effort_left(self) -> float:
        return max(0.0, self.effort_total + self.effort_to_come - self.effort_done)


class RecentRate:
    """How fast a value has risen in the last minute, or longer if it has seldom changed."""

    def __init__(self) -> None:
        self._changes: deque[tuple[float, float]] = deque()

    def update(self, now: float, value: float) -> float:
        changes = self._changes
        if not changes or value != changes[-1][1]:
            changes.append((now, value))
        while len(changes) > _LEAST_CHANGES and now - changes[1][0] > _WINDOW_SECONDS:
            changes.popleft()
        then, first = changes[0]
        return (value - first) / (now - then) if now > then else 0.0


class _Output:
    """Plain lines, for a log."""

    seconds_between = 10.0

    def draw(self, share: float, text: str) -> None:
        print(f"{time.strftime('%H:%M:%S')} {share:4.0%} {text}", file=sys.stderr, flush=True)

    def close(self) -> None:
        pass


class _Terminal(_Output):
    seconds_between = 0.2

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        self._bar = Progress(
            TextColumn("{task.percentage:3.0f}%"),
            BarColumn(16),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=1)

    def draw(self, share: float, text: str) -> None:
        self._bar.update(self._task, completed=share, description=text, refresh=True)
        self._bar.start()

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


class _Notebook(_Output):
    """Plain HTML that is replaced in place, which needs no widgets."""

    seconds_between = 0.5

    def __init__(self) -> None:
        self._display: Callable[..., object] = sys.modules["IPython.display"].display
        self._id, self._shown = f"mrlp-{os.urandom(8).hex()}", False

    def draw(self, share: float, text: str) -> None:
        line = f"{share:.0%} {text}"
        bar = f'<progress value="{share:.4f}"></progress> {html.escape(line)}'
        forms = {"text/html": bar, "text/plain": line}
        self._display(forms, raw=True, display_id=self._id, update=self._shown)
        self._shown = True


def _output() -> _Output | None:
    ipython = sys.modules.get("IPython")
    if "IPython.display" in sys.modules and ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _Notebook()
    if sys.stderr is None:
        return None
    return _Terminal() if sys.stderr.isatty() and os.environ.get("TERM") != "dumb" else _Output()


class ProgressDisplay:
    """Shows the first line after `quiet_seconds` of work. One that cannot be written is dropped."""

    def __init__(self, shown: bool, quiet_seconds: float | None = None) -> None:
        self._output = _output() if shown else None
        self._quiet_seconds = quiet_seconds
        self._next_line: float | None = None
        self._sampled = time.monotonic()
        self._run_rate, self._work_rate = RecentRate(), RecentRate()
        self._started = False

    def announce(self, text: str) -> None:
        """Show at once what is happening before the work begins."""
        self._draw(0.0, text)

    def show(self, text: str, done: float, left: float, *, last: bool = False) -> None:
        """`done` and `left` are amounts of work in any one unit."""
        now = time.monotonic()
        rate = self._work_rate.update(now, done)
        if not self._output:
            return
        if self._next_line is None:
            self._next_line = now + (self._quiet_seconds or self._output.seconds_between)
        if last or now >= self._next_line:
            self._next_line = now + self._output.seconds_between
            if rate > 0 and left and not last:
                text += f", {timedelta(seconds=round(min(left / rate, 1e9)))} left"
            self._draw(max(0.0, done / (done + left)) if done + left else 0.0, text)

    def show_counts(self, counts: ProgressCounts, *, last: bool = False) -> None:
        now = time.monotonic()
        if not self._output or (now - self._sampled < _Terminal.seconds_between and not last):
            return
        self._sampled = now
        if not self._started and not counts.done:  # rates count from the first worker's start
            self._run_rate, self._work_rate = RecentRate(), RecentRate()
        self._started = self._started or counts.workers > 0
        done = counts.earlier + counts.done
        parts = [f"{done:,}/{counts.earlier + counts.total:,} runs", f"{counts.failed:,} failed"]
        if counts.note:
            parts[0] = f"{counts.note}, {done:,} runs"
        if rate := self._run_rate.update(now, counts.done):
            parts.append(f"{rate:,.0f}/s" if rate >= 10 else f"{rate:.2g}/s")
        if not self._started:
            parts.append("waiting for workers")
        else:
            parts.append("1 worker" if counts.workers == 1 else f"{counts.workers:,} workers")
        self.show(", ".join(parts), counts.effort_done, counts.effort_left, last=last)

    def close(self) -> None:
        if self._output:
            with suppress(OSError):
                self._output.close()

    def _draw(self, share: float, text: str) -> None:
        if self._output:
            with suppress(OSError):
                self._output.draw(share, text)
