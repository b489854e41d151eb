"""Small CSV files of numbers that users supply: best-known costs, published results and fronts."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from mrlp.errors import InputError, quoted
from mrlp.files.delimited import previews, read_delimited
from mrlp.files.reading import read_text
from mrlp.files.table import TextRow
from mrlp.formats.spreadsheet.numbers import NOTHING, readings


@dataclass(frozen=True)
class Record:
    line: int
    cells: dict[str, str]
    decimal_marks: set[str]  # those that the file is known to use

    def text(self, *columns: str) -> str:
        return next((self.cells[column] for column in columns if self.cells.get(column)), "")

    def has(self, column: str) -> bool:
        """Papers print a dash where they have no value."""
        return self.text(column) not in NOTHING

    def number(self, column: str, *, signed: bool = False) -> float:
        text = self.text(column)
        place = f"line {self.line}, column {column}: {quoted(text)}"
        found = readings(text.removesuffix("."))
        if len(set(found.values())) > 1:
            low = min(found, key=found.__getitem__)  # the mark that makes decimals of the digits
            if low not in self.decimal_marks:
                raise InputError(f"{place} is ambiguous; write {max(found.values())} or {text}0")
        value = float(min(found.values(), default=math.nan))
        if not math.isfinite(value) or (value < 0 and not signed):
            raise InputError(f"{place} is not a plain number{'' if signed else ' of 0 or more'}")
        return value


def read_records(path: Path, *required: tuple[str, ...]) -> list[Record]:
    """The lines below the header, which must have one column out of each `required` group."""
    text = read_text(path)
    for preview in previews(text):
        for start, row in enumerate(preview.rows):
            header = [cell.lower() for cell in row.cells]
            if all(set(group) & set(header) for group in required):
                assert preview.separator
                rows = read_delimited(text, preview.separator).rows[start + 1 :]
                return _records(rows, header, preview.separator)
    columns = " and ".join(" or ".join(map(repr, group)) for group in required)
    raise InputError(f"there is no header with the columns {columns}")


def headerless_records(path: Path, columns: list[str]) -> list[Record]:
    """Lines of bare numbers, as jMetal writes its fronts. Empty if the file starts otherwise."""
    lines = enumerate(read_text(path).split("\n"), 1)
    texts = [(number, text) for number, line in lines if (text := line.partition("#")[0].strip())]
    separator = next((mark for mark in ";\t" if texts and mark in texts[0][1]), "")
    between = re.compile(rf"\s*{separator}\s*" if separator else r",?\s+|,(?!.*\s)")
    rows = [TextRow(number, between.split(text.rstrip(",;"))) for number, text in texts]
    if not rows or not all(map(readings, rows[0].cells)):
        return []
    for number, cells in rows:
        if len(cells) != len(columns):
            raise InputError(
                f"line {number}: with no header, it needs {' and '.join(columns)} alone"
            )
    return _records(rows, columns, separator)


def _records(rows: list[TextRow], header: list[str], separator: str) -> list[Record]:
    records, marks = [], set() if separator == ";" else {"."}
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(f"line {line} has more cells than the header")
        records.append(Record(line, dict(zip(header, cells, strict=False)), marks))
        marks.update(mark for found in map(readings, cells) if len(found) == 1 for mark in found)
    return records
