"""One live line on a terminal; plain lines now and then in a log file."""

import sys
import time
from dataclasses import dataclass
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_LOG_SECONDS = 10.0


@dataclass
class Tally:
    """This invocation's work. Effort is in estimated seconds, and counts parts of runs."""

    earlier: int = 0  # runs that were stored already
    done: int = 0
    failed: int = 0
    total: int = 0
    effort_done: float = 0.0
    effort_total: float = 0.0
    workers: int = 0
    note: str = ""


class Display:
    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._console = Console(stderr=True)
        self._live: Progress | None = None
        self._started: float | None = None
        self._first_share = 0.0
        self._drawn = time.monotonic()

    def show(self, share: float, text: str, *, last: bool = False) -> None:
        """`share` is the part of the work that is done."""
        if not self._shown:
            return
        now = time.monotonic()
        live = self._console.is_interactive or self._console.is_jupyter
        if not last and now - self._drawn < (0.1 if live else _LOG_SECONDS):
            return
        self._drawn = now
        if self._started and self._first_share < share < 1 and not last:
            left = (now - self._started) * (1 - share) / (share - self._first_share)
            text += f", {timedelta(seconds=round(min(left, 1e9)))} left"
        if not live:
            print(f"{time.strftime('%H:%M:%S')} {share:4.0%} {text}", file=sys.stderr, flush=True)
            return
        if self._live is None:
            columns = (
                TextColumn("{task.percentage:3.0f}%"),
                BarColumn(16),
                TextColumn("{task.description}", markup=False),
            )
            self._live = Progress(*columns, console=self._console, redirect_stdout=False)
            self._live.add_task("", total=1)
            self._live.start()
        self._live.update(self._live.task_ids[0], completed=share, description=text)

    def start_clock(self, share: float = 0.0) -> None:
        """Rates count from the first call, which should follow start-up."""
        if self._started is None:
            self._started = self._drawn = time.monotonic()
            self._first_share = share

    def show_tally(self, tally: Tally, *, last: bool = False) -> None:
        parts = [
            f"{tally.earlier + tally.done:,}/{tally.earlier + tally.total:,} runs",
            f"{tally.failed:,} failed",
        ]
        if tally.note:
            parts[0] = f"{tally.note}, {tally.earlier + tally.done:,} runs"
        if self._started and tally.done:
            rate = tally.done / max(time.monotonic() - self._started, 1e-3)
            parts.append(f"{rate:,.0f}/s" if rate >= 10 else f"{rate:.2g}/s")
        parts.append(
            f"{tally.workers} worker{'s' * (tally.workers != 1)}" if self._started else "starting"
        )
        self.show(_share(tally), ", ".join(parts), last=last)

    def close(self) -> None:
        if self._live:
            self._live.stop()


def _share(tally: Tally) -> float:
    return min(1.0, tally.effort_done / tally.effort_total) if tally.effort_total else 0.0
