"""Telling from its header which shape a route table has."""

from collections import Counter

from mrlp.files.table import TextTable
from mrlp.formats.spreadsheet.flows import matrix_columns, read_matrix, read_pairs
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.routes import operation_columns, read_products
from mrlp.formats.spreadsheet.table import Kind, Table
from mrlp.formats.spreadsheet.vocabulary import ROUTE_ROLES, numbered
from mrlp.formats.spreadsheet.work_centres import Traffic
from mrlp.problem.names import MachineNames


def route_table(names: MachineNames) -> Kind:
    return Kind(
        "route",
        ("machine", *ROUTE_ROLES),
        "a route column, numbered operation columns, a product and a machine column, or the"
        " machines' names as in a from-to matrix",
        lambda table: shape_of(table, names)[1],
        _remedy,
    )


def read_traffic(
    table: Table, names: MachineNames, symmetric: str | None, demand: Table | None
) -> Traffic:
    shape, _ = shape_of(table, names)
    if demand and shape in ("matrix", "pairs"):
        raise demand.refusal("a table of demand needs routes of products, not flows")
    if shape == "matrix":
        return (), read_matrix(table, names, symmetric)
    if shape == "pairs":
        return (), read_pairs(table, names, symmetric)
    return read_products(table, names, shape, demand), ()


def shape_of(table: Table, names: MachineNames) -> tuple[str, int]:
    """The shape, and how many columns it explains."""
    product, route, step, machine, volume = (
        bool(table.candidates(role))
        for role in ("product", "route", "step", "step_machine", "volume")
    )
    if route and "route" in table.chosen:
        return "cell", 1 + product + volume
    if not product and (matrix := matrix_columns(table, names)):
        return "matrix", len(matrix[1])
    if operations := operation_columns(table, names):
        return "operations", len(operations) + product + volume
    # `Sequence` is the step beside a machine column, and the route without one.
    if product and machine and (step or not route):
        return "steps", 2 + step + volume
    if table.candidates("from") and table.candidates("to") and not route:
        return "pairs", 2 + volume
    return ("cell", 1 + product + volume) if route and not (machine and step) else ("", 0)


def _remedy(table: TextTable) -> str | None:
    top = table.rows[:5]
    for row in top:
        stems = Counter(found[0] for found in map(numbered, row.cells) if found and found[0])
        for stem, count in stems.most_common(1):
            if count > 1:
                return f'If the numbered columns are operations, give --column "route={stem}"'
    blanks = {*NOTHING, "inf", "x", "∞"}  # as on a diagonal
    numeric = [row for row in top if all(c.lower() in blanks or readings(c) for c in row.cells)]
    if len(numeric) > 1:
        return (
            f"From row {numeric[0].number} on it looks like a matrix without labels: put the"
            " machines above it and to its left, and a word such as 'From' in the corner"
        )
    return None
