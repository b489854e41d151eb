"""What a report consists of. The HTML page and the exports are both made from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from mrlp.problem.instance import Instance

MOST_ROWS = 200  # of a table on the page; exports have all

FrameRow = Mapping[str, Any]  # the columns of a pandas frame have no static types
Choice = Mapping[str, object]  # an instance or a layout, as the page's address names them
_Form = Callable[[Any], str]


class TableCell(NamedTuple):
    text: str
    numeric: bool
    bold: bool
    link: Choice | None = None


@dataclass(frozen=True)
class Column:
    header: str
    text: Callable[[FrameRow], str]
    numeric: bool = True
    bold: Callable[[FrameRow], bool] = lambda _: False
    group: str = ""  # a heading above this column and its neighbours of the same group
    link: Callable[[FrameRow], Choice] = lambda _: {}


def numbers(header: str, key: str, form: _Form = "{:,}".format, group: str = "") -> Column:
    return Column(header, lambda row: form(row[key]), group=group)


def numbered(name: str, number: int) -> str:
    """The name of one of several like elements, counted from 1. The first has no number."""
    return name if number == 1 else f"{name}-{number}"


def words(header: str, key: str) -> Column:
    return Column(header, lambda row: "" if pd.isna(row[key]) else str(row[key]), numeric=False)


@dataclass(frozen=True)
class Table:
    """`frame` is what a CSV file holds. Readers see `columns` of it, or of `shown` if given.

    `name` is the name of its files, and `tab:NAME` its label in LaTeX. `title` and `note` are its
    caption there, so they must make sense in the user's paper. What only makes sense on the page
    goes into `page_note`.
    """

    name: str
    title: str
    frame: pd.DataFrame
    columns: Sequence[Column]
    note: str = ""
    shown: pd.DataFrame | None = None
    most_rows: int = MOST_ROWS
    page_note: str = ""
    key_columns: int = 1  # the first ones, which each part repeats if LaTeX must split the table
    footer: Sequence[Sequence[str]] = ()  # last lines below a rule, with a text for each column

    @property
    def rows(self) -> pd.DataFrame:
        return self.frame if self.shown is None else self.shown

    def cells(self, most: int | None = None) -> list[list[TableCell]]:
        return [
            [
                TableCell(column.text(row), column.numeric, column.bold(row), column.link(row))
                for column in self.columns
            ]
            for row in self.rows.iloc[:most].to_dict("records")
        ]

    def groups(self) -> list[tuple[str, int]]:
        """The upper headings and how many columns each spans; none if no column has one."""
        runs = groupby(column.group for column in self.columns)
        spans = [(group, len(list(run))) for group, run in runs]
        return spans if any(group for group, _ in spans) else []


@dataclass(frozen=True)
class LazyFigure:
    """A figure that is drawn when it is needed. `name` and `caption` serve as a table's do."""

    name: str
    caption: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Explorer:
    """A front on which the reader chooses a point to see its floor plan."""

    name: str
    instance: Instance
    points: pd.DataFrame  # of `Results.pareto`, with the column `contributors`
    front: LazyFigure | None  # None with a single objective
    source: Sequence[str] = ()  # the arguments that give `evaluate` the instance, if a file has it
    first: int | None = None  # the layout that the page opens with, from 1; by default the knee


Element = str | Table | LazyFigure | Explorer


@dataclass(frozen=True)
class Section:
    """Readers see one of the `panels` at a time."""

    title: str
    elements: Sequence[Element]
    panels: Sequence["Section"] = field(default=())
    key: str = ""  # of a panel: its instance's name
