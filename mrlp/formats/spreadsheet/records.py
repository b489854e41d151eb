"""Telling a table's records from its remarks, units and totals."""

from collections import defaultdict
from collections.abc import Callable, Collection
from decimal import Decimal
from itertools import pairwise

from mrlp.errors import quoted
from mrlp.files.table import TextRow, fold_accents, listed
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.table import Table
from mrlp.formats.spreadsheet.units import is_unit_label, split_unit
from mrlp.formats.spreadsheet.vocabulary import says_total

_SUM_DECIMALS = 6  # a workbook's sums are off in their last bits
_Test = Callable[[TextRow], object]


def records(table: Table, key: int, amounts: Collection[int], is_record: _Test) -> list[TextRow]:
    """The rows to read. `key` names a row, and `is_record` tells those that are surely data."""
    if not table.body():
        raise table.refusal("there is nothing below the header")
    wanted = table.filters()
    rows, left_out = [], defaultdict(list)
    for place, row in enumerate(table.body()):
        cells = {c: cell for c, cell in enumerate(row.cells) if cell and c in table.used}
        units = {c for c, cell in cells.items() if is_unit_label(cell)}
        only_units = cells.keys() - units <= {key} and {cells[c] for c in units} - NOTHING
        if not cells:
            left_out["a remark"].append(row.number)
        elif not place and only_units and not is_record(row):
            left_out["units"].append(row.number)
        elif row.peek(key) in table.choices.ignore or any(
            fold_accents(row.peek(column)) != value for column, value in wanted.items()
        ):
            left_out["asked"].append(row.number)
        else:
            rows.append(row)
    for kind, numbers in left_out.items():
        table.notes.append(f"left out as {kind}: row {listed(numbers)}")
    rows = without_totals(table, rows, key, amounts, is_record)
    _check_alignment(table, rows)
    return rows


def without_totals(
    table: Table, rows: list[TextRow], key: int, amounts: Collection[int], is_record: _Test
) -> list[TextRow]:
    """A row is a total if it sums the rows above it, or says so. One sign alone is warned of."""
    doubtful = {row.number for row in rows if not is_record(row)}
    spans = _sum_rows(table, rows, amounts, doubtful) if doubtful else {}
    # That one machine is as large as two others may well be chance.
    by_chance = sum(span - 1 for span in spans.values()) <= 1
    totals = set()
    for row in (row for row in rows if row.number in doubtful):
        first = next(filter(None, row.cells))
        name = quoted(row.peek(key) or first)
        said, summed = says_total(row.peek(key)) or says_total(first), row.number in spans
        has_amounts = [bool(readings(split_unit(row.peek(column))[0])) for column in amounts]
        complete = table.kind.name == "machine" and row.peek(key) and all(has_amounts)
        if said or (summed and not (by_chance and (complete or spans[row.number] == 1))):
            totals.add(row.number)
        if said != summed and (summed or any(has_amounts)):
            sign = "says that it is a total" if said else "sums the rows above it"
            fate = "is left out" if row.number in totals else "is kept"
            table.warnings.append(
                f"row {row.number} ({name}) {sign}, and {fate}; for a total, give --ignore {name}"
            )
    if totals:
        table.notes.append(f"left out as totals: row {listed(sorted(totals))}")
    return [row for row in rows if row.number not in totals]


def values_in(row: TextRow) -> dict[int, Decimal]:
    """The numbers other than 0, by column."""
    found = {c: readings(split_unit(cell)[0]) for c, cell in enumerate(row.cells) if cell}
    return {c: min(values.values()) for c, values in found.items() if any(values.values())}


def rounded(total: Decimal) -> float:
    return round(float(total), _SUM_DECIMALS)


def _sum_rows(
    table: Table, rows: list[TextRow], amounts: Collection[int], doubtful: set[int]
) -> dict[int, int]:
    """The doubtful rows that sum all since the top or since a total, and how many rows that is.

    All of a row's amounts must be sums; if it has none, one of its other numbers will do.
    """
    sums: dict[int, Decimal] = defaultdict(Decimal)
    starts: dict[tuple[int, float], int] = {}  # the count of rows at each total, by column and sum
    spans, count = {}, 0
    for row in rows:
        values = {c: v for c, v in values_in(row).items() if c in amounts or c not in table.used}
        if row.number in doubtful:
            before = {c: (c, rounded(sums[c] - value)) for c, value in values.items()}
            since = {c: count - starts.get(at, count if at[1] else 0) for c, at in before.items()}
            of_amounts = [span for column, span in since.items() if column in amounts]
            if span := min(of_amounts) if of_amounts else max(since.values(), default=0):
                spans[row.number] = span
            if span or any(map(says_total, row.cells)):
                starts.update({(c, rounded(total)): count for c, total in sums.items()})
                continue
        count += 1
        for column, value in values.items():
            sums[column] += value
    return spans


def _check_alignment(table: Table, rows: list[TextRow]) -> None:
    """Refuse a row whose cells an unquoted comma has pushed under the wrong headers."""
    named = max(column for column, label in enumerate(table.labels) if label) + 1
    if table.separator != "," or max(table.used) >= named:
        return
    shortest = min((len(row.cells) for row in rows), default=0)
    for row in rows:
        if len(row.cells) > len(table.labels):
            split_number = any(a.isdigit() and b.isdigit() for a, b in pairwise(row.cells))
            if any(row.cells[named:]) or (len(row.cells) > shortest and split_number):
                problem = "the row has more cells than the header; put a value that holds a comma"
                raise table.error(row, len(table.labels), f"{problem} in quotation marks")
