"""A user's file, and the search in it for a table of a certain kind."""

from itertools import zip_longest
from pathlib import Path
from typing import Any, TypeVar

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.delimited import previews, read_delimited
from mrlp.files.reading import decode, read_bytes
from mrlp.files.table import HEADER_ROWS, TextRow, TextTable, Unusable, fold_case, listed, tidy
from mrlp.formats.spreadsheet.cell_range import CellRange
from mrlp.formats.spreadsheet.table import Choices, Kind, Table
from mrlp.formats.spreadsheet.vocabulary import sheet_holds
from mrlp.formats.spreadsheet.workbook import Workbook
from mrlp.problem import limits

_SHOWN_ROWS = 5  # of which a message shows the one most like a header
_SHOWN_SHEETS = 4
_Sheet = TypeVar("_Sheet", bound=TextTable)


class TableFile:
    """A workbook or delimited text. The content tells which, since extensions often lie."""

    def __init__(self, path: Path, choices: Choices) -> None:
        self.place = str(path)
        self.choices = choices
        self.read: list[TextTable] = []  # what has been put to use
        with at(path):
            data = read_bytes(path)
            if data.startswith(b"\xd0\xcf\x11\xe0"):
                raise InputError(
                    "it is an xls file or has a password; save it as plain xlsx or CSV"
                )
            zipped = data.startswith(b"PK\x03\x04")
            self._text = "" if zipped else decode(data, name=self.place, encoding=choices.encoding)
            if not zipped and not self._text.strip():
                raise InputError("the file is empty")
        self.workbook = Workbook(data, self.place) if zipped else None

    def find(self, kind: Kind, sheet: str | None, area: str | None = None) -> Table:
        cells = None if area is None else CellRange.parse(area)
        sheets = self.sheets(kind, cells.sheet or sheet if cells else sheet, cells)
        found = [table for text in sheets if (table := self.table_in(text, kind))]
        if not found:
            raise self._not_found(kind, sheets)
        # A sheet of notes may well hold the lone word `Routes`.
        best = one_of(self.place, kind, [table for table in found if kind.fit(table) > 1] or found)
        self.read.append(best)
        return best

    def find_other(self, kind: Kind, sheet: str | None) -> Table | None:
        """A table that a workbook may hold besides. An empty sheet name says that there is none."""
        if sheet:
            return self.find(kind, sheet)
        if sheet == "" or not any(self.table_in(text, kind) for text in self.unread()):
            return None
        table = self.find(kind, None)
        if not sheet_holds(table.sheet, kind.name):
            advice = f'confirm that with --{kind.name}-sheet, or give it "" for none'
            table.warnings.append(f"taken as the {kind.name} table; {advice}")
        return table

    def sheets(
        self, kind: Kind, sheet: str | None, cells: CellRange | None = None
    ) -> list[TextTable]:
        """The sheet of this name, or else the visible ones that have not been read."""
        if not self.workbook:
            if sheet is not None:
                raise InputError(f"{self.place}: it is not a workbook, so it has no sheets")
            sheets = [self._split(kind, cells)]
        elif sheet is None:
            # A range may well lie on the sheet of another table.
            sheets = (
                list(map(self.workbook.table, self.workbook.visible)) if cells else self.unread()
            )
        else:
            names = list(self.workbook.paths)
            alike = [name for name in names if fold_case(tidy(name)) == fold_case(tidy(sheet))]
            if not alike:
                raise InputError(f"{self.place}: {unknown('sheet', sheet, names)}")
            sheets = [self.workbook.table(sheet if sheet in alike else alike[0])]
        return list(map(cells.cut, sheets)) if cells else sheets

    def unread(self) -> list[TextTable]:
        """The visible sheets that have not been put to use."""
        book, read = self.workbook, [table.sheet for table in self.read]
        return [book.table(name) for name in book.visible if name not in read] if book else []

    def table_in(self, text: TextTable, kind: Kind) -> Table | None:
        """The header is the first row that can be it, joined with the next if that tells more."""

        def below(index: int, labels: list[str], stacked: bool = False) -> Table:
            header: dict[str, Any] = {"index": index, "labels": labels, "stacked": stacked}
            return Table(**(vars(text) | header), kind=kind, choices=self.choices)

        top = [_labels(row) for row in text.rows[: HEADER_ROWS + 1]]
        with at(text.place):
            limits.check_count("columns", max(map(len, top), default=0), limits.TABLE_COLUMNS)
        lone_word = None  # may be a title, so it counts only if nothing better follows
        for index, labels in enumerate(top[:HEADER_ROWS]):
            best = below(index, labels)
            for lower in top[index + 1 : index + 2]:
                both = [a or b for a, b in zip_longest(lower, labels, fillvalue="")]
                stacked = below(index + 1, both, stacked=True)
                # A title adds nothing to the header below it, and must not lend it a label.
                if kind.fit(best) > 1 or kind.fit(stacked) > kind.fit(below(index + 1, lower)):
                    best = max(best, stacked, key=kind.fit)
            if kind.fit(best) > 1:
                return best
            if kind.fit(best) and not lone_word:
                lone_word = best
        return lone_word

    def skipped(self) -> list[str]:
        """The sheets that were put to no use, as a message names them."""
        read = [table.sheet for table in self.read]
        book = self.workbook
        return [
            quoted(name) if book and name in book.visible else f"{quoted(name)} (hidden)"
            for name in (book.paths if book else [])
            if name not in read
        ]

    def _split(self, kind: Kind, cells: CellRange | None) -> TextTable:
        """The text, split at the separator that gives the best header, or else the most cells."""

        def merit(preview: TextTable) -> tuple[int, int]:
            table = self.table_in(cells.cut(preview) if cells else preview, kind)
            if table:
                return kind.fit(table), 0
            return 0, sum(len(row.cells) > 1 for row in preview.rows)

        best = max(previews(self._text, self.place, cells.rows.start if cells else 1), key=merit)
        assert best.separator
        with at(self.place):
            return read_delimited(self._text, best.separator, self.place)

    def _not_found(self, kind: Kind, sheets: list[TextTable]) -> InputError:
        place = sheets[0].place if len(sheets) == 1 else self.place
        message = f"{place}: found no {kind.name} table, whose header needs {kind.needs}"
        for text in [text for text in sheets if text.rows][:_SHOWN_SHEETS]:
            row = max(text.rows[:_SHOWN_ROWS], key=_words_in)
            sheet = f"in sheet {quoted(text.sheet)}, " if len(sheets) > 1 else ""
            cells = listed(map(quoted, filter(None, row.cells)))
            message += f"; {sheet}row {row.number} has {cells}"
        columns = self.choices.columns
        if asked := [f"{role}={quoted(columns[role])}" for role in kind.roles if role in columns]:
            return InputError(f"{message}. The columns asked for are {listed(asked)}")
        if not self.workbook and all(len(row.cells) == 1 for row in sheets[0].rows):
            return InputError(
                f"{message}. Separate columns by commas, semicolons or tabs, not blanks"
            )
        remedy = next(filter(None, map(kind.remedy, sheets)), None)
        return InputError(f"{message}. {remedy or 'Name other headers with --column ROLE=HEADER'}")


def one_of(place: str, kind: Kind, found: list[_Sheet]) -> _Sheet:
    """Among several sheets that fit, the one whose name says so."""
    if len(found) == 1:
        return found[0]
    option = f"--{kind.name}-sheet"
    named = [table for table in found if sheet_holds(table.sheet, kind.name)]
    if len(named) != 1:
        sheets = listed(f"sheet {quoted(table.sheet)}" for table in found)
        problem = f"several sheets could be the {kind.name} table ({sheets})"
        raise InputError(f"{place}: {problem}; choose one with {option}")
    others = listed(quoted(table.sheet) for table in found if table is not named[0])
    named[0].warnings.append(
        f"taken as the {kind.name} table for its name, though {others} could be it too;"
        f" choose with {option}"
    )
    return named[0]


def _labels(row: TextRow) -> list[str]:
    return ["" if isinstance(cell, Unusable) else cell for cell in row.cells]


def _words_in(row: TextRow) -> int:
    return sum(any(map(str.isalpha, cell)) for cell in row.cells)
