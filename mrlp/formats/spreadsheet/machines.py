"""The machine table: a name, a width and a length on each row."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple, Self

from mrlp.errors import InputError, at, quoted
from mrlp.files.table import TextRow, cell_name
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.records import records, without_totals
from mrlp.formats.spreadsheet.table import Cell, Kind, Table, choose
from mrlp.formats.spreadsheet.units import METRES, split_unit
from mrlp.formats.spreadsheet.vocabulary import CONSTRAINT_ROLES, ranks_of
from mrlp.problem import limits
from mrlp.problem.instance import Flow, Machine, Product
from mrlp.problem.names import Key, MachineNames, key_of
from mrlp.problem.values import check_name

_NEEDED = ("machine", "width", "length")


class MachineTable(NamedTuple):
    table: Table
    rows: list[TextRow]  # one for each machine
    machines: tuple[Machine, ...]
    names: MachineNames
    unit: str | None

    def converted(self, size: Decimal, unit: str | None) -> float:
        return float(size * METRES[unit] / METRES[self.unit] if unit and self.unit else size)

    def lengths(self, role: str) -> dict[int, float]:
        """What a column of lengths holds, by machine and in the machines' unit."""
        column = self.table.optional(role)
        if column is None:
            return {}
        cells = {m: (r, column) for m, r in enumerate(self.rows) if r.peek(column) not in NOTHING}
        found = self.table.lengths(list(cells.values()))
        return {m: self.converted(*length) for m, length in zip(cells, found, strict=True)}

    def without_totals(self, products: Iterable[Product], flows: Iterable[Flow]) -> Self:
        """A total looks like a machine until the routes show that nothing goes there."""
        visited = {name for product in products for name in product.route}
        visited.update(name for flow in flows for name in flow[:2])
        name, *sizes = map(self.table.required, _NEEDED)
        rows = without_totals(self.table, self.rows, name, sizes, lambda r: r.peek(name) in visited)
        kept = {row.peek(name) for row in rows}
        machines = tuple(machine for machine in self.machines if machine.name in kept)
        return self._replace(
            rows=rows, machines=machines, names=MachineNames(m.name for m in machines)
        )


def _fit(table: Table) -> int:
    found = [bool(table.candidates(role)) for role in _NEEDED]
    return sum(found) if all(found[1:]) else 0


MACHINE_TABLE = Kind(
    "machine",
    (*_NEEDED, *CONSTRAINT_ROLES, "row", "position"),
    "a machine, a width and a length column",
    _fit,
)


def read_machines(table: Table, unit: str | None) -> MachineTable:
    name, *sizes = map(table.required, _NEEDED)
    times = Counter(row.peek(name) for row in table.body())

    def is_complete(row: TextRow) -> bool:
        named = bool(row.peek(name)) and times[row.peek(name)] == 1
        return named and all(readings(split_unit(row.peek(column))[0]) for column in sizes)

    rows = records(table, name, sizes, is_complete)
    with at(table.place):
        if not rows:
            raise InputError("it lists no machines")
        limits.check_count("machines", len(rows), limits.MACHINES)
    names = _names(table, rows, name)
    cells = [(row, column) for row in rows for column in sizes]
    stated = table.lengths(cells, positive=True)
    unit = _common_unit(table, cells, [found for _, found in stated], unit)
    advice = ""  # for routes that use another column, such as a code
    if any("machine" in ranks_of(table.label(column)) for column in table.unused()):
        advice = f" (names come from {table.describe(name)}; to use others, {choose('machine')})"
    plant = MachineTable(table, rows, (), MachineNames(names, advice), unit)
    values = [plant.converted(*length) for length in stated]
    return plant._replace(machines=tuple(map(Machine, names, values[0::2], values[1::2])))


def _names(table: Table, rows: list[TextRow], column: int) -> list[str]:
    first_row: dict[Key, TextRow] = {}
    for row in rows:
        with table.cell(row, column) as name:
            check_name(name)
            if (first := first_row.setdefault(key_of(name), row)) is not row:
                other = f"{cell_name(first, column)} has {quoted(first.cells[column])}"
                raise InputError(f"duplicate machine {quoted(name)}; {other}")
    return [str(row.cells[column]) for row in rows]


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
