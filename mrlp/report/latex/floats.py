"""Tables and figures as LaTeX floats that fit a page of one column or of two.

A table is never scaled. If it is too wide, it spans both columns; then its type shrinks to 7 pt;
then its cells wrap; and then its columns are split into parts. A long one goes on in further
floats, because `longtable` does not work in two columns. Lengths are in points.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

from mrlp.report.document import Picture, Table, TableCell
from mrlp.report.latex.text import Font, escaped, plain, words_of

# Of the standard `article` on A4, which has less room than the journals' classes.
COLUMN_WIDTH, TEXT_WIDTH, TWO_COLUMN_TEXT_WIDTH = 220.0, 345.0, 452.0
_TEXT_HEIGHT, _WIDEST_COLUMN = 530.0, 260.0

_SMALL, _SMALLEST = Font(8, 1.07), Font(7, 1.155)
_GAPS = {_SMALL: 8, _SMALLEST: 5}  # between two columns
_NARROWEST_TEXT, _WIDEST_HEADING_WORD = 64.0, 56.0
_CAPTION_LETTER, _CAPTION_LINE, _RULES = 5.8, 14.5, 45.0  # generous enough for 12 pt
_MOST_WAITING_FLOATS = 12  # LaTeX stops at 18 unless the page is cleared


class _Column(NamedTuple):
    header: str
    group: str
    numeric: bool
    cells: list[TableCell]


class _Layout(NamedTuple):
    columns: Sequence[_Column]
    font: Font
    widths: list[float]  # beyond which a cell wraps


def table_as_latex(table: Table) -> str:
    """Floats that need `booktabs` alone."""
    columns, start = _columns_of(table), r"% Needs \usepackage{booktabs}."
    if narrow := _fitted(columns, _SMALL, COLUMN_WIDTH, wrap=False):
        return "\n".join([start, *_floats(table, [narrow], COLUMN_WIDTH), ""])
    parts = list(_layouts(columns, table.key_columns, TEXT_WIDTH))
    lines = _floats(table, parts, TEXT_WIDTH)
    if len(parts) > 1:
        wide = list(_layouts(columns, table.key_columns, TWO_COLUMN_TEXT_WIDTH))
        if len(wide) < len(parts):
            lines = [
                rf"\ifdim\textwidth>{TWO_COLUMN_TEXT_WIDTH - 1:g}pt % for a wide page",
                *_floats(table, wide, TWO_COLUMN_TEXT_WIDTH),
                r"\else % the same table in more parts, for a narrow page",
                *lines,
                r"\fi",
            ]
    return "\n".join([start, *lines, ""])


def _floats(table: Table, layouts: Sequence[_Layout], room: float) -> list[str]:
    environment = "table" if room <= COLUMN_WIDTH else "table*"
    caption, label = f"{table.title}. {table.note}".strip(), f"tab:{table.name}"
    caption_height = _CAPTION_LINE * math.ceil((len(caption) + 12) * _CAPTION_LETTER / room + 0.5)
    pages = _pages(layouts, len(table.footer), _TEXT_HEIGHT - caption_height)
    lines = []
    for number, tabulars in enumerate(pages):
        if number and number % _MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
        lines += [rf"\begin{{{environment}}}[tp]", r"\centering"]
        if number:
            lines.append(r"\tablename~\thetable{} (continued)\par")
        else:
            lines += [_caption(caption), rf"\label{{{label}}}"]
        lines += [*tabulars, rf"\end{{{environment}}}"]
    return lines


def figure_as_latex(picture: Picture, title: str, inches: float) -> str:
    """A float that shows the figure's PDF file at its own size, or smaller if it must."""
    width = f"{inches * 72.27:.1f}pt"
    environment = "figure" if inches * 72.27 <= _WIDEST_COLUMN else "figure*"
    fitted = rf"\ifdim{width}>\linewidth\linewidth\else{width}\fi"
    lines = [
        r"% Needs \usepackage{graphicx}, and this folder in \graphicspath.",
        rf"\begin{{{environment}}}[tp]",
        r"\centering",
        rf"\includegraphics[width={fitted},height=0.7\textheight,keepaspectratio]{{{picture.name}.pdf}}",
        _caption(f"{title}. {picture.caption}" if title else picture.caption),
        rf"\label{{fig:{picture.name}}}",
        rf"\end{{{environment}}}",
    ]
    return "\n".join([*lines, ""])


def _caption(text: str) -> str:
    """TeX does not hyphenate a long name, so it is told where it may break one."""
    words = (re.findall(".{1,20}", word) for word in plain(text).split())
    return rf"\caption{{{' '.join(_BREAK.join(map(escaped, word)) for word in words)}}}"


_BREAK = r"\allowbreak{}"


def _columns_of(table: Table) -> list[_Column]:
    rows = table.cells()
    rows += [[TableCell(text, False, False) for text in line] for line in table.footer]
    return [
        _Column(
            plain(column.header),
            plain(column.group),
            column.numeric,
            [row[k]._replace(text=_shown(row[k])) for row in rows],
        )
        for k, column in enumerate(table.columns)
    ]


def _shown(cell: TableCell) -> str:
    return plain(cell.text.replace("-", "−") if cell.numeric else cell.text)


def _layouts(columns: list[_Column], keys: int, room: float) -> Iterator[_Layout]:
    """The whole table if it can be made to fit; else the fewest parts, each with the keys."""
    if whole := _best_fit(columns, room):
        yield whole
        return
    # A group's columns stay together where they can.
    units: list[list[_Column]] = []
    for group, run in groupby(columns[keys:], lambda column: column.group):
        members = list(run)
        together = group and _best_fit(columns[:keys] + members, room)
        units += [members] if together else [[member] for member in members]
    for count in range(2, len(units) + 2):
        size = math.ceil(len(units) / count) or 1
        parts = [
            columns[:keys] + [column for unit in units[k : k + size] for column in unit]
            for k in range(0, len(units), size)
        ]
        if size == 1 or all(_best_fit(part, room) for part in parts):
            yield from (_best_fit(part, room) or _forced(part, room) for part in parts)
            return


def _best_fit(columns: Sequence[_Column], room: float) -> _Layout | None:
    attempts = (_fitted(columns, font, room, wrap) for wrap in (False, True) for font in _GAPS)
    return next(filter(None, attempts), None)


def _forced(columns: Sequence[_Column], room: float) -> _Layout:
    """Equal widths, at which even numbers are cut."""
    return _Layout(columns, _SMALLEST, [room / len(columns) - _GAPS[_SMALLEST]] * len(columns))


def _fitted(columns: Sequence[_Column], font: Font, room: float, wrap: bool) -> _Layout | None:
    """Each column gets what it must have, and what is left goes to the most modest wishes."""
    needs = [_needs(column, font, wrap) for column in columns]
    widths = [least for least, _ in needs]
    spare = room - sum(widths) - _GAPS[font] * (len(columns) - 1)
    if spare < 0:
        return None
    order = sorted(range(len(columns)), key=lambda k: needs[k][1] - needs[k][0])
    for done, k in enumerate(order):
        extra = min(needs[k][1] - widths[k], spare / (len(order) - done))
        widths[k], spare = widths[k] + extra, spare - extra
    # The rest is room for the headings of groups. The 1e-6 keeps rounding from wrapping a cell.
    return _Layout(columns, font, [width + spare / len(widths) + 1e-6 for width in widths])


def _needs(column: _Column, font: Font, wrap: bool) -> tuple[float, float]:
    """The least width of a column, and the width at which nothing in it wraps."""
    cells = set(column.cells)
    whole = least = max((font.width(cell.text, cell.bold) for cell in cells), default=0)
    if wrap and column.numeric:
        parts = (font.width(part, cell.bold) for cell in cells for part in _number_parts(cell.text))
        least = max(parts, default=0)
    elif wrap:
        least = min(whole, _NARROWEST_TEXT)
    word = max(font.width(word.rstrip()) for word in words_of(column.header))
    return max(least, min(word, _WIDEST_HEADING_WORD)), max(whole, font.width(column.header))


def _number_parts(text: str) -> list[str]:
    """An estimate, and the interval or the count in brackets that may go below it."""
    return re.split(r" (?=[\[(])", text, maxsplit=1)


def _pages(layouts: Sequence[_Layout], footer: int, height: float) -> Iterator[list[str]]:
    """The tabulars of each float. A part starts a new float unless it fits whole below the last."""
    page: list[str] = []
    left = height
    for layout in layouts:
        head, rows = _head(layout), _rows(layout, footer)
        head_height = _RULES + layout.font.line_height * sum(line.endswith("\\") for line in head)
        most = max(1, int((height - head_height) / layout.font.line_height))
        for lines in _batches(rows, most):
            needed = head_height + layout.font.line_height * len(lines)
            if page and needed > left:
                yield page
                page, left = [], height
            page += _tabular(layout, [*head, *lines])
            left -= needed
    yield page


def _batches(rows: Iterable[list[str]], most: int) -> Iterator[list[str]]:
    """At most so many lines. The lines of one row stay together unless they fill a page."""
    batch: list[str] = []
    for row in rows:
        for k in range(0, len(row), most):
            if len(batch) + len(row[k : k + most]) > most:
                yield batch
                batch = []
            batch += row[k : k + most]
    yield batch


def _tabular(layout: _Layout, lines: Sequence[str]) -> list[str]:
    font = layout.font
    alignment = "".join("r" if column.numeric else "l" for column in layout.columns)
    return [
        rf"\medskip\fontsize{{{font.size}}}{{{font.line_height}}}\selectfont",
        rf"\setlength{{\tabcolsep}}{{{_GAPS[font] / 2:g}pt}}",
        rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        r"\toprule",
        *lines,
        r"\bottomrule",
        r"\end{tabular}\par",
    ]


def _head(layout: _Layout) -> list[str]:
    columns, font, widths = layout
    lines: list[str] = []
    if any(column.group for column in columns):
        spans, rules = [], []
        for group, run in groupby(range(len(columns)), lambda k: columns[k].group):
            places = list(run)
            # A \multicolumn brings its own margins, which the table's outer columns lack.
            room = sum(widths[k] for k in places) + _GAPS[font] * (len(places) - 1)
            form = "@{}c" if places[0] == 0 else "c"
            form += "@{}" if places[-1] == len(columns) - 1 else ""
            spans.append((rf"\multicolumn{{{len(places)}}}{{{form}}}", font.wrap(group, room)))
            if group:
                rules.append(rf"\cmidrule(lr){{{places[0] + 1}-{places[-1] + 1}}}")
        for texts in _bottom_aligned([texts for _, texts in spans]):
            pairs = zip(spans, texts, strict=True)
            lines.append(_line(f"{start}{{{escaped(text)}}}" for (start, _), text in pairs))
        lines.append(" ".join(rules))
    headers = [font.wrap(c.header, width) for c, width in zip(columns, widths, strict=True)]
    return [
        *lines,
        *(_line(map(escaped, texts)) for texts in _bottom_aligned(headers)),
        r"\midrule",
    ]


def _bottom_aligned(cells: Sequence[list[str]]) -> list[tuple[str, ...]]:
    return list(zip_longest(*map(reversed, cells), fillvalue=""))[::-1]


def _rows(layout: _Layout, footer: int) -> list[list[str]]:
    """Each row as one or more lines of the tabular."""
    rows = []
    for cells in zip(*(column.cells for column in layout.columns), strict=True):
        if any(cell.text for cell in cells):  # a part may have shorter columns than the others
            texts = map(_cell_lines, cells, layout.widths, [layout.font] * len(cells))
            rows.append(list(map(_line, zip_longest(*texts, fillvalue=""))))
    if footer:
        rows[-footer][0] = rf"\midrule {rows[-footer][0]}"
    return rows


def _cell_lines(cell: TableCell, room: float, font: Font) -> list[str]:
    too_wide = font.width(cell.text, cell.bold) > room
    parts = _number_parts(cell.text) if cell.numeric and too_wide else [cell.text]
    lines = [escaped(line) for part in parts for line in font.wrap(part, room, cell.bold)]
    return [rf"\textbf{{{line}}}" for line in lines] if cell.bold else lines


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
