"""Telling from its header which shape a route table has."""

from collections import Counter
from typing import Literal, NamedTuple

from mrlp.files.table import TextTable
from mrlp.formats.spreadsheet.header import Header
from mrlp.formats.spreadsheet.matrix_bounds import matrix_columns
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.source import Wanted
from mrlp.formats.spreadsheet.vocabulary import normal_form, numbered, operation_rank
from mrlp.problem.names import MachineNames

ROUTE_ROLES = ("product", "route", "step", "step_machine", "volume", "from", "to")
_BARE = 9  # the rank of headers that are only a number: below every stem


class RouteShape(NamedTuple):
    kind: Literal["cell", "operations", "steps", "pairs", "matrix"] | None
    fit: int


def route_table(names: MachineNames) -> Wanted:
    return Wanted(
        "route",
        "a route column, numbered operation columns, a product and a machine column, or the"
        " machines' names as in a from-to matrix",
        lambda header: shape_of(header, names).fit,
        _remedy,
    )


def _remedy(table: TextTable) -> str | None:
    for row in table.rows[:5]:
        stems = Counter(found[0] for found in map(numbered, row.cells) if found and found[0])
        if stems and (stem := stems.most_common(1)[0])[1] > 1:
            return (
                f'If the numbered columns are operations, give --column "route={stem[0].upper()}"'
            )
    numeric = [row for row in table.rows[:5] if all(c in NOTHING or readings(c) for c in row.cells)]
    if len(numeric) > 1:
        return (
            f"From row {numeric[0].number} on it looks like a matrix without labels: put the"
            " machines above it and to its left, and a word such as 'From' in the corner"
        )
    return None


def shape_of(header: Header, names: MachineNames) -> RouteShape:
    product, route, step, machine, volume = (
        bool(header.candidates(role))
        for role in ("product", "route", "step", "step_machine", "volume")
    )
    if route and "route" in header.chosen:
        return RouteShape("cell", 1 + product + volume)
    if not product and (matrix := matrix_columns(header, names)):
        return RouteShape("matrix", len(matrix[1]))
    if operations := operation_columns(header, names):
        return RouteShape("operations", len(operations) + product + volume)
    # `Sequence` is the step beside a machine column, and the route without one.
    if product and machine and (step or not route):
        return RouteShape("steps", 2 + step + volume)
    if header.candidates("from") and header.candidates("to") and not route:
        return RouteShape("pairs", 2 + volume)
    if route and not (machine and step):
        return RouteShape("cell", 1 + product + volume)
    return RouteShape(None, 0)


def operation_columns(header: Header, names: MachineNames) -> list[tuple[int, int]]:
    """The number and the column of each header such as `Op 1`, in the order of the numbers."""
    product = bool(header.candidates("product"))
    if header.stacked and not product:
        return []
    families: dict[int, list[tuple[int, int]]] = {}
    for column, label in enumerate(header.labels):
        found = numbered(label)
        if not found or (not product and names.get(label)):
            continue
        stem, number = found
        if "route" in header.chosen:
            rank = 0 if stem == normal_form(header.chosen["route"]) else None
        elif stem:
            rank = operation_rank(stem)
        else:  # bare numbers could be years, so they must start where operations do
            rank = _BARE if product and (_BARE in families or number <= 10) else None
        if rank is not None:
            families.setdefault(rank, []).append((number, column))
    if not header.stacked and header.candidates("route"):
        families.pop(_BARE, None)  # months, say, beside the route
    return next((sorted(families[r]) for r in sorted(families) if len(families[r]) > 1), [])
