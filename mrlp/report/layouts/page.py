"""The page of one front: its points, their floor plans, and today's layout beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from mrlp.errors import InputError
from mrlp.files.paths import PathLike
from mrlp.files.writing import write_file
from mrlp.formats.floor_plan import hall_size
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.front import FrontPoint
from mrlp.problem.instance import Instance
from mrlp.problem.layout import parse_layout
from mrlp.report.document import Explorer, LazyFigure, Section, Table, numbers, words
from mrlp.report.figures.canvas import FigureStyle, figure_style
from mrlp.report.figures.floor_plan import draw_floor_plan
from mrlp.report.figures.fronts import draw_front, points_of
from mrlp.report.page import PAGE_STYLE, render_page
from mrlp.report.prose import layout_words
from mrlp.report.prose.objective_words import axis_words
from mrlp.report.prose.recommendation import cost_unit, recommendation
from mrlp.report.prose.wording import amount, counted, marked
from mrlp.report.sections.front_tables import saved_column, savings_of


def write_front_page(
    instance: Instance,
    front: Sequence[FrontPoint],
    path: PathLike,
    remarks: Sequence[str] = (),
    source: Sequence[str] = (),
    chosen: int | None = None,
) -> None:
    """`remarks` end the findings, but the last is a detail. `source` is as for `Explorer`."""
    if not front:
        raise InputError("front: it needs at least one point")
    objectives = instance.objectives
    values = np.array([objectives.values_of(point) for point in front])
    kept = objectives.front_of(values)
    at_knee = objectives.knee(values[kept])
    front = [replace(front[k], knee=place == at_knee) for place, k in enumerate(kept)]
    chosen = chosen if chosen and chosen <= len(front) else at_knee + 1
    explorer = replace(_explorer(instance, front), source=source, first=chosen)
    section = Section("Layouts", [explorer, _table(instance, front)])
    findings = [*recommendation(instance, front, chosen), *remarks[:-1]]
    _write(instance, findings, [*_details(instance, front), *remarks[-1:]], section, path)


def write_infeasible_page(
    instance: Instance, nearest: str, path: PathLike, remarks: Sequence[str]
) -> None:
    """The page of a search that found nothing feasible."""
    layout = parse_layout(nearest, instance)
    broken = [f"In the nearest, {v.message}." for v in evaluate_layout(instance, layout).violations]
    plan = LazyFigure("nearest", "", partial(draw_floor_plan, instance, layout))
    section = Section("The nearest layout", [*broken, plan])
    _write(instance, remarks, list(_details(instance, [])), section, path, FigureStyle())


def _write(
    instance: Instance,
    findings: Sequence[str],
    details: Sequence[str],
    section: Section,
    path: PathLike,
    style: FigureStyle = PAGE_STYLE,
) -> None:
    sizes = [counted(instance.n, "machine"), counted(instance.rows, "row")]
    sizes.append(f"gaps of {instance.machine_gap:g} in rows and {instance.row_gap:g} between them")
    sizes.append(f"{instance.distance} distance")
    if hall := hall_size(instance):
        sizes.append(f"hall {hall}")
    name = marked(instance.name, instance.synthetic)
    with figure_style(style):
        page = render_page(name, sizes, findings, [section], details=details)
    write_file(path, page.encode())


def _details(instance: Instance, front: Sequence[FrontPoint]) -> Iterator[str]:
    if instance.current_layout:
        today = evaluate_layout(instance, instance.current_layout)
        broken = [f"In it, {violation.message}." for violation in today.violations]
        yield " ".join([layout_words.today(instance, today), *broken])
    for number, point in enumerate(front, 1):
        if role := layout_words.role_of(instance, front, number):
            yield layout_words.point(instance, point, f"Layout {number}, {role}")


def _frame(instance: Instance, front: Sequence[FrontPoint]) -> pd.DataFrame:
    frame, objectives = pd.DataFrame(map(vars, front)), instance.objectives
    frame[[axis.name for axis in objectives.axes]] = list(map(objectives.values_of, front))
    return frame


def _explorer(instance: Instance, front: Sequence[FrontPoint]) -> Explorer:
    objectives = instance.objectives
    points = _frame(instance, front)
    draw = partial(draw_front, instance, points_of(points, objectives), label="front")
    x, y = axis_words(objectives)
    caption = f"Each dot is a layout that no other one found beats: none is both {x.lower} and"
    figure = LazyFigure("front", f"{caption} {y.lower}. {cost_unit(instance)}", draw)
    return Explorer("front", instance, points, None if objectives.single else figure)


def _table(instance: Instance, front: Sequence[FrontPoint]) -> Table:
    axes, frame = instance.objectives.axes, _frame(instance, front)
    frame["number"] = range(1, len(front) + 1)
    frame["point"] = [
        f"{number} (knee)" if point.knee and len(front) > 2 else str(number)
        for number, point in enumerate(front, 1)
    ]
    named = replace(words("Layout", "point"), link=lambda row: {"layout": row["number"]})
    columns = [named, *(numbers(axis.title, axis.name, amount) for axis in axes)]
    columns += [numbers("Length", "length", amount), numbers("Width", "width", amount)]
    if changes := [point.change for point in front if point.change]:
        frame = frame.assign(**savings_of(instance, changes))
        columns += map(saved_column, layout_words.saved_axes(instance))
        columns.append(numbers("Machines to move", "moved"))
    note = "Savings are against today's layout." if changes else ""
    return Table("front", "All layouts", frame, columns, note, most_rows=len(front))
