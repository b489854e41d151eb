"""An instance from a machine table, a route table and perhaps today's layout."""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.paths import PathLike, at_home
from mrlp.formats.spreadsheet.constraints import (
    hall_in_title,
    read_apart,
    read_attributes,
    read_neighbours,
    read_pins,
)
from mrlp.formats.spreadsheet.coordinates import BLOCKED_TABLE, read_blocked
from mrlp.formats.spreadsheet.leftovers import account_for
from mrlp.formats.spreadsheet.machines import MACHINE_TABLE, MachineTable, read_machines
from mrlp.formats.spreadsheet.shapes import read_traffic, route_table
from mrlp.formats.spreadsheet.source import TableFile
from mrlp.formats.spreadsheet.summary import summary
from mrlp.formats.spreadsheet.table import Choices, Table
from mrlp.formats.spreadsheet.today import with_today
from mrlp.formats.spreadsheet.units import METRES
from mrlp.formats.spreadsheet.vocabulary import ROLES, sheet_holds
from mrlp.formats.spreadsheet.volumes import DEMAND_TABLE
from mrlp.problem.contradictions import refuse_contradictions
from mrlp.problem.distances import Distance
from mrlp.problem.instance import Instance
from mrlp.problem.values import check_number, plain

log = logging.getLogger(__name__)
_UNLIKELY = 50  # a gap this many times smaller or larger than the machines is in another unit
_DEFAULT_DISTANCE = (
    "The distance is 'paper', the default, which leaves out a part of some routes. 'perimeter' is"
    " the one that can be driven: choose it with --distance perimeter"
)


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
    ignore: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
    year: str | int | None = None,
    demand: PathLike | None = None,
    demand_sheet: str | None = None,
    machine_sheet: str | None = None,
    route_sheet: str | None = None,
    machine_range: str | None = None,
    route_range: str | None = None,
    current: PathLike | None = None,
    current_sheet: str | None = None,
    blocked_sheet: str | None = None,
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
    ignore
        The headers of columns, and the names of rows or sheets, to leave out without a warning.
    where
        Values by header, such as `{"Status": "active"}`: rows with other values are left out.
    year
        The year whose volumes count, or "mean"; by default the first.
    demand, demand_sheet
        The file and the sheet with the products' volumes, which are searched for if the routes
        have none. An empty sheet name says that there is none.
    machine_sheet, route_sheet
        The sheets to read, where their headers do not tell.
    machine_range, route_range
        The cells to read, such as "B3:F20" or "Plant!B3:F20", where a sheet holds more.
    current, current_sheet
        The file and the sheet with today's layout; by default the workbook is searched for one.
        An empty sheet name says that there is none.
    blocked_sheet
        The sheet with columns, pits and other blocked areas; likewise.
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
    _check_arguments(locals())
    choices = Choices(
        columns or {}, ignore, where or {}, None if year is None else str(year), encoding, decimal
    )
    paths = dict.fromkeys(
        at_home(file) for file in (machines, routes, demand, current) if file is not None
    )
    files = {path: TableFile(path, choices) for path in paths}
    first = files[at_home(machines)]
    if routes is None and not first.workbook and not route_range:
        raise InputError(f"{machines}: it is not a workbook, so the routes need a second file")
    second = first if routes is None else files[at_home(routes)]

    plant = read_machines(first.find(MACHINE_TABLE, machine_sheet, machine_range), unit)
    route_rows = second.find(route_table(plant.names), route_sheet, route_range)
    if demand is None:
        volumes = _demand(route_rows, [second, first], demand_sheet)
    else:
        volumes = files[at_home(demand)].find(DEMAND_TABLE, demand_sheet)
    traffic = read_traffic(route_rows, plant.names, symmetric, volumes)
    plant, (products, flows) = plant.for_traffic(traffic)
    instance = Instance(
        name=at_home(machines).stem if name is None else name,
        rows=plain(rows),
        machine_gap=plain(machine_gap),
        row_gap=plain(row_gap),
        distance=distance or "paper",
        unit=plant.unit,
        machines=read_attributes(plant),
        products=products,
        flows=flows,
    )
    instance = _in_hall(instance, plant, max_length, max_width)
    if current_sheet != "":
        layout_files = list(files.values()) if current is None else [files[at_home(current)]]
        asked = current is not None or current_sheet is not None
        instance = with_today(instance, plant, layout_files, current_sheet, asked)
    instance = _constrained(instance, plant, first.find_other(BLOCKED_TABLE, blocked_sheet))
    lines, warnings = account_for(files.values(), plant.names)
    lines += summary(instance, traffic[0]) + ([] if distance else [_DEFAULT_DISTANCE])
    log.info("%s", "\n".join(lines))
    for warning in warnings:
        log.warning("%s", warning)
    return instance


def _check_arguments(given: Mapping[str, Any]) -> None:
    for key, value in given.items():
        is_text = key.endswith(("_sheet", "_range")) or key in ("name", "encoding", "unit")
        if is_text and not isinstance(value, str | None):
            raise InputError(f"{key} must be text, not {quoted(value)}")
        if key in ("max_length", "max_width") and value not in (None, math.inf):
            check_number(key, plain(value), positive=True)
    columns, ignore = given["columns"] or {}, given["ignore"]
    for key, pairs in {"columns": columns, "where": given["where"] or {}}.items():
        if not isinstance(pairs, Mapping) or {*map(type, [*pairs, *pairs.values()])} - {str}:
            raise InputError(f"{key} must map text to text, not {quoted(pairs)}")
    if not isinstance(ignore, list | tuple) or not all(isinstance(v, str) for v in ignore):
        raise InputError(f"ignore must list headers or names, not {quoted(ignore)}")
    for role in columns:
        if role not in ROLES:
            raise InputError(unknown("column role", role, ROLES))
    if given["decimal"] not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not {quoted(given['decimal'])}")
    if given["symmetric"] not in (None, "once", "both"):
        raise InputError(f"symmetric must be 'once' or 'both', not {quoted(given['symmetric'])}")
    if given["unit"] not in (None, *METRES):
        raise InputError(f"{unknown('unit', given['unit'], [])}; choose from {', '.join(METRES)}")


def _demand(routes: Table, files: list[TableFile], sheet: str | None) -> Table | None:
    """The sheet of demand that is asked for, or that routes without volumes need."""
    books = [file for file in files if file.workbook] or files
    has_own = routes.candidates("volume") or routes.chosen.get("volume") == ""
    if sheet is None and (has_own or not routes.candidates("product")):
        for text in books[0].unread():
            if books[0].table_in(text, DEMAND_TABLE) and sheet_holds(text.sheet, "demand"):
                advice = 'read it with --demand-sheet, or give that "" for none'
                routes.warnings.append(f"the sheet {quoted(text.sheet)} has volumes too; {advice}")
        return None
    return next(filter(None, (book.find_other(DEMAND_TABLE, sheet) for book in books)), None)


def _in_hall(
    instance: Instance, plant: MachineTable, length: float | None, width: float | None
) -> Instance:
    """The instance with the floor's limits, which the title gives where the user does not."""
    least, mean = min(min(machine[1:]) for machine in plant.machines), instance.mean_length
    for option, gap in (("--machine-gap", instance.machine_gap), ("--row-gap", instance.row_gap)):
        if gap and not least / _UNLIKELY < gap < mean * _UNLIKELY:
            problem = f"{option} is {gap:g}, beside machines that are {mean:.4g} long on average"
            plant.table.warnings.append(f"{problem}; give it in their unit")
    hall = hall_in_title(plant) if length is None or width is None else []
    if not hall:
        return instance.override(max_length=length, max_width=width)
    size = f"the hall in the title is taken to be {hall[0]:g} along the rows and {hall[1]:g} across"
    remedy = "--max-length and --max-width set other limits, and inf sets none"
    plant.table.warnings.append(f"{size}; {remedy}")
    with at(f"{plant.table.place} ({size}; {remedy})"):
        instance = instance.override(max_length=length or hall[0], max_width=width or hall[1])
        refuse_contradictions(instance)
    return instance


def _constrained(instance: Instance, plant: MachineTable, areas: Table | None) -> Instance:
    constraints = {
        "pins": read_pins(plant, instance.current_layout),
        "neighbours": read_neighbours(plant),
        "apart": read_apart(plant),
        "blocked": read_blocked(areas, plant, instance) if areas else [],
    }
    with at(plant.table.place):
        instance = instance.override(**constraints)
        refuse_contradictions(instance)
    return instance
