"""Flows between pairs of machines: a from-to matrix, or a list with a pair on each row."""

from collections import Counter
from decimal import Decimal
from itertools import pairwise

from mrlp.errors import InputError, at, quoted
from mrlp.files.table import TextRow, Unusable, cell_name, listed
from mrlp.formats.spreadsheet.cell_range import range_of
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.records import records, rounded, values_in
from mrlp.formats.spreadsheet.table import Cell, Table
from mrlp.formats.spreadsheet.vocabulary import is_other_measure, says_total
from mrlp.problem import limits
from mrlp.problem.instance import Flow
from mrlp.problem.names import MachineNames

_Entry = tuple[str, str, TextRow, int]  # from, to, and the cell with the amount
_Targets = dict[int, str]  # the machine above each column


def matrix_columns(table: Table, names: MachineNames) -> tuple[int, _Targets] | None:
    """The column of row labels and the machines' columns, if this is the top of a matrix."""
    targets = {c: name for c, label in enumerate(table.labels) if (name := _machine(names, label))}
    if table.stacked or len(targets) < 2:
        return None
    # Two rows, so that a misspelt first label is reported as that.
    for row in table.rows[table.index + 1 : table.index + 3]:
        machines = [column for column, cell in enumerate(row.cells) if names.get(cell)]
        in_words = [column for column in machines if not readings(row.cells[column])]
        if targets.keys() <= set(in_words):
            return None  # routes, where a matrix has numbers
        left = [column for column in machines if column < min(targets)]
        for side in left[-1:] or [column for column in in_words if column not in targets]:
            return side, targets
    return None


def read_matrix(table: Table, names: MachineNames, symmetric: str | None) -> tuple[Flow, ...]:
    found = matrix_columns(table, names)
    assert found
    side, targets = found
    table.used.update({side: "from"} | dict.fromkeys(targets, "flow"))
    _cut_below(table, names, side, targets)
    rows = records(table, side, targets, lambda row: _machine(names, row.peek(side)))
    if all(map(readings, targets.values())):
        _check_numbered(table, names, rows, side, targets)
    if is_other_measure(corner := table.label(side)):
        table.warnings.append(f"the matrix is read as flows, though labelled {quoted(corner)}")
    _machines_once(table, names, [(table.header, column) for column in targets])
    sources = _machines_once(table, names, [(row, side) for row in rows])
    _check_shape(table, names, rows, side, targets)
    entries = [
        (source, targets[column], row, column)
        for source, row in zip(sources, rows, strict=True)
        for column, cell in enumerate(row.cells)
        if cell not in NOTHING and cell != "0" and column in targets
    ]
    for _, _, row, column in entries:
        if (row.number, column) in table.merged:
            raise table.error(row, column, "a merged cell does not tell which pair has this flow")
    table.notes.append(f"a from-to matrix of {len(sources):,} × {len(targets):,} machines")
    if diagonal := [cell_name(row, column) for a, b, row, column in entries if a == b]:
        table.notes.append(f"ignored on the diagonal, where nothing moves: {listed(diagonal)}")
    return _flows(table, [entry for entry in entries if entry[0] != entry[1]], symmetric)


def read_pairs(table: Table, names: MachineNames, symmetric: str | None) -> tuple[Flow, ...]:
    source, target, amount = map(table.required, ("from", "to", "volume"))
    key, other = sorted([source, target])
    entries = [
        (names.in_cell(table, row, source), names.in_cell(table, row, target), row, amount)
        for row in records(table, key, [amount], lambda row: _machine(names, row.peek(other)))
    ]
    return _flows(table, entries, symmetric)


def _machine(names: MachineNames, label: str) -> str | None:
    """The machine table's own total is still among the names."""
    name = names.get(label)
    return None if name and says_total(name) else name


def _cut_below(table: Table, names: MachineNames, side: int, targets: _Targets) -> None:
    """A matrix ends at an empty row, a title or a header, unless a new machine comes next."""
    rows, seen, end = table.rows, set(), None
    for index in range(table.index + 1, len(rows)):
        row, source = rows[index], _machine(names, rows[index].peek(side))
        if source and source not in seen:
            seen.add(source)
            end = None
        elif end is None and not says_total(row.peek(side)):
            is_header = all(row.peek(column) == table.label(column) for column in targets)
            is_title = not source and not any(map(readings, row.cells))
            if is_header or is_title or row.number > rows[index - 1].number + 1:
                end = index
        if source and end is not None:
            break
    if end is None:
        return
    rest = range_of(rows[end:])
    if not any(readings(cell) for row in rows[end:] for cell in row.cells):
        table.notes.append(f"left out below the matrix: {rest}")
    else:
        titles = rows[table.index - 1].cells if table.index else []
        for label in filter(is_other_measure, [table.label(side), *titles]):
            raise table.refusal(
                f"this matrix is labelled {quoted(label)}, and there is another table below it;"
                f" point at the flows, as in --route-range {rest}"
            )
        advice = "if that is the flows, point at it with --route-range"
        table.warnings.append(f"left out below the matrix: {rest}; {advice}")
    del rows[end:]


def _check_numbered(
    table: Table, names: MachineNames, rows: list[TextRow], side: int, targets: _Targets
) -> None:
    """Numbered routes, and a matrix without labels, look like a matrix of numbered machines."""
    corner, sources = table.label(side), [names.get(row.peek(side)) for row in rows]
    column_of = {name: column for column, name in targets.items()}
    numbers = [min(readings(name).values()) for name in targets.values()]
    lacks_one = len(targets) == len(names) - 1 and corner in NOTHING
    if (
        set(sources) != column_of.keys()
        or any(column_of[s] in values_in(row) for s, row in zip(sources, rows, strict=True) if s)
        or (readings(corner) and len(targets) < len(names))
        or (lacks_one and (corner or numbers != sorted(numbers)))
    ):
        raise table.refusal(
            "this looks like a matrix without labels. One of numbered machines needs the same"
            " machines down and across, a word such as 'From' in the corner and an empty diagonal;"
            " if these are routes, name their first column with --column product=HEADER"
        )
    if lacks_one:
        table.warnings.append(
            f"row {table.header.number} is read as the machines' numbers, though it lacks one; if"
            " it holds flows, put the machines above the matrix and to its left"
        )


def _machines_once(table: Table, names: MachineNames, labels: list[Cell]) -> list[str]:
    first_cell: dict[str, str] = {}
    for row, column in labels:
        name = names.in_cell(table, row, column)
        if name in first_cell:
            problem = f"machine {quoted(name)} is already in {first_cell[name]}"
            advice = "if this starts a second table, point at one with --route-range"
            raise table.error(row, column, f"{problem}; {advice}")
        first_cell[name] = cell_name(row, column)
    return list(first_cell)


def _check_shape(
    table: Table, names: MachineNames, rows: list[TextRow], side: int, targets: _Targets
) -> None:
    """Refuse flows that would get lost, or stand under the wrong machine."""
    lengths = [len(row.cells) for row in rows]
    if table.separator and len(rows) > 2 and all(a - b == 1 for a, b in pairwise(lengths)):
        problem = "each row is shorter than the last; give every row a cell for every machine"
        raise table.error(rows[1], min(targets), problem)
    for column in sorted(set(table.unused()) - table.ignored()):
        cells = [row.peek(column) for row in rows]
        if says_total(table.label(column)) or all(_sums(row, column, targets) for row in rows):
            table.used[column] = "totals"
        elif column > max(targets) + 1 or column < side < min(targets):
            continue  # notes beside the matrix
        elif any(isinstance(cell, Unusable) or readings(cell) for cell in cells):
            names.in_cell(table, table.header, column)


def _sums(row: TextRow, column: int, targets: _Targets) -> bool:
    values = values_in(row)
    flows = sum((value for c, value in values.items() if c in targets), Decimal())
    return rounded(flows) == rounded(values.get(column, Decimal()))


def _flows(table: Table, entries: list[_Entry], symmetric: str | None) -> tuple[Flow, ...]:
    with at(table.place):
        limits.check_count("flows", len(entries), limits.FLOWS)
    amounts = table.numbers((row, column) for _, _, row, column in entries)
    read = [
        (Flow(source, target, float(amount)), row, column)
        for (source, target, row, column), amount in zip(entries, amounts, strict=True)
        if amount and source != target
    ]
    if not read:
        raise InputError(f"{table.place}: it holds no flows")
    flows = [flow for flow, _, _ in read]
    counts = Counter(flows)
    unmatched = next(
        ((r, c) for (a, b, x), r, c in read if counts[Flow(a, b, x)] != counts[Flow(b, a, x)]), None
    )
    if unmatched and symmetric == "once":
        problem = "the flow in the other direction differs, so --symmetric once does not apply"
        raise table.error(*unmatched, problem)
    if not unmatched and symmetric is None:
        raise table.error(
            *read[0][1:],
            "this flow, like every other, is the same in both directions. Give --symmetric once if"
            " each is the pair's total, or --symmetric both if the two directions add up",
        )
    if symmetric == "once":
        table.notes.append("the flows are symmetric, and each pair counts once")
        return tuple(flow for flow in flows if flow.source < flow.target)
    table.notes.append("the flows in a pair's two directions add up")
    return tuple(flows)
