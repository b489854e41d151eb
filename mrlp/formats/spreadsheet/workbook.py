"""An xlsx workbook's sheets as tables.

The XML is read here, because openpyxl's streaming reader drops merged and hidden cells and
formulas without a result, and refuses whole workbooks over their styles or print settings.
"""

import io
import posixpath
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.escape import unescape

from mrlp.errors import InputError, at, quoted
from mrlp.files.table import DATE_ADVICE, StoredNumber, TextRow, TextTable, Unusable, listed, tidy
from mrlp.formats.spreadsheet.units import as_unit
from mrlp.problem import limits

_TRUE = ("1", "true")
_UNCALCULATED = Unusable("its formula has no stored result; recalculate the workbook and save it")


class Workbook:
    def __init__(self, data: bytes, place: str) -> None:
        self._place, self._cells = place, 0
        self._tables: dict[str, TextTable] = {}
        with _reading(place):
            self._parts = _unpacked(data)
            main = next(path for kind, path in self._links("").values() if kind == "officeDocument")
            book, links = fromstring(self._parts[main]), self._links(main)
            paths = dict(links.values())
            strings = fromstring(self._parts.get(paths.get("sharedStrings", ""), b"<none/>"))
            self._strings = list(map(_string, strings))
            self._formats = _formats(
                fromstring(self._parts.get(paths.get("styles", ""), b"<none/>"))
            )
            self.paths, self.visible = {}, []
            for sheet in book.iterfind("{*}sheets/*"):
                kind, path = next(links[v] for key, v in sheet.items() if key.endswith("}id"))
                if kind == "worksheet":
                    self.paths[sheet.attrib["name"]] = path
                    if sheet.get("state", "visible") == "visible":
                        self.visible.append(sheet.attrib["name"])
        # Libraries that cannot calculate store 0 for each formula, and set this flag.
        self._zero_is_placeholder = any(part.get("fullCalcOnLoad") in _TRUE for part in book)

    def table(self, name: str) -> TextTable:
        if name not in self._tables:
            table = TextTable(f"{self._place}, sheet {quoted(name)}", [], sheet=name)
            with _reading(table.place):
                self._fill(table, self._parts[self.paths[name]])
            self._tables[name] = table
        return self._tables[name]

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in fromstring(self._parts[posixpath.join(folder, "_rels", f"{name}.rels")])
        }

    def _fill(self, table: TextTable, xml: bytes) -> None:
        number, hidden = 0, []
        for _, element in iterparse(io.BytesIO(xml)):
            tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in _TRUE
            if tag == "row":
                number = int(element.get("r", number + 1))
                limits.check_count("rows", number, limits.TABLE_ROWS)
                if any(cells := self._row(element)):
                    table.rows.append(TextRow(number, cells))
                    if is_hidden:
                        hidden.append(number)
                element.clear()
            elif tag == "col" and is_hidden:
                table.hidden.append(
                    range(int(element.attrib["min"]) - 1, int(element.attrib["max"]))
                )
            elif tag == "mergeCell":
                self._merge(table, element.attrib["ref"])
        if hidden:
            table.notes.append(f"hidden rows are read like the others: {listed(hidden)}")

    def _row(self, row: Element) -> list[str]:
        cells: list[str] = []
        for cell in row.iterfind("{*}c"):
            if place := cell.get("r"):
                cells += [""] * (coordinate_to_tuple(place)[1] - 1 - len(cells))
            cells.append(self._text(cell))
        self._count_cells(len(cells))
        return cells

    def _text(self, cell: Element) -> str:
        kind, value = cell.get("t", "n"), cell.findtext("{*}v")
        if kind == "inlineStr":
            return "".join(map(_string, cell.iterfind("{*}is")))
        if cell.find("{*}f") is not None:
            missing = value is None or (not value and kind != "str")  # text may well be empty
            if missing or (value == "0" and self._zero_is_placeholder):
                return _UNCALCULATED
        match kind if value else "":
            case "n":
                return _shown(value, self._formats.get(int(cell.get("s", 0)), ""))
            case "s":
                return self._strings[int(value or 0)]
            case "b":
                return str(value in _TRUE)
            case "d":
                return _date(value)
            case "e":
                return Unusable(f"it holds the error {quoted(value)}")
        return tidy(unescape(value or ""))

    def _merge(self, table: TextTable, area: str) -> None:
        """Give each row that a merged cell spans its value, once, in the first column."""
        left, top, right, bottom = range_boundaries(area)
        first = bisect_left(table.rows, top, key=lambda row: row.number)
        rows = table.rows[first : bisect_right(table.rows, bottom, key=lambda row: row.number)]
        value = rows[0].peek(left - 1) if rows and rows[0].number == top else ""
        table.merged.add((top, left - 1))
        for row in rows:
            self._count_cells(max(left, min(right, len(row.cells))))
            row.cells.extend([""] * (left - len(row.cells)))
            # LibreOffice can keep old values, unseen, under a merged cell.
            row.cells[left - 1 : right] = [value] + [""] * (len(row.cells[left:right]))

    def _count_cells(self, count: int) -> None:
        self._cells += count
        limits.check_count("cells", self._cells, limits.TABLE_CELLS)


@contextmanager
def _reading(place: str) -> Iterator[None]:
    with at(place):
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged file can raise nearly anything in zip or XML code
            problem = f"it is not a readable xlsx workbook ({quoted(str(error))})"
            raise InputError(f"{problem}; save it as xlsx or CSV") from None


def _unpacked(data: bytes) -> dict[str, bytes]:
    parts = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_count("parts in the workbook", len(archive.filelist), limits.WORKBOOK_PARTS)
        size = sum(part.file_size for part in archive.filelist)
        limits.check_count("bytes in the unpacked workbook", size, limits.FILE_BYTES)
        for part in archive.filelist:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("unknown compression")
            with archive.open(part) as file:  # fails early on a part that is larger than it claims
                parts[part.filename] = file.read(part.file_size + 1)
            if b"<!DOCTYPE" in parts[part.filename] and part.filename.endswith((".xml", ".rels")):
                raise ValueError("XML entities are not allowed")
    return parts


def _string(item: Element) -> str:
    pieces = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return tidy(unescape("".join(piece.text or "" for piece in pieces)))


def _formats(styles: Element) -> dict[int, str]:
    """The number format of each style."""
    codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    codes |= {f.get("numFmtId", ""): f.get("formatCode") for f in styles.iterfind("{*}numFmts/*")}
    used = styles.iterfind("{*}cellXfs/*")
    return {style: codes.get(xf.get("numFmtId", "")) or "" for style, xf in enumerate(used)}


def _date(value: object) -> Unusable:
    return Unusable(f"the spreadsheet turned it into a date or time ({value}); {DATE_ADVICE}")


@lru_cache(maxsize=4096)
def _shown(value: str, code: str) -> str:
    """A number with the leading zeros and the unit that its format shows."""
    code = code.partition(";")[0]
    if is_date_format(code):
        return _date(value)
    digits = str(int(value)) if value.isdigit() else repr(float(value)).removesuffix(".0")
    number = StoredNumber(digits.zfill(len(code)) if set(code) == {"0"} else digits)
    if not re.search(r"[0#],(?![0#])", code):  # that comma shows thousands of what is stored
        number.unit = as_unit("".join(map("".join, re.findall(r'"(.*?)"|\\(.)', code))))
    return number
