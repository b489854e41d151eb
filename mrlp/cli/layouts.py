"""Layouts in the terminal and in JSON, for `solve` and `evaluate`."""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import asdict

from mrlp.cli.printing import print_table, table_lines
from mrlp.errors import InputError, at
from mrlp.files.paths import at_home
from mrlp.problem.changes import Change
from mrlp.problem.evaluation import Evaluation
from mrlp.problem.front import FrontPoint
from mrlp.problem.instance import Instance
from mrlp.problem.layout import has_real_names, parse_layout, written_rows
from mrlp.problem.objectives import AREA
from mrlp.problem.values import check_number
from mrlp.report.prose import layout_words, wording

_WIDEST_TABLE = 120  # where the terminal's width is not known
_MOST_PLANS = 10  # layouts that differ in a few moves; more would bury the table
_BREAKS = re.compile(r"(?<=, )|(?<= / )|(?<= > )|(?<=\d-)(?=\d)")


def print_front(
    instance: Instance, front: Sequence[FrontPoint], unit_cost: float | None = None
) -> None:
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
    compared = layout_words.saved_axes(instance)
    if instance.current_layout:
        header += [*(f"{axis.name} saved" for axis in compared), "to move"]
        header += ["saving a year", "payback"] if unit_cost else []
    for row, point in zip(rows, front, strict=True):
        if change := point.change:
            for axis in compared:
                share = layout_words.share_saved(layout_words.saved(change, axis))
                row.append(share.rjust(len(f"{axis.name} saved")))
            row.append(change.moved)
            if unit_cost:
                payback = change.payback(unit_cost)
                row.append(wording.amount(payback.saving_per_year).rjust(len("saving a year")))
                row.append(layout_words.months(payback) if change.moved else "")
        row += ["knee" if point.knee and len(front) > 2 else "", point.by_name]
    lines = table_lines([*header, "", "layout"], rows)
    if max(map(len, lines)) <= (_terminal_width() or _WIDEST_TABLE):
        print(*lines, sep="\n")
        return
    if not (layout_words.plans_moves(instance) and len(front) > _MOST_PLANS):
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
        parsed = parse_layout(layout, instance)
        rows = written_rows(parsed, lambda m: instance.machines[m].name, ", ")
        for number, row in enumerate(rows, 1):
            print_layout(f"  Row {number}: ", row)


def print_moves(instance: Instance, change: Change | None, unit_cost: float | None) -> None:
    if change is None or not change.moved:
        return
    if layout_words.plans_moves(instance):
        rows, saving = [], "saving a year" if unit_cost else "handling saved"
        for number, move in enumerate(change.moves, 1):
            places = map(layout_words.place, (move.before, move.after))
            turn = "90°" if move.turned else ""
            saved = wording.amount(move.saving * (unit_cost or 1)).rjust(len(saving))
            rows.append([number, move.machine, *places, turn, float(move.cost), saved])
        print()
        print_table(["", "machine", "from", "to", "turn", "cost", saving], rows)
        if main := layout_words.main_moves(change):
            print_sentence(main)
    else:
        for line in layout_words.moves(change):
            print_layout("  ", line)
    if unit_cost:
        print_sentence(layout_words.payback_text(change, unit_cost))


def print_violations(found: Evaluation) -> None:
    for violation in found.violations:
        print_sentence(f"  {violation}")


def print_sentence(text: str) -> None:
    if width := _terminal_width():
        text = textwrap.fill(
            text, width - 1, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    print(text)


def evaluation_json(found: Evaluation, unit_cost: float | None = None) -> dict[str, object]:
    return {
        **asdict(found),
        "objectives": found.objectives,
        "feasible": found.feasible,
        "violations": [asdict(violation) for violation in found.violations],
        "machines": [machine._asdict() for machine in found.machines],
        **_change_json(found.change, unit_cost, with_moves=True),
    }


def point_json(instance: Instance, point: FrontPoint, unit_cost: float | None) -> dict[str, object]:
    values = {key: value for key, value in vars(point).items() if key != "change"}
    with_moves = layout_words.plans_moves(instance)
    return values | _change_json(point.change, unit_cost, with_moves=with_moves)


def _change_json(
    change: Change | None, unit_cost: float | None, *, with_moves: bool
) -> dict[str, object]:
    if change is None:
        return {}
    values = asdict(change) | {"moved": change.moved, "moving": change.moving}
    if unit_cost:
        values["saving_per_year"], values["payback_years"] = change.payback(unit_cost)
    if with_moves:
        values["moves"] = [
            move._asdict() | {"before": move.before._asdict(), "after": move.after._asdict()}
            for move in change.moves
        ]
    return values


def check_moves(
    instance_file: str, instance: Instance, paths: Sequence[str], unit_cost: float | None
) -> None:
    """Refuse `--moves` and `--unit-cost` before a search, where they cannot work."""
    from mrlp.report.layouts.saving import MOVE_FORMATS

    check_outputs(instance_file, paths, MOVE_FORMATS)
    if paths or unit_cost is not None:
        with at("--moves" if paths else "--unit-cost"):
            parse_layout("current", instance)
    if unit_cost is not None:
        check_number("--unit-cost", unit_cost, positive=True)
        if all(machine.moving_cost == 1 for machine in instance.machines):
            print("No machine has a moving_cost, so each move counts as 1.", file=sys.stderr)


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
