import re
from functools import cached_property

import numpy as np
import pytest
from analysis.folders import INFEASIBLE, make_folder, plant, plants
from commands import REPOSITORY
from pytest import approx

from mrlp import InputError, Results, load_instance, load_results
from mrlp.analysis.measures.catalog import MEASURES

FRAMES = [n for n, v in vars(Results).items() if isinstance(v, cached_property) and n[0] != "_"]


def graded(_, label, replication):
    """Seeds differ far more than configurations, so only paired runs show that a < b < c."""
    value = 500 * replication + "abc".index(label) * replication
    return [(value, value)]


def test_pairing_finds_a_small_steady_difference_also_where_hypervolume_is_0(tmp_path):
    results = load_results(make_folder(tmp_path, graded, labels="cba", replications=8))

    assert (results.medians["hypervolume"] == 0).all()
    assert results.tests[["first", "second", "wins", "outcome"]].values.tolist() == [
        ["a", "c", 8, "first better"],
        ["a", "b", 8, "first better"],
        ["c", "b", 0, "second better"],
    ]
    assert results.tests["p_holm"].tolist() == approx([3 * 2 / 256] * 3)


def test_too_few_replications_are_called_so(tmp_path):
    results = load_results(make_folder(tmp_path, graded, labels="abc", replications=6))

    assert set(results.tests["outcome"]) == set(results.ranks["outcome"]) == {"too few"}


def test_costs_are_compared_where_cost_alone_counts(tmp_path):
    instances = [plant(objective="cost")]
    folder = make_folder(
        tmp_path, graded, instances=instances, labels="ab", replications=7, known=500
    )
    results = load_results(folder)

    test = results.tests.loc[0, ["first", "measure", "difference", "effect", "outcome"]]
    assert test.tolist() == ["a", "cost", -4, 1, "first better"]
    gaps = results.gaps[["reached", "best_gap_percent", "median_gap_percent"]]
    assert gaps.values.tolist() == [[1, 0, 300], approx([0, 0.2, 300.8])]


@pytest.mark.parametrize("measure", MEASURES)
def test_by_any_measure_a_run_that_found_nothing_feasible_is_the_worst(tmp_path, measure):
    def front(_, label, replication):
        if label == "b":
            return INFEASIBLE
        return [(20_000, 20_000)] if replication > 1 else [(10, 10)]  # mostly outside every box

    folder = make_folder(tmp_path, front, instances=plants(6), labels="ba", replications=9, known=5)
    results = load_results(folder, measure=measure)

    for tests, pairs in [(results.tests, 9), (results.overall_tests, 6)]:
        found = tests[["first", "wins", "unpaired", "outcome"]].drop_duplicates()
        assert found.values.tolist() == [["a", pairs, 0, "first better"]]
    assert results.ranks["configuration"].tolist() == ["a", "b"]
    assert results.overview.loc[0, ["runs", "missing", "infeasible"]].tolist() == [18, 0, 9]


def test_every_frame_can_be_had_when_nothing_feasible_was_found(tmp_path):
    feasible = load_results(make_folder(tmp_path / "1", graded, labels="ab"))
    results = load_results(make_folder(tmp_path / "2", lambda *_: INFEASIBLE, labels="ab"))

    for name in FRAMES:
        assert list(getattr(results, name)) == list(getattr(feasible, name)), name
    assert results.pareto.empty and results.medians["least_cost"].tolist() == [np.inf] * 2


def test_the_measure_decides_the_test_and_plants_compare_in_percent(tmp_path):
    def front(name, label, _):
        size = 2 ** int(name[1])
        return [(90 * size, 110 * size)] if label == "a" else [(110 * size, 90 * size)]

    folder = make_folder(tmp_path, front, instances=plants(6), labels="ab", replications=9)
    by_area = load_results(folder, measure="least_area")
    by_cost = by_area.with_measure("least_cost")

    shown = ["first", "measure", "difference"]
    assert by_area.tests.loc[1, shown].tolist() == ["a", "least_area", -40]
    assert by_area.overall_tests.loc[0, shown].tolist() == ["a", "least_area_percent", -20]
    assert by_cost.overall_tests.loc[0, shown].tolist() == ["b", "least_cost_percent", -20]
    sizes = by_area.overall_tests.loc[0, ["size_area_percent", "size_cost_percent"]]
    assert sizes.tolist() == approx([-100 * 20 / 110, 100 * 20 / 90])
    assert by_area.against("b")["outcome"].tolist() == ["second better"] * 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "hypervolum"}, "hypervolume"),
        ({"measure": 3}, "give its name"),
        ({"measure": "gap_percent"}, "needs best-known costs"),
        ({"labels": {"a": "b"}}, "2 configurations would be called"),
        ({"labels": ["a"]}, "give new names by old ones"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        load_results(make_folder(tmp_path, graded, labels="ab"), **options)


def test_the_published_time_stands_only_beside_the_papers_own_search(tmp_path):
    def published(name, **study):
        folder = make_folder(tmp_path / name, graded, instances=[load_instance("tp1")], **study)
        manifest = folder / "manifest.json"
        manifest.write_text(manifest.read_text().replace('{"F": 0}', '{"F": 0.9}'))
        return load_results(folder).times["published_seconds"].fillna(0).tolist()

    assert published("1", labels="ab", budget=500 * 12**2) == [9, 0]
    assert published("2", budget=500) == [0]
    assert published("3", budget=500 * 12**2, algorithms={"a": "mine:search"}) == [0]


def test_medians_and_convergence(tmp_path):
    results = load_results(make_folder(tmp_path, graded, labels="ab", replications=10))

    costs = results.medians[["least_cost", "least_cost_low", "least_cost_high"]]
    assert costs.values.tolist() == [[2750, 1000, 4500], [2755.5, 1002, 4509]]
    expected = results.traces.groupby(["configuration", "evaluations"])["quality"]
    assert results.convergence[["quality_q1", "quality", "quality_q3"]].values == approx(
        expected.quantile([0.25, 0.5, 0.75]).unstack().values
    )


def test_failed_and_missing_runs_are_counted_and_leave_their_pairs_out(tmp_path):
    def patchy(name, label, replication):
        lost = {("p0", "b", 1): "it broke", ("p0", "a", 2): None}
        if label == "c" or (name, label) == ("p2", "b"):
            return None
        return lost.get((name, label, replication), graded(name, label, replication))

    folder = make_folder(tmp_path, patchy, instances=plants(3), labels="abc", replications=4)
    results = load_results(folder)

    assert results.overview.loc[0, ["planned", "runs", "failed", "missing"]].tolist() == [
        12,
        6,
        1,
        5,
    ]
    assert results.failures[["configuration", "error"]].values.tolist() == [["b", "it broke"]]
    assert results.tests.loc[0, ["second", "pairs", "unpaired", "wins"]].tolist() == ["b", 2, 2, 2]
    assert results.tests.loc[1, ["second", "pairs", "outcome"]].tolist() == ["c", 0, "too few"]
    ranks = results.ranks[["configuration", "mean_rank", "instances", "left_out"]]
    assert ranks.values.tolist() == [["a", 1, 2, 1], ["b", 2, 2, 1]]


def test_friedman_across_instances(tmp_path):
    folder = make_folder(tmp_path, graded, instances=plants(6), labels="bca", replications=2)
    results = load_results(folder)

    ranks = results.ranks[["configuration", "mean_rank", "statistic", "outcome"]]
    assert ranks.values.tolist() == [[label, k, 12, "differ"] for k, label in enumerate("abc", 1)]
    assert results.overall_tests["pairs"].tolist() == [6] * 3


def test_with_many_configurations_holm_still_counts_every_pair(tmp_path):
    labels = [f"{k:02}" for k in range(12)]
    folder = make_folder(
        tmp_path, lambda _, k, r: [(1, r + int(k))], labels=labels, replications=12
    )
    tests = load_results(folder).tests

    assert tests["first"].tolist() == ["00"] * 11
    assert tests["p_holm"].tolist() == approx([66 * 2 / 2**12] * 11)


def test_pooled_folders_count_no_run_twice(tmp_path):
    few = make_folder(tmp_path / "few", graded, labels="ab", replications=2)
    more = make_folder(tmp_path / "more", graded, labels="ab", replications=3)
    reseeded = make_folder(tmp_path / "reseeded", graded, labels="ab", replications=2, seed=2)
    results = load_results(few, more, few, reseeded)

    assert len(results.runs) == results.runs["run_id"].nunique() == 10
    assert results.tests["pairs"].tolist() == [5]


def test_other_seeds_and_other_budgets_are_never_paired(tmp_path):
    first = make_folder(tmp_path / "a", graded, replications=6)
    reseeded = make_folder(tmp_path / "b", graded, labels="b", replications=6, seed=2)
    longer = make_folder(tmp_path / "c", graded, replications=6, budget=800)

    assert load_results(first, reseeded).tests[["pairs", "unpaired"]].values.tolist() == [[0, 12]]
    with pytest.raises(InputError, match="no paired runs"):
        load_results(first, reseeded).attainment_difference("plant", "a", "b")
    budgets = load_results(first, longer)
    assert budgets.tests.empty and budgets.ranks.empty
    with pytest.raises(InputError, match="no paired runs"):
        budgets.attainment_difference("plant", *budgets.configurations["configuration"])
    assert budgets.medians["runs"].tolist() == [6, 6]


def test_a_folder_without_runs_has_every_column(tmp_path):
    full = load_results(make_folder(tmp_path / "full", graded, labels="ab"))
    empty = load_results(make_folder(tmp_path / "empty", lambda *_: None, labels="ab"))

    for name in FRAMES:
        assert list(getattr(empty, name)) == list(getattr(full, name)), name
    assert empty.overview["missing"].tolist() == [2]
    assert np.isnan(empty.overview["least_cost"]).all()


def test_the_manual_names_every_frame_and_column(tmp_path):
    manual = (REPOSITORY / "docs/tables.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(\w+)`", manual))
    results = load_results(make_folder(tmp_path, graded, labels="ab", known=1))
    endings = r"_(low|high|q1|q3|median|mean|std|min|max)$"

    for name in FRAMES:
        columns = {c for c in getattr(results, name) if re.sub(endings, "", c) not in named}
        assert {name, *columns} <= named, name
