"""A floor plan as a figure. It is laid out by hand, because its scale decides which names fit."""

import math
import textwrap
from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mrlp.formats.floor_plan import FloorPlan, Numbers, hall_size, machine_labels, plan_floor
from mrlp.problem.evaluation import Evaluation, evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout, has_real_names
from mrlp.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    LEGEND_SAMPLE,
    LETTER_WIDTH,
    POINTS_PER_INCH,
    VERMILION,
    FigureStyle,
    current_style,
    new_figure,
)
from mrlp.report.prose.layout_words import savings, values_text, with_unit
from mrlp.report.prose.wording import marked, shortened

_THINNEST, _THICKEST = 0.5, 6.0  # points
_FILL, _PINNED_FILL, _PURPLE, _RED = "#e3eef7", "#f6e3b4", "#8a3f9e", "#c1121f"
_FIXED_FILL, _MOVED_FILL, _BAND_FILL = "#d4d4d8", "#c4e8cf", "#eceef2"
_LETTER, _LINE = 0.65, 1.25  # a letter's width and a line's height, as shares of the font's size
# In points. A name that needs smaller type goes into the key; print cannot be zoomed into.
_SMALLEST_ON_SCREEN, _SMALLEST_IN_PRINT = 5.0, 7.0
_LONG_TICKS = 1000  # from this width on, as in mm, the numbers on the axis need more room
_MOST_VIOLATIONS = 3
# Unless a width is chosen, it grows with the root of the number of machines, within these ends.
_INCHES_PER_ROOT, _INCHES = 1.7, (7, 16)
_MARGIN, _TALLEST = 0.02, 0.85  # as shares of the plan's longer side, and of the figure's width

_Entry = tuple[Artist, str]


def draw_floor_plan(instance: Instance, layout: Layout) -> Figure:
    plan, found = plan_floor(instance, layout), evaluate_layout(instance, layout)
    style = current_style()
    font = style.font_size
    # All lengths on the page are in points.
    page = page_width(instance)
    left, right = (
        (5.5 if plan.width < _LONG_TICKS else 7) * font,
        (5 if instance.rows > 1 else 1) * font,
    )
    x0, y0, x1, y1 = plan.bounds()
    margin = _MARGIN * max(x1 - x0, y1 - y0)
    span = np.array([x1 - x0, y1 - y0]) + 2 * margin
    scale = min((page - left - right) / span[0], _TALLEST * page / span[1])

    figure = new_figure("")
    figure.set_layout_engine(None)
    figure.set_label(f"{instance.name}: floor plan")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(x0 - margin, x1 + margin), ylim=(y0 - margin, y1 + margin), aspect="equal")
    label_axes(axes, instance, plan, found, scale)
    entries = _draw_routes(axes, plan, scale)
    drawn, unnamed = draw_machines(axes, instance, plan, found, scale)
    entries += drawn

    letters = int(page / (LETTER_WIDTH * font)) - 2
    title = _title(instance, plan, found, letters) if style.titles else []
    key = key_of(instance, unnamed, int(letters * font / _small_type()))
    columns = max(
        1, letters // (LEGEND_SAMPLE + max((len(label) for _, label in entries), default=0))
    )
    key_height = _LINE * _small_type() * (len(key[0]) + 1) if key else 0
    below = key_height + 1.6 * font * math.ceil(len(entries) / columns) + 4.5 * font
    height = below + scale * span[1] + _LINE * font * (len(title) + 1.5)
    figure.set_size_inches(page / POINTS_PER_INCH, height / POINTS_PER_INCH)
    width = scale * span[0]
    start = left + (page - left - right - width) / 2
    axes.set_position((start / page, below / height, width / page, scale * span[1] / height))
    figure.text(font / page, 1 - 0.6 * font / height, "\n".join(title), va="top")
    if entries:
        handles, labels = zip(*entries, strict=True)
        anchor = 0.5, key_height / height
        figure.legend(handles, labels, loc="lower center", bbox_to_anchor=anchor, ncols=columns)
    for column, lines in enumerate(key):
        x = (font + column * (page - font) / len(key)) / page
        text = "\n".join(lines)
        figure.text(x, key_height / height, text, va="top", size=_small_type(), linespacing=1.15)
    return figure


def page_width(instance: Instance) -> float:
    """In points."""
    inches = current_style().width
    if inches == FigureStyle.width:
        inches = float(np.clip(_INCHES_PER_ROOT * math.sqrt(instance.n), *_INCHES))
    return POINTS_PER_INCH * inches


def draw_machines(
    axes: Axes,
    instance: Instance,
    plan: FloorPlan,
    found: Evaluation,
    scale: float,
    moved: Collection[int] = (),
) -> tuple[list[_Entry], list[int]]:
    """Draw all but the flows. Returns the legend's entries, and the machines that need a key."""
    kinds = {
        "pinned": (_PINNED_FILL, instance.positions),
        "fixed": (_FIXED_FILL, instance.fixed),
        "moves": (_MOVED_FILL, moved),
    }
    fills = [_FILL] * instance.n
    for fill, machines in kinds.values():
        for m in machines:
            fills[m] = fill
    entries: list[_Entry] = [
        (Patch(fc=fill, ec=BLUE, lw=0.7), label)
        for label, (fill, _) in kinds.items()
        if fill in fills
    ]
    boxes = _corners(plan.machines)
    axes.add_collection(PolyCollection(boxes, fc=fills, ec=BLUE, lw=0.7, zorder=2))
    if plan.turned:
        x, y = plan.machines[plan.turned, :2].T
        [marks] = axes.plot(x, y, "D", color=BLUE, markersize=3.5, zorder=4)
        entries.append((marks, "turned by 90°"))
    entries += _draw_floor(axes, instance, plan, found)
    return entries, _name_machines(axes, instance, plan, scale, fills)


def _small_type() -> float:
    return max(_SMALLEST_IN_PRINT, 0.8 * current_style().font_size)


def _title(instance: Instance, plan: FloorPlan, found: Evaluation, letters: int) -> list[str]:
    name = marked(shortened(instance.name, 36), instance.synthetic)
    lines = [f"{name}: {values_text(instance, found)}"]
    if found.change:
        lines.append(savings(instance, found.change))
    lines += [f"Infeasible: {v.message}." for v in found.violations[:_MOST_VIOLATIONS]]
    if (more := len(found.violations) - _MOST_VIOLATIONS) > 0:
        lines[-1] += f" It breaks {more:,} more."
    lines.append(f"Distance: {instance.distance}. {plan.note}")
    return [part for line in lines for part in textwrap.wrap(line, letters)]


def label_axes(
    axes: Axes, instance: Instance, plan: FloorPlan, found: Evaluation, scale: float
) -> None:
    axes.grid(False)
    axes.set_xlabel(f"Length {with_unit(instance, found.length)}")
    if plan.widening == 1:
        axes.set_ylabel(f"Width {with_unit(instance, found.width)}")
    if plan.widening > 1 or scale * plan.width < 50:
        axes.set_yticks([])
    if instance.rows > 1:
        font, last = _small_type(), -math.inf
        for number, y in enumerate(plan.rows, 1):
            if scale * (y - last) > font:
                place = axes.get_yaxis_transform()
                axes.text(1, y, f" Row {number}", transform=place, va="center", size=font, c=GREY)
                last = y


def _draw_floor(axes: Axes, instance: Instance, plan: FloorPlan, found: Evaluation) -> list[_Entry]:
    floor = _corners(np.array([[0, 0, plan.length, plan.width]]))
    fill = "none" if instance.bands else "#f6f7f9"
    axes.add_collection(PolyCollection(floor, fc=fill, ec=GREY, lw=0.5, zorder=0))
    entries: list[_Entry] = []
    areas: list[tuple[Numbers, str, dict[str, Any]]] = [
        (plan.bands, "band of a row", {"fc": _BAND_FILL, "ec": "none", "zorder": -1}),
        (
            plan.blocked,
            "blocked",
            {"fc": "none", "ec": INK, "hatch": "xxxxx", "lw": 0.6, "zorder": 3},
        ),
    ]
    for boxes, label, look in areas:
        if len(boxes):
            axes.add_collection(PolyCollection(_corners(boxes), **look))
            entries.append((Patch(**look), label))
    names = {name for violation in found.violations for name in violation.machines}
    if wrong := [m for m, machine in enumerate(instance.machines) if machine.name in names]:
        outlines = _corners(plan.machines[wrong])
        axes.add_collection(PolyCollection(outlines, fc="none", ec=_RED, lw=1.8, zorder=3))
        entries.append((Patch(fc="none", ec=_RED, lw=1.8), "breaks a constraint"))
    for lines, colour, dashes, thickness, label in [
        (plan.hall, INK, "--", 1.0, f"hall, {hall_size(instance)}"),
        (plan.pin_ranges, _PURPLE, ":", 2.0, "range of a midpoint"),
        (plan.neighbours, _PURPLE, "-", 3.0, "neighbours"),
        (plan.apart, _PURPLE, "-.", 1.0, "must be apart"),
        (plan.clearances, INK, "-", 1.0, "wider clearance"),
        (plan.routes.uncharged, GREY, ":", 1.0, "not charged"),
    ]:
        if len(lines):
            drawn = LineCollection(_segments(lines), color=colour, ls=dashes, lw=thickness)
            drawn.set_zorder(1.5 if lines is plan.apart else 3)  # long lines pass behind machines
            axes.add_collection(drawn)
            entries.append((Line2D([], [], color=colour, ls=dashes, lw=thickness), label))
    return entries


def _draw_routes(axes: Axes, plan: FloorPlan, scale: float) -> list[_Entry]:
    routes = plan.routes
    if not len(flow := routes.stretches[:, 4]):
        return []
    thickest = float(np.clip(0.7 * scale * plan.aisle, 2, _THICKEST))

    def thickness(flows: Numbers) -> Numbers:
        return np.asarray(_THINNEST + (thickest - _THINNEST) * flows / flow.max())

    for lines in (routes.stretches, routes.links):
        drawn = LineCollection(_segments(lines), lw=thickness(lines[:, 4]), color=VERMILION)
        axes.add_collection(drawn).set_zorder(2.5)
    axes.add_collection(LineCollection(_segments(routes.spurs), lw=0.4, color=VERMILION, zorder=1))
    extremes = np.unique([flow.min(), flow.max()])
    return [
        (Line2D([], [], color=VERMILION, lw=width, solid_capstyle="butt"), f"flow {amount:,.6g}")
        for amount, width in zip(extremes, thickness(extremes), strict=True)
    ]


def _name_machines(
    axes: Axes, instance: Instance, plan: FloorPlan, scale: float, fills: list[str]
) -> list[int]:
    """Write each machine's name on it, or else its number. Returns those that got a number."""
    unnamed, largest = [], current_style().font_size - 0.5
    has_key = has_real_names(instance)
    smallest = _SMALLEST_ON_SCREEN if current_style() == FigureStyle() else _SMALLEST_IN_PRINT
    for m, (ways, box) in enumerate(zip(machine_labels(instance), plan.machines, strict=True)):
        room = 0.92 * scale * box[2:]
        fits = [_fitted(lines, room, largest) for lines in ways]
        size, turned, lines = fits[0]
        if size < max(smallest, 0.75 * largest):
            size, turned, lines = max(fits[1:], key=lambda fit: fit[0])
        if size < min(smallest, largest) and has_key:
            size, turned, lines = _fitted([f"#{m + 1}"], room, largest)
            unnamed.append(m)
        x, y = box[:2] + box[2:] / 2
        label = axes.text(x, y, "\n".join(lines), size=max(size, 1), rotation=90 if turned else 0)
        label.set(ha="center", va="center", zorder=4)
        if instance.distance_rule.drawn == "overhead":  # routes cross the middle
            label.set_bbox({"facecolor": fills[m], "linewidth": 0, "pad": 0.3, "alpha": 0.9})
    return unnamed


def _fitted(lines: list[str], room: Numbers, largest: float) -> tuple[float, bool, list[str]]:
    """The size of type at which the lines fit, and whether they are turned for that."""
    needed = np.array([_LETTER * max(map(len, lines)), _LINE * len(lines)])
    flat, upright = min(room / needed), min(room[::-1] / needed)
    turned = flat < 0.7 * largest and upright > 1.2 * flat
    return min(largest, upright if turned else flat), turned, lines


def key_of(instance: Instance, machines: list[int], letters: int) -> list[list[str]]:
    """The lines of the key's columns, which together are `letters` wide."""
    lines = [
        line
        for m in machines
        for line in textwrap.wrap(
            f"#{m + 1} {instance.machines[m].name}", min(60, letters - 4), subsequent_indent="   "
        )
    ]
    if not lines:
        return []
    depth = math.ceil(len(lines) / max(1, letters // (max(map(len, lines)) + 4)))
    return [lines[start : start + depth] for start in range(0, len(lines), depth)]


def _corners(boxes: Numbers) -> list[Numbers]:
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    return list(boxes[:, None, :2] + square * boxes[:, None, 2:])


def _segments(lines: Numbers) -> list[Numbers]:
    return list(lines[:, :4].reshape(-1, 2, 2))
