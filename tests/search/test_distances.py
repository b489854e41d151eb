"""A distance is one record: each search works it out from the fields, or refuses it by name."""

import math
from itertools import product

import numpy as np
import pytest
from problem.strategies import all_layouts
from search.plants import search

import mrlp
from mrlp.problem import instance as instances
from mrlp.problem.distances import DISTANCE_RULES, Metric
from mrlp.problem.evaluation import evaluate_layout

TINY = mrlp.generate(machines=5, products=4, rows=3, seed=1)
SEARCHES = ["annealing", "exact", "de", "gde3", "harmony"]
METRICS = [
    Metric(round_the_ends, common_right_end, y_line, y_weight)
    for round_the_ends, common_right_end in [(False, False), (True, False), (True, True)]
    for y_line, y_weight in product([0.0, 1.0], [0.0, 2.5])
]


@pytest.fixture
def add_distance(monkeypatch):
    def add(name, **fields):
        rule = DISTANCE_RULES["rectilinear"]._replace(**fields)
        monkeypatch.setitem(DISTANCE_RULES, name, rule)
        monkeypatch.setattr(instances, "DISTANCES", tuple(DISTANCE_RULES))
        return TINY.override(distance=name)

    return add


@pytest.mark.parametrize("metric", METRICS, ids=str)
def test_any_metric_gets_the_front_that_brute_force_finds(metric, add_distance):
    instance = add_distance(str(metric), metric=metric)
    evaluations = [evaluate_layout(instance, layout) for layout in all_layouts(instance)]
    points = np.array([(one.area, one.cost) for one in evaluations])
    front = points[instance.objectives.front_of(points)]

    for algorithm, parameters in [("exact", {}), ("annealing", {}), ("harmony", {"HMCR": 0})]:
        found = search(instance, algorithm, 100_000, **parameters).front

        np.testing.assert_allclose([(point.area, point.cost) for point in found], front)


def test_the_plain_evaluator_joins_the_legs_by_the_record(add_distance):
    add_distance("euclidean", join_legs=math.hypot)
    machines = [("A", 2, 2), ("B", 6, 8)]  # 3 apart along the rows, and 4 across
    instance = mrlp.Instance(
        name="two", rows=2, machines=machines, flows=[("A", "B", 1)], distance="euclidean"
    )

    assert mrlp.evaluate(instance, "1 / 2").cost == 5


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_legs_that_do_not_add_up_are_refused_by_name_except_in_one_row(algorithm, add_distance):
    instance = add_distance("euclidean", join_legs=math.hypot)
    one_row = instance.override(rows=1)

    with pytest.raises(mrlp.InputError, match=f"{algorithm} does not support the euclidean"):
        mrlp.solve(instance, algorithm=algorithm, evaluations=100)
    answer = search(one_row, algorithm, 100).answer
    assert answer.cost == pytest.approx(mrlp.evaluate(one_row, answer.layout).cost)
