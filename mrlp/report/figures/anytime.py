"""Figures over the time, or the evaluations, that runs have spent."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from mrlp.analysis.measures.catalog import title_of
from mrlp.problem.instance import Instance
from mrlp.report.figures.canvas import current_style, instance_title, new_axes, with_legend
from mrlp.report.figures.series import Series, SeriesStyle

_MARKERS_ON_A_LINE = 6


def draw_convergence(
    instance: Instance, series: Sequence[Series], traced: str, unit: str
) -> Figure:
    """Rows of `Results.convergence`. A value that too few feasible runs have is not drawn."""
    title = instance_title(instance, "convergence")
    axes, entries = new_axes(title, unit.capitalize(), title_of(traced)), []
    for name, style, rows in series:
        low, median, high = (
            np.ma.masked_invalid(rows[traced + end].to_numpy()) for end in ("_q1", "", "_q3")
        )
        axes.fill_between(rows[unit], low, high, color=style.colour, alpha=0.14, linewidth=0)
        entries.append((_curve(axes, rows[unit], median, style), name))
    _log_axis(axes, np.concatenate([rows[unit] for *_, rows in series]))
    return with_legend(axes, entries)


def draw_ecdf(title: str, series: Sequence[Series], unit: str) -> Figure:
    """Rows of `Results.ecdf`."""
    axes, entries = new_axes(title, unit.capitalize(), "Share of runs and targets"), []
    for name, style, rows in series:
        line = _curve(axes, rows["spent"], rows["share"], style)
        line.set_drawstyle("steps-post")
        entries.append((line, name))
    axes.set_ylim(-0.02, 1.02)
    _log_axis(axes, np.concatenate([rows["spent"] for *_, rows in series]))
    return with_legend(axes, entries)


def _curve(axes: Axes, x: ArrayLike, y: ArrayLike, style: SeriesStyle) -> Line2D:
    """The last point always has a marker, since it is the result."""
    count = np.size(x)
    marked = list(range(count - 1, -1, -max(1, count // _MARKERS_ON_A_LINE)))
    [line] = axes.plot(x, y, color=style.colour, ls=style.dashes, lw=1.2, marker=style.marker)
    line.set(markevery=marked, markersize=4)
    return line


def _log_axis(axes: Axes, spent: ArrayLike) -> None:
    """Ticks without exponents, whose type would be too small to print."""
    first, last = float(np.min(spent)), float(np.max(spent))
    axes.set_xscale("log")
    margin = max(last / first, 4) ** 0.04
    axes.set_xlim(first / margin, last * margin)
    most_ticks = current_style().letters_in(0.8) // 6
    if last < 5 * first:
        axes.xaxis.set_major_locator(MaxNLocator(min(4, most_ticks)))
    else:
        steps = (1, 2, 5) if last < 50 * first else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=most_ticks + 2))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _tick(value: float) -> str:
    for size, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{prefix}"
    return np.format_float_positional(value, 4, fractional=False, trim="-")
