"""Figures that compare configurations."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mrlp.analysis.measures.anytime import quartiles
from mrlp.report.figures.canvas import (
    GREY,
    INK,
    LONGEST_LABEL,
    POINTS_PER_INCH,
    current_style,
    figure_of,
    new_axes,
    with_legend,
    wrapped,
)
from mrlp.report.figures.series import Series, SeriesStyle, numbered_style
from mrlp.report.prose.wording import shortened

MOST_LISTED, _MOST_DOTS = 20, 60
_LABEL_SHARE = 0.4  # of a figure's width
_UNSTYLED = SeriesStyle(GREY, ".", "-")


def draw_boxes(title: str, x: str, series: Sequence[Series]) -> Figure:
    """Tukey's box plots of the column `value`. Infinite values stand at a line of their own."""
    axes = _list_axes(title, x, [name for name, *_ in series], line=0.32)
    every = np.concatenate([rows["value"] for *_, rows in series])
    finite = every[np.isfinite(every)]
    worst = finite.max() + 0.15 * (np.ptp(finite) or abs(finite.max()) or 1)
    for place, (_, style, rows) in enumerate(series):
        values = np.minimum(rows["value"].to_numpy(), worst)
        q1, median, q3 = np.minimum(quartiles(rows["value"].to_numpy()), worst)
        inside = np.abs(values - (q1 + q3) / 2) <= 2 * (q3 - q1)  # 1.5 ranges beyond the box
        ends = {"whislo": values[inside].min(initial=q1), "whishi": values[inside].max(initial=q3)}
        dots = {"marker": style.marker, "ms": 3, "mec": style.colour, "mfc": "none", "mew": 0.6}
        every_run = len(values) <= _MOST_DOTS
        axes.bxp(
            [{"q1": q1, "med": median, "q3": q3, "fliers": values[~inside], **ends}],
            positions=[place],
            widths=0.6,
            orientation="horizontal",
            manage_ticks=False,
            patch_artist=True,
            showfliers=not every_run,
            flierprops=dots,
            boxprops={"facecolor": (style.colour, 0.18), "edgecolor": style.colour},
            whiskerprops={"color": style.colour},
            capprops={"color": style.colour},
            medianprops={"color": INK, "linewidth": 1.4},
        )
        if every_run:
            offsets = 0.4 * ((np.arange(len(values)) + 0.5) / len(values) - 0.5)
            axes.plot(values, place + offsets, ls="none")[0].update(dots)
    axes.grid(False, axis="y")
    _few_ticks(axes)
    if len(finite) == len(every):
        return figure_of(axes)
    line = axes.axvline(worst, color=GREY, linewidth=0.8, linestyle=":")
    return with_legend(axes, [(line, "runs with no feasible layout")])


def draw_intervals(
    title: str,
    x: str,
    labels: Sequence[str],
    intervals: np.ndarray,
    mark: float | None = None,
    styles: Sequence[SeriesStyle | None] = (),
) -> Figure:
    """One line for each row of estimate, low and high. An interval may be missing or open.

    Where the lines are configurations, `styles` has each one's, or None if it has none.
    """
    axes = _list_axes(title, x, labels)
    looks = [style or _UNSTYLED for style in styles] or [numbered_style(0)] * len(labels)
    for place, ((estimate, low, high), look) in enumerate(zip(intervals, looks, strict=True)):
        axes.plot([low, high], [place, place], color=look.colour, linewidth=1.6)
        axes.plot(estimate, place, look.marker, color=look.colour, ms=5)
    _few_ticks(axes)
    if mark is not None:
        axes.axvline(mark, color=INK, linewidth=0.9, linestyle="--")
    limits = axes.get_xlim()
    for place in np.flatnonzero(np.isinf(intervals[:, 1:]).any(axis=1)).tolist():
        ends = np.clip(intervals[place, 1:], *limits)  # an open interval runs to the edge
        axes.plot(ends, [place, place], color=looks[place].colour, linewidth=1.6, scalex=False)
    return figure_of(axes)


def draw_ranks(
    title: str,
    ranks: pd.DataFrame,
    alike: Collection[frozenset[str]],
    styles: Mapping[str, SeriesStyle],
) -> Figure:
    """Demšar's diagram, with bars from the pairs that are `alike`, and all names on one side."""
    shown = ranks.head(MOST_LISTED)
    means, groups = shown["mean_rank"].to_numpy(), _cliques(list(shown["configuration"]), alike)
    top = -1.2 - 0.4 * len(groups)
    names = [
        f"{shortened(name, 60)} ({mean:.2f})"
        for name, mean in zip(shown["configuration"], means, strict=True)
    ]
    axes = _list_axes(title, "Mean rank (1 is best)", names, top)
    end = max(means[-1], 2)
    overhang = 0.01 * max(end - 1, 1)
    left = 1 - 4 * overhang
    for place, (name, mean) in enumerate(zip(shown["configuration"], means, strict=True)):
        look = styles.get(name, _UNSTYLED)
        axes.plot([left, mean, mean], [place, place, top], color=GREY, linewidth=0.7)
        axes.plot(mean, place, look.marker, color=look.colour, ms=5)
    entries = []
    for level, group in enumerate(groups):
        height, ends = -0.8 - 0.4 * level, means[[group[0], group[-1]]] + [-overhang, overhang]
        [bar] = axes.plot(ends, [height] * 2, color=INK, linewidth=2)
        axes.plot(means[group], [height] * len(group), "o", color=INK, ms=4.5)
        entries = [(bar, "not told apart by the paired tests")]
    axes.set_xlim(left, end + 4 * overhang)
    axes.grid(False)
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.spines["top"].set_visible(True)
    axes.spines[["bottom", "left"]].set_visible(False)
    return with_legend(axes, entries)


def _cliques(names: Sequence[str], alike: Collection[frozenset[str]]) -> list[list[int]]:
    """Groups of places in which every two are alike. Each such pair is in one of them."""
    groups: list[list[int]] = []
    for a, b in combinations(range(len(names)), 2):
        if frozenset((names[a], names[b])) in alike and not any(
            a in each and b in each for each in groups
        ):
            group = [a, b]
            for other, name in enumerate(names):
                if all(frozenset((name, names[member])) in alike for member in group):
                    group.append(other)
            groups.append(sorted(group))
    return groups


def _list_axes(
    title: str, x: str, labels: Sequence[str], top: float = -0.7, line: float = 0.24
) -> Axes:
    """A line of the figure for each label, `line` inches high. Long labels wrap."""
    texts = [wrapped(shortened(label, LONGEST_LABEL), _LABEL_SHARE) for label in labels]
    lines = max((text.count("\n") + 1 for text in texts), default=1)
    axes = new_axes(title, "", "", 1.0)
    longest = max((len(line) for text in texts for line in text.split("\n")), default=0)
    axes.set_xlabel(wrapped(x, 0.9 - longest / current_style().letters_in()))
    figure, size = figure_of(axes), current_style().font_size
    room = max(line * size / 9, 1.3 * lines * size / POINTS_PER_INCH) * (len(labels) - top)
    figure.set_figheight(figure.get_figheight() + room)
    axes.set_yticks(range(len(labels)), texts)
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(len(labels) - 0.3, top)
    return axes


def _few_ticks(axes: Axes) -> None:
    """As many as fit beside the labels, if each has about eight digits."""
    axes.xaxis.set_major_locator(MaxNLocator(min(6, max(2, current_style().letters_in(0.6) // 9))))
