"""The constraints that a machine table states: pins, neighbours, and the hall in its title."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from mrlp.errors import InputError, quoted
from mrlp.files.table import fold_accents, listed
from mrlp.formats.spreadsheet.machines import MachineTable
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.units import UNIT_WORDS
from mrlp.formats.spreadsheet.vocabulary import ENDS, HALL, NO, YES, row_number
from mrlp.problem import limits
from mrlp.problem.instance import End, Pin
from mrlp.problem.layout import Layout

_T = TypeVar("_T")
_SIZE = rf"(\d(?:[\d.,]*\d)?) ?({'|'.join(sorted(UNIT_WORDS, key=len, reverse=True))})?"
_HALL_SIZE = re.compile(rf"\b{HALL}\b.*?(?<![\d.,]){_SIZE} ?(?:x|×|by|\*) ?{_SIZE}(?![\w.,]*\w)")


class _Wish(NamedTuple):
    """What one cell asks of its machine."""

    row: int | None = None
    end: End | None = None
    stays: bool = False  # in its row of today


def read_pins(plant: MachineTable, today: Layout | None) -> tuple[Pin, ...]:
    table = plant.table
    row_today = {m: number for number, row in enumerate(today or (), 1) for m in row}
    wishes = [
        *_column(plant, "end", _wish),
        *_column(plant, "fixed", _wish),
        *_column(plant, "movable", lambda text: _Wish(stays=not _is_yes(text))),
        *_column(plant, "pinned_row", lambda text: _Wish(row=row_number(text))),
    ]
    pins = [
        Pin(
            plant.machines[m].name, wish.row or (row_today.get(m) if wish.stays else None), wish.end
        )
        for m, wish in wishes
    ]
    pins = [pin for pin in pins if pin.row or pin.end] + _x_pins(plant)
    placed = {pin.machine for pin in pins}
    if fixed := [plant.machines[m].name for m, wish in wishes if wish.stays]:
        if today:
            table.notes.append(f"fixed in today's row, but free along it: {listed(fixed)}")
        elif loose := [name for name in fixed if name not in placed]:
            table.warnings.append(
                f"marked as fixed but not pinned, since today's layout is unknown: {listed(loose)};"
                " give that layout, or a column 'Pinned row'"
            )
    return tuple(pins)


def read_neighbours(plant: MachineTable) -> tuple[tuple[str, str], ...]:
    def others(text: str) -> tuple[str, ...]:
        if fold_accents(text) in NO and not plant.names.get(text):
            return ()
        try:
            return plant.names.split(text, "list")
        except InputError:
            return plant.names.split(re.sub(r" (and|ve|&|\+) | ?/ ?", ", ", text), "list")

    pairs: dict[frozenset[str], tuple[str, str]] = {}
    for m, names in _column(plant, "neighbour", others):
        for name in names:
            pair = plant.machines[m].name, name
            pairs.setdefault(frozenset(pair), pair)
    return tuple(pairs.values())


def hall_in_title(plant: MachineTable) -> list[float]:
    """The length and width in a title such as `Equipment (hall 60 m x 32 m)`, if there is one."""
    table = plant.table
    for row in table.rows[: table.index]:
        found = _HALL_SIZE.search(fold_accents(" ".join(filter(None, row.cells))[:500]))
        if not found:
            continue
        units = [UNIT_WORDS.get(word) for word in (found[2] or found[4], found[4] or found[2])]
        sizes = [set(readings(found[k]).values()) for k in (1, 3)]
        if not any(units) and re.match(r" \w", found.string[found.end() :]):
            continue  # as in `Workshop, 2 x 8 shifts`
        if all(len(size) == 1 for size in sizes):
            return list(map(plant.converted, map(min, sizes), units))
        table.warnings.append(
            f"the hall's size in row {row.number} can be read in two ways, and is left out;"
            " give --max-length and --max-width"
        )
    return []


def _column(plant: MachineTable, role: str, read: Callable[[str], _T]) -> list[tuple[int, _T]]:
    """Each machine that has something in a column of this role, with what `read` makes of it.

    A column in which nothing can be read is left over, unless the user named it.
    """
    table = plant.table
    found = []
    for column in table.candidates(role):
        values, errors = [], []
        for machine, row in enumerate(plant.rows):
            if (text := table.text(row, column)) not in NOTHING:
                try:
                    values.append((machine, read(text)))
                except InputError as error:
                    errors.append((row, f"{error} (to ignore the column: --column {role}=)"))
        if not errors:
            table.used[column] = role
            found += values
        elif values or role in table.chosen:
            raise table.error(errors[0][0], column, errors[0][1])
    return found


def _is_yes(text: str) -> bool:
    if (word := fold_accents(text)) not in (YES | NO) - {"fixed", "pinned", "free", "movable"}:
        raise InputError(f"{quoted(text)} is neither yes nor no")
    return word in YES


def _wish(text: str) -> _Wish:
    wish = _Wish()
    for part in re.split(r" ?[,;] ?", fold_accents(text).rstrip(".!")):
        word = re.sub(r"^at (the )?| (end|side|wall|of (the |its )?row)\b", "", part)
        if word in ENDS:
            wish = wish._replace(end=ENDS[word])
        elif word in YES:
            wish = wish._replace(stays=True)
        elif word not in NO:
            if word.isdigit() or not any(map(str.isdigit, word)):
                raise InputError(f"{quoted(text)} is none of left, right, 'row 2', yes and no")
            wish = wish._replace(row=row_number(word))
    return wish


def _x_pins(plant: MachineTable) -> list[Pin]:
    low, high = plant.lengths("x_min"), plant.lengths("x_max")
    return [
        Pin(plant.machines[m].name, x=(low.get(m, 0.0), high.get(m, limits.LARGEST_NUMBER)))
        for m in sorted(low.keys() | high.keys())
        if low.get(m) or m in high
    ]
