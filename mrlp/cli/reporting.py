"""`mrlp report`."""

import os
from typing import Annotated

from typer import Argument, Option

from mrlp.errors import InputError, quoted, unknown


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
        Option(
            metavar="DIR",
            help="Also save figures (PDF, PNG, SVG), tables (CSV, LaTeX) and traces (IOHprofiler).",
        ),
    ] = None,
    configuration: Annotated[
        list[str] | None,
        Option(
            "--configuration",
            "-c",
            metavar="NAME",
            help="One to show; may be repeated. The table of results tests the first against the"
            " others. [default: the best 8]",
        ),
    ] = None,
    label: Annotated[
        list[str] | None,
        Option(metavar="NAME=LABEL", help="Another name for a configuration; may be repeated."),
    ] = None,
    colour: Annotated[
        list[str] | None,
        Option(metavar="NAME=COLOUR", help="Another colour for a configuration; may be repeated."),
    ] = None,
    measure: Annotated[
        str | None,
        Option(
            metavar="M",
            help="What to compare, such as hypervolume_ratio or least_cost. [default: quality]",
        ),
    ] = None,
    target: Annotated[
        list[float] | None,
        Option(
            metavar="PERCENT",
            help="A target for running times: how far from the best value; may be repeated.",
        ),
    ] = None,
    width: Annotated[
        str | None,
        Option(
            metavar="W",
            help="Of exported figures: column, page (two columns) or inches. [default: 6]",
        ),
    ] = None,
    font_size: Annotated[
        float | None,
        Option(metavar="POINTS", help="Of exported figures. [default: 9, or 8 in a column]"),
    ] = None,
    titles: Annotated[bool, Option(help="Whether exported figures have titles.")] = True,
    at: Annotated[
        str | None,
        Option(
            metavar="BUDGET",
            help="Compare all runs as they stood at this budget, such as 2000 or '0.5 seconds'.",
        ),
    ] = None,
) -> None:
    """Write a results folder's report as one HTML file that works offline.

    Example: mrlp report results/paper --export paper --width column --no-titles
    """
    from mrlp.analysis.loading import load_results
    from mrlp.analysis.measures.anytime import TARGETS
    from mrlp.report.study_page import write_report
    from mrlp.store.locations import open_folder

    names = load_results(*folders).configurations["configuration"].tolist() if label else []
    written = write_report(
        *folders,
        out=out,
        reference=_reference(reference or []),
        export=export,
        configurations=configuration or None,
        labels=dict(_split_label(entry, names) for entry in label) if label else None,
        colours=dict(map(_split_colour, colour or [])),
        measure=measure,
        targets=target or TARGETS,
        width=_width(width),
        font_size=font_size,
        titles=titles,
        at=at,
    )
    # An address may hold keys, which its folder does not print.
    if export is not None:
        written += f", and figures, tables and traces in {open_folder(export)}"
    print(f"Wrote {written}")


def _split_label(entry: str, names: list[str]) -> tuple[str, str]:
    """Both sides may hold `=`, as in `de F=0.5=DE (F=0.5)`, so the longest known name decides."""
    if known := [name for name in names if entry.startswith(f"{name}=")]:
        name = max(known, key=len)
        return name, entry[len(name) + 1 :]
    name = entry.rpartition("=")[0]
    problem = unknown("configuration", name, names) if name else "write it as NAME=LABEL"
    raise InputError(f"--label {quoted(entry)}: {problem}")


def _split_colour(entry: str) -> tuple[str, str]:
    name, _, colour = entry.rpartition("=")
    if not name:
        raise InputError(f"--colour {quoted(entry)}: write it as NAME=COLOUR")
    return name, colour


def _width(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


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
