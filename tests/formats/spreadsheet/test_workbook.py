"""Importing xlsx workbooks."""

import datetime
import re

import pytest
from problem.samples import ROUTES, pack, patched, unpack, workbook, write

from mrlp.errors import InputError
from mrlp.formats.spreadsheet.importer import import_instance
from mrlp.problem import limits

SIZES = [["Machine", "Width", "Length"], [1, 1.125, 2], [2.0, "3,5", 4], ["3", 5, 1250]]
PATHS = [["Product", "Route", "Volume"], ["P", "3-1-2", 1.125]]
FIRST, SECOND = "xl/worksheets/sheet1.xml", "xl/worksheets/sheet2.xml"
PLAIN = workbook(sizes=SIZES, paths=PATHS)


@pytest.fixture
def read(tmp_path):
    return lambda data, **options: import_instance(
        write(tmp_path / "book.xlsx", data), rows=1, **options
    )


def assert_as_given(instance):
    assert instance.machines == (("1", 1.125, 2), ("2", 3.5, 4), ("3", 5, 1250))
    assert instance.products == (("P", ("3", "1", "2"), 1.125),)


def test_sheets_are_found_by_their_headers(read):
    assert_as_given(read(workbook(notes=[["Routes"], ["of 2024"]], b=PATHS, empty=[], a=SIZES)))


def test_two_workbooks_whatever_their_extension(tmp_path):
    machines = write(tmp_path / "m.XLSX", workbook(a=SIZES))
    assert_as_given(import_instance(machines, write(tmp_path / "r.csv", workbook(a=PATHS)), rows=1))


def test_one_text_file_is_not_enough(read):
    with pytest.raises(InputError, match="the routes need a second file"):
        read(ROUTES)


def test_a_choice_of_sheets_is_left_to_the_user(read):
    data = workbook(sizes=SIZES, old=[PATHS[0], ["Q", "1-2", 1]], new=PATHS)
    with pytest.raises(InputError, match=r"sheet 'old', sheet 'new'.*--route-sheet"):
        read(data)
    with pytest.raises(InputError, match="unknown sheet 'neww'; did you mean 'new'"):
        read(data, route_sheet="neww")
    assert_as_given(read(data, route_sheet="NEW"))


def test_a_wrong_stated_size_loses_no_rows(read):
    assert_as_given(read(patched(PLAIN, FIRST, b'ref="A1:C4"', b'ref="A1:B2"')))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["P", datetime.date(2002, 1, 3), 1], "cell B2: the spreadsheet turned it into a date"),
        (["P", "1-2", "=1+1"], "cell C2: its formula has no stored result"),
        (["P", "1-2", "#DIV/0!"], "cell C2: it holds the error '#DIV/0!'"),
        (["P", "1-2", "1,250"], "cell C2: the volume '1,250' could be 1.25 or 1250"),
        (["P", "1-2", True], "cell C2: the volume 'True' is not a number"),
        (["P", 1.2, 1], "cell B2: unknown machine '1.2'"),
    ],
)
def test_bad_cells(read, row, message):
    with pytest.raises(InputError, match=re.escape(f"book.xlsx, sheet 'paths', {message}")):
        read(workbook(sizes=SIZES, paths=[PATHS[0], row]))


def test_formulas(read):
    data = workbook(sizes=SIZES, paths=[PATHS[0], ["P", "3-1-2", "=9/8"]])
    empty = re.search(rb"<v ?/>|<v></v>", unpack(data)[SECOND])[0]
    assert_as_given(read(patched(data, SECOND, empty, b"<v>1.125</v>")))
    with pytest.raises(InputError, match="no stored result"):  # as XlsxWriter leaves them
        read(patched(data, SECOND, empty, b"<v>0</v>"))


def test_an_uncalculated_operation_is_not_taken_for_an_empty_one(read):
    with pytest.raises(InputError, match="cell D2: its formula has no stored result"):
        read(workbook(sizes=SIZES, paths=[["Part", "Op 1", "Op 2", "Op 3"], ["P", 1, 2, "=B2"]]))


def test_unusable_cells_do_not_matter_in_other_columns(read):
    extra = [[*PATHS[0], "Due", "Cost"], [*PATHS[1], datetime.date(2030, 1, 1), "=1+1"]]
    assert_as_given(read(workbook(sizes=SIZES, paths=extra)))


@pytest.mark.parametrize(
    ("paths", "merged"),
    [
        (
            [["Part", "Step", "Machine", "Qty"], ["P", 1, 3, 1.125], [None, 2, 1], [None, 3, 2]],
            ["A2:A4", "D2:D4"],
        ),
        ([["Part", "Route", None, None, "Qty"], ["P", 3, 1, 2, 1.125]], ["B1:D1"]),
        (
            [["Part", "Route", None, None, "Qty"], [None, 1, 2, 3], ["P", 3, 1, 2, 1.125]],
            ["A1:A2", "B1:D1", "E1:E2"],
        ),
    ],
)
def test_merged_cells(read, paths, merged):
    assert_as_given(read(workbook(sizes=SIZES, paths=paths, merged=merged)))


def test_a_merged_flow_is_refused(read):
    matrix = [[None, 1, 2, 3], [1, None, 5], [2, 4], [3, 1]]
    with pytest.raises(InputError, match="cell C2: a merged cell"):
        read(workbook(sizes=SIZES, flows=matrix, merged=["C2:D2"]))


def test_hidden_sheets_are_passed_over_and_hidden_rows_are_reported(read, caplog):
    def hide(book):
        book["old"].sheet_state = "hidden"
        book["sizes"].row_dimensions[3].hidden = True

    with caplog.at_level("INFO", "mrlp"):
        assert_as_given(read(workbook(sizes=SIZES, old=PATHS, paths=PATHS, edit=hide)))
    assert "hidden rows are read like the others: 3" in caplog.text


def test_a_merged_range_over_the_rest_of_the_sheet_costs_nothing(read):
    merge = b'</sheetData><mergeCells><mergeCell ref="A9:XFD1048576"/></mergeCells>'
    assert_as_given(read(patched(PLAIN, FIRST, b"</sheetData>", merge)))


def test_a_zip_bomb(read):
    with pytest.raises(InputError, match="bytes in the unpacked workbook, but the limit is"):
        read(pack(unpack(PLAIN) | {FIRST: b" " * limits.FILE_BYTES}))


@pytest.mark.parametrize(
    ("rows", "what"),
    [
        ('<row r="999999999"><c r="A9"><v>1</v></c></row>', "rows"),
        ("".join(f'<row r="{r}"><c r="XFD{r}"/></row>' for r in range(9, 999)), "cells"),
    ],
    ids=["rows", "cells"],
)
def test_small_files_that_describe_huge_sheets(read, rows, what):
    with pytest.raises(InputError, match=f"{what}, but the limit is"):
        read(patched(PLAIN, FIRST, b"</sheetData>", rows.encode() + b"</sheetData>"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (PLAIN[:900], "not a readable xlsx workbook"),
        (pack({"content.xml": b"<a/>"}), "not a readable xlsx workbook"),
        (patched(PLAIN, FIRST, b"<worksheet", b"<!DOCTYPE a []><worksheet"), "entities"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "xls file or has a password"),
    ],
    ids=["cut short", "ods", "entities", "xls"],
)
def test_files_that_are_no_workbooks(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def formatted(**codes):
    def edit(book):
        for column, code in codes.items():
            for cell in book["sizes"][column][1:]:
                cell.number_format = code

    return edit


def test_units_in_number_formats_count(read):
    sizes = [SIZES[0], [1, 112.5, 2], [2, 350, 4], [3, 500, 1250]]
    data = workbook(sizes=sizes, paths=PATHS, edit=formatted(B='0\\ "cm"', C="#,##0.0\\ \\m"))
    with pytest.raises(InputError, match="cell C2: this size is in m, but B2 is in cm"):
        read(data)
    assert_as_given(read(data, unit="m"))


@pytest.mark.parametrize("route", ["0002-0001", "2-1"])
def test_leading_zeros_in_number_formats_are_shown(read, route):
    data = workbook(sizes=SIZES, paths=[["Route"], [route]], edit=formatted(A="0000"))
    assert read(data).products[0].route == ("0002", "0001")


def test_a_hidden_column_that_is_read_is_a_warning(read, caplog):
    def hide(book):
        book["sizes"].column_dimensions["C"].hidden = True

    data = workbook(sizes=SIZES, paths=PATHS, edit=hide)
    read(data, columns={"length": "Length"})
    assert "hidden" not in caplog.text
    read(data)
    assert "'Length' is read, though hidden" in caplog.text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b">Width<", b">Width_x000D_\n<"),
        (b"<t>Machine</t>", b"<r><t>Mach</t></r><r><t>ine</t></r><rPh><t>x</t></rPh>"),
        (b'<family val="2"', b'<family val="34"'),
        (b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"),
        (b'<c r="B2"', b"<c"),
    ],
    ids=["carriage return", "rich text", "font family", "strict", "no address"],
)
def test_what_excel_allows(read, old, new):
    parts = unpack(PLAIN)
    assert any(old in part for part in parts.values())
    assert_as_given(read(pack({name: part.replace(old, new) for name, part in parts.items()})))
