"""A table below its header: which column has which role, and what its cells hold."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from openpyxl.utils.cell import column_index_from_string

from mrlp.errors import InputError, quoted
from mrlp.files.table import HEADER_ROWS, TextRow, TextTable, column_letters, fold_accents, tidy
from mrlp.formats.spreadsheet.cell_range import range_of
from mrlp.formats.spreadsheet.numbers import NOTHING, number_in, readings, shows_points
from mrlp.formats.spreadsheet.units import as_unit, split_unit, unit_in
from mrlp.formats.spreadsheet.vocabulary import (
    GLOSSED,
    NEEDED_ROLES,
    PARTLY,
    SURE_VOLUMES,
    normal_form,
    ranks_of,
)
from mrlp.problem.values import check_number

Cell = tuple[TextRow, int]
_TITLE_ROWS = 3  # that may come between an empty row and another table's first bad cell


class Choices(NamedTuple):
    """What the user says of all tables."""

    columns: Mapping[str, str]  # headers by role
    ignore: Sequence[str]
    where: Mapping[str, str]  # values by header
    year: str | None
    encoding: str | None
    decimal: str | None


class Kind(NamedTuple):
    name: str  # as in `--route-sheet`
    roles: tuple[str, ...]
    needs: str  # what the header must have, for the message when none is found
    fit: Callable[["Table"], int]  # how many columns are understood; 0 if it is not this kind
    remedy: Callable[[TextTable], str | None] = lambda _: None  # for a table that nearly fits


@dataclass(frozen=True, kw_only=True)
class Table(TextTable):
    kind: Kind
    choices: Choices
    index: int  # of the header in `rows`; of its lower row if it has two
    labels: list[str]
    stacked: bool = False
    used: dict[int, str] = field(default_factory=dict)  # the columns read so far, with their roles

    @property
    def header(self) -> TextRow:
        return self.rows[self.index]

    @property
    def chosen(self) -> dict[str, str]:
        """The headers that the user gave for this table's roles."""
        given = self.choices.columns
        return {role: tidy(given[role]) for role in self.kind.roles if role in given}

    def body(self) -> list[TextRow]:
        """The rows below, without repeats of the header such as each printed page has."""
        return [row for row in self.rows[self.index + 1 :] if row.cells != self.header.cells]

    def label(self, column: int) -> str:
        return self.labels[column] if column < len(self.labels) else ""

    def describe(self, column: int) -> str:
        label = self.label(column)
        return quoted(label) if label else f"column {column_letters(column)}"

    def labelled(self, wanted: str, *, whole: bool = False) -> list[int]:
        """The columns with this header; its unit or other bracketed part may be left out."""
        if letters := re.fullmatch("column ([A-Z]{1,3})", wanted):  # as `describe` calls it
            return [column_index_from_string(letters[1]) - 1]
        for form in (tidy, fold_accents) if whole else (tidy, fold_accents, normal_form):
            found = [c for c, label in enumerate(self.labels) if form(label) == form(wanted) != ""]
            if found:
                return found
        return []

    def ignored(self) -> set[int]:
        return {
            column for label in self.choices.ignore for column in self.labelled(label, whole=True)
        }

    def filters(self) -> dict[int, str]:
        """The value that the user wants in each of some columns."""
        where = self.choices.where
        return {
            c: fold_accents(tidy(where[label])) for label in where for c in self.labelled(label)
        }

    def candidates(self, role: str) -> list[int]:
        """The columns that fit a role best.

        A header must be understood in full. Only the roles that a table cannot be read without make
        do with less, and `optional` warns of it.
        """
        chosen = self.chosen
        if role in chosen:
            return self.labelled(chosen[role])
        if role == "step_machine" and "machine" in chosen:
            fallback = self.labelled(chosen.pop("machine"))
        else:
            fallback = []
        taken = self.ignored().union(*map(self.labelled, chosen.values()))
        taken.update(column for column, other in self.used.items() if other != role)
        limit = PARTLY + (role == "volume") if role in NEEDED_ROLES else GLOSSED
        ranks = {
            column: rank
            for column, label in enumerate(self.labels)
            if (rank := ranks_of(label).get(role, limit)) < limit and column not in taken
            if role != "volume" or rank in SURE_VOLUMES or self.holds(column, readings)
        }
        best = min(ranks.values(), default=None)
        return [column for column, rank in ranks.items() if rank == best] or fallback

    def optional(self, role: str) -> int | None:
        """Take the one column with this role, if there is any."""
        column, *rivals = self.candidates(role) or [-1]
        if column < 0:
            return None
        if rivals:
            both = f"both {self.describe(column)} and {self.describe(rivals[0])}"
            raise self.error(self.header, rivals[0], f"{both} could be the {role}; {choose(role)}")
        doubtful = role not in self.chosen and ranks_of(self.label(column)).get(role, 0) >= GLOSSED
        if doubtful and column not in self.used:
            self.warnings.append(
                f"{self.describe(column)} is taken as the {role}, though not all of its words are"
                f" understood; {choose(role)}"
            )
        if self.used.setdefault(column, role) != role:
            problem = f"one column cannot be both the {self.used[column]} and the {role}"
            raise self.error(self.header, column, problem)
        return column

    def required(self, role: str) -> int:
        column = self.optional(role)
        if column is None:
            raise self.refusal(f"no column for the {role}; {choose(role)}")
        return column

    def unused(self) -> list[int]:
        """The columns that hold something but have no role."""
        filled = {column for row in self.body() for column, cell in enumerate(row.cells) if cell}
        return sorted(filled - self.used.keys())

    def holds(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether most of the column's first cells pass the test."""
        below = self.rows[self.index + 1 : self.index + 1 + HEADER_ROWS]
        cells = [cell for row in below if (cell := row.peek(column)) not in NOTHING]
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def numbers(self, cells: Iterable[Cell], *, positive: bool = False) -> list[Decimal]:
        return self._numbers([(row, c, self.text(row, c)) for row, c in cells], positive)

    def lengths(
        self, cells: Sequence[Cell], *, positive: bool = False
    ) -> list[tuple[Decimal, str | None]]:
        """Numbers with the unit that is in the cell, in the header, or below or above that."""
        parts = [(row, column, *split_unit(self.text(row, column))) for row, column in cells]
        numbers = self._numbers([part[:3] for part in parts], positive)
        of_column = {column: self._unit(column) for column in {column for _, column in cells}}
        units = [unit or of_column[column] for _, column, _, unit in parts]
        return list(zip(numbers, units, strict=True))

    @contextmanager
    def unless_faulty(self, what: str, *roles: str, asked: bool = False) -> Iterator[None]:
        """A fault in something that the user did not ask for only leaves it out."""
        try:
            yield
        except InputError as error:
            if asked or any(map(self.chosen.get, roles)):
                raise
            self.warnings.append(
                f"{what} is left out: {str(error).removeprefix(self.place + ', ')}"
            )

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.place}, row {self.header.number}: {problem}")

    def error(self, row: TextRow, column: int, problem: object) -> InputError:
        """A cell that cannot be read, just below an empty row, may belong to another table."""
        rows = [above for above in self.rows[self.index :] if above.number <= row.number]
        gaps = [end for end, (a, b) in enumerate(pairwise(rows), 1) if b.number > a.number + 1]
        if gaps and gaps[-1] >= max(2, len(rows) - _TITLE_ROWS) and self.kind.name != "current":
            remedy = f"give --{self.kind.name}-range {range_of(rows[: gaps[-1]])}"
            problem = f"{problem}; if another table starts after the empty row, {remedy}"
        return super().error(row, column, problem)

    def _unit(self, column: int) -> str | None:
        above = self.rows[self.index - 1].peek(column) if self.index else ""
        return (
            unit_in(self.label(column))
            or as_unit(self.rows[self.index + 1].peek(column))
            or (unit_in(above) if above.endswith((")", "]")) else as_unit(above))
        )

    def _numbers(self, cells: list[tuple[TextRow, int, str]], positive: bool) -> list[Decimal]:
        """Cells are read together, since each is evidence of the others' decimal mark."""
        points = shows_points((text for _, _, text in cells), self.separator)
        numbers = []
        for row, column, text in cells:
            try:  # `cell` would be too slow for millions of flows
                numbers.append(number_in(text, self.used[column], self.choices.decimal, points))
                check_number(self.used[column], float(numbers[-1]), positive=positive)
            except InputError as error:
                raise self.error(row, column, error) from None
        return numbers


def choose(role: str) -> str:
    return f"name the column with --column {role}=HEADER"
