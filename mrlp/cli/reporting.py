"""`mrlp report`."""

import os
from typing import Annotated

from typer import Argument, Option

from mrlp.errors import InputError, quoted


def report_command(
    folders: Annotated[
        list[str], Argument(metavar="DIR...", help="Results folders; several are pooled.")
    ],
    out: Annotated[
        str | None,
        Option("--out", "-o", metavar="FILE", help="By default, report.html in the first folder."),
    ] = None,
    reference: Annotated[
        list[str] | None,
        Option(
            metavar="[INSTANCE=]CSV",
            help="A reference front for the indicators, or a folder of them. May be repeated"
            " with instance names.",
        ),
    ] = None,
    export: Annotated[
        str | None,
        Option(metavar="DIR", help="Also save figures (PDF, PNG, SVG) and tables (CSV, LaTeX)."),
    ] = None,
) -> None:
    """Write a results folder's report as one HTML file that works offline.

    Example: mrlp report results/paper --export results/paper/exports
    """
    from mrlp.report.writing import write_report

    written = write_report(*folders, out=out, reference=_reference(reference or []), export=export)
    print(f"Wrote {written}" + f", and figures and tables in {export}" * (export is not None))


def _reference(entries: list[str]) -> str | dict[str, str] | None:
    if len(entries) == 1 and ("=" not in entries[0] or os.path.lexists(entries[0])):
        return entries[0]
    files: dict[str, str] = {}
    for entry in entries:
        name, _, file = entry.rpartition("=")
        if not name or not file or name in files:
            problem = "give each instance once, as in tp1=front.csv"
            raise InputError(f"--reference {quoted(entry)}: {problem}")
        files[name] = file
    return files or None
