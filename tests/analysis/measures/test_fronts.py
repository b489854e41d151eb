import numpy as np
import pytest
from analysis.folders import make_folder, plant
from pytest import approx

from mrlp import InputError, load_instance, load_results
from mrlp.analysis.measures.attainment import difference_of, surfaces_of
from mrlp.analysis.measures.indicators import INDICATORS
from mrlp.problem.objectives import Objectives

BOTH = Objectives.named("both")
FRONTS = {"a": [(10, 40), (12, 24), (20, 20)], "b": [(12, 24), (15, 30 - 7), (21, 21)]}


def two(tmp_path):
    return make_folder(tmp_path / "two", lambda _, label, __: FRONTS[label], labels="ab")


def test_the_pooled_front_its_knee_and_its_contributors(tmp_path):
    results = load_results(two(tmp_path))

    assert results.pareto[
        ["area", "cost", "configuration", "found_by", "knee"]
    ].values.tolist() == [
        [10, 40, "a", 1, False],
        [12, 24, "a", 2, True],
        [15, 23, "b", 1, False],
        [20, 20, "a", 1, False],
    ]
    assert results.configuration_fronts["pareto_point"].fillna(-1).tolist() == [0, 1, 3, 1, 2, -1]
    assert results.side_by_side["non_dominated"].tolist() == [True] * 5 + [False]


def test_indicators_against_a_reference_by_hand(tmp_path):
    (tmp_path / "front.csv").write_text("area,cost\n10,40\n20,20\n")
    folder = make_folder(tmp_path / "one", lambda *_: [(15, 30)])
    results = load_results(folder, reference=tmp_path / "front.csv")

    assert results.runs.loc[0, list(INDICATORS)].tolist() == approx([0.36, 0.36 / 0.21, 0.5, 0.5])
    scales = results.normalisation.loc[0, ["reference", "reference_area", "reference_cost"]]
    assert scales.tolist() == ["given", approx(21), approx(42)]


@pytest.mark.parametrize("objective", ["both", "cost"])
@pytest.mark.parametrize("point", [(10, 20), (10, 0)])
def test_single_points_and_constant_objectives_give_numbers(tmp_path, objective, point):
    instances = [plant(objective=objective)]
    folder = make_folder(
        tmp_path, lambda *_: [point], instances=instances, labels="ab", replications=6
    )
    results = load_results(folder)

    assert results.runs[list(INDICATORS)].values.tolist() == [approx([1.21, 1, 0, 0])] * 12
    tests = results.tests.filter(regex="^(?!size_)")  # there is no percentage of a cost of 0
    for frame in (
        results.medians,
        tests,
        results.ranks,
        results.convergence.drop(columns="seconds"),
    ):
        assert len(frame) and frame.notna().all(axis=None)
    assert (results.attainment_difference("plant", "a", "b")["difference"] == 0).all()


def random_fronts(count, seed):
    clouds = np.random.default_rng(seed).integers(1, 30, (count, 8, 2)).astype(float)
    return [cloud[BOTH.front_of(cloud)] for cloud in clouds]


def reaching(fronts, places):
    return sum((front[:, None] <= places).all(axis=2).any(axis=0) for front in fronts)


@pytest.mark.parametrize("count", [1, 2, 3, 7, 10, 49, 300])
def test_attainment_surfaces_against_counting(count):
    fronts, places = random_fronts(count, count), np.array(list(np.ndindex(31, 31)))
    best, median, worst = (reaching([surface], places) == 1 for surface in surfaces_of(fronts))
    runs = reaching(fronts, places)

    assert (best == (runs > 0)).all()
    assert (median == (2 * runs >= count)).all()
    assert (worst == (runs == count)).all()


def test_the_attainment_difference_against_counting():
    first, second = random_fronts(5, 1), random_fronts(5, 2)
    grid = difference_of(first, second, BOTH)
    places = grid[["area", "cost"]].to_numpy()

    assert np.allclose(grid["difference"], (reaching(first, places) - reaching(second, places)) / 5)


def test_unknown_names_are_refused(tmp_path):
    with pytest.raises(InputError, match="did you mean 'plant'"):
        load_results(two(tmp_path)).attainment_difference("plan", "a", "b")


def test_rounding_in_print_decides_no_dominance(tmp_path):
    found = [(1647.5091, 464.56), (1735.6947, 430.0)]  # the paper has 1647.51 and 1735.69
    folder = make_folder(tmp_path, lambda *_: found, instances=[load_instance("tp1")])
    table = load_results(folder).side_by_side.groupby("kind")["non_dominated"].agg(list)

    assert table["published"] == [True, False, True, True, False, False]
    assert (table["front"], table["answers"]) == ([True, True], [True])


def test_only_tp1_itself_meets_published_values(tmp_path):
    tp1 = load_instance("tp1")
    changes = [{"rows": 4}, {"row_gap": 1.0}, {"distance": "perimeter"}, {"objective": "cost"}]
    others = [tp1.override(name=f"tp1{' ' * k}", **change) for k, change in enumerate(changes)]
    instances = [*others, load_instance("synth-tp2"), tp1.override(name="mine")]
    results = load_results(make_folder(tmp_path, lambda *_: [(1, 1)], instances=instances))

    assert set(results.side_by_side.query("kind == 'published'")["instance"]) == {"mine"}


def test_row_counts(tmp_path):
    fronts = {
        "1": [(30, 10)],
        "2": [(10, 30), (12, 14)],
        "3": [(12, 14), (40, 40 - 29)],
        "x": [(1, 1)],
    }
    instances = [plant(str(rows), rows=rows) for rows in (3, 1, 2)] + [
        plant("x", rows=4, row_gap=9.0)
    ]
    folder = make_folder(tmp_path, lambda name, *_: fronts[name], instances=instances)
    table = load_results(folder).row_counts

    assert table[
        ["rows", "joint_points", "has_least_area", "has_least_cost", "best"]
    ].values.tolist() == [
        [1, 1, False, True, False],
        [2, 2, True, False, True],
        [3, 0, False, False, False],
    ]
    assert table["hypervolume_ratio"].tolist() == approx(np.array([0.11, 0.91, 0.9]) / 0.93)
