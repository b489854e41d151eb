"""The DE's answers on TP1, and where the published study of ten runs stands among such studies."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import mrlp
from mrlp.analysis.measures.indicators import ReferenceFront
from mrlp.problem import paper
from mrlp.problem.objectives import Objectives
from mrlp.report.figures import canvas

STUDY_RUNS = 10
TP1 = mrlp.load_instance("tp1")
EXACT = np.array([(point.area, point.cost) for point in paper.exact_front(TP1)])
# From their layouts, since the printed figures are rounded.
_PRINTED = [mrlp.evaluate(TP1, p.layout) for p in paper.published_points(TP1) if p.layout]
PUBLISHED = np.array([(layout.area, layout.cost) for layout in _PRINTED])
ROUNDING = 1e-9


def summarise(readings: Mapping[str, mrlp.Results], folder: Path) -> None:
    """`readings` holds the results under each reading of the paper."""
    answers = {
        name: results.runs[["area", "cost"]].to_numpy() for name, results in readings.items()
    }
    studies = {name: points.reshape(-1, STUDY_RUNS, 2) for name, points in answers.items()}
    spreads = {name: _spread(each) for name, each in studies.items()}
    shares = {name: _shares(each) for name, each in studies.items()}
    for name, tables in [("spreads", spreads), ("shares", shares)]:
        table = pd.concat(tables, names=["reading", "measure"])
        table.to_csv(folder / f"{name}.csv", float_format="%.6g")
    with canvas.figure_style():
        for name, figure in [
            ("answers", _draw_answers(answers)),
            ("studies", _draw_studies(studies)),
        ]:
            (folder / f"{name}.svg").write_bytes(canvas.encode(figure, "svg"))


def ratio_of(points: np.ndarray) -> float:
    """The hypervolume ratio against the exact front."""
    return ReferenceFront(EXACT, Objectives.named("both")).measure(points)[1]


def _spread(studies: np.ndarray) -> pd.DataFrame:
    area, cost = studies.reshape(-1, 2).T
    values = {"a run's area": area, "a run's cost": cost, "a study's ratio": map(ratio_of, studies)}
    quantiles = [0.05, 0.25, 0.5, 0.75, 0.95]
    return pd.DataFrame(
        {name: pd.Series(each).describe(quantiles) for name, each in values.items()}
    ).T


def _shares(studies: np.ndarray) -> pd.DataFrame:
    """How often each event happens, with Clopper and Pearson's 95% interval."""
    ratios, published = np.array(list(map(ratio_of, studies))), ratio_of(PUBLISHED)
    # Both are [study, run, published point].
    no_worse = (studies[:, :, None] <= PUBLISHED + ROUNDING).all(axis=3)
    no_better = (studies[:, :, None] >= PUBLISHED - ROUNDING).all(axis=3)
    on_front = np.isclose(studies[:, :, None], EXACT, rtol=1e-7).all(axis=3).any(axis=2)
    events = {
        "a run's answer is on the exact front": on_front,
        "a run's answer is at least as good as a published point": no_worse.any(axis=2),
        "a study's ratio is at least the published one": ratios >= published - ROUNDING,
        "a study's ratio is at most the published one": ratios <= published + ROUNDING,
        "a study is at least as good as all published points": no_worse.any(axis=1).all(axis=1),
        "the published points are at least as good as a study": no_better.any(axis=2).all(axis=1),
        "a study's least cost is at least the published one": (
            studies[:, :, 1].min(axis=1) >= PUBLISHED[:, 1].min() - ROUNDING
        ),
    }
    rows = {
        name: (seen.sum(), seen.size, *stats.binomtest(int(seen.sum()), seen.size).proportion_ci())
        for name, seen in events.items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["count", "of", "share_low", "share_high"])


def _draw_answers(answers: Mapping[str, np.ndarray]) -> Figure:
    title = "TP1: the answers of 10,000 runs of the DE"
    panels = canvas.new_panels(title, list(answers), "Area", "Cost")
    canvas.figure_of(panels[0]).set_figheight(3.4)
    for axes, points in zip(panels, answers.values(), strict=True):
        distinct, counts = np.unique(points.round(6), axis=0, return_counts=True)
        dots = axes.scatter(*distinct.T, s=2 + counts / 6, color=canvas.BLUE, alpha=0.3, lw=0)
        dots.set_rasterized(True)
        [exact] = axes.plot(*EXACT.T, ".-", color=canvas.INK, drawstyle="steps-post", lw=0.8, ms=3)
        [published] = axes.plot(*PUBLISHED.T, "X", color=canvas.VERMILION, mec="white", ms=8)
        axes.sharex(panels[0])
    [dot] = axes.plot([], [], "o", color=canvas.BLUE, alpha=0.5)
    entries = [
        (dot, "answer; larger if frequent"),
        (exact, "exact front"),
        (published, "published"),
    ]
    return canvas.with_legend(axes, entries)


def _draw_studies(studies: Mapping[str, np.ndarray]) -> Figure:
    title = "TP1: 1,000 studies of ten runs"
    axes = canvas.new_axes(title, "Hypervolume ratio of the ten answers", "Studies", 2.8)
    entries = []
    for (name, each), colour in zip(studies.items(), (canvas.BLUE, canvas.GREY), strict=False):
        counts, edges = np.histogram(list(map(ratio_of, each)), 50, (0, 1))
        entries.append((axes.stairs(counts, edges, fill=True, color=colour, alpha=0.65), name))
    line = axes.axvline(ratio_of(PUBLISHED), color=canvas.VERMILION, linewidth=1.8)
    axes.set_xlim(0.2, 1)
    return canvas.with_legend(axes, [*entries, (line, "published")])
