"""How many rows a plant should have."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from mrlp.analysis.claims.observations import RowChoice, row_choices
from mrlp.analysis.measures.fronts import front_of
from mrlp.report.context import ReportContext
from mrlp.report.document import Column, FrameRow, Picture, Section, Table, numbers
from mrlp.report.figures.comparisons import draw_intervals
from mrlp.report.figures.fronts import draw_row_counts
from mrlp.report.figures.series import Series, numbered_style
from mrlp.report.prose.claims import row_choice_text
from mrlp.report.prose.wording import amount, counted, decimals, marked, shortened

_MOST_DRAWN = 24
_HOLDS = {"best": "best front", "has_least_area": "least area", "has_least_cost": "least cost"}


def row_section(context: ReportContext, *, complete: bool) -> Iterator[Section]:
    table = context.results.row_counts
    if table.empty:
        return
    choices = row_choices(table, context.results.overview)
    pictures = [
        _picture(context, choice, table[table["plant"] == choice.plant], number)
        for number, choice in enumerate(choices if complete else choices[:_MOST_DRAWN], 1)
    ]
    columns = [
        Column("Plant", lambda row: marked(row["plant"], row["synthetic"]), numeric=False),
        numbers("Rows", "rows"),
        Column("Runs", lambda row: f"{row['runs']:,} of {row['planned']:,}"),
    ]
    if not all(choice.cost_only for choice in choices):
        columns.append(
            numbers("Hypervolume ratio", "hypervolume_ratio", partial(decimals, places=3))
        )
        columns.append(numbers("Points on the joint front", "joint_points"))
        columns.append(numbers("Least area", "least_area", amount))
    columns.append(numbers("Least cost", "least_cost", amount))
    columns.append(Column("Has the", partial(_holds, context), numeric=False))
    note = (
        "The joint front pools all row counts; a point that several reach counts for the fewest"
        " rows. These are the best layouts found, not proven ones."
    )
    yield Section("Rows", [*pictures, Table("row-counts", "Row counts", table, columns, note)])


def _holds(context: ReportContext, row: FrameRow) -> str:
    by_cost = context.overview.loc[row["instance"], "objective"] == "cost"
    return ", ".join([text for key, text in _HOLDS.items() if row[key]][-1 if by_cost else 0 :])


def _picture(
    context: ReportContext, choice: RowChoice, counts: pd.DataFrame, number: int
) -> Picture:
    done = counts.dropna(subset="least_cost")
    title = marked(shortened(done["plant"].iloc[0], 30), done["synthetic"].iloc[0])
    labels = [counted(rows, "row") for rows in done["rows"]]
    if choice.cost_only:
        costs = np.column_stack([done["least_cost"]] * 3)
        draw = partial(
            draw_intervals, f"{title}: cost by number of rows", "Least cost", labels, costs
        )
    else:
        fronts = [context.rows_of("pareto", name) for name in done["instance"]]
        points = pd.concat(fronts)[["area", "cost"]].to_numpy()
        series = [Series(labels[k], numbered_style(k), front) for k, front in enumerate(fronts)]
        draw = partial(draw_row_counts, title, series, points[front_of(points)])
    return Picture(f"row-counts-{number}", row_choice_text(choice), draw)
