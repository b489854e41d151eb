"""Figures of the empirical attainment function."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mrlp.problem.instance import Instance
from mrlp.report.figures.canvas import (
    BLUE,
    GREY,
    LegendEntry,
    figure_of,
    instance_title,
    with_legend,
)
from mrlp.report.figures.fronts import draw_steps, new_plane, points_of
from mrlp.report.figures.series import Series, SeriesStyle

MOST_WITH_ALL_SURFACES = 3
_SURFACES = {"best": ("--", 0.8), "median": ("-", 1.5), "worst": (":", 0.9)}


def draw_attainment(instance: Instance, series: Sequence[Series]) -> Figure:
    axes = new_plane(instance_title(instance, "attainment surfaces"), instance.objectives)
    every = pd.concat([rows for *_, rows in series])
    surfaces = list(_SURFACES) if len(series) <= MOST_WITH_ALL_SURFACES else ["median"]
    axes.update_datalim(points_of(every[every["surface"].isin(surfaces)], instance.objectives))
    axes.autoscale_view()
    axes.set_autoscale_on(False)
    right, top = axes.get_xlim()[1], axes.get_ylim()[1]
    entries: list[LegendEntry] = []
    for name, own, rows in series:
        for surface in surfaces:
            points = points_of(rows[rows["surface"] == surface], instance.objectives)
            if not len(points):  # too few runs found a feasible layout
                continue
            dashes, width = _SURFACES[surface]
            edge = np.r_[[[points[0, 0], top]], points, [[right, points[-1, 1]]]]
            draw_steps(axes, edge, color=own.colour, ls=dashes, lw=width)
            if surface == "median":
                axes.plot(*points[:: -(-len(points) // 6)].T, own.marker, color=own.colour, ms=4)
        entries.append((Line2D([], [], color=own.colour, marker=own.marker, ms=4, lw=1.5), name))
    if len(surfaces) > 1:
        entries += [(Line2D([], [], color=GREY, ls=s, lw=w), k) for k, (s, w) in _SURFACES.items()]
    return with_legend(axes, entries)


def draw_attainment_difference(
    instance: Instance, grid: pd.DataFrame, sides: Sequence[tuple[str, SeriesStyle]]
) -> Figure:
    axes = new_plane(instance_title(instance, "difference in attainment"), instance.objectives)
    across, upward = instance.objectives.axes
    table = grid.pivot(index=upward.name, columns=across.name, values="difference")
    (first, first_style), (second, second_style) = sides
    if first_style.colour == second_style.colour:  # here there is no marker to tell them apart
        second_style = second_style._replace(colour=GREY if first_style.colour == BLUE else BLUE)
    colours = [second_style.colour, "white", first_style.colour]
    scale = LinearSegmentedColormap.from_list("sides", colours, 255)
    x, y = table.columns.to_numpy(), table.index.to_numpy()
    dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
    extent = x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy
    mesh = axes.imshow(table, scale, vmin=-1, vmax=1, extent=extent, origin="lower", aspect="auto")
    mesh.set_interpolation("none")
    axes.grid(False)
    figure_of(axes).colorbar(mesh, label="First minus second", aspect=30)
    return with_legend(
        axes,
        [
            (Patch(color=first_style.colour), f"first: {first}"),
            (Patch(color=second_style.colour), f"second: {second}"),
        ],
    )
