"""How many rows a plant should have."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from mrlp.analysis.claims.observations import RowChoice, row_choices
from mrlp.analysis.measures.catalog import measure_called
from mrlp.report.context import ReportContext
from mrlp.report.document import Column, FrameRow, LazyFigure, Section, Table, numbers
from mrlp.report.figures.comparisons import draw_intervals
from mrlp.report.figures.fronts import draw_row_counts
from mrlp.report.figures.series import Series, numbered_style
from mrlp.report.prose.claims import row_choice_text
from mrlp.report.prose.objective_words import minimised_in
from mrlp.report.prose.wording import amount, counted, decimals, marked, shortened

_MOST_DRAWN = 24
_LONGEST_NAME = 30


def row_section(context: ReportContext, *, complete: bool) -> Iterator[Section]:
    table = context.results.row_counts
    if table.empty:
        return
    choices = row_choices(table, context.results.overview)
    figures = [
        _figure(context, choice, table[table["plant"] == choice.plant], number)
        for number, choice in enumerate(choices if complete else choices[:_MOST_DRAWN], 1)
    ]
    columns = [
        Column("Plant", lambda row: marked(row["plant"], row["synthetic"]), numeric=False),
        numbers("Rows", "rows"),
        Column("Runs", lambda row: f"{row['runs']:,} of {row['planned']:,}"),
    ]
    if not all(choice.objectives.single for choice in choices):
        columns.append(
            numbers("Hypervolume ratio", "hypervolume_ratio", partial(decimals, places=3))
        )
        columns.append(numbers("Points on the joint front", "joint_points"))
    for objective in minimised_in([choice.objectives for choice in choices]):
        columns.append(numbers(f"Least {objective.name}", f"least_{objective.name}", amount))
    columns.append(Column("Has the", partial(_holds, context), numeric=False))
    note = (
        "The joint front pools all row counts; a point that several reach counts for the fewest"
        " rows. These are the best layouts found, not proven ones."
    )
    counts = Table("row-counts", "Row counts", table, columns, note, key_columns=2)
    yield Section("Rows", [*figures, counts])


def _holds(context: ReportContext, row: FrameRow) -> str:
    objectives = context.objectives[row["instance"]]
    holds = [f"least {name}" for name in objectives.names if row[f"has_least_{name}"]]
    return ", ".join(["best front", *holds] if row["best"] and not objectives.single else holds)


def _figure(
    context: ReportContext, choice: RowChoice, counts: pd.DataFrame, number: int
) -> LazyFigure:
    objectives = choice.objectives
    least = measure_called(objectives.names[-1])
    done = counts.dropna(subset=least.column)
    title = marked(shortened(done["plant"].iloc[0], _LONGEST_NAME), done["synthetic"].iloc[0])
    labels = [counted(rows, "row") for rows in done["rows"]]
    if objectives.single:
        values = np.column_stack([done[least.column]] * 3)
        title = f"{title}: {objectives} by number of rows"
        draw = partial(draw_intervals, title, least.title, labels, values)
    else:
        fronts = [context.rows_of(context.results.pareto, name) for name in done["instance"]]
        series = [Series(labels[k], numbered_style(k), front) for k, front in enumerate(fronts)]
        draw = partial(draw_row_counts, title, objectives, series)
    return LazyFigure(f"row-counts-{number}", row_choice_text(choice), draw)
