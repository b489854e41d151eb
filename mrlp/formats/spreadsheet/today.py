"""Today's layout, from a table of its own or from columns of the machine table."""

from collections import defaultdict

from mrlp.errors import InputError, quoted
from mrlp.files.table import HEADER_ROWS, TextRow, TextTable, cell_name, listed
from mrlp.formats.spreadsheet.constraints import fixed_machines
from mrlp.formats.spreadsheet.coordinates import from_coordinates
from mrlp.formats.spreadsheet.machines import MachineTable
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.records import records
from mrlp.formats.spreadsheet.source import TableFile, one_of
from mrlp.formats.spreadsheet.table import Kind, Table, choose
from mrlp.formats.spreadsheet.vocabulary import is_row_number, row_number, sheet_holds
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout, by_name, format_layout

_Entry = tuple[int, TextRow, int, str]  # a row's number, and a cell with its machines


def _fit(table: Table) -> int:
    needed = table.candidates("row") and table.candidates(_machine_role(table))
    return 2 + bool(table.candidates("position")) if needed else 0


_TODAY = Kind(
    "current",
    ("row", "position"),
    "a row and a machine column, or lines such as 'Row 1' followed by machines",
    _fit,
)


def with_today(
    instance: Instance, plant: MachineTable, files: list[TableFile], sheet: str | None, asked: bool
) -> Instance:
    """The instance with today's layout, and with the machines that are fixed in it."""
    table, fixed = plant.table, fixed_machines(plant)
    with table.unless_faulty("today's layout", "row", "position", "x", "y", asked=asked):
        shop, today = instance, _from_sheet(plant, files, sheet, asked)
        if not today and all(map(table.candidates, ("x", "y"))) and not table.chosen.get("row"):
            with table.unless_faulty("the layout by X and Y", "x", "y"):
                shop, today = from_coordinates(plant, instance, fixed)
        today = today or _from_columns(plant)
        if today and len(today) != shop.rows:
            problem = f"it has {len(today)} rows, but --rows is {shop.rows}"
            table.warnings.append(f"today's layout is left out: {problem}")
        elif today:
            return shop.override(
                current=by_name(shop, format_layout(today)),
                machines=[one._replace(fixed=m in fixed) for m, one in enumerate(shop.machines)],
                spaces=shop.spaces or bool(fixed),  # else little could move round a fixed machine
            )
    return instance


def _from_sheet(
    plant: MachineTable, files: list[TableFile], sheet: str | None, asked: bool
) -> Layout | None:
    for book in [file for file in files if file.workbook] or (files if asked else []):
        texts = book.sheets(_TODAY, sheet)
        found: list[TextTable] = [t for text in texts if (t := book.table_in(text, _TODAY))]
        found = found or [text for text in texts if sheet_holds(text.sheet, "current")]
        if found or (asked and texts):
            table = one_of(book.place, _TODAY, found or texts)
            layout = _layout(table, _entries(table, plant), plant)
            book.read.append(table)
            return layout
    return None


def _machine_role(table: Table) -> str:
    return "step_machine" if table.candidates("step_machine") else "machine"


def _from_columns(plant: MachineTable) -> Layout | None:
    table = plant.table
    if not set(table.candidates("row")) - table.used.keys():
        return None
    if not table.candidates("position"):
        raise table.refusal(
            f"{table.describe(table.required('row'))} has no position column beside it;"
            f" {choose('position')}, or pin the rows with --column pinned_row=HEADER"
        )
    return _layout(table, _listed(table, plant.rows, table.required("machine")), plant)


def _entries(table: TextTable, plant: MachineTable) -> list[_Entry]:
    if isinstance(table, Table):
        number, machine = table.required("row"), table.required(_machine_role(table))
        rows = records(table, number, [], lambda row: plant.names.get(row.peek(machine)))
        return _listed(table, rows, machine)
    table.notes.append("today's layout, drawn row by row")
    if entries := _drawn(table, plant):
        return entries
    raise InputError(f"{table.place}: found no layout, which needs {_TODAY.needs}")


def _listed(table: Table, rows: list[TextRow], machine: int) -> list[_Entry]:
    """A line for each machine, in the order of their positions or else of the lines."""
    column, position = table.required("row"), table.optional("position")
    entries, number = [], 0
    for row in rows:
        # In a table of its own, a row's number may be written only where that row starts.
        if row.peek(column) or not number or table.kind is not _TODAY:
            with table.cell(row, column) as text:
                number = row_number(text)
        entries.append((number, row, machine, table.text(row, machine)))
    if position is None:
        return entries
    placed: dict[tuple[int, float], _Entry] = {}
    for entry, place in zip(entries, table.numbers((row, position) for row in rows), strict=True):
        if (first := placed.setdefault((entry[0], float(place)), entry)) is not entry:
            problem = f"row {entry[0]} has this position in {cell_name(first[1], position)} too"
            raise table.error(entry[1], position, problem)
    return [placed[place] for place in sorted(placed)]


def _drawn(table: TextTable, plant: MachineTable) -> list[_Entry]:
    """Machines after or below labels such as `Row 1`; without labels, a line for each row."""
    lines = [[(row, c, cell) for c, cell in enumerate(row.cells) if cell] for row in table.rows]
    for index, top in enumerate(lines[:HEADER_ROWS]):
        heads = [
            c for _, c, t in top if is_row_number(t) and not (readings(t) or plant.names.get(t))
        ]
        if len(heads) > 1:
            lines = [[(row, c, row.peek(c)) for row in table.rows[index:]] for c in heads]
            break
    entries = []
    for (row, column, first), *others in lines:
        label, _, rest = first.partition(":")  # as in `Row 1: Saw, Lathe`
        if is_row_number(label.strip()):
            with table.cell(row, column):
                number = row_number(label.strip())
            entries += [(number, *cell) for cell in [(row, column, rest.strip()), *others]]
    if not entries:
        lines = [line for line in lines if any(plant.names.get(text) for _, _, text in line)]
        entries = [(number, *cell) for number, line in enumerate(lines, 1) for cell in line]
    return [entry for entry in entries if entry[3] not in NOTHING]


def _layout(table: TextTable, entries: list[_Entry], plant: MachineTable) -> Layout:
    place_of = {machine.name: m for m, machine in enumerate(plant.machines)}
    cell_of: dict[str, str] = {}
    rows: dict[int, list[int]] = defaultdict(list)
    for number, row, column, text in entries:
        with table.cell(row, column):
            alone = plant.names.get(text)
            for name in [alone] if alone else plant.names.split(text, "row"):
                if name in cell_of:
                    raise InputError(f"machine {quoted(name)} is in {cell_of[name]} too")
                cell_of[name] = cell_name(row, column)
                rows[number].append(place_of[name])
    if missing := [quoted(name) for name in place_of if name not in cell_of]:
        raise InputError(f"{table.place}: the layout lacks {listed(missing)}")
    return tuple(tuple(rows[number]) for number in range(1, max(rows) + 1))
