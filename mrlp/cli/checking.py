"""`mrlp status` and `mrlp verify`."""

import json
import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from mrlp.cli import options
from mrlp.cli.printing import table_lines
from mrlp.report.prose.wording import counted, shortened

if TYPE_CHECKING:
    import pandas as pd

    from mrlp.analysis.watching import Progress
    from mrlp.store.status import Status

_MOST_LINES = 20
_MOST_ROWS = 8  # of each table that is watched, so that all fits on a screen


def status_command(
    folder: options.ResultsFolder,
    as_json: options.AsJson = False,
    watch: Annotated[
        bool, Option("--watch", help="Follow the study, for as long as a command writes to it.")
    ] = False,
) -> None:
    """Count done, failed and missing runs, also while they run.

    Example: mrlp status results/paper --watch
    """
    from mrlp.store.status import status

    if watch:
        _watch(folder, as_json)
    elif as_json:
        print(json.dumps(asdict(status(folder))))
    else:
        print(*_status_lines(status(folder)), sep="\n")


def _status_lines(found: "Status") -> Iterator[str]:
    state = "running" if found.running else "complete" if found.complete else "unfinished"
    name = f"{found.name}, shard {found.shard}" if found.shard else found.name
    yield f"{name}: {state}, {counted(found.planned, 'run')} planned"
    for key in ("done", "failed", "missing"):
        yield f"  {key:<8}{getattr(found, key):>9,}"
    if found.undecided:
        growing = counted(found.undecided, "instance")
        yield f"{growing} may get more seeds, up to {found.most_planned:,} runs in all."
    if found.checkpointed:
        yield f"{counted(found.checkpointed, 'long run')} will go on from a saved state."
    if found.superseded:
        yield f"Also kept, but not part of this plan: {counted(found.superseded, 'run')}."
    for file in found.damaged:
        yield f"runs/{file} is damaged; running the study again does its runs again."
    yield from _error_lines(found.errors)


def print_errors(errors: Mapping[str, int]) -> None:
    for line in _error_lines(errors):
        print(line)


def _error_lines(errors: Mapping[str, int]) -> Iterator[str]:
    for error, count in list(errors.items())[:_MOST_LINES]:
        yield f"  {counted(count, 'run')} failed: {error}"


def _watch(folder: str, as_json: bool) -> None:
    """A terminal shows one screen that changes, and a log each new state."""
    from rich.console import Console

    from mrlp.analysis.watching import watch

    console, shown = Console(), ""
    for progress in watch(folder):
        text = _as_json(progress) if as_json else "\n".join(_progress_lines(progress))
        if text != shown:
            if sys.stdout.isatty() and not as_json:
                console.clear()
            print(shown := text, flush=True)


def _as_json(progress: "Progress") -> str:
    told = {key: getattr(progress, key) for key in ("workers", "busy_workers", "seconds_left")}
    tables = {
        key: json.loads(getattr(progress, key).to_json(orient="records"))
        for key in ("instances", "configurations")
    }
    return json.dumps(asdict(progress.status) | told | tables)


def _progress_lines(progress: "Progress") -> Iterator[str]:
    yield from _status_lines(progress.status)
    if progress.status.running and progress.workers is not None:
        seconds = min(progress.seconds_left or math.inf, timedelta.max.days)
        left = timedelta(seconds=round(seconds)) if progress.seconds_left else "not known yet"
        yield f"Workers busy: {progress.busy_workers:,} of {progress.workers:,}. Time left: {left}."
    instances, configurations = progress.instances, progress.configurations
    finished = instances["done"] == instances["planned"]
    waiting = instances["done"] + instances["failed"] == 0
    yield from _table(instances.take((2 * finished + waiting).argsort(kind="stable")))
    if len(configurations) > 1:
        yield from _table(configurations.round(2))
        yield "The ranks are provisional: they are by median quality so far, and are not tested."
    yield ""


def _table(frame: "pd.DataFrame") -> Iterator[str]:
    rows = [(shortened(name), *rest) for name, *rest in frame.head(_MOST_ROWS).to_numpy().tolist()]
    yield ""
    yield from table_lines([name.replace("_", " ") for name in frame], rows)
    if len(frame) > _MOST_ROWS:
        yield f"  ({len(frame) - _MOST_ROWS:,} more)"


def verify_command(
    folder: options.ResultsFolder,
    replays: Annotated[
        int | None,
        Option(metavar="N", help="Runs to replay. [default: 10, fewer if they are long]"),
    ] = None,
    plugins: Annotated[
        str | None, Option(metavar="DIR", help="The folder with the plug-ins, to replay them too.")
    ] = None,
) -> None:
    """Re-evaluate every stored layout, and replay some runs.

    Example: mrlp verify results/paper
    """
    from mrlp.verification.verify import verify

    found = verify(folder, replays=replays, plugins=plugins)
    checked = f"{counted(found.layouts, 'layout')} of {counted(found.runs, 'run')}"
    print(f"Re-evaluated {checked}, and replayed {counted(found.replayed, 'run')}.")
    for line in (*found.notes, *found.problems[:_MOST_LINES]):
        print(f"  {line}")
    if len(found.problems) > _MOST_LINES:
        print("  ...")
    print("Verified." if found.ok else "Verification FAILED.")
    if not found.ok:
        raise Exit(1)
