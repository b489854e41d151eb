"""The page of one front: its points, their floor plans, and today's layout beside them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mrlp.errors import InputError
from mrlp.files.paths import PathLike
from mrlp.files.writing import write_file
from mrlp.formats.floor_plan import hall_size
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.front import FrontPoint, front_points
from mrlp.problem.instance import Instance
from mrlp.problem.layout import has_real_names, parse_layout
from mrlp.report.document import Explorer, LazyFigure, Section, Table, numbers, words
from mrlp.report.figures.canvas import FigureStyle, figure_style
from mrlp.report.figures.floor_plan import draw_floor_plan
from mrlp.report.figures.fronts import draw_front, points_of
from mrlp.report.page import render_page
from mrlp.report.prose import layout_words
from mrlp.report.prose.objective_words import axis_words
from mrlp.report.prose.wording import amount, counted, marked
from mrlp.report.sections.front_tables import saved_column, savings_of

_BESIDE_NAMES = FigureStyle(width=4)  # names need a wide plan, which leaves the front less room


def write_front_page(
    instance: Instance, front: Sequence[FrontPoint], path: PathLike, remarks: Sequence[str] = ()
) -> None:
    """`remarks` are about the search, and end the findings."""
    if not front:
        raise InputError("front: it needs at least one point")
    objectives = instance.objectives
    values = np.array([objectives.values_of(point) for point in front])
    kept = objectives.front_of(values)
    at_knee = objectives.knee(values[kept])
    front = [replace(front[k], knee=place == at_knee) for place, k in enumerate(kept)]
    section = Section("Layouts", [_explorer(instance, front), *_tables(instance, front)])
    _write(instance, [*_findings(instance, front), *remarks], [section], path)


def write_infeasible_page(
    instance: Instance, nearest: str, path: PathLike, remarks: Sequence[str]
) -> None:
    """The page of a search that found nothing feasible."""
    layout = parse_layout(nearest, instance)
    broken = [f"In the nearest, {v.message}." for v in evaluate_layout(instance, layout).violations]
    plan = LazyFigure("nearest", "", partial(draw_floor_plan, instance, layout))
    _write(instance, [*remarks, *broken], [Section("The nearest layout", [plan])], path)


def _write(
    instance: Instance, findings: list[str], sections: list[Section], path: PathLike
) -> None:
    if instance.current_layout:
        today = evaluate_layout(instance, instance.current_layout)
        points = _frame(instance, front_points(instance, [(today.area, today.cost, "current")]))
        sections.append(Section("Today's layout", [Explorer("today", instance, points, None)]))
    sizes = [counted(instance.n, "machine"), counted(instance.rows, "row")]
    sizes.append(f"{instance.distance} distance")
    if hall := hall_size(instance):
        sizes.append(f"hall {hall}")
    with figure_style():
        page = render_page(marked(instance.name, instance.synthetic), sizes, findings, sections)
    write_file(path, page.encode())


def _findings(instance: Instance, front: Sequence[FrontPoint]) -> list[str]:
    findings = []
    if instance.current_layout:
        today = evaluate_layout(instance, instance.current_layout)
        broken = [f"In it, {violation.message}." for violation in today.violations]
        findings.append(" ".join([layout_words.today(instance, today), *broken]))
    for number, point in enumerate(front, 1):
        if role := layout_words.role_of(instance, front, number):
            findings.append(layout_words.point(instance, point, f"Layout {number}, {role}"))
    return findings


def _frame(instance: Instance, front: Sequence[FrontPoint]) -> pd.DataFrame:
    frame, objectives = pd.DataFrame(map(vars, front)), instance.objectives
    frame[[axis.name for axis in objectives.axes]] = list(map(objectives.values_of, front))
    return frame


def _explorer(instance: Instance, front: Sequence[FrontPoint]) -> Explorer:
    objectives = instance.objectives
    points = _frame(instance, front).assign(number=range(1, len(front) + 1))

    def draw() -> Figure:
        with figure_style(_BESIDE_NAMES if has_real_names(instance) else FigureStyle()):
            return draw_front(instance, points_of(points, objectives), label="front")

    x, y = axis_words(objectives)
    figure = LazyFigure("front", f"No layout was found that is both {x.lower} and {y.lower}.", draw)
    return Explorer("front", instance, points, None if objectives.single else figure)


def _tables(instance: Instance, front: Sequence[FrontPoint]) -> list[Table]:
    axes, frame = instance.objectives.axes, _frame(instance, front)
    frame["point"] = [
        f"{number} (knee)" if point.knee and len(front) > 2 else str(number)
        for number, point in enumerate(front, 1)
    ]
    columns = [words("Layout", "point"), *(numbers(axis.title, axis.name, amount) for axis in axes)]
    columns += [numbers("Length", "length", amount), numbers("Width", "width", amount)]
    if changes := [point.change for point in front if point.change]:
        frame = frame.assign(**savings_of(instance, changes))
        columns += map(saved_column, layout_words.saved_axes(instance))
        columns.append(numbers("Machines to move", "moved"))
    note = "To hand one over, give its rows to mrlp evaluate with --floor-plan plan.dxf."
    rows = [columns[0], words("Rows", "by_name")]
    return [
        Table("front", "The front", frame, columns, most_rows=len(front)),
        Table("rows", "Each layout's rows", frame, rows, page_note=note, most_rows=len(front)),
    ]
