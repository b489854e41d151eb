"""Spreadsheet files for the importer's tests."""

import io
import zipfile
from pathlib import Path

import openpyxl

DATA = Path(__file__).parent / "data"
MACHINES = "machine,width,length\nA,1,2\nB,3,4\nC,5,7\n"
ROUTES = "product,route\nP,A-B-C\n"


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(merged=(), edit=None, **sheets):
    """The bytes of an xlsx file. `merged` ranges are on the last sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for area in merged:
        book.worksheets[-1].merge_cells(area)
    if edit:
        edit(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def unpack(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def patched(data, part, old, new):
    parts = unpack(data)
    assert old in parts[part]
    return pack(parts | {part: parts[part].replace(old, new)})
