"""Figures in the plane of two objectives."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mrlp.problem import paper
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Objectives, Points
from mrlp.report.figures.canvas import (
    INK,
    VERMILION,
    YELLOW,
    LegendEntry,
    instance_title,
    new_axes,
    with_legend,
)
from mrlp.report.figures.series import Series
from mrlp.study.plan import Published

_PUBLISHED = {"de": ("published DE", "D"), "harmony": ("published harmony search", "x")}
_PUBLISHED_MARKERS = "Dx+<>"


def draw_front(
    instance: Instance,
    front: Points,
    series: Sequence[Series] = (),
    label: str = "pooled front",
    published: Sequence[Published] = (),
) -> Figure:
    """A front with its knee, some configurations' fronts, today's layout and published points."""
    objectives = Objectives(instance.objectives.axes)  # a drawn front has two
    axes = new_plane(instance_title(instance, "Pareto front"), objectives)
    entries: list[LegendEntry] = []
    if exact := [point[1:3] for point in paper.exact_front(instance)]:
        rings = draw_steps(axes, np.array(exact), color="#b4bcc8", marker="o", ms=10, lw=3)
        entries.append((rings, "exact front"))
    for name, own, rows in series:
        style = {"color": own.colour, "marker": own.marker, "ms": 6, "mfc": "none", "lw": 0.7}
        entries.append((draw_steps(axes, points_of(rows, objectives), **style), name))
    entries.append((draw_steps(axes, front, color=INK, marker="o", ms=3.2, lw=0.9), label))
    if len(front) > 2:
        [star] = axes.plot(
            *front[objectives.knee(front)], "*", color=INK, mfc=YELLOW, ms=12, mew=0.7
        )
        entries.append((star, "knee"))
    for source, (name, marker) in _PUBLISHED.items():
        if points := [p[1:3] for p in paper.published_points(instance) if p.source == source]:
            [drawn] = axes.plot(*np.array(points).T, marker, color=INK, mfc="white", ms=5.5)
            entries.append((drawn, name))
    fronts = (entry for entry in published if len(entry.objectives) == 2)
    for entry, marker in zip(fronts, cycle(_PUBLISHED_MARKERS)):
        [drawn] = axes.plot(*np.array(entry.points).T, marker, color=INK, mfc="none", ms=7)
        ends = ", ends of the front" if entry.hypervolume else ""
        entries.append((drawn, f"{entry.source} (published{ends})"))
    if instance.current_layout:
        today = evaluate_layout(instance, instance.current_layout)
        x, y = objectives.values_of(today)
        [cross] = axes.plot(x, y, "P", color=INK, mfc=VERMILION, ms=9, mew=0.7)
        entries.append((cross, "today" if today.feasible else "today (breaks constraints)"))
    return with_legend(axes, entries)


def draw_row_counts(title: str, objectives: Objectives, series: Sequence[Series]) -> Figure:
    axes = new_plane(f"{title}: fronts by number of rows", objectives)
    points = points_of(pd.concat([rows for *_, rows in series]), objectives)
    joint = points[objectives.front_of(points)]
    rings = draw_steps(axes, joint, color="#c9cfd8", marker="o", ms=10, lw=3)
    entries = [(rings, "joint front")]
    for name, own, rows in series:
        style = {"color": own.colour, "marker": own.marker, "ms": 4.5, "lw": 0.8}
        entries.append((draw_steps(axes, points_of(rows, objectives), **style), name))
    return with_legend(axes, entries)


def new_plane(title: str, objectives: Objectives) -> Axes:
    x, y = objectives.axes
    return new_axes(title, x.title, y.title)


def points_of(frame: pd.DataFrame, objectives: Objectives) -> Points:
    return np.asarray(frame[[axis.name for axis in objectives.axes]], float)


def draw_steps(axes: Axes, points: Points, **style: Any) -> Line2D:
    """Steps, because a layout between two points of a front need not exist."""
    return axes.plot(points[:, 0], points[:, 1], drawstyle="steps-post", **style)[0]
