"""Claims about the best layouts that were found. They describe those runs, and need no test."""

from typing import NamedTuple

import pandas as pd

from mrlp.analysis.tables.summary import SAME_PERCENT


class RowChoice(NamedTuple):
    """Of the row counts of one plant that have runs, the one with the best pooled front."""

    plant: str
    synthetic: bool
    cost_only: bool
    tried: tuple[int, ...]
    best: int
    hypervolume_ratio: float  # of its front, against the joint front of all counts
    cost: float  # its least
    with_least_area: int
    with_least_cost: int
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
    """From the smallest layout to the cheapest, as medians over the instances' pooled fronts."""

    instances: int
    fewest_points: int
    most_points: int
    cost_saved: float  # a share of the smallest layout's cost
    area_added: float  # a share of its area


def row_choices(row_counts: pd.DataFrame, overview: pd.DataFrame) -> list[RowChoice]:
    objectives = dict(zip(overview["instance"], overview["objective"], strict=True))
    choices = []
    for plant, counts in row_counts.groupby("plant", sort=False):
        best, least_area, least_cost = (
            counts[counts[key]].iloc[0] for key in ("best", "has_least_area", "has_least_cost")
        )
        choice = RowChoice(
            plant=plant,
            synthetic=bool(best["synthetic"]),
            cost_only=objectives[best["instance"]] == "cost",
            tried=tuple(counts.loc[counts["runs"] > 0, "rows"].tolist()),
            best=int(best["rows"]),
            hypervolume_ratio=float(best["hypervolume_ratio"]),
            cost=float(best["least_cost"]),
            with_least_area=int(least_area["rows"]),
            with_least_cost=int(least_cost["rows"]),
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


def trade_off(overview: pd.DataFrame, pareto: pd.DataFrame) -> TradeOff | None:
    both = overview[(overview["objective"] == "both") & (overview["points"] > 0)]
    if both.empty:
        return None
    both = both.set_index("instance")
    most = pareto.groupby("instance")[["area", "cost"]].max().loc[both.index]
    return TradeOff(
        instances=len(both),
        fewest_points=int(both["points"].min()),
        most_points=int(both["points"].max()),
        cost_saved=float((1 - both["least_cost"] / most["cost"]).fillna(0).median()),
        area_added=float((most["area"] / both["least_area"] - 1).median()),
    )
