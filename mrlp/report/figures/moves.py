"""Today's floor above the planned one, with the moves numbered as in their list."""

import math
import textwrap

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mrlp.formats.floor_plan import plan_floor
from mrlp.problem.changes import Move
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout
from mrlp.report.figures.canvas import LETTER_WIDTH, POINTS_PER_INCH, current_style, new_figure
from mrlp.report.figures.floor_plan import draw_machines, key_of, label_axes, page_width
from mrlp.report.prose import layout_words
from mrlp.report.prose.wording import amount, marked, shortened

_GREEN = "#1b7a3d"
_MOST_ARROWS = 15  # more would hide the floor
_MARGIN, _TALLEST = 0.03, 0.6  # as shares of the plan's longer side, and of the figure's width
_LINE = 1.3  # a line's height, as a share of the font's size
_LEGEND_COLUMNS = 4


def draw_moves(instance: Instance, today: Layout, layout: Layout) -> Figure:
    plans = [plan_floor(instance, each, to_scale=True) for each in (today, layout)]
    before, after = (evaluate_layout(instance, each) for each in (today, layout))
    assert after.change
    moves = after.change.moves
    names = {move.machine for move in moves}
    moved = [m for m, machine in enumerate(instance.machines) if machine.name in names]
    # All lengths on the page are in points.
    font, page = current_style().font_size, page_width(instance)
    corners = np.array([plan.bounds() for plan in plans]).reshape(-1, 2)
    margin = _MARGIN * np.ptp(corners, axis=0).max()
    low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
    scale = min(np.array([page - 14 * font, _TALLEST * page]) / (high - low))
    width, tall = scale * (high - low)

    figure = new_figure("")
    figure.set_layout_engine(None)
    figure.set_label(f"{instance.name}: moves")
    legend: dict[str, Artist] = {}
    unnamed: set[int] = set()
    for plan, found, title in zip(plans, (before, after), ("Before", "After"), strict=True):
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_title(f"{title}: handling cost {amount(found.cost)}", loc="left")
        label_axes(axes, instance, plan, found, scale)
        entries, numbered = draw_machines(axes, instance, plan, found, scale, moved)
        legend |= {label: handle for handle, label in entries}
        unnamed.update(numbered)
        _mark_moves(axes, moves, today=found is before)

    letters = int(page / (LETTER_WIDTH * font)) - 2
    name = marked(shortened(instance.name, 36), instance.synthetic)
    lines = [f"{name}. {layout_words.savings(instance, after.change)}"]
    lines.append(layout_words.main_moves(after.change))
    if after.violations:
        lines.append(f"Infeasible: {after.violations[0].message}.")
    heading = [part for line in lines for part in textwrap.wrap(line, letters)]
    key = key_of(instance, sorted(unnamed), letters)
    key_height = _LINE * font * (len(key[0]) + 1) if key else 0
    below = key_height + 1.6 * font * math.ceil(len(legend) / _LEGEND_COLUMNS) + font
    panel = tall + 6.5 * font
    height = below + 2 * panel + _LINE * font * (len(heading) + 1)
    figure.set_size_inches(page / POINTS_PER_INCH, height / POINTS_PER_INCH)
    for level, axes in enumerate(reversed(figure.axes)):
        bottom = below + level * panel + 4 * font
        axes.set_position(((page - width) / 2 / page, bottom / height, width / page, tall / height))
    figure.text(font / page, 1 - 0.6 * font / height, "\n".join(heading), va="top")
    if legend:
        anchor = 0.5, key_height / height
        figure.legend(
            legend.values(),
            legend.keys(),
            loc="lower center",
            bbox_to_anchor=anchor,
            ncols=_LEGEND_COLUMNS,
        )
    for column, texts in enumerate(key):
        x = (font + column * (page - font) / len(key)) / page
        figure.text(x, key_height / height, "\n".join(texts), va="top")
    return figure


def _mark_moves(axes: Axes, moves: tuple[Move, ...], *, today: bool) -> None:
    """Number each move at its machine's corner. On today's floor, arrows show where it goes."""
    badge = {"boxstyle": "circle,pad=0.2", "fc": _GREEN, "ec": "none"}
    arrow = {"arrowstyle": "-|>", "color": _GREEN, "lw": 0.8, "alpha": 0.6, "shrinkB": 0}
    for number, move in enumerate(moves, 1):
        at = move.before if today else move.after
        corner = at.x + at.length / 2, at.y + at.width / 2
        mark = axes.text(*corner, str(number), color="white", bbox=badge, zorder=6)
        mark.set(ha="center", va="center", size=0.8 * current_style().font_size)
        if today and number <= _MOST_ARROWS:
            axes.annotate("", (move.after.x, move.after.y), corner, arrowprops=arrow, zorder=1.5)
