"""Any objective goes through the analysis under its own name, also with negative values."""

import numpy as np
import pandas as pd
import pytest
from analysis.folders import INFEASIBLE, SIDE, make_folder, plant, plants
from pytest import approx

from mrlp import InputError, load_results
from mrlp.analysis.claims.observations import trade_offs
from mrlp.analysis.sweeps.scores import run_scores
from mrlp.problem.objectives import Scale
from mrlp.study.plan import PlannedInstance

SHIFT = -1000


def front(_, label, replication):
    lead = 10 * (label == "a")
    return [(100 - lead + replication, 300), (200, 250 - lead), (400, 200 + replication)]


def closeness_front(*run):
    return [(x + SHIFT, y) for x, y in front(*run)]


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """The same runs by area and cost, and with the area as a closeness below 0."""
    folder, made = tmp_path_factory.mktemp("objectives"), {"labels": "ab", "replications": 7}
    usual = make_folder(folder / "usual", front, instances=plants(2), **made)
    other = make_folder(
        folder / "other", closeness_front, instances=plants(2), objective="closeness,cost", **made
    )
    return load_results(usual), load_results(other)


def test_tables_name_the_objective_and_keep_area_and_cost(pair):
    usual, other = pair

    for table, column in [
        ("runs", "least_{}"),
        ("runs", "{}"),
        ("fronts", "{}"),
        ("pareto", "{}"),
        ("overview", "knee_{}"),
        ("summary", "least_{}_median"),
        ("medians", "least_{}_low"),
        ("configuration_fronts", "{}"),
        ("attainment", "{}"),
        ("normalisation", "reference_{}"),
    ]:
        before, after = getattr(usual, table), getattr(other, table)
        assert set(before) < set(after)
        assert after[column.format("closeness")].tolist() == approx(
            (before[column.format("area")] + SHIFT).tolist()
        )
    assert other.runs["hypervolume_ratio"].tolist() == approx(
        usual.runs["hypervolume_ratio"].tolist()
    )
    assert set(other.pareto["area"]) == {1.0}
    assert {"closeness", "cost"} < set(other.attainment_difference("p0", "a", "b"))


def test_lower_is_better_below_zero_too(pair):
    results = pair[1].with_measure("closeness")
    [claims] = results.claims
    on_one, general = claims.by_instance[0], claims.overall[0]

    assert (on_one.first, on_one.outcome, on_one.difference.estimate) == ("a", "first better", -10)
    assert results.tests["size_closeness_percent"].tolist() == approx([-1000 / 896] * 2)
    assert general.size.percents["closeness"] == approx(-1000 / 896)
    assert (general.measure, general.difference.wins) == ("closeness_percent", 2)
    assert len(general.size) == 3 and np.isnan(general.size.area_percent)
    [trade_off] = trade_offs(results.overview, results.pareto)
    assert (trade_off.added, trade_off.saved) == approx((309 / 909, 99 / 300))


def test_targets_fall_short_of_a_negative_best(pair):
    table = pair[1].time_to_target("least_closeness", targets=[10, 0])

    assert table.loc[:1, "target"].tolist() == approx([-909 * 0.9, -909])
    assert table.loc[:1, "successes"].tolist() == [7, 1]
    assert pair[1].convergence["closeness"].iloc[-1] == -896


def test_an_objective_that_no_instance_has_is_no_measure(pair):
    for ask in (pair[0].with_measure, pair[0].time_to_target):
        with pytest.raises(InputError, match="measure 'closeness'"):
            ask("closeness")


def test_a_single_objective_is_the_measure_of_its_instance(tmp_path):
    def run(_, label, replication):
        return [(5, -100 - replication - 10 * (label == "b"))]

    results = load_results(
        make_folder(tmp_path, run, labels="ab", replications=6, objective="closeness")
    )

    assert results.tests.loc[0, ["first", "measure", "difference"]].tolist() == [
        "b",
        "closeness",
        -10,
    ]
    assert results.pareto["closeness"].tolist() == [-116]


def test_runs_outside_the_box_are_told_apart_with_a_caveat(tmp_path):
    def run(_, label, replication):
        if (label, replication) == ("b", 1):
            return INFEASIBLE
        return [(2 * SIDE, 2 * SIDE + replication + 100 * (label == "b"))]

    results = load_results(make_folder(tmp_path, run, labels="ab", replications=7))
    outside = results.caveats.query("caveat == 'outside the box'")

    assert results.tests.loc[0, ["first", "outcome"]].tolist() == ["a", "first better"]
    assert outside[["of_first", "of_second"]].to_numpy().tolist() == [[7, 6]]
    assert "outside the box" not in set(results.with_measure("cost").caveats["caveat"])


@pytest.mark.parametrize(("score", "inside"), [("cost", 0.75), ("area", 0.9375)])
def test_a_sweeps_score_orders_all_values_and_puts_no_layout_last(score, inside):
    instances = [PlannedInstance.of(plant(), scale=Scale(20, 100, 100))]
    values = np.array([25, 99, 100, 150, 250, 1e6, np.inf, np.nan])
    scores = run_scores(score, values, instances, [0] * len(values))

    assert scores[0] == approx(inside)
    assert (np.diff(scores[:-1]) < 0).all() and scores[-3] > 0
    assert scores[-2] == -1 and pd.isna(scores[-1])
