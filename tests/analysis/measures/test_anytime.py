from dataclasses import replace
from math import inf

import numpy as np
import pytest
from analysis.folders import make_folder, plant, plants, traced
from pytest import approx

from mrlp import InputError, load_results
from mrlp.analysis.measures.anytime import quartiles

COSTS = [plant(objective="cost")]


def results_of(path, runs, **options):
    """`runs` holds each label's runs in the order of their replications."""
    options = {"instances": COSTS, "replications": len(next(iter(runs.values())))} | options
    return load_results(
        make_folder(path, lambda _, label, k: runs[label][k - 1], labels=list(runs), **options)
    )


def test_timed_runs_are_compared_over_seconds_to_the_end_of_the_budget(tmp_path):
    # Ahead at every equal count of evaluations, but behind at every equal time.
    slow = traced((100, 0.5, 300), (200, 1.0, 200))
    quick = traced((100, 0.001, 900), (10_000, 0.1, 250), (100_000, 0.9, 100))
    results = results_of(tmp_path, {"slow": [slow], "quick": [quick]}, seconds=1)

    curves = results.convergence.pivot(index="seconds", columns="configuration", values="cost")
    assert set(results.convergence["unit"]) == {"seconds"}
    assert curves.loc[0.5].to_dict() == {"slow": 300, "quick": 250}
    assert curves.iloc[-1].to_dict() == {"slow": 200, "quick": 100} and curves.index[-1] == 1


def test_a_run_that_ends_early_keeps_its_result_to_the_end(tmp_path):
    runs = [traced((100, 0.1, 500), (130, 0.2, 400)), traced((100, 0.1, 300), (400, 0.4, 200))]

    last = results_of(tmp_path, {"a": runs}).convergence.iloc[-1]

    assert (last["unit"], last["evaluations"], last["cost"]) == ("evaluations", 400, 300)


def test_one_late_run_neither_cuts_the_curve_nor_is_left_out(tmp_path):
    runs = [traced((100, 0.01, cost), (200, 1.0, 50)) for cost in (100, 200, 300, 400)]
    runs.append(traced((100, 0.9, 60), (200, 1.0, 50)))

    first = results_of(tmp_path, {"a": runs}, seconds=1).convergence.iloc[0]

    assert first["seconds"] < 0.02 and first[["cost_q1", "cost", "cost_q3"]].tolist() == [
        200,
        300,
        400,
    ]


def test_timed_runs_without_seconds_fall_back_on_evaluations(tmp_path):
    runs = [traced((100, None, 500), (150, None, 400), (count, None, 100)) for count in (170, 190)]
    results = results_of(tmp_path, {"a": runs}, seconds=1)

    assert results.convergence["evaluations"].tolist() == [100, 150]
    assert set(results.time_to_target()["unit"]) == {"evaluations"}


def test_running_times_by_hand(tmp_path):
    runs = [
        traced((100, 0.1, 150), (200, 0.2, 110), (400, 0.4, 100)),
        traced((100, 0.1, 109), (400, 0.4, 105)),
        traced((100, 0.1, inf), (400, 0.4, inf)),
    ]
    results = results_of(tmp_path, {"a": runs})

    table = results.time_to_target(targets=[0, 10, 50])
    assert table["target"].tolist() == approx([150, 110, 100])
    assert table["success_rate"].tolist() == approx([2 / 3, 2 / 3, 1 / 3])
    assert table["ert"].tolist() == [(100 + 100 + 400) / 2, (200 + 100 + 400) / 2, 1200]
    shares = results.ecdf(targets=[0, 10, 50]).set_index("spent")["share"]
    assert [shares[:count].iloc[-1] for count in (99.0, 199.0, 399.0, 400.0)] == approx(
        [0, 3 / 9, 4 / 9, 5 / 9]
    )


def test_a_best_known_cost_sets_the_targets(tmp_path):
    results = results_of(tmp_path, {"a": [traced((400, 0.4, 104))]}, known=100)

    table = results.time_to_target(targets=[5, 1])
    assert table[["target", "ert"]].values.tolist() == [[105, 400], [101, inf]]


def test_improvements_count_in_timed_runs_alone(tmp_path):
    run = traced((100, 0.9, 100))
    run = replace(run, improvements=traced((1, 0.01, 500), (7, 0.25, 100)).trace)

    timed = results_of(tmp_path / "timed", {"a": [run]}, seconds=1)
    counted = results_of(tmp_path / "counted", {"a": [run]})

    assert timed.time_to_target(targets=[0])["ert"].tolist() == [0.25]
    assert counted.time_to_target(targets=[0])["ert"].tolist() == [100]


def test_an_ecdf_compares_on_the_instances_that_all_have_and_weighs_them_alike(tmp_path):
    def run(instance, label, replication):
        if (instance, label) == ("p2", "b") or (instance == "p1" and replication > 1):
            return None
        return traced((400, 0.4, 200 if (instance, label) == ("p1", "a") else 100))

    instances = plants(3, objective="cost")
    results = load_results(
        make_folder(tmp_path, run, instances=instances, labels="ab", replications=4)
    )

    ends = results.ecdf(targets=[0]).groupby("configuration").last()
    assert ends[["instances", "share"]].values.tolist() == [[2, 0.5], [2, 1]]
    assert results.ecdf(targets=[0], configurations=["a"]).iloc[-1]["share"] == approx(2 / 3)


@pytest.mark.parametrize("targets", [[], "5", 5, [-1], [float("nan")], [True], ["5"], range(999)])
def test_bad_targets(tmp_path, targets):
    with pytest.raises(InputError, match="targets: "):
        results_of(tmp_path, {"a": [traced((400, 0.4, 104))]}).time_to_target(targets=targets)


def test_quartiles_are_numpys_and_bear_infinities():
    for size in range(1, 12):
        values = np.random.default_rng(size).normal(size=(size, 3))
        assert quartiles(values) == approx(np.quantile(values, [0.25, 0.5, 0.75], axis=0))
    assert quartiles(np.array([1, 2, 3, inf, inf])).tolist() == [2, 3, inf]
