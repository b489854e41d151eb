"""One instance's fronts side by side, and the layouts of its pooled front."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from mrlp.problem.changes import Change
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.problem.layout import by_name, has_real_names, parse_layout
from mrlp.problem.objectives import AREA, Objective
from mrlp.report.context import ReportContext
from mrlp.report.document import Column, Explorer, FrameRow, Table, numbers, words
from mrlp.report.prose.layout_words import saved, saved_axes, share_saved
from mrlp.report.prose.wording import SOURCE, amount

_FEWEST_ROWS = 30  # on the page, however many instances there are


def side_by_side_table(
    context: ReportContext, instance: str, file: str, most_rows: int
) -> Iterator[Table]:
    frame = context.rows_of(context.results.side_by_side, instance)
    series = context.series(frame[frame["kind"] == "front"])
    if not series:
        return
    sides = [(name, rows) for name, _, rows in series]
    note = "Points in bold are dominated by no run of any configuration."
    if len(published := frame[frame["kind"] == "published"]):
        planned = context.results.configurations
        by_de = frame["configuration"].isin(planned["configuration"][planned["algorithm"] == "de"])
        answers = context.series(frame[by_de & (frame["kind"] == "answers")])[:1]
        sides += [(f"{name}, final answers", rows) for name, _, rows in answers]
        sides += list(published.groupby("configuration", sort=False))
        note = (
            "Points in bold are dominated by no other, found or published. A front holds the best"
            f" of all that its runs evaluated. The published points, by {SOURCE}, pool one final"
            " answer per run."
        )
    note += context.left_out(one.configuration for one in series)
    objectives = context.objectives[instance]
    columns = [
        _side_column(name, side, axis)
        for side, (name, _) in enumerate(sides)
        for axis in objectives.axes
    ]
    parts = [
        rows[[*objectives.names, "non_dominated"]].reset_index(drop=True).add_suffix(f"_{side}")
        for side, (_, rows) in enumerate(sides)
    ]
    title = f"{context.instance_label(instance)}: fronts side by side"
    shown = pd.concat(parts, axis=1)
    yield Table(
        f"{file}-fronts",
        title,
        frame,
        columns,
        note,
        shown,
        max(most_rows, _FEWEST_ROWS),
        key_columns=0,
    )


def _side_column(name: str, side: int, axis: Objective) -> Column:
    def text(row: FrameRow) -> str:
        return "" if pd.isna(value := row[f"{axis.name}_{side}"]) else amount(value)

    def bold(row: FrameRow) -> bool:
        return row[f"non_dominated_{side}"] is True

    return Column(axis.title, text, bold=bold, group=name)


def layouts_table(context: ReportContext, name: str, explorer: Explorer, most_rows: int) -> Table:
    instance, points = explorer.instance, explorer.points
    floors = [evaluate_layout(instance, parse_layout(text, instance)) for text in points["layout"]]
    frame = points.assign(length=[f.length for f in floors], width=[f.width for f in floors])
    minimised = instance.objectives.minimised
    first = Column(minimised[0].title, partial(_marked_if_knee, minimised[0].name))
    columns = [replace(first, link=lambda row: {"instance": name, "layout": row["number"]})]
    columns += [numbers(each.title, each.name, amount) for each in minimised[1:]]
    if AREA in minimised:
        columns += [numbers("Length", "length", amount), numbers("Width", "width", amount)]
    note = "Rows in order, with machines from the left"
    note += "." if has_real_names(instance) else " by their number in the instance."
    if len(points) > 2:
        note += " * marks the knee."
    if changes := [floor.change for floor in floors if floor.change]:
        frame = frame.assign(**savings_of(instance, changes))
        compared = [each for each in saved_axes(instance) if each in minimised]
        against = [*map(saved_column, compared), numbers("Moved", "moved")]
        columns += [replace(column, group="Against today") for column in against]
        note += " Moved are the machines that change their row, their x or their turn."
    columns += [words("Layout", "named"), numbers("Runs", "found_by")]
    if len(context.labels) > 1:
        columns.append(words("Found by", "contributors"))
    shown = frame.assign(
        named=[by_name(instance, text) for text in points["layout"]],
        number=range(1, len(points) + 1),
        knee=frame["knee"] & (len(points) > 2),
    )
    title = f"{context.instance_label(name)}: the best layouts found"
    return Table(
        f"{explorer.name}-layouts",
        title,
        frame,
        columns,
        note,
        shown,
        max(most_rows, _FEWEST_ROWS),
        key_columns=len(minimised),
    )


def savings_of(instance: Instance, changes: Sequence[Change]) -> dict[str, list[float]]:
    """The columns that `saved_column` shows, and `moved`."""
    shares = {
        f"{axis.name}_saved": [saved(change, axis) for change in changes]
        for axis in saved_axes(instance)
    }
    return shares | {"moved": [change.moved for change in changes]}


def saved_column(objective: Objective) -> Column:
    return numbers(f"{objective.title} saved", f"{objective.name}_saved", share_saved)


def _marked_if_knee(name: str, row: FrameRow) -> str:
    return f"*{amount(row[name])}" if row["knee"] else amount(row[name])
