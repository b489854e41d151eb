"""An instance from a machine table, a route table and perhaps today's layout."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import Literal, NamedTuple

from mrlp.errors import InputError, at, quoted
from mrlp.files.paths import PathLike, at_home
from mrlp.files.table import CellError, TextTable, listed
from mrlp.formats.spreadsheet.cell_range import CellRange, range_of
from mrlp.formats.spreadsheet.constraints import (
    CONSTRAINT_ROLES,
    hall_in_title,
    read_neighbours,
    read_pins,
)
from mrlp.formats.spreadsheet.flows import read_matrix, read_pairs
from mrlp.formats.spreadsheet.header import Header
from mrlp.formats.spreadsheet.machines import (
    MACHINE_ROLES,
    MACHINE_TABLE,
    MachineTable,
    read_machines,
)
from mrlp.formats.spreadsheet.options import ImportOptions
from mrlp.formats.spreadsheet.routes import read_operations, read_route_cells
from mrlp.formats.spreadsheet.shapes import ROUTE_ROLES, route_table, shape_of
from mrlp.formats.spreadsheet.source import TableFile
from mrlp.formats.spreadsheet.steps import read_steps
from mrlp.formats.spreadsheet.summary import summary
from mrlp.formats.spreadsheet.today import (
    TODAY_ROLES,
    holds_layout,
    read_layout_columns,
    read_layout_table,
)
from mrlp.formats.spreadsheet.vocabulary import sheet_holds
from mrlp.problem.contradictions import refuse_contradictions
from mrlp.problem.distances import Distance
from mrlp.problem.instance import Flow, Instance, Product
from mrlp.problem.layout import Layout, by_name, format_layout

_log = logging.getLogger(__name__)
_PRODUCT_READERS = {"cell": read_route_cells, "operations": read_operations, "steps": read_steps}
_FLOW_READERS = {"matrix": read_matrix, "pairs": read_pairs}
_DEFAULT_DISTANCE = (
    "The distance is 'paper', the default, which leaves out a part of some routes. 'perimeter' is"
    " the one that can be driven: choose it with --distance perimeter"
)


class Imported(NamedTuple):
    instance: Instance
    understood: list[str]  # lines for the user to check
    warnings: list[str]  # where the import had to choose, or left out what may matter


def import_instance(
    machines: PathLike,
    routes: PathLike | None = None,
    *,
    rows: int,
    machine_gap: float = 0.0,
    row_gap: float = 0.0,
    distance: Distance | None = None,
    max_length: float | None = None,
    max_width: float | None = None,
    name: str | None = None,
    columns: Mapping[str, str] | None = None,
    machine_sheet: str | None = None,
    route_sheet: str | None = None,
    machine_range: str | None = None,
    route_range: str | None = None,
    current: PathLike | None = None,
    current_sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    unit: str | None = None,
    symmetric: Literal["once", "both"] | None = None,
) -> Instance:
    """Read an instance from CSV, TSV or xlsx tables.

    What was understood is logged at INFO level, and what may be wrong as warnings.

    Parameters
    ----------
    machines, routes
        The machine table, and the routes or from-to matrix. One workbook may hold both.
    rows, machine_gap, row_gap
        The number of rows, and the gaps within and between them.
    distance
        By default "paper"; "perimeter" is the one that a vehicle can drive.
    max_length, max_width
        The floor's greatest size; by default the hall's, if the machine table's title gives it.
        Infinity means no limit.
    name
        The instance's name; by default that of the machine file.
    columns
        Headers by role, such as `{"width": "Depth"}`, where the usual ones do not apply. An empty
        header says that no column has the role.
    machine_sheet, route_sheet
        The sheets to read, where their headers do not tell.
    machine_range, route_range
        The cells to read, such as "B3:F20" or "Plant!B3:F20", where a sheet holds more.
    current, current_sheet
        The file and the sheet with today's layout; by default the workbook is searched for one.
        An empty sheet name says that there is none.
    encoding
        The encoding of text files that are neither Unicode nor Windows Turkish or Western.
    decimal
        The decimal mark, which settles values such as `1,250`.
    unit
        The unit to convert sizes to (mm, cm, dm, m, in, ft or yd). The gaps are in it too.
    symmetric
        Whether equal flows in a pair's two directions count "once" or "both" count.

    Returns
    -------
    Instance
        With the pins, neighbours and today's layout that the tables give.

    Raises
    ------
    InputError
        If anything is wrong or could be read in two ways. The message names the cell.
    """
    options = ImportOptions.among(locals())
    instance, understood, warnings = read_spreadsheets(machines, routes, options)
    _log.info("%s", "\n".join(understood))
    for warning in warnings:
        _log.warning("%s", warning)
    return instance


def read_spreadsheets(
    machines: PathLike, routes: PathLike | None, options: ImportOptions
) -> Imported:
    """The work of `import_instance`, for a caller that also shows what was understood."""
    return _Import(options).read(machines, routes)


class _Import:
    def __init__(self, options: ImportOptions) -> None:
        self._options = options
        self._sources: dict[PathLike, TableFile] = {}
        self._tables: list[TextTable] = []
        self._warnings: list[str] = []

    def read(self, machines: PathLike, routes: PathLike | None) -> Imported:
        options, source = self._options, self._open(machines)
        if routes is None and not source.workbook and not options.route_range:
            raise InputError(f"{machines}: it is not a workbook, so the routes need a second file")
        plant = self._machines(source)
        products, flows = self._traffic(source if routes is None else self._open(routes), plant)
        instance = Instance(
            name=at_home(machines).stem if options.name is None else options.name,
            rows=options.rows,
            machine_gap=options.machine_gap,
            row_gap=options.row_gap,
            distance=options.distance or "paper",
            unit=plant.unit,
            machines=plant.machines,
            products=products,
            flows=flows,
        )
        instance = self._constrained(instance, plant, self._today(plant))
        plant.header.note_columns()
        plant.header.check_chosen(CONSTRAINT_ROLES)
        understood = []
        for table in self._tables:
            understood += [f"{table.place}:", *(f"  {note}" for note in table.notes)]
        for source in self._sources.values():
            if skipped := source.skipped():
                understood.append(f"{source.place}: sheets skipped: {', '.join(skipped)}")
        understood += summary(instance) + ([] if options.distance else [_DEFAULT_DISTANCE])
        of_tables = [f"{table.place}: {text}" for table in self._tables for text in table.warnings]
        return Imported(instance, understood, self._warnings + of_tables)

    def _open(self, file: PathLike) -> TableFile:
        if (path := at_home(file)) not in self._sources:
            self._sources[path] = TableFile(path, self._options.encoding)
        return self._sources[path]

    def _machines(self, source: TableFile) -> MachineTable:
        options = self._options
        chosen = options.headers(*MACHINE_ROLES, *CONSTRAINT_ROLES, *TODAY_ROLES)
        cells = _cells(options.machine_range)
        header = source.find(MACHINE_TABLE, chosen, options.machine_sheet, cells)
        self._tables.append(header.table)
        with _suggesting_a_range(header, "--machine-range"):
            return read_machines(header, options.decimal, options.unit)

    def _traffic(
        self, source: TableFile, plant: MachineTable
    ) -> tuple[tuple[Product, ...], tuple[Flow, ...]]:
        options, names = self._options, plant.names
        chosen, cells = options.headers("machine", *ROUTE_ROLES), _cells(options.route_range)
        header = source.find(route_table(names), chosen, options.route_sheet, cells)
        self._tables.append(header.table)
        kind = shape_of(header, names).kind
        assert kind
        products: tuple[Product, ...] = ()
        flows: tuple[Flow, ...] = ()
        with _suggesting_a_range(header, "--route-range"):
            if kind in _FLOW_READERS:
                flows = _FLOW_READERS[kind](header, names, options.decimal, options.symmetric)
            elif not (products := _PRODUCT_READERS[kind](header, names, options.decimal)):
                raise InputError(f"{header.table.place}: it lists no products")
        header.check_chosen(ROUTE_ROLES)
        return products, flows

    def _today(self, plant: MachineTable) -> Layout | None:
        """A fault in a layout that the user did not ask for only leaves the layout out."""
        options = self._options
        if options.current_sheet == "":
            return None
        try:
            if table := self._layout_table():
                layout = read_layout_table(table, plant, options.headers(*TODAY_ROLES))
                self._tables.append(table)
                return layout
            return read_layout_columns(plant)
        except InputError as error:
            if (
                options.current
                or options.current_sheet
                or any(options.headers(*TODAY_ROLES).values())
            ):
                raise
            self._warnings.append(f"today's layout is left out: {error}")
            return None

    def _layout_table(self) -> TextTable | None:
        options = self._options
        chosen = options.headers(*TODAY_ROLES)
        if options.current is not None:
            sources = [self._open(options.current)]
            if not sources[0].workbook and options.current_sheet is None:
                return sources[0].text_table(lambda table: holds_layout(table, chosen))
        else:
            sources = [source for source in self._sources.values() if source.workbook]
        if options.current_sheet is not None:
            source = next(iter(sources or self._sources.values()))
            found = [(source, table) for table in source.sheets(options.current_sheet)]
        else:
            sheets = [(source, table) for source in sources for table in source.sheets(None)]
            fitting = [(source, table) for source, table in sheets if holds_layout(table, chosen)]
            named = [
                (s, table) for s, table in fitting or sheets if sheet_holds(table.sheet, "current")
            ]
            found = named or fitting or (sheets if options.current is not None else [])
        if len(found) > 1:
            names = listed([quoted(table.sheet) for _, table in found])
            raise InputError(f"the sheets {names} could be today's layout; give --current-sheet")
        for source, table in found:
            source.mark_read(table)
            return table
        return None

    def _constrained(
        self, instance: Instance, plant: MachineTable, today: Layout | None
    ) -> Instance:
        options, table = self._options, plant.header.table
        length, width, remedy = options.max_length, options.max_width, ""
        if (length is None or width is None) and (hall := hall_in_title(plant)):
            length, width = length or hall.length, width or hall.width
            remedy = "--max-length and --max-width set other limits, and inf sets none"
            size = f"{hall.length:g} along the rows and {hall.width:g} across"
            table.warnings.append(f"the hall in the title is taken to be {size}; {remedy}")
        pins, neighbours = read_pins(plant, today, options.decimal), read_neighbours(plant)
        with at(table.place):
            instance = instance.override(
                max_length=length,
                max_width=width,
                pins=pins,
                neighbours=neighbours,
            )
            try:
                refuse_contradictions(instance)
            except InputError as error:
                source = f" (the hall's size is from the title; {remedy})" if remedy else ""
                raise InputError(f"{error}{source}") from None
        if today and len(today) != instance.rows:
            problem = f"it has {len(today)} rows, but --rows is {instance.rows}"
            self._warnings.append(f"today's layout is left out: {problem}")
        elif today:
            instance = instance.override(current=by_name(instance, format_layout(today)))
        return instance


def _cells(text: str | None) -> CellRange | None:
    return None if text is None else CellRange.parse(text)


@contextmanager
def _suggesting_a_range(header: Header, option: str) -> Iterator[None]:
    """A cell that cannot be read, just below an empty row, may belong to another table."""
    try:
        yield
    except CellError as error:
        rows = [row for row in header.table.rows[header.index :] if row.number <= error.row]
        steps = enumerate(pairwise(rows), 1)
        gaps = [end for end, (row, below) in steps if below.number > row.number + 1]
        if not gaps or gaps[-1] < max(2, len(rows) - 3):
            raise
        remedy = f"give {option} {range_of(rows[: gaps[-1]])}"
        raise InputError(
            f"{error}; if another table starts after the empty row, {remedy}"
        ) from None
