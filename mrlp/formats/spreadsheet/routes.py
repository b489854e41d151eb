"""Products and their routes: in one cell, in a column per operation, or in a row per step."""

import re
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise

from mrlp.errors import InputError, at, quoted
from mrlp.files.table import TextRow, cell_name, fold_case, listed
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.records import records
from mrlp.formats.spreadsheet.table import Table, choose
from mrlp.formats.spreadsheet.units import is_unit_label
from mrlp.formats.spreadsheet.vocabulary import (
    normal_form,
    numbered,
    operation_rank,
    ranks_of,
    says_total,
)
from mrlp.formats.spreadsheet.volumes import Groups, product_key, read_volumes, volume_columns
from mrlp.problem import limits
from mrlp.problem.instance import Product
from mrlp.problem.names import MachineNames, key_of
from mrlp.problem.values import check_name

_BARE = 9  # the rank of headers that are only a number: below every stem
_LAST_START = 10  # bare numbers could be years, so they must start where operations do
_STEP_NUMBER = re.compile(r"(?:[^\W\d_]+[-. ]?)?(\d{1,9})\.?")
_PICK = "if a column tells versions apart, give --column revision=HEADER or --where HEADER=VALUE"
_ORDER_ADVICE = f"{choose('step')}, or keep the order of the rows with --column step="


def read_products(
    table: Table, names: MachineNames, shape: str, demand: Table | None
) -> tuple[Product, ...]:
    by_steps = shape == "steps"
    columns = [table.required("step_machine")] if by_steps else _route_columns(table, names, shape)
    product = table.required("product") if demand else table.optional("product")
    step = table.optional("step") if by_steps else None

    def is_routed(row: TextRow) -> bool:
        cell = row.peek(columns[0])  # a total may have its label here, or a count
        if names.get(cell) or not (is_unit_label(cell) or says_total(cell) or cell.isdigit()):
            return True
        with suppress(InputError):
            return bool(names.split(cell))
        return False

    key = columns[0] if product is None else product
    revision = table.optional("revision")
    if by_steps:
        marks = [*table.candidates("revision"), *table.filters()]
        _fill_down(table, list(filter(is_routed, table.body())), key, marks)
    rows = records(table, key, {} if demand else volume_columns(table), is_routed)
    groups = _by_product(table, rows, product)
    if revision is not None:
        _keep_last_revisions(table, groups, revision)
    if by_steps:
        _put_in_order(table, groups, step, key)
    volumes = read_volumes(table, groups, demand)
    order = {column: place for place, column in enumerate(columns)}
    products, steps = [], 0
    for name, group in groups.items():
        if by_steps:
            route = tuple(names.in_cell(table, row, columns[0]) for row in group)
        elif len(group) > 1:
            problem = (
                f"duplicate product {quoted(name)}; it is already in {cell_name(group[0], key)}"
            )
            raise table.error(group[1], key, f"{problem}; {_PICK}")
        else:
            route = _route(table, names, group[0], order)
        steps += len(route) - 1
        with at(f"{table.place}, row {group[0].number}"):
            limits.check_count("steps in the route", len(route), limits.ROUTE_LENGTH)
            limits.check_count("route steps so far", steps, limits.FLOWS)
        products.append(Product(name, route, volumes[name]))
    return tuple(products)


def operation_columns(table: Table, names: MachineNames) -> list[tuple[int, int]]:
    """The number and the column of each header such as `Op 1`, in the order of the numbers."""
    product = bool(table.candidates("product"))
    if table.stacked and not product:
        return []
    families: dict[int, list[tuple[int, int]]] = {}
    for column, label in enumerate(table.labels):
        found = numbered(label)
        if not found or (not product and names.get(label)):
            continue
        stem, number = found
        if "route" in table.chosen:
            rank = 0 if stem == normal_form(table.chosen["route"]) else None
        elif stem:
            rank = operation_rank(stem)
        else:
            rank = _BARE if product and (_BARE in families or number <= _LAST_START) else None
        if rank is not None:
            families.setdefault(rank, []).append((number, column))
    if not table.stacked and table.candidates("route"):
        families.pop(_BARE, None)  # months, say, beside the route
    return next((sorted(families[r]) for r in sorted(families) if len(families[r]) > 1), [])


def _route_columns(table: Table, names: MachineNames, shape: str) -> list[int]:
    if shape == "cell":
        # A route runs on under empty headers when its commas are unquoted or its header is merged.
        first = table.required("route")
        named = [column for column in range(first + 1, len(table.labels)) if table.label(column)]
        end = named[0] if named else limits.TABLE_CELLS
        columns = [first, *(column for column in table.unused() if first < column < end)]
    else:
        operations = operation_columns(table, names)
        for (number, _), (following, column) in pairwise(operations):
            if number == following:
                raise table.error(table.header, column, f"operation {number} has two columns")
        columns = [column for _, column in operations]
        if all(names.get(table.label(column)) for column in columns):
            _check_no_holes(table, columns)
    table.used.update(dict.fromkeys(columns, "route"))
    return columns


def _check_no_holes(table: Table, columns: list[int]) -> None:
    """Under headers that are also machines, a hole suggests step numbers instead of machines."""
    for row in table.body():
        for column, following in pairwise(columns[: len(row.cells)]):
            if row.peek(column) in NOTHING and row.peek(following) not in NOTHING:
                problem = "the route has a hole, so the headers may be machines, not operations"
                advice = "if they are operations, call them 'Op 1', 'Op 2' and so on"
                raise table.error(row, column, f"{problem}; {advice}")


def _fill_down(table: Table, rows: list[TextRow], product: int, others: list[int]) -> None:
    """A step without a product belongs to the one above, and has its revision and status."""
    for above, row in pairwise(rows):
        row.cells.extend([""] * (len(table.labels) - len(row.cells)))
        if row.cells[product] in ("", above.peek(product)):
            for column in (product, *others):
                row.cells[column] = row.peek(column) or above.peek(column)


def _by_product(table: Table, rows: list[TextRow], column: int | None) -> Groups:
    spelling: dict[str, str] = {}
    groups: Groups = defaultdict(list)
    for number, row in enumerate(rows, 1):
        name = f"P{number}"
        if column is not None:
            with table.cell(row, column) as name, at("product"):
                check_name(name)
        groups[spelling.setdefault(product_key(name), str(name))].append(row)
    with at(table.place):
        if not groups:
            raise InputError("it lists no products")
        limits.check_count("products", len(groups), limits.PRODUCTS)
    return groups


def _route(
    table: Table, names: MachineNames, row: TextRow, order: dict[int, int]
) -> tuple[str, ...]:
    filled = [c for c, cell in enumerate(row.cells) if c in order and cell not in NOTHING]
    if not filled:
        raise table.error(row, min(order), "the route is empty")
    if len(filled) > 1:
        return tuple(names.in_cell(table, row, c) for c in sorted(filled, key=order.__getitem__))
    with table.cell(row, filled[0]) as text:
        route = names.split(text)
        within = {mark for name in set(route) for mark in key_of(name)[1::2]}
        marks = set(key_of(text.rstrip(",;|"))[1::2]) - within
        mixed = f"the route {quoted(text)} has several kinds of separator"
        if len(marks) > 1 and "|" in marks:
            raise InputError(f"{mixed}; for a choice of machines, give them one work centre")
    if len(marks) > 1:
        table.warnings.append(f"{mixed}, and each is read as a step; keep to one kind")
    return route


def _keep_last_revisions(table: Table, groups: Groups, column: int) -> None:
    revised = []
    for name, rows in groups.items():
        by_revision = defaultdict(list)
        for row in rows:
            by_revision[fold_case(table.text(row, column))].append(row)
        rows[:] = by_revision[max(by_revision, key=lambda r: (_step_number(r) or 0, len(r), r))]
        if len(by_revision) > 1:
            revised.append(f"{quoted(name)} ({rows[0].peek(column)})")
    if revised and "revision" not in table.chosen:
        label = table.label(column)
        table.warnings.append(
            f"only the last revision in {quoted(label)} is read of {listed(revised)}; confirm that"
            f' with --column "revision={label}", or choose with --where "{label}=VALUE"'
        )


def _put_in_order(table: Table, groups: Groups, step: int | None, product: int) -> None:
    """Sort each product's steps, and refuse any sign that their order could be another."""
    for rows in groups.values() if step is not None else []:
        assert step is not None
        by_number: dict[int, TextRow] = {}
        for row in rows:
            with table.cell(row, step) as text:
                if (number := _step_number(text)) is None:
                    problem = f"the step {quoted(text)} is not a whole number"
                    raise InputError(f"{problem}; {_ORDER_ADVICE}")
                if (first := by_number.setdefault(number, row)) is not row:
                    other = cell_name(first, step)
                    raise InputError(
                        f"this product already has a step {number}, in {other}; {_PICK}"
                    )
        rows[:] = [by_number[number] for number in sorted(by_number)]
    if "step" in table.chosen:
        return
    if step is None:
        table.notes.append("the steps are in the order of the rows")
        for rows, following in pairwise(groups.values()):
            if rows[-1].number > following[0].number:
                problem = "this product's rows are apart, and no column numbers its steps"
                raise table.error(rows[-1], product, f"{problem}; {_ORDER_ADVICE}")
    for column in set(table.unused()) - table.ignored():
        if step is None or "step" in ranks_of(table.label(column)):
            orders = [[_step_number(row.peek(column)) for row in rows] for rows in groups.values()]
            numbering = all(None not in order and len(set(order)) == len(order) for order in orders)
            if numbering and any(order != sorted(order, key=lambda n: n or 0) for order in orders):
                problem = f"{table.describe(column)} could number the steps in another order"
                raise table.error(table.header, column, f"{problem}; {_ORDER_ADVICE}")


def _step_number(text: str) -> int | None:
    if found := _STEP_NUMBER.fullmatch(text):
        return int(found[1])
    values = set(readings(text).values())
    return next((int(v) for v in values if len(values) == 1 and v == int(v) >= 0), None)
