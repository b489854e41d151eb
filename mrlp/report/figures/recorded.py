"""The series that runs have recorded."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from mrlp.problem.instance import Instance
from mrlp.report.figures.canvas import instance_title, new_panels, with_legend
from mrlp.report.figures.series import Series

_MARKERS_ON_A_LINE = 4


def draw_recorded(instance: Instance, series: Sequence[Series]) -> Figure:
    """A panel for each name in rows of `series_curves`."""
    names = list(dict.fromkeys(name for *_, rows in series for name in rows["series"]))
    title = instance_title(instance, "recorded series")
    panels, lines = new_panels(title, names, "Evaluations", "", share_y=False), {}
    for label, style, every in series:
        for name, rows in every.groupby("series", sort=False):
            axes, spent = panels[names.index(name)], rows["evaluations"]
            axes.fill_between(spent, rows["q1"], rows["q3"], color=style.colour, alpha=0.14, lw=0)
            [line] = axes.plot(spent, rows["median"], color=style.colour, ls=style.dashes, lw=1.2)
            gap = max(1, len(rows) // _MARKERS_ON_A_LINE)
            line.set(marker=style.marker, markevery=gap, markersize=4)
            lines[label] = line
    for axes in panels:
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    return with_legend(panels[0], [(line, label) for label, line in lines.items()])
