"""Plain tables. Users' text passes through no markup, and a layout is never wrapped."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from mrlp.report.prose.wording import TINY


def number(value: float) -> str:
    return f"{value:.10g}"


def print_sentences(sentences: Iterable[str]) -> None:
    """As a list. On a terminal, lines break between words; in a log, each is one line."""
    known = sys.stdout.isatty() or "COLUMNS" in os.environ
    width = min(100, shutil.get_terminal_size().columns - 1) if known else sys.maxsize
    wrapper = textwrap.TextWrapper(
        max(20, width), "  - ", "    ", break_long_words=False, break_on_hyphens=False
    )
    for sentence in sentences:
        print(wrapper.fill(sentence))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(*table_lines(header, rows), sep="\n")


def table_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Numbers go to the right of their column with equal decimals, and text to the left."""
    columns = [_column(name, cells) for name, *cells in zip(header, *rows, strict=True)]
    return [f"  {'  '.join(line)}".rstrip() for line in zip(*columns, strict=True)]


def _column(name: str, cells: list[object]) -> list[str]:
    floats = [cell for cell in cells if isinstance(cell, float) and cell == cell]
    places = max((len(f"{v:.4f}".rstrip("0").partition(".")[2]) for v in floats), default=0)
    texts = [name, *(_text(cell, places) for cell in cells)]
    width = max(map(len, texts))
    numeric = any(isinstance(cell, int | float) and cell == cell for cell in cells)
    return [text.rjust(width) if numeric else text.ljust(width) for text in texts]


def _text(cell: object, places: int) -> str:
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float):
        return f"{cell:.4g}" if 0 < abs(cell) < TINY else f"{cell:.{places}f}"
    return str(cell)
