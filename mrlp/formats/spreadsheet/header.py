"""A table's header: where it is, and which column has which role."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest

from mrlp.errors import InputError, quoted, unknown
from mrlp.files.table import (
    HEADER_ROWS,
    TextRow,
    TextTable,
    Unusable,
    column_letters,
    fold_accents,
    listed,
    tidy,
)
from mrlp.formats.spreadsheet.numbers import NOTHING, readings
from mrlp.formats.spreadsheet.units import is_unit_label
from mrlp.formats.spreadsheet.vocabulary import SURE_VOLUMES, is_summary, normal_form, ranks_of


@dataclass(frozen=True)
class Header:
    table: TextTable
    index: int  # in `table.rows`; of the lower row if the header has two
    labels: list[str]
    chosen: Mapping[str, str]  # the headers that the user gave for roles
    stacked: bool = False
    used: dict[int, str] = field(default_factory=dict)  # the columns read so far, with their roles

    @property
    def row(self) -> TextRow:
        return self.table.rows[self.index]

    def label(self, column: int) -> str:
        return self.labels[column] if column < len(self.labels) else ""

    def describe(self, column: int) -> str:
        label = self.label(column)
        return quoted(label) if label else f"column {column_letters(column)}"

    def candidates(self, role: str) -> list[int]:
        """The columns that fit a role best."""
        if role in self.chosen:
            return self.labelled(self.chosen[role])
        claimed = {
            column
            for other, label in self.chosen.items()
            if (role, other) != ("step_machine", "machine")
            for column in self.labelled(label)
        }
        ranks = {
            column: rank
            for column, label in enumerate(self.labels)
            if (rank := ranks_of(label).get(role)) is not None and column not in claimed
        }
        if role == "volume":  # `Units` may as well hold `kg`
            ranks = {
                c: rank for c, rank in ranks.items() if rank < SURE_VOLUMES or self.is_numeric(c)
            }
        best = min(ranks.values(), default=None)
        if best is None and role == "step_machine":
            return self.labelled(self.chosen.get("machine", ""))
        return [column for column, rank in ranks.items() if rank == best]

    def is_numeric(self, column: int) -> bool:
        """Whether most of what the column holds near its top is numbers."""
        rows = self.table.rows[self.index + 1 : self.index + 1 + HEADER_ROWS]
        cells = [cell for row in rows if (cell := row.peek(column)) not in NOTHING]
        return 2 * sum(bool(readings(cell)) for cell in cells) > len(cells)

    def labelled(self, wanted: str) -> list[int]:
        """The columns with this header; its unit or other bracketed part may be left out."""
        for form in (tidy, fold_accents, normal_form):
            if (key := form(wanted)) and (
                found := [column for column, label in enumerate(self.labels) if form(label) == key]
            ):
                return found
        return []

    def optional(self, role: str) -> int | None:
        """The one column with this role, if there is any."""
        columns = self.candidates(role)
        if len(columns) > 1:
            first, second = columns[:2]
            problem = f"both {self.describe(first)} and {self.describe(second)} could be the {role}"
            raise self.table.error(self.row, second, f"{problem}; {choose(role)}")
        if not columns:
            return None
        if self.used.setdefault(columns[0], role) != role:
            problem = f"one column cannot be both the {self.used[columns[0]]} and the {role}"
            raise self.table.error(self.row, columns[0], problem)
        return columns[0]

    def required(self, role: str) -> int:
        column = self.optional(role)
        if column is None:
            raise InputError(f"{self._place()}: no column for the {role}; {choose(role)}")
        return column

    def check_chosen(self, roles: Iterable[str]) -> None:
        """Refuse an option that had no effect, since the user counts on it."""
        for role in roles:
            if self.chosen.get(role) and role not in self.used.values():
                problem = unknown("column", self.chosen[role], filter(None, self.labels))
                if self.labelled(self.chosen[role]):
                    problem = f"a table of this shape has no use for a {role} column"
                raise InputError(f"{self._place()}: {problem}")

    def body(self) -> list[TextRow]:
        """The rows below, without repeats of the header such as each printed page has."""
        rows = [row for row in self.table.rows[self.index + 1 :] if row.cells != self.row.cells]
        if not rows:
            raise InputError(f"{self._place()}: there is nothing below the header")
        return rows

    def records(self, key: int, route: int | None = None) -> list[TextRow]:
        """The body without remarks, a row of units, and totals.

        Totals are labelled in the `key` column, or else in their first cell. A row with something
        in the `route` column is a product, whatever its name.
        """
        records = []
        left_out: dict[str, list[str]] = {}
        for place, row in enumerate(self.body()):
            cells = [cell for c, cell in enumerate(row.cells) if cell and c in self.used]
            routed = route is not None and route != key and row.peek(route)
            if not cells:
                kind = "a remark"
            elif not place and row.peek(key) in ("", "-") and all(map(is_unit_label, cells)):
                kind = "units"
            elif is_summary(row.peek(key) or next(filter(None, row.cells))) and not routed:
                kind = "totals"
            else:
                records.append(row)
                continue
            left_out.setdefault(kind, []).append(str(row.number))
        for kind, numbers in left_out.items():
            self.table.notes.append(f"left out as {kind}: row {listed(numbers)}")
        return records

    def check_alignment(self, rows: list[TextRow]) -> None:
        """Refuse a row whose cells an unquoted comma has pushed under the wrong headers."""
        if self.table.separator != ",":
            return
        shortest = min((len(row.cells) for row in rows), default=0)
        named = max(column for column, label in enumerate(self.labels) if label) + 1
        for row in rows:
            if len(row.cells) > len(self.labels) and (
                any(row.cells[named:]) or (len(row.cells) > shortest and _has_split_number(row))
            ):
                problem = "the row has more cells than the header; put a value that holds a comma"
                raise self.table.error(row, len(self.labels), f"{problem} in quotation marks")

    def unused(self) -> list[int]:
        """The columns that hold something but have no role."""
        rows = self.table.rows[self.index + 1 :]
        filled = {column for row in rows for column, cell in enumerate(row.cells) if cell}
        return sorted(filled - self.used.keys())

    def note_columns(self) -> None:
        by_role: dict[str, list[str]] = {}
        for column, role in self.used.items():
            by_role.setdefault(role, []).append(self.describe(column))
        roles = "; ".join(f"{role} = {listed(labels)}" for role, labels in by_role.items())
        self.table.notes.append(f"header in row {self.row.number}: {roles}")
        if unused := self.unused():
            self.table.notes.append(f"ignored: {listed([self.describe(c) for c in unused])}")

    def warn_of_other_volumes(self, volume: int) -> None:
        """`Qty per pallet` is the surer match beside `Pallets per month`, and yet the wrong one."""
        others = [c for c in self.unused() if "volume" in ranks_of(self.label(c))]
        if "volume" not in self.chosen and (others := list(filter(self.is_numeric, others))):
            self.table.warnings.append(
                f"{self.describe(volume)} is taken as the volume, though"
                f" {listed([self.describe(c) for c in others])} could be it too; {choose('volume')}"
            )

    def _place(self) -> str:
        return f"{self.table.place}, row {self.row.number}"


Fit = Callable[[Header], int]
"""How many of a header's columns a reader understands; 0 if it cannot read the table."""


def find_header(table: TextTable, chosen: Mapping[str, str], fit: Fit) -> Header | None:
    """The first row that can be the header, joined with the next if that tells more."""
    lone_word = None  # may be a title, so it counts only if nothing better follows
    for index, row in enumerate(table.rows[:HEADER_ROWS]):
        readings = [Header(table, index, _labels(row), chosen)]
        if below := table.rows[index + 1 : index + 2]:
            lower = _labels(below[0])
            both = [a or b for a, b in zip_longest(lower, _labels(row), fillvalue="")]
            stacked = Header(table, index + 1, both, chosen, stacked=True)
            # A title adds nothing to the header below it, and must not lend it a label.
            if fit(readings[0]) > 1 or fit(stacked) > fit(Header(table, index + 1, lower, chosen)):
                readings.append(stacked)
        best = max(readings, key=fit)
        if fit(best) > 1:
            return best
        if fit(best) and not lone_word:
            lone_word = best
    return lone_word


def choose(role: str) -> str:
    return f"name the column with --column {role}=HEADER"


def _labels(row: TextRow) -> list[str]:
    return ["" if isinstance(cell, Unusable) else cell for cell in row.cells]


def _has_split_number(row: TextRow) -> bool:
    return any(left.isdigit() and right.isdigit() for left, right in pairwise(row.cells))
