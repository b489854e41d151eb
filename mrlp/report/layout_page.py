"""The page of one front: its points, their floor plans, and today's layout beside them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mrlp.analysis.measures.fronts import front_of
from mrlp.errors import InputError
from mrlp.files.paths import PathLike
from mrlp.files.writing import write_file
from mrlp.formats.floor_plan import hall_size
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.front import FrontPoint, knee
from mrlp.problem.instance import Instance
from mrlp.problem.layout import has_real_names, parse_layout
from mrlp.report.document import Explorer, Picture, Section, Table, numbers, words
from mrlp.report.figures.canvas import FigureStyle, figure_style
from mrlp.report.figures.floor_plan import draw_floor_plan
from mrlp.report.figures.fronts import draw_front
from mrlp.report.page import render_page
from mrlp.report.prose import layout_words
from mrlp.report.prose.wording import amount, counted, marked


def write_front_page(
    instance: Instance, front: Sequence[FrontPoint], path: PathLike, remarks: Sequence[str] = ()
) -> None:
    """`remarks` are about the search, and end the findings."""
    if not front:
        raise InputError("front: it needs at least one point")
    values = np.array([(point.area, point.cost) for point in front])
    kept = front_of(values, instance.objective == "cost")
    at_knee = knee(values[kept])
    front = [replace(front[k], knee=place == at_knee) for place, k in enumerate(kept)]
    section = Section("Layouts", [_explorer(instance, front), *_tables(instance, front)])
    _write(instance, [*_findings(instance, front), *remarks], [section], path)


def write_infeasible_page(
    instance: Instance, nearest: str, path: PathLike, remarks: Sequence[str]
) -> None:
    """The page of a search that found nothing feasible."""
    layout = parse_layout(nearest, instance)
    broken = [f"In the nearest, {v.message}." for v in evaluate_layout(instance, layout).violations]
    plan = Picture("nearest", "", partial(draw_floor_plan, instance, layout))
    _write(instance, [*remarks, *broken], [Section("The nearest layout", [plan])], path)


def _write(
    instance: Instance, findings: list[str], sections: list[Section], path: PathLike
) -> None:
    if instance.current_layout:
        today = evaluate_layout(instance, instance.current_layout)
        points = _frame([(today.area, today.cost, "current", True)])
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
        if role := layout_words.role(front, number):
            findings.append(layout_words.point(instance, point, f"Layout {number}, {role}"))
    return findings


def _frame(points: list[tuple[float, float, str, bool]]) -> pd.DataFrame:
    return pd.DataFrame(points, columns=["area", "cost", "layout", "knee"])


def _explorer(instance: Instance, front: Sequence[FrontPoint]) -> Explorer:
    points = _frame([(point.area, point.cost, point.layout, point.knee) for point in front])
    points["number"] = range(1, len(front) + 1)

    def draw() -> Figure:
        # Names need a wide plan, which leaves the front less room.
        with figure_style(FigureStyle(width=4) if has_real_names(instance) else FigureStyle()):
            return draw_front(instance, points[["area", "cost"]].to_numpy(), label="front")

    picture = Picture("front", "No layout was found that is both smaller and cheaper.", draw)
    return Explorer("front", instance, points, picture if instance.objective == "both" else None)


def _tables(instance: Instance, front: Sequence[FrontPoint]) -> list[Table]:
    frame = pd.DataFrame(
        {
            "point": f"{number} (knee)" if point.knee and len(front) > 2 else str(number),
            **vars(point),
            **({} if point.change is None else vars(point.change) | {"moved": point.change.moved}),
        }
        for number, point in enumerate(front, 1)
    )
    columns = [words("Layout", "point")]
    columns += [
        numbers(key.capitalize(), key, amount) for key in ("area", "cost", "length", "width")
    ]
    if instance.current_layout:
        columns += [
            numbers("Area saved", "area_saved", layout_words.share_saved),
            numbers("Cost saved", "cost_saved", layout_words.share_saved),
            numbers("Machines to move", "moved"),
        ]
    note = "To hand one over, give its rows to mrlp evaluate with --floor-plan plan.dxf."
    rows = [columns[0], words("Rows", "by_name")]
    return [
        Table("front", "The front", frame, columns, most_rows=len(front)),
        Table("rows", "Each layout's rows", frame, rows, page_note=note, most_rows=len(front)),
    ]
