"""Figures of a grid or a Sobol sweep: curves, heat maps and indices, overall and by instance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mrlp.analysis.sweeps.axes import Axis
from mrlp.report.figures.canvas import (
    BLUE,
    INK,
    VERMILION,
    YELLOW,
    LegendEntry,
    current_style,
    figure_of,
    new_axes,
    new_panels,
    with_legend,
)
from mrlp.report.prose.wording import quality_text, shortened

MOST_VECTOR_MARKS = 1500
_MOST_WRITTEN_ROWS, _MOST_MARKED_LEVELS = 10, 30
_SPAN_OF_EQUAL_SCORES, _POOREST_SHARE = 1e-6, 0.25
_SOBOL_BARS = [
    ("first_order", "first order", BLUE, -0.19),
    ("total", "total, with interactions", "#E69F00", 0.19),
]


def draw_surface(cells: pd.DataFrame, title: str, score: str, winner: Sequence[int] = ()) -> Figure:
    """The rows of `response_surfaces` for one pair of parameters, and the winner's two levels."""
    axes = new_axes(title, cells["x"].iloc[0], cells["y"].iloc[0], 4.4)
    mesh, entries = _heat_map(axes, cells, 0.7)
    # The poorest cells share a colour, or one bad corner would give all good cells the same.
    if (lowest := cells["score"].quantile(_POOREST_SHARE)) < cells["score"].max():
        mesh.set_clim(vmin=lowest)
    figure_of(axes).colorbar(mesh, label=score, aspect=30, extend="min")
    if winner:
        [star] = axes.plot(winner[0] - 0.3, winner[1] + 0.28, "*", color=INK, mfc=YELLOW, ms=12)
        entries.append((star, "where the winner's values lie"))
    table = _table_of(cells)
    fits = 6 * table.shape[1] <= current_style().letters_in(0.7)
    if fits and len(table) <= _MOST_WRITTEN_ROWS:
        middle = np.interp(0.55, [0, 1], mesh.get_clim())
        for y, x in np.argwhere(~np.isnan(table)):
            ink = "white" if table[y, x] < middle else "black"
            axes.text(x, y, quality_text(table[y, x], 3), color=ink, ha="center", va="center")
    return with_legend(axes, entries)


def draw_surfaces_by_instance(cells: pd.DataFrame, title: str) -> Figure:
    """One scale serves all panels, since each shows how far its scores fall short of its best."""
    cells = cells.assign(score=cells.groupby("instance")["score"].transform("max") - cells["score"])
    # On a linear scale, one poor corner would give all the good cells one colour.
    scale = PowerNorm(0.5, 0, np.fmax(cells["score"].max(), 0) or _SPAN_OF_EQUAL_SCORES)
    panels, parts = _panels(cells, title, cells["x"].iloc[0], cells["y"].iloc[0])
    for axes, own in zip(panels, parts, strict=True):
        mesh, entries = _heat_map(axes, own, 0.8 * _share(axes))
        mesh.set(norm=scale, cmap=mesh.get_cmap().reversed())
    _heighten(axes, 1.1)
    bar = figure_of(axes).colorbar(mesh, ax=panels, location="bottom", aspect=45)
    bar.set_label("Score below the instance's best cell")
    bar.set_ticks([float(f"{tick:.1g}") for tick in scale.inverse(np.linspace(0, 0.8, 5))])
    bar.ax.xaxis.set_major_formatter("{x:g}")
    return with_legend(axes, entries)


def draw_curve(levels: pd.DataFrame, axis: Axis, title: str, score: str, reach: float) -> Figure:
    """All curves of a sweep span the same `reach` of scores, so that their slopes compare."""
    axes = new_axes(title, axis.name, score, 3.3)
    return with_legend(axes, _curve(axes, levels, axis, reach, 0.85))


def draw_curves_by_instance(levels: pd.DataFrame, axis: Axis, title: str, score: str) -> Figure:
    """The scale is this parameter's own, or a stronger one would hide how the instances differ."""
    panels, parts = _panels(levels, title, axis.name, score, share_y=False)
    reach = reach_of(levels)
    for axes, own in zip(panels, parts, strict=True):
        entries = _curve(axes, own, axis, reach, 0.7 * _share(axes))
    return with_legend(axes, entries)


def reach_of(levels: pd.DataFrame) -> float:
    """The range of scores that the widest of these curves needs, with its intervals."""
    ends = levels[["score", "score_low", "score_high"]]
    keys = [levels[key] for key in ("instance", "parameter") if key in levels]
    return float(
        (ends.max(axis=1).groupby(keys).max() - ends.min(axis=1).groupby(keys).min()).max()
    )


def draw_sobol(indices: pd.DataFrame, title: str) -> Figure:
    height = 1.5 + 0.5 * len(indices)
    axes = new_axes(title, "Share of the variance of the expected score", "", height)
    return with_legend(axes, _sobol_bars(axes, indices))


def draw_sobol_by_instance(indices: pd.DataFrame, title: str) -> Figure:
    panels, parts = _panels(indices, title, "Share of the variance", "")
    for axes, own in zip(panels, parts, strict=True):
        entries = _sobol_bars(axes, own)
    return with_legend(axes, entries)


def label_axis(axes: Axes, which: str, axis: Axis, share: float) -> None:
    """Give the "x" or "y" axis a parameter's scale. `share` is its part of the figure's width."""
    if axis.scale == "choices":
        _label_levels(axes, which, axis.labels, share)
        return
    axes.set(**{f"{which}scale": axis.scale})
    side = axes.xaxis if which == "x" else axes.yaxis
    most = max(2, min(7, current_style().letters_in(share) // 6))
    decades = np.ptp(np.log10(side.get_data_interval())) if axis.scale == "log" else 0
    if decades < 0.7:
        side.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    else:
        subs = (1, 2, 5) if 3 * decades <= most else (1, 3) if 2 * decades <= most else (1,)
        side.set_major_locator(LogLocator(subs=subs))
    side.set_major_formatter(FuncFormatter(lambda value, _: axis.written(value)))
    side.set_minor_formatter(NullFormatter())


def _label_levels(axes: Axes, which: str, levels: Sequence[str], share: float) -> None:
    room = current_style().letters_in(share)
    step = -(-len(levels) // min(12, max(2, room // 3)))
    labels = [shortened(level, 24) for level in levels[::step]]
    side = axes.xaxis if which == "x" else axes.yaxis
    side.set_ticks(range(0, len(levels), step), labels)
    if which == "x" and (1 + max(map(len, labels))) * len(labels) > room:
        for label in side.get_ticklabels():
            label.set(rotation=45, ha="right", rotation_mode="anchor")
        place = axes.get_subplotspec()
        if place and place.is_first_col():  # once for each row of panels
            _heighten(axes, 0.005 * current_style().font_size * max(map(len, labels)))


def _heighten(axes: Axes, inches: float) -> None:
    figure = figure_of(axes)
    figure.set_figheight(figure.get_figheight() + inches)


def _panels(
    rows: pd.DataFrame, title: str, x: str, y: str, share_y: bool = True
) -> tuple[list[Axes], list[pd.DataFrame]]:
    parts = dict(list(rows.groupby("instance", sort=False)))
    return new_panels(title, list(parts), x, y, share_y=share_y), list(parts.values())


def _share(panel: Axes) -> float:
    """A panel's part of its figure's width."""
    grid = panel.get_gridspec()
    return 1 / grid.ncols if grid else 1.0


def _table_of(cells: pd.DataFrame) -> np.ndarray:
    table = cells.pivot(index="y_position", columns="x_position", values="score")
    return np.asarray(table.to_numpy(float))


def _heat_map(axes: Axes, cells: pd.DataFrame, share: float) -> tuple[QuadMesh, list[LegendEntry]]:
    table, colours = _table_of(cells), colormaps["cividis"].with_extremes(bad="white")
    mesh = axes.pcolormesh(np.arange(table.shape[1]), np.arange(len(table)), table, cmap=colours)
    mesh.set_rasterized(table.size > MOST_VECTOR_MARKS)
    axes.grid(False)
    for which in "xy":
        levels = cells.groupby(f"{which}_position")[f"{which}_level"].first()
        _label_levels(axes, which, list(levels), share)
    entries: list[LegendEntry] = []
    for x, y in cells.loc[cells["baseline"], ["x_position", "y_position"]].to_numpy():
        frame = Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, color=VERMILION, linewidth=2)
        frame.set(clip_on=False, zorder=3)
        entries.append((axes.add_patch(frame), "where the baseline's values lie"))
    for x, y in cells.loc[cells["paper"], ["x_position", "y_position"]].to_numpy():
        [mark] = axes.plot(x + 0.3, y + 0.28, "D", scalex=False, scaley=False, zorder=4)
        mark.set(ms=3 + 4 * share, color=INK, mfc="white", mew=0.7)
        entries.append((mark, "the published F = 0.9, CR = 0.1"))
    return mesh, entries


def _curve(
    axes: Axes, levels: pd.DataFrame, axis: Axis, reach: float, share: float
) -> list[LegendEntry]:
    numeric, scores = levels["value"].notna(), levels["score"]
    places = levels["position" if axis.scale == "choices" else "value"]
    # Only numbers have an order, so a line joins nothing else.
    [line] = axes.plot(places[numeric], scores[numeric], color=BLUE)
    [dots] = axes.plot(places, scores, "o", color=BLUE, ms=4)
    entries: list[LegendEntry] = [((line, dots) if numeric.any() else dots, "mean score")]
    if levels["score_low"].notna().any():
        ends = places, levels["score_low"], levels["score_high"]
        if len(levels) > _MOST_MARKED_LEVELS and numeric.sum() > _MOST_MARKED_LEVELS:
            dots.set_markersize(0)
            entries.append((axes.fill_between(*ends, color=BLUE, alpha=0.2, lw=0), "95% interval"))
        else:
            entries.append((axes.vlines(*ends, color=BLUE, alpha=0.3, lw=4), "95% interval"))
    for place, score in zip(places[levels["baseline"]], scores[levels["baseline"]], strict=True):
        if np.isnan(place):
            entries.append((axes.axhline(score, color=VERMILION, ls="--", lw=1.2), "baseline"))
        else:
            [ring] = axes.plot(place, score, "s", color=VERMILION, ms=9, mfc="none", mew=1.5)
            entries.append((ring, "where the baseline's value lies"))
    label_axis(axes, "x", axis, share)
    shown = levels[["score", "score_low", "score_high"]]
    middle, half = (shown.min(axis=None) + shown.max(axis=None)) / 2, 0.57 * reach or 0.01
    if np.isfinite(middle):
        axes.set_ylim(middle - half, middle + half)
    return entries


def _sobol_bars(axes: Axes, indices: pd.DataFrame) -> list[LegendEntry]:
    entries: list[LegendEntry] = []
    for key, label, colour, shift in _SOBOL_BARS:
        places = np.arange(len(indices)) + shift
        entries.append((axes.barh(places, indices[key], 0.34, color=colour), label))
        axes.hlines(places, indices[f"{key}_low"], indices[f"{key}_high"], color=INK, linewidth=1)
    axes.set_yticks(range(len(indices)), [shortened(name, 24) for name in indices["parameter"]])
    axes.set(xlim=(0, 1.02), ylim=(len(indices) - 0.5, -0.5))
    axes.grid(False, axis="y")
    return entries
