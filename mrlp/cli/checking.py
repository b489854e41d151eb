"""`mrlp status` and `mrlp verify`."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated

from typer import Exit, Option

from mrlp.cli import options
from mrlp.report.prose.wording import counted

_MOST_LINES = 20


def status_command(folder: options.ResultsFolder, as_json: options.AsJson = False) -> None:
    """Count done, failed and missing runs, also while they run.

    Example: mrlp status results/paper
    """
    from mrlp.store.status import status

    found = status(folder)
    if as_json:
        print(json.dumps(asdict(found)))
        return
    state = "running" if found.running else "complete" if found.complete else "unfinished"
    print(f"{found.name}: {state}, {counted(found.planned, 'run')} planned")
    for key in ("done", "failed", "missing"):
        print(f"  {key:<8}{getattr(found, key):>9,}")
    if found.checkpointed:
        print(f"{counted(found.checkpointed, 'long run')} will go on from a saved state.")
    if found.superseded:
        print(f"Also kept, but not part of this plan: {counted(found.superseded, 'run')}.")
    for name in found.damaged:
        print(f"runs/{name} is damaged; running the study again does its runs again.")
    print_errors(found.errors)


def print_errors(errors: Mapping[str, int]) -> None:
    for error, count in list(errors.items())[:_MOST_LINES]:
        print(f"  {counted(count, 'run')} failed: {error}")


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
