"""What algorithms have recorded during their runs."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from mrlp.problem.instance import Instance
from mrlp.report.context import ReportContext
from mrlp.report.document import Element, LazyFigure
from mrlp.report.figures.recorded import draw_recorded
from mrlp.report.prose.wording import counted_range


def series_figures(
    context: ReportContext, instance: Instance, name: str, file: str
) -> Iterator[Element]:
    if series := context.series(context.rows_of(context.series_curves, name)):
        rows = pd.concat([rows for *_, rows in series])
        caption = (
            f"What the algorithms recorded: the median of {counted_range(rows['runs'], 'run')}, in"
            " a band that holds the middle half of them. A line ends where half of its runs have."
        )
        caption += context.left_out(rows["configuration"])
        yield LazyFigure(f"{file}-series", caption, partial(draw_recorded, instance, series))
