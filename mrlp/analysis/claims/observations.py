"""Claims about the best layouts that were found. They describe those runs, and need no test."""

from typing import NamedTuple

import pandas as pd

from mrlp.analysis.tables.summary import SAME_PERCENT
from mrlp.problem.objectives import Objectives


class RowChoice(NamedTuple):
    """Of the row counts of one plant that have runs, the one with the best pooled front."""

    plant: str
    synthetic: bool
    objectives: Objectives
    tried: tuple[int, ...]
    best: int
    hypervolume_ratio: float  # of its front, against the joint front of all counts
    least: float  # its least value of the last objective
    with_least: dict[str, int]  # the count that has the least value, by the name of each axis
    alone: bool  # no other count adds a point to the joint front
    leaves_row_empty: bool
    equal_runs: bool


class AgainstBestKnown(NamedTuple):
    """The least costs found, on the instances with a best-known cost and a feasible layout."""

    instances: int
    matched: int
    improved: tuple[str, ...]
    mean_gap_percent: float
    largest_gap_percent: float  # 0 if no cost is above its best-known one
    with_largest_gap: str


class TradeOff(NamedTuple):
    """From the layout with the least x to that with the least y, as medians over pooled fronts."""

    objectives: Objectives
    instances: int
    fewest_points: int
    most_points: int
    saved: float  # a share of the size of the first layout's y
    added: float  # a share of the size of its x


def row_choices(row_counts: pd.DataFrame, overview: pd.DataFrame) -> list[RowChoice]:
    keys = dict(zip(overview["instance"], overview["objective"], strict=True))
    choices = []
    for plant, counts in row_counts.groupby("plant", sort=False):
        best = counts[counts["best"]].iloc[0]
        objectives = Objectives.named(keys[best["instance"]])
        choice = RowChoice(
            plant=plant,
            synthetic=bool(best["synthetic"]),
            objectives=objectives,
            tried=tuple(counts.loc[counts["runs"] > 0, "rows"].tolist()),
            best=int(best["rows"]),
            hypervolume_ratio=float(best["hypervolume_ratio"]),
            least=float(best[f"least_{objectives.names[-1]}"]),
            with_least={
                axis.name: int(counts.loc[counts[f"has_least_{axis.name}"], "rows"].iloc[0])
                for axis in objectives.axes
            },
            alone=bool((counts["joint_points"] > 0).sum() == 1),
            leaves_row_empty=bool(best["with_empty_row"]),
            equal_runs=counts["runs"].nunique() == 1,
        )
        choices.append(choice)
    return choices


def against_best_known(overview: pd.DataFrame) -> AgainstBestKnown | None:
    gaps = overview.set_index("instance")["gap_percent"].dropna()
    if gaps.empty:
        return None
    return AgainstBestKnown(
        instances=len(gaps),
        matched=int((gaps.abs() <= SAME_PERCENT).sum()),
        improved=tuple(gaps.index[gaps < -SAME_PERCENT]),
        mean_gap_percent=float(gaps.mean()),
        largest_gap_percent=float(gaps.max()) if gaps.max() > SAME_PERCENT else 0.0,
        with_largest_gap=gaps.idxmax(),
    )


def trade_offs(overview: pd.DataFrame, pareto: pd.DataFrame) -> list[TradeOff]:
    """One for each pair of objectives that instances with a front have."""
    found = []
    for key, instances in overview[overview["points"] > 0].groupby("objective", sort=False):
        objectives, sizes = Objectives.named(key), instances["points"].tolist()
        if objectives.single:
            continue
        points = pareto[pareto["instance"].isin(instances["instance"])]
        fronts = points.groupby("instance")[list(objectives.names)]
        shares = ((fronts.max() - fronts.min()) / fronts.first().abs()).fillna(0)
        added, saved = shares.median().tolist()
        found.append(TradeOff(objectives, len(sizes), min(sizes), max(sizes), saved, added))
    return found
