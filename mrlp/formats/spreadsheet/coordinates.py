"""A shop as it stands, from coordinates: its rows' bands, today's layout and the blocked areas."""

import math
from itertools import pairwise
from statistics import median_low

from mrlp.errors import quoted
from mrlp.files.table import listed
from mrlp.formats.spreadsheet.machines import MachineTable
from mrlp.formats.spreadsheet.records import records
from mrlp.formats.spreadsheet.table import Kind, Table
from mrlp.problem.floor import Floor, layout_at
from mrlp.problem.instance import Blocked, Instance
from mrlp.problem.layout import Layout

_RECTANGLE = ("x", "y", "length", "width")
BLOCKED_TABLE = Kind(
    "blocked",
    (*_RECTANGLE, "product", "machine"),  # the last two name an area
    "an x, a y, a length and a width column",
    lambda table: (
        2 * (all(map(table.candidates, _RECTANGLE)) and not table.candidates("step_machine"))
    ),
)


def from_coordinates(
    plant: MachineTable, instance: Instance, fixed: set[int]
) -> tuple[Instance, Layout]:
    """The instance with a band for each row, and the layout nearest to the machines' centres."""
    table, machines = plant.table, instance.machines
    x, y = (plant.numbers(role, in_all=True) for role in ("x", "y"))
    turned = _turned(plant)
    as_placed = [
        one._replace(width=one.length, length=one.width) if m in turned else one
        for m, one in enumerate(machines)
    ]
    rows = [sorted(row, key=x.__getitem__) for row in _rows(y, instance.rows)]
    halves = [max(as_placed[m].width for m in row) / 2 for row in rows]
    lines = []
    for row, half in zip(rows, halves, strict=True):
        staying = [y[m] for m in row if m in fixed and y[m] >= half]
        lines.append(max(half, median_low(staying or [y[m] for m in row])))
    bands = _bands(instance, lines, halves)
    off_band = any(
        not low <= y[m] <= high for row, (low, high) in zip(rows, bands, strict=True) for m in row
    )
    if off_band or any(a[1] > b[0] for a, b in pairwise(bands)):
        raise table.refusal(f"the machines' Y do not form {len(rows)} rows; check --rows")
    placed, shifts = dict(x), {}
    for row, line in zip(rows, lines, strict=True):
        placed[row[0]] = max(x[row[0]], as_placed[row[0]].length / 2)
        for a, b in pairwise(row):
            least = (as_placed[a].length + as_placed[b].length) / 2 + instance.gap(a, b)
            placed[b] = max(x[b], placed[a] + least)
        shifts.update({m: (line - y[m], placed[m] - x[m]) for m in row})
    table.notes.append(f"X and Y are centres, on rows at y = {listed(f'{c:g}' for c in lines)}")
    for axis, how in enumerate(["onto their row's line", "along their row, to keep the gaps"]):
        by_size = sorted(shifts, key=lambda m: -abs(shifts[m][axis]))
        shifted = [m for m in by_size if abs(shifts[m][axis]) > instance.tolerance]
        if words := [f"{machines[m].name} ({shifts[m][axis]:+g})" for m in shifted]:
            table.warnings.append(f"in today's layout, shifted {how}: {', '.join(words)}")
    # One that may not turn has the sizes with which it stands.
    kept = [one if one.turnable else as_placed[m] for m, one in enumerate(machines)]
    shop = instance.override(machines=kept, bands=bands, spaces=True)
    return shop, layout_at(shop, rows, placed, [m for m in turned if kept[m].turnable])


def _turned(plant: MachineTable) -> set[int]:
    angles = plant.numbers("rotation")
    for m, angle in angles.items():
        if angle % 90:
            column = plant.table.required("rotation")
            raise plant.table.error(plant.rows[m], column, "a machine turns by 90° or not at all")
    return {m for m, angle in angles.items() if angle % 180}


def _rows(y: dict[int, float], count: int) -> list[list[int]]:
    """The machines, parted at the widest steps in y."""
    order = sorted(y, key=y.__getitem__)
    steps = sorted(range(1, len(order)), key=lambda k: y[order[k - 1]] - y[order[k]])
    return [order[a:b] for a, b in pairwise([0, *sorted(steps[: count - 1]), len(order)])]


def _bands(
    instance: Instance, lines: list[float], halves: list[float]
) -> list[tuple[float, float]]:
    """Each holds its machines of today, and wider ones as far as the aisles and walls allow."""
    between = pairwise(zip(lines, halves, strict=True))
    spare = [
        lines[0] - halves[0],
        *((b - a - half_a - half_b - instance.row_gap) / 2 for (a, half_a), (b, half_b) in between),
        (instance.max_width or math.inf) - lines[-1] - halves[-1],
    ]
    widest = max(*halves, *(machine.width / 2 for machine in instance.machines))
    grown = [min(widest, half + max(0, min(spare[t : t + 2]))) for t, half in enumerate(halves)]
    return [(round(c - h, 9), round(c + h, 9)) for c, h in zip(lines, grown, strict=True)]


def read_blocked(table: Table, plant: MachineTable, instance: Instance) -> list[Blocked]:
    """Rectangles by their centres. One below a fixed machine is its pit or foundation."""
    columns = list(map(table.required, _RECTANGLE))
    floor = Floor(instance, instance.current_layout) if instance.current_layout else None
    areas = []
    for row in records(table, columns[0], [], lambda row: row.peek(columns[0])):
        with table.unless_faulty("a blocked area"):
            stated = table.lengths([(row, column) for column in columns])
            x, y, length, width = (plant.converted(*size) for size in stated)
            if above := [m for m in instance.fixed if floor and _covers(floor, m, x, y)]:
                name = quoted(instance.machines[above[0]].name)
                table.notes.append(f"row {row.number} blocks nothing, since {name} is fixed on it")
                continue
            areas.append(Blocked((x - length / 2, x + length / 2), (y - width / 2, y + width / 2)))
    return areas


def _covers(floor: Floor, m: int, x: float, y: float) -> bool:
    return 2 * abs(floor.x[m] - x) < floor.lengths[m] and 2 * abs(floor.y[m] - y) < floor.widths[m]
