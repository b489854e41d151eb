"""Layouts in the terminal and in JSON, for `solve` and `evaluate`."""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import asdict

from mrlp.cli.printing import print_table, table_lines
from mrlp.errors import InputError
from mrlp.files.paths import at_home
from mrlp.problem.changes import Change
from mrlp.problem.evaluation import Evaluation
from mrlp.problem.front import FrontPoint
from mrlp.problem.instance import Instance
from mrlp.problem.layout import has_real_names, parse_layout
from mrlp.problem.objectives import AREA
from mrlp.report.prose import layout_words

_WIDEST_TABLE = 120  # where the terminal's width is not known
_BREAKS = re.compile(r"(?<=, )|(?<= / )|(?<= > )|(?<=\d-)(?=\d)")


def print_front(instance: Instance, front: Sequence[FrontPoint]) -> None:
    """A line for each point. Layouts that do not fit beside their numbers come before the table."""
    objectives = instance.objectives
    sizes = ["length", "width"] if AREA in objectives.minimised else ["length"]
    header = ["", *objectives.names, *sizes]
    rows: list[list[object]] = [
        [number]
        + [objectives.values_of(point)[axis] for axis in objectives.columns]
        + [getattr(point, size) for size in sizes]
        for number, point in enumerate(front, 1)
    ]
    if instance.current_layout:
        header += [*(f"{axis.name} saved" for axis in objectives.axes), "to move"]
    for row, point in zip(rows, front, strict=True):
        if change := point.change:
            for axis in objectives.axes:
                share = layout_words.share_saved(layout_words.saved(change, axis))
                row.append(share.rjust(len(f"{axis.name} saved")))
            row.append(change.moved)
        row += ["knee" if point.knee and len(front) > 2 else "", point.by_name]
    lines = table_lines([*header, "", "layout"], rows)
    if max(map(len, lines)) <= (_terminal_width() or _WIDEST_TABLE):
        print(*lines, sep="\n")
        return
    for number, point in enumerate(front, 1):
        print_layout(f"  {number:>{len(str(len(front)))}}  ", point.by_name)
    print()
    print_table([*header, ""], [row[:-1] for row in rows])


def print_layout(label: str, layout: str) -> None:
    """On a terminal, lines break between machines. Otherwise the layout stays on one line."""
    width, line = _terminal_width(), label
    for piece in _BREAKS.split(layout):
        if width and len(line + piece.rstrip()) >= width and len(line) > len(label):
            print(line.rstrip())
            line = " " * len(label)
        line += piece
    print(line.rstrip())


def print_rows(instance: Instance, layout: str) -> None:
    """Each row by name, if the machines have real names."""
    if has_real_names(instance):
        for number, row in enumerate(parse_layout(layout, instance), 1):
            print_layout(f"  Row {number}: ", ", ".join(instance.machines[m].name for m in row))


def print_moves(change: Change | None) -> None:
    for line in layout_words.moves(change) if change else []:
        print_layout("  ", line)


def print_violations(found: Evaluation) -> None:
    for violation in found.violations:
        print_sentence(f"  {violation}")


def print_sentence(text: str) -> None:
    if width := _terminal_width():
        text = textwrap.fill(
            text, width - 1, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    print(text)


def evaluation_json(found: Evaluation) -> dict[str, object]:
    return {
        **asdict(found),
        "feasible": found.feasible,
        "violations": [asdict(violation) for violation in found.violations],
        "machines": [machine._asdict() for machine in found.machines],
        **(asdict(found.change) if found.change else {}),
    }


def point_json(point: FrontPoint) -> dict[str, object]:
    values = asdict(point)
    change = values.pop("change")
    return values | (change or {})


def check_outputs(instance_file: str, paths: Sequence[str], formats: Sequence[str]) -> None:
    """Refuse a file's name before the work that it is to hold is done."""
    from mrlp.report.layouts.saving import format_of

    for path in paths:
        format_of(path, formats)
        if os.path.realpath(at_home(path)) == os.path.realpath(at_home(instance_file)):
            raise InputError(f"{path}: it is the instance's file; choose another name")


def _terminal_width() -> int | None:
    if sys.stdout.isatty() or "COLUMNS" in os.environ:
        return max(40, shutil.get_terminal_size().columns)
    return None
