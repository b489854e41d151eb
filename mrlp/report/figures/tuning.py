"""Figures of a tuning sweep: its scattered trials, and the path to its winner."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from mrlp.analysis.sweeps.axes import Axis
from mrlp.analysis.sweeps.runs import Floats
from mrlp.analysis.sweeps.verdict import Ablation
from mrlp.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    PALE,
    VERMILION,
    YELLOW,
    LegendEntry,
    current_style,
    figure_of,
    new_axes,
    with_legend,
    wrapped,
)
from mrlp.report.figures.sweeps import MOST_VECTOR_MARKS, label_axis

_GOLDEN_SECTION = 0.618034


class Scatter(NamedTuple):
    """A sweep's trials, by number. The first is the baseline, and a failed one's score is NaN."""

    scores: Floats
    runs: NDArray[np.int64]
    winner: int | None

    @property
    def floor(self) -> float:
        """Scores below this are drawn at it, or a few poor trials would flatten all the others."""
        low, high = np.nanquantile(self.scores, [0.25, 1])
        fence = np.fmin(low - (high - low), self.scores[0] - 0.1 * (high - low))
        return float(max(fence, np.nanmin(self.scores)))

    @property
    def areas(self) -> Floats:
        """Of the markers, which grow with a trial's runs."""
        return np.asarray(7 + 60 * self.runs / max(1, self.runs.max()))


def draw_history(trials: Scatter, title: str, score: str) -> Figure:
    axes = new_axes(title, "Trial", score, 3.6)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return with_legend(axes, _scores(axes, np.arange(len(trials.scores), dtype=float), trials))


def draw_slice(trials: Scatter, axis: Axis, title: str, score: str) -> Figure:
    """Each trial's score over its value of one parameter."""
    axes = new_axes(title, axis.name, score, 3.3)
    entries = _scores(axes, _coordinates(axis, trials), trials)
    label_axis(axes, "x", axis, 0.85)
    return with_legend(axes, entries)


def draw_pair(trials: Scatter, x: Axis, y: Axis, title: str, score: str) -> Figure:
    """Each trial at its values of two parameters, coloured by its score."""
    axes = new_axes(title, x.name, y.name, 4.2)
    xs, ys = _coordinates(x, trials), _coordinates(y, trials, 3)
    order = np.argsort(trials.scores)[: np.isfinite(trials.scores).sum()]  # the best on top
    scale = Normalize(trials.floor, np.nanmax(trials.scores))
    dots = axes.scatter(xs[order], ys[order], 2 * trials.areas[order], trials.scores[order])
    dots.set(cmap="cividis", norm=scale, edgecolor=GREY, linewidth=0.3)
    dots.set_rasterized(len(order) > MOST_VECTOR_MARKS)
    cut = trials.floor > np.nanmin(trials.scores)
    figure_of(axes).colorbar(dots, label=score, aspect=30, extend="min" if cut else "neither")
    entries = _marks(axes, xs, ys, trials)
    label_axis(axes, "x", x, 0.7)
    label_axis(axes, "y", y, 0.7)
    return with_legend(axes, entries)


def draw_ablation(ablation: Ablation, title: str, score: str) -> Figure:
    """The gain over the baseline after each step, from the top down."""
    labels = ["baseline", *(step.label for step in ablation.steps)]
    gains = np.array([[0.0] * len(ablation.instances), *(step.gains for step in ablation.steps)])
    axes = new_axes(title, score, "", 1.3 + 0.5 * len(labels))
    places, means, entries = np.arange(len(labels)), gains.mean(axis=1), []
    if ablation.instances[1:]:
        entries.append((axes.plot(gains, places, color=PALE, linewidth=0.8)[0], "one instance"))
    axes.axvline(0, color=INK, linewidth=0.9, linestyle="--")
    axes.plot(means, places, color=BLUE, linewidth=1.8)
    shown = np.array([step.difference.significant for step in ablation.steps])
    for which, fill, label in [(shown, BLUE, "shown"), (~shown, "white", "not shown")]:
        if which.any():
            [dots] = axes.plot(means[1:][which], places[1:][which], "o", color=BLUE, mfc=fill)
            entries.append((dots, f"mean; the step is {label} to matter"))
    axes.set_yticks(places, [wrapped(label, 0.4) for label in labels])
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_locator(MaxNLocator(max(2, current_style().letters_in(0.5) // 8)))
    axes.set_ylim(len(labels) - 0.6, -0.4)
    return with_legend(axes, entries)


def _coordinates(axis: Axis, trials: Scatter, stride: int = 1) -> Floats:
    """Trials with the same choice are spread out beside each other, the same way every time."""
    if axis.scale != "choices":
        return axis.coordinate
    spread = (0.5 + stride * np.arange(len(axis.level)) * _GOLDEN_SECTION) % 1 - 0.5
    spread[trials.winner or 0] = 0
    return np.where(axis.level >= 0, axis.level + 0.5 * spread, np.nan)


def _scores(axes: Axes, places: Floats, trials: Scatter) -> Sequence[LegendEntry]:
    entries: list[LegendEntry] = []
    scores, below = np.maximum(trials.scores, trials.floor), trials.scores < trials.floor
    for which, marker, colour, label in [
        (~below, "o", BLUE, "trial; larger with more runs"),
        (below, "v", GREY, "trial below the scale"),
    ]:
        if which.any():
            dots = axes.scatter(places[which], scores[which], trials.areas[which], marker=marker)
            dots.set(color=colour, alpha=0.55, linewidth=0)
            dots.set_rasterized(which.sum() > MOST_VECTOR_MARKS)
            entries.append((dots, label))
    if np.isfinite(scores[0]):
        line = axes.axhline(scores[0], color=VERMILION, linestyle="--", linewidth=1)
        entries.append((line, "the baseline's score"))
    return [*entries, *_marks(axes, places, scores, trials)]


def _marks(axes: Axes, xs: Floats, ys: Floats, trials: Scatter) -> list[LegendEntry]:
    entries: list[LegendEntry] = []
    if np.isfinite(xs[0] + ys[0]):
        [ring] = axes.plot(xs[0], ys[0], "s", color=VERMILION, ms=11, mfc="none", mew=1.5)
        entries.append((ring, "baseline"))
    if trials.winner:
        [star] = axes.plot(xs[trials.winner], ys[trials.winner], "*", color=INK, ms=13, mfc=YELLOW)
        entries.append((star, "winner"))
    return entries
