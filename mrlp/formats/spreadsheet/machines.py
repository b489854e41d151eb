"""The machine table: a name, a width and a length on each row."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple, Self

from mrlp.errors import InputError, at, quoted
from mrlp.files.table import StoredNumber, TextRow, cell_name, listed
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.records import records, without_totals
from mrlp.formats.spreadsheet.table import Cell, Kind, Table, choose
from mrlp.formats.spreadsheet.units import METRES, split_unit
from mrlp.formats.spreadsheet.vocabulary import MACHINE_ROLES, ranks_of
from mrlp.formats.spreadsheet.work_centres import Traffic, shared_out
from mrlp.problem import limits
from mrlp.problem.instance import Machine
from mrlp.problem.names import Key, MachineNames, key_of
from mrlp.problem.values import check_name

_NEEDED = ("machine", "width", "length")


class MachineTable(NamedTuple):
    table: Table
    rows: list[TextRow]  # one for each machine; like machines share one
    machines: tuple[Machine, ...]
    centres: Mapping[str, list[str]]  # the other names that routes may use, with their machines
    names: MachineNames  # of both, until the routes are read
    unit: str | None

    def converted(self, size: Decimal, unit: str | None) -> float:
        return float(size * METRES[unit] / METRES[self.unit] if unit and self.unit else size)

    def numbers(self, role: str, *, in_all: bool = False) -> dict[int, float]:
        """What a column holds, by machine; lengths are in the machines' unit."""
        column = self.table.optional(role)
        if column is None:
            return {}
        given = [m for m, row in enumerate(self.rows) if in_all or row.peek(column) not in NOTHING]
        found = self.table.lengths([(self.rows[m], column) for m in given])
        return {m: self.converted(*length) for m, length in zip(given, found, strict=True)}

    def for_traffic(self, traffic: Traffic) -> tuple[Self, Traffic]:
        """The table without its totals, and the traffic between single machines.

        A total looks like a machine until the routes show that nothing goes there.
        """
        named = {name for product in traffic[0] for name in product.route}
        named.update(name for flow in traffic[1] for name in flow[:2])
        # A name that is both is the centre's only in routes that name nothing but centres.
        own = set() if named <= self.centres.keys() else {m.name for m in self.machines}
        members = {c: self.centres[c] for c in self.centres if c in named and c not in own}
        if shared := [f"{c} ({len(members[c])})" for c in members if len(members[c]) > 1]:
            self.table.notes.append(
                f"flows are shared evenly among the machines of {listed(shared)}"
            )
        named = named.union(*members.values())
        pairs = list(zip(self.rows, self.machines, strict=True))
        visited = {row.number for row, machine in pairs if machine.name in named}
        name, *sizes = map(self.table.required, _NEEDED)
        rows = list({row.number: row for row in self.rows}.values())
        rows = without_totals(self.table, rows, name, sizes, lambda row: row.number in visited)
        kept = {row.number for row in rows}
        machines = tuple(machine for row, machine in pairs if row.number in kept)
        rows = [row for row in self.rows if row.number in kept]
        names = MachineNames(machine.name for machine in machines)
        plant = self._replace(rows=rows, machines=machines, names=names)
        with at(self.table.place):
            return plant, shared_out(traffic, members)


def _fit(table: Table) -> int:
    named, *sizes = (bool(table.candidates(role)) for role in _NEEDED)
    return 1 + 2 * named if all(sizes) else 0


MACHINE_TABLE = Kind("machine", MACHINE_ROLES, "a machine, a width and a length column", _fit)


def read_machines(table: Table, unit: str | None) -> MachineTable:
    name, *sizes = map(table.required, _NEEDED)
    times = Counter(row.peek(name) for row in table.body())

    def is_complete(row: TextRow) -> bool:
        named = bool(row.peek(name)) and times[row.peek(name)] == 1
        return named and all(readings(split_unit(row.peek(column))[0]) for column in sizes)

    rows = records(table, name, sizes, is_complete)
    counts = _counts(table, rows)
    with at(table.place):
        if not sum(counts):
            raise InputError("it lists no machines")
        limits.check_count("machines", sum(counts), limits.MACHINES)
    names, centres = _names(table, rows, counts)
    rows = [row for row, count in zip(rows, counts, strict=True) for _ in range(count)]
    cells = [(row, column) for row in rows for column in sizes]
    stated = table.lengths(cells, positive=True)
    unit = _common_unit(table, cells, [found for _, found in stated], unit)
    advice = ""  # for routes that use another column, such as a code
    if any("machine" in ranks_of(table.label(column)) for column in table.unused()):
        advice = f" (names come from {table.describe(name)}; to use others, {choose('machine')})"
    plant = MachineTable(table, rows, (), centres, MachineNames([*names, *centres], advice), unit)
    values = [plant.converted(*length) for length in stated]
    return plant._replace(machines=tuple(map(Machine, names, values[0::2], values[1::2])))


def _counts(table: Table, rows: list[TextRow]) -> list[int]:
    """How many like machines each row stands for."""
    column = table.optional("count")
    cells = [
        (row, column) for row in rows if column is not None and row.peek(column) not in NOTHING
    ]
    counts = {}
    for cell, count in zip(cells, table.numbers(cells), strict=True):
        if count != int(count):
            raise table.error(*cell, "a count of machines must be a whole number")
        counts[cell[0].number] = int(count)
    return [counts.get(row.number, 1) for row in rows]


def _names(
    table: Table, rows: list[TextRow], counts: list[int]
) -> tuple[list[str], dict[str, list[str]]]:
    """The machines, among which like ones are numbered; and the machines of each work centre."""
    column, centre = table.required("machine"), table.optional("work_centre")
    first_row: dict[Key, TextRow] = {}
    names: list[str] = []
    centres: dict[str, list[str]] = defaultdict(list)
    for row, count in zip(rows, counts, strict=True):
        with table.cell(row, column) as text:
            check_name(text)
            like = [str(text)] if count == 1 else [f"{text} {k + 1}" for k in range(count)]
            for key in map(key_of, like):
                if (first := first_row.setdefault(key, row)) is not row:
                    other = f"{cell_name(first, column)} has {quoted(first.cells[column])}"
                    raise InputError(f"duplicate machine {quoted(text)}; {other}")
        names += like
        others = {text} if count > 1 else set()
        if isinstance(text, StoredNumber) and text.isdigit() and text != str(int(text)):
            others.add(str(int(text)))  # the zeros in front are only its number format's
        if centre is not None and row.peek(centre) not in NOTHING:
            others.add(table.text(row, centre))
        for other in others if like else []:
            centres[other] += like
    spelling = {key_of(name): name for name in names}
    merged: dict[str, list[str]] = defaultdict(list)
    for other, members in centres.items():
        merged[spelling.setdefault(key_of(other), str(other))] += members
    return names, merged


def _common_unit(
    table: Table, cells: list[Cell], units: list[str | None], unit: str | None
) -> str | None:
    first_cell = {found: cells[units.index(found)] for found in dict.fromkeys(units)}
    stated = [found for found in first_cell if found]
    if None in first_cell and stated not in ([], ["m"]):
        problem = f"this size has no unit, but others are in {stated[0]}; put one in its header"
        raise table.error(*first_cell[None], problem)
    if unit and None in first_cell and stated not in ([], [unit]):
        raise table.error(*first_cell[None], "this size has no unit to convert from")
    if len(stated) > 1 and not unit:
        raise table.error(
            *first_cell[stated[1]],
            f"this size is in {stated[1]}, but {cell_name(*first_cell[stated[0]])} is in"
            f" {stated[0]}; convert them with --unit, such as --unit m, and give the gaps in it",
        )
    if others := [found for found in stated if unit and found != unit]:
        table.notes.append(f"sizes converted from {', '.join(others)} to {unit}")
    if common := unit or next(iter(stated), None):
        table.notes.append(f"sizes are in {common}, so the gaps are taken to be in {common} too")
    return common
