"""Tables and figures as LaTeX floats that fit a page of one column or of two.

A table is never scaled. If it is too wide, it spans both columns; then TeX wraps its cells; then
its type shrinks to 7 pt; and then its columns are split into parts. A long one goes on in further
floats. Users' preambles have `booktabs` alone, and `longtable` does not work in two columns, so
widths and lengths are shared out here. Lengths are in points, unless they are said to be in ems.
"""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

from mrlp.report.document import LazyFigure, Table, TableCell
from mrlp.report.latex.text import TIE, breakable, ems, escaped, one_line, unbroken

# Of the standard `article` on A4, which has less room than the journals' classes.
_COLUMN_WIDTH, _TEXT_WIDTH, _TWO_COLUMN_TEXT_WIDTH = 220.0, 345.0, 452.0
_TEXT_HEIGHT, _WIDEST_COLUMN, _POINTS_PER_INCH = 530.0, 260.0, 72.27

_EMS = {8: 8.56, 7: 8.085}  # by size of type: Computer Modern's small sizes are wide
_GAPS = {8: 8, 7: 5}  # between two columns
_LEADING = 2  # between two lines
_NARROWEST_TEXT, _WIDEST_HEADING_WORD, _WIDEST_CAPTION_WORD = 8.0, 7.0, 16.0  # in ems
_CAPTION_LETTER, _CAPTION_LINE, _RULES = 5.8, 14.5, 45.0  # generous enough for 12 pt
_LINE_FILLED = 0.85  # the share of a wrapped line that is taken to hold text
_MOST_LETTERS = 200  # of a cell; the rest goes into further rows, between which a page can end
_MOST_WAITING_FLOATS = 12  # LaTeX stops at 18 unless the page is cleared
_ALIGNED = {True: r"\raggedleft", False: r"\raggedright"}  # by whether a cell is a number


class _Column(NamedTuple):
    header: str
    group: str
    numeric: bool
    cells: list[TableCell]
    least: float  # its width in ems if all is wrapped
    most: float  # and if nothing is


class _Line(NamedTuple):
    latex: str
    height: int  # in lines of type


_RULE = _Line(r"\midrule", 0)


def table_as_latex(table: Table) -> str:
    """Floats that need `booktabs` alone."""
    columns = _columns_of(table)
    room = _COLUMN_WIDTH
    if sum(column.most for column in columns) > _ems_in(room, len(columns), max(_EMS)):
        room = _TEXT_WIDTH
    parts = _parts(columns, table.key_columns, room)
    wide = _parts(columns, table.key_columns, _TWO_COLUMN_TEXT_WIDTH)
    lines = _floats(table, parts, room)
    if len(wide) < len(parts):
        lines = [
            rf"\ifdim\textwidth>{_TWO_COLUMN_TEXT_WIDTH - 1:g}pt % for a wide page",
            *_floats(table, wide, _TWO_COLUMN_TEXT_WIDTH),
            r"\else % the same table in more parts, for a narrow page",
            *lines,
            r"\fi",
        ]
    return "\n".join([r"% Needs \usepackage{booktabs}.", *lines, ""])


def figure_as_latex(figure: LazyFigure, title: str, inches: float) -> str:
    """A float that shows the figure's PDF file at its own size, or smaller if it must."""
    width = f"{inches * _POINTS_PER_INCH:.1f}pt"
    environment = "figure" if inches * _POINTS_PER_INCH <= _WIDEST_COLUMN else "figure*"
    fitted = rf"\ifdim{width}>\linewidth\linewidth\else{width}\fi"
    lines = [
        r"% Needs \usepackage{graphicx}, and this folder in \graphicspath.",
        rf"\begin{{{environment}}}[tp]",
        r"\centering",
        rf"\includegraphics[width={fitted},height=0.7\textheight,keepaspectratio]{{{figure.name}.pdf}}",
        _caption(f"{title}. {figure.caption}" if title else figure.caption, f"fig:{figure.name}"),
        rf"\end{{{environment}}}",
    ]
    return "\n".join([*lines, ""])


def _caption(text: str, label: str) -> str:
    return f"\\caption{{{breakable(one_line(text), _WIDEST_CAPTION_WORD)}}}\n\\label{{{label}}}"


def _columns_of(table: Table) -> list[_Column]:
    rows = table.cells()
    rows += [[TableCell(text, False, False) for text in line] for line in table.footer]
    columns = []
    for k, column in enumerate(table.columns):
        cells = [row[k]._replace(text=_shown(row[k])) for row in rows]
        header = one_line(column.header)
        most = max((ems(cell.text, cell.bold) for cell in cells), default=0)
        least = min(most, _NARROWEST_TEXT)
        if column.numeric:
            words = (ems(word, cell.bold) for cell in cells for word in cell.text.split(" "))
            least = max(words, default=0)
        word = min(max(ems(piece.rstrip()) for piece in unbroken(header)), _WIDEST_HEADING_WORD)
        widths = max(least, word), max(most, ems(header))
        columns.append(_Column(header, one_line(column.group), column.numeric, cells, *widths))
    return columns


def _shown(cell: TableCell) -> str:
    """A number wraps only before what it has in brackets."""
    text = one_line(cell.text)
    return re.sub(r" (?![\[(])", TIE, text.replace("-", "−")) if cell.numeric else text


def _ems_in(room: float, columns: int, size: int) -> float:
    return (room - _GAPS[size] * (columns - 1)) / _EMS[size]


def _fits(columns: Sequence[_Column], room: float, size: int) -> bool:
    return sum(column.least for column in columns) <= _ems_in(room, len(columns), size)


def _parts(columns: list[_Column], keys: int, room: float) -> list[list[_Column]]:
    """As few as fit, each with the keys. A group's columns stay together where they can."""
    parts = [columns[:keys]]
    for group, run in groupby(columns[keys:], lambda column: column.group):
        members = list(run)
        together = group and _fits(columns[:keys] + members, room, min(_EMS))
        for unit in [members] if together else [[member] for member in members]:
            if len(parts[-1]) > keys and not _fits(parts[-1] + unit, room, min(_EMS)):
                parts.append(columns[:keys])
            parts[-1] += unit
    return parts


def _widths(columns: Sequence[_Column], room: float) -> list[float]:
    """In ems. Each column gets what it must have, and the rest goes to the most modest wishes."""
    widths = [column.least for column in columns]
    spare = room - sum(widths)
    order = sorted(range(len(columns)), key=lambda k: columns[k].most - columns[k].least)
    for done, k in enumerate(order):
        width = min(columns[k].most, widths[k] + spare / (len(order) - done))
        spare -= width - widths[k]
        widths[k] = width
    return [width + max(spare, 0) / len(widths) for width in widths]  # for the groups' headings


def _floats(table: Table, parts: Sequence[list[_Column]], room: float) -> list[str]:
    """A tabular starts a new float unless it fits whole below the last."""
    environment = "table" if room <= _COLUMN_WIDTH else "table*"
    start, end = rf"\begin{{{environment}}}[tp]\centering", rf"\end{{{environment}}}"
    caption = f"{table.title}. {table.note}".strip()
    caption_lines = math.ceil(len(f"Table 100: {caption}") * _CAPTION_LETTER / room) + 1
    height = left = _TEXT_HEIGHT - _CAPTION_LINE * caption_lines
    lines, floats = [start, _caption(caption, f"tab:{table.name}")], 1
    for part in parts:
        for tabular, needed in _tabulars(part, len(table.footer), room, height):
            if needed > left and left < height:
                lines.append(end if floats % _MOST_WAITING_FLOATS else rf"{end}\clearpage")
                lines += [start, r"\tablename~\thetable{} (continued)\par"]
                floats, left = floats + 1, height
            lines += tabular
            left -= needed
    return [*lines, end]


def _tabulars(
    columns: list[_Column], footer: int, room: float, height: float
) -> Iterator[tuple[list[str], float]]:
    """The lines and the height of each, none higher than `height`."""
    size = max(_EMS) if _fits(columns, room, max(_EMS)) else min(_EMS)
    widths = _widths(columns, _ems_in(room, len(columns), size))
    head = _head(columns, widths, size)
    pages = [list(head)]
    for row in _rows(columns, widths, size, footer):
        if len(pages[-1]) > len(head) and _height([*pages[-1], row], size) > height:
            pages.append(list(head))
        pages[-1].append(row)
    alignment = "".join("r" if column.numeric else "l" for column in columns)
    start = [
        rf"\medskip\fontsize{{{size}}}{{{size + _LEADING}}}\selectfont",
        rf"\setlength{{\tabcolsep}}{{{_GAPS[size] / 2:g}pt}}",
        rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}\toprule",
    ]
    for page in pages:
        body = [line.latex for line in page]
        yield [*start, *body, r"\bottomrule\end{tabular}\par"], _height(page, size)


def _height(lines: Sequence[_Line], size: int) -> float:
    return _RULES + (size + _LEADING) * sum(line.height for line in lines)


def _head(columns: list[_Column], widths: list[float], size: int) -> list[_Line]:
    spans, rules = [], []
    for group, run in groupby(range(len(columns)), lambda k: columns[k].group):
        places = list(run)
        # A \multicolumn brings its own margins, which the table's outer columns lack.
        form = "@{}c" if places[0] == 0 else "c"
        form += "@{}" if places[-1] == len(columns) - 1 else ""
        text, height = _cell(group, sum(widths[k] for k in places), size, "b", r"\centering")
        spans.append(_Line(rf"\multicolumn{{{len(places)}}}{{{form}}}{{{text}}}", height))
        if group:
            rules.append(rf"\cmidrule(lr){{{places[0] + 1}-{places[-1] + 1}}}")
    headers = [
        _cell(column.header, width, size, "b", _ALIGNED[column.numeric])
        for column, width in zip(columns, widths, strict=True)
    ]
    groups = [_joined(spans), _Line(" ".join(rules), 0)] if rules else []
    return [*groups, _joined(headers), _RULE]


def _rows(columns: list[_Column], widths: list[float], size: int, footer: int) -> Iterator[_Line]:
    rows = list(zip(*(column.cells for column in columns), strict=True))
    for number, cells in enumerate(rows):
        if number == len(rows) - footer:
            yield _RULE
        pieces = (textwrap.wrap(cell.text, _MOST_LETTERS) for cell in cells)
        for texts in zip_longest(*pieces, fillvalue=""):
            yield _joined(
                [
                    _cell(text, width, size, "t", _ALIGNED[cell.numeric], cell.bold)
                    for text, width, cell in zip(texts, widths, cells, strict=True)
                ]
            )


def _cell(text: str, width: float, size: int, edge: str, aligned: str, bold: bool = False) -> _Line:
    """Text that may be wider than `width` ems is a paragraph, whose `edge` is on the row's line."""
    wraps = ems(text, bold) > width
    latex = breakable(text, width) if wraps else escaped(text.replace(TIE, " "))
    if bold:
        latex = rf"\textbf{{{latex}}}"
    if not wraps:
        return _Line(latex, 1)
    box = rf"\parbox[{edge}]{{{width * _EMS[size]:.1f}pt}}{{{aligned}\strut {latex}\strut}}"
    return _Line(box, math.ceil(ems(text, bold) / (_LINE_FILLED * width)))


def _joined(cells: Sequence[_Line]) -> _Line:
    latex = " & ".join(cell.latex for cell in cells)
    return _Line(rf"{latex} \\", max(cell.height for cell in cells))
