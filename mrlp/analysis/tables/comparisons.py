"""Comparisons and rankings as frames."""

import math
from collections.abc import Iterable

import pandas as pd

from mrlp.analysis.claims.records import CaveatKind, Claims, Comparison
from mrlp.analysis.reading.selection import Selection

_TESTS = ["stage", "budget", "first", "second", "measure", "pairs", "unpaired", "wins", "losses"]
_TESTS += ["difference", "difference_low", "difference_high", "effect", "p_value", "p_holm"]
_TESTS += ["outcome", "ties", "unit", "needed", "confidence"]
_RANKS = ["stage", "budget", "configuration", "mean_rank", "instances", "left_out", "statistic"]
_RANKS += ["p_value", "critical_difference", "outcome", "measure", "plants", "needed"]
_CAVEATS = ["instance", "stage", "budget", "first", "second", "caveat", "of_first", "of_second"]

Staged = tuple[str, str, Comparison]  # with its stage and its budget in front


def instance_test_table(lines: Iterable[Staged], selection: Selection) -> pd.DataFrame:
    synthetic = {instance.name: instance.synthetic for instance in selection.instances}
    rows = [
        (line.instance, synthetic[str(line.instance)], *_test_row(stage, budget, line, selection))
        for stage, budget, line in lines
    ]
    return pd.DataFrame(rows, columns=["instance", "synthetic", *_test_columns(selection)])


def overall_test_table(claims: Iterable[Claims], selection: Selection) -> pd.DataFrame:
    rows = [_test_row(c.stage, c.budget, line, selection) for c in claims for line in c.overall]
    return pd.DataFrame(rows, columns=_test_columns(selection))


def rank_table(claims: Iterable[Claims]) -> pd.DataFrame:
    rows = [
        (
            *(c.stage, c.budget, label, rank, ranking.instances, ranking.left_out),
            *(ranking.statistic, ranking.p_value, ranking.critical_difference),
            *(ranking.outcome.value, ranking.measure, ranking.plants, ranking.needed),
        )
        for c in claims
        if (ranking := c.ranking)
        for label, rank in ranking.mean_ranks.items()
    ]
    return pd.DataFrame(rows, columns=_RANKS)


def caveat_table(claims: Iterable[Claims]) -> pd.DataFrame:
    rows = [
        (line.instance, c.stage, c.budget, line.first, line.second, kind.value, *figures)
        for c in claims
        for line in (*(line for line in c.overall if line.instance is None), *c.by_instance)
        for kind, *figures in line.caveats
    ]
    return pd.DataFrame(rows, columns=_CAVEATS)


def _test_columns(selection: Selection) -> list[str]:
    percents = [f"size_{name}_percent" for name in selection.objective_names]
    return [*_TESTS, "size_hypervolume_ratio", *percents, "family"]


def _test_row(
    stage: str, budget: str, line: Comparison, selection: Selection
) -> tuple[object, ...]:
    found = line.difference
    unpaired = sum(int(c.first + c.second) for c in line.caveats if c.kind == CaveatKind.UNPAIRED)
    return (
        *(stage, budget, line.first, line.second, line.measure),
        *(found.pairs, unpaired, found.wins, found.losses, found.estimate, found.low, found.high),
        *(found.effect, found.p_value, found.p_holm, found.outcome.value),
        *(found.ties, line.unit, found.needed, found.confidence, line.size.hypervolume_ratio),
        *(line.size.percents.get(name, math.nan) for name in selection.objective_names),
        found.family,
    )
