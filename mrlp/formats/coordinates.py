"""A layout as a table of coordinates, or of the moves that lead to it."""

import csv
import io
from collections.abc import Iterable, Sequence

from mrlp.files.table import as_text
from mrlp.problem.changes import change_of
from mrlp.problem.floor import Floor
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout

_HEADER = ("name", "row", "x", "y", "length", "width", "position", "number", "unit")
_MOVES_HEADER = (
    *("move", "machine", "from_row", "from_x", "from_y", "to_row", "to_x", "to_y"),
    *("turn", "cost", "handling_saved", "unit"),
)


def format_coordinates(instance: Instance, layout: Layout) -> bytes:
    """CSV with a line for each machine, row by row. x and y are those of its centre."""
    floor, unit = Floor(instance, layout), instance.unit or ""
    turns = bool(instance.turnable)
    lines: list[Sequence[object]] = [(*_HEADER, "turn") if turns else _HEADER]
    for machines in layout:
        for position, m in enumerate(machines, 1):
            line = (*floor.placed(m), position, m + 1, unit)
            lines.append((*line, _degrees(m in floor.turned)) if turns else line)
    return _as_csv(lines)


def format_moves(instance: Instance, layout: Layout) -> bytes:
    """CSV with a line for each machine that moves, from the one that saves most."""
    floor, unit = Floor(instance, layout), instance.unit or ""
    change = change_of(floor, floor.cost)
    lines: list[Sequence[object]] = [_MOVES_HEADER]
    for number, move in enumerate(change.moves if change else (), 1):
        places = [value for at in (move.before, move.after) for value in (at.row, at.x, at.y)]
        turn = _degrees(move.turned)
        lines.append((number, move.machine, *places, turn, move.cost, move.saving, unit))
    return _as_csv(lines)


def _degrees(turned: bool) -> int:
    return 90 if turned else 0


def _as_csv(lines: Iterable[Sequence[object]]) -> bytes:
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows(
        [as_text(cell) if isinstance(cell, str) else f"{cell:.12g}" for cell in line]
        for line in lines
    )
    # Without the byte-order mark, Excel misreads names that are not ASCII. With it, `csv` misreads
    # the first header, so it is written only where it is needed.
    text = file.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
