"""What a machine table states besides sizes: attributes, constraints, and the hall in its title."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from mrlp.errors import InputError, quoted
from mrlp.files.table import fold_accents, listed
from mrlp.formats.spreadsheet.machines import MachineTable
from mrlp.formats.spreadsheet.numbers import NOTHING, number_in, readings
from mrlp.formats.spreadsheet.units import UNIT_WORDS, as_unit
from mrlp.formats.spreadsheet.vocabulary import ENDS, HALL, NO, YES, row_number
from mrlp.problem import limits
from mrlp.problem.instance import Apart, End, Machine, Pin
from mrlp.problem.layout import Layout

_T = TypeVar("_T")
_SIZE = rf"(\d(?:[\d.,]*\d)?) ?({'|'.join(sorted(UNIT_WORDS, key=len, reverse=True))})?"
_HALL_SIZE = re.compile(rf"\b{HALL}\b.*?(?<![\d.,]){_SIZE} ?(?:x|×|by|\*) ?{_SIZE}(?![\w.,]*\w)")
_REMARK_LENGTH = 500
_APART = re.compile(rf"(?i)(?:keep |min(?:\.|imum)? |at least |[≥>] ?)*{_SIZE} (?:away )?from (.+)")


class _Wish(NamedTuple):
    """What one cell asks of its machine."""

    row: int | None = None
    end: End | None = None
    in_row: bool = False  # of today
    fixed: bool = False


def read_attributes(plant: MachineTable) -> tuple[Machine, ...]:
    """The machines with their costs of moving, their clearances, and whether they may turn."""
    given: dict[str, Mapping[int, float]] = {"turnable": dict(_column(plant, "turnable", _is_yes))}
    for role in ("moving_cost", "clearance"):
        with plant.table.unless_faulty(f"the {role}", role):
            given[role] = plant.numbers(role)
    if costs := given.get("moving_cost"):
        given["moving_cost"] = dict.fromkeys(range(len(plant.rows)), max(costs.values())) | {
            **costs
        }
        unknown = given["moving_cost"].keys() - costs.keys() - fixed_machines(plant)
        if names := [plant.machines[m].name for m in sorted(unknown)]:
            plant.table.warnings.append(
                f"with no cost of moving, so given the highest: {listed(names)}"
            )
    return tuple(
        machine._replace(**{role: values[m] for role, values in given.items() if m in values})
        for m, machine in enumerate(plant.machines)
    )


def fixed_machines(plant: MachineTable) -> set[int]:
    return {m for m, wish in _wishes(plant) if wish.fixed}


def read_pins(plant: MachineTable, today: Layout | None) -> tuple[Pin, ...]:
    row_today = {m: number for number, row in enumerate(today or (), 1) for m in row}
    pins, staying = _x_pins(plant), []
    for m, wish in _wishes(plant):
        name, row = plant.machines[m].name, wish.row
        if wish.fixed or wish.in_row:
            row = row or row_today.get(m)
            staying.append(name)
        if row or wish.end:
            pins.append(Pin(name, row, wish.end))
    if staying and not today:
        plant.table.warnings.append(
            f"not kept in place, since today's layout is unknown: {listed(staying)};"
            " give that layout, or a column 'Pinned row'"
        )
    return tuple(dict.fromkeys(pins))


def read_apart(plant: MachineTable) -> list[Apart]:
    """Remarks such as `min. 10 m from Paint`, in any column that has no role."""
    table, apart = plant.table, []
    for column in sorted(set(table.unused()) - table.ignored()):
        for row, machine in zip(plant.rows, plant.machines, strict=True):
            if found := _APART.search(row.peek(column)[:_REMARK_LENGTH]):
                with table.unless_faulty("a least distance"), table.cell(row, column):
                    if found.start():
                        raise InputError("it is not of the form 'min. 10 m from Paint'")
                    size = number_in(found[1], "distance", table.choices.decimal, False)
                    distance = plant.converted(size, as_unit(found[2] or ""))
                    apart += [Apart(machine.name, b, distance) for b in plant.names.split(found[3])]
                    table.used[column] = "apart"
    return apart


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
        found = _HALL_SIZE.search(fold_accents(" ".join(filter(None, row.cells))[:_REMARK_LENGTH]))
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


def _wishes(plant: MachineTable) -> list[tuple[int, _Wish]]:
    return [
        *_column(plant, "end", _wish),
        *_column(plant, "fixed", _wish),
        *_column(plant, "movable", lambda text: _Wish(fixed=not _is_yes(text))),
        *_column(plant, "pinned_row", lambda text: _Wish(row=row_number(text))),
    ]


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
            wish = wish._replace(fixed=True)
        elif word in ("north", "south", "kuzey", "guney"):
            wish = wish._replace(in_row=True)
        elif word not in NO:
            if word.isdigit() or not any(map(str.isdigit, word)):
                raise InputError(f"{quoted(text)} is none of left, right, 'row 2', yes and no")
            wish = wish._replace(row=row_number(word))
    return wish


def _x_pins(plant: MachineTable) -> list[Pin]:
    low, high = plant.numbers("x_min"), plant.numbers("x_max")
    return [
        Pin(plant.machines[m].name, x=(low.get(m, 0.0), high.get(m, limits.LARGEST_NUMBER)))
        for m in sorted(low.keys() | high.keys())
        if low.get(m) or m in high
    ]
