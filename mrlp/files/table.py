"""A sheet or a text file as rows of cells, and errors that name a cell."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from mrlp.errors import InputError, quoted

HEADER_ROWS = 50  # how many filled rows are searched for the header

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_MONTH = (
    "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
    "|oca|sub|nis|haz|tem|agu|eyl|eki|kas|ara)[a-z]*"
)
_DATE = re.compile(
    rf"(\d{{1,4}}([-./])\d\d?\2\d{{1,4}}|\d\d?/\d{{1,4}}|0\d[-.]\d\d|\d\d-0\d"
    rf"|\d\d?[-./ ]{_MONTH}([-./ ]\d+)?|{_MONTH}[-./ ]\d+(, \d+)?)([ t]\d\d?:[\d:]+( [ap]m)?)?"
)
DATE_ADVICE = "format the column as text and type it again"


class StoredNumber(str):
    """A cell that a workbook holds as a number, so its decimal mark is not in doubt."""

    unit: str | None = None  # that its number format shows


class Unusable(str):
    """A cell without a usable value, which matters only if it is read. The text says why."""


class TextRow(NamedTuple):
    number: int
    cells: list[str]

    def peek(self, column: int) -> str:
        """The cell as it is, even if unusable; empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class TextTable:
    place: str  # the file, and the sheet if there is one
    rows: list[TextRow]  # without the empty ones
    separator: str | None = None
    notes: list[str] = field(default_factory=list)  # what was understood, for the user
    warnings: list[str] = field(default_factory=list)  # what may have been misunderstood
    sheet: str = ""
    merged: set[tuple[int, int]] = field(default_factory=set)  # row number and column of each start
    hidden: list[range] = field(default_factory=list)  # columns

    def text(self, row: TextRow, column: int) -> str:
        cell = row.peek(column)
        if isinstance(cell, Unusable):
            raise self.error(row, column, cell)
        return cell

    @contextmanager
    def cell(self, row: TextRow, column: int) -> Iterator[str]:
        """A cell's text. An input error raised inside names the cell."""
        text = self.text(row, column)
        try:
            yield text
        except InputError as error:
            raise self.error(row, column, error) from None

    def error(self, row: TextRow, column: int, problem: object) -> InputError:
        return InputError(f"{self.place}, cell {cell_name(row, column)}: {problem}")


def cell_name(row: TextRow, column: int) -> str:
    return f"{column_letters(column)}{row.number}"


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def tidy(text: str) -> str:
    """The text without stray blanks and invisible characters."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def fold_case(text: str) -> str:
    """Lower case with one `i` for all four: the language that decides their pairing is unknown."""
    return text.casefold().replace("i\u0307", "i").replace("ı", "i")


def fold_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", fold_case(text))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def date_problem(text: str) -> str | None:
    """The message for an unreadable cell, if it looks as if a spreadsheet made a date of it."""
    if len(text) < 40 and _DATE.fullmatch(fold_accents(text)):
        return f"{quoted(text)} looks as if a spreadsheet turned it into a date; {DATE_ADVICE}"
    return None


def listed(items: Iterable[object], most: int = 8, last: str = ", ") -> str:
    """The first few items, for a message. `last` stands before the last of a whole list."""
    words = list(map(str, items))
    if len(words) > most + 1:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return last.join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def as_text(cell: str) -> str:
    """A cell to write: text that a spreadsheet would take for a formula starts with `'`."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
