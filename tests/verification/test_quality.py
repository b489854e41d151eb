"""Quality is never blind, and `verify` agrees with what is stored, also out of the box."""

import moocore
import numpy as np
import pytest
from commands import stored_runs
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mrlp
from mrlp.problem.instance import OBJECTIVES
from mrlp.problem.objectives import Objectives, Scale
from mrlp.search.scale import scale_of

quickly = settings(max_examples=150, derandomize=True, deadline=None)
SCALE = Scale(least_x=100.0, most_x=300.0, most_y=300.0)
any_objectives = st.sampled_from(OBJECTIVES).map(Objectives.named)


def points(most):
    value = st.integers(101, most).map(float)
    return st.lists(st.tuples(value, value), min_size=1, max_size=6).map(np.array)


@quickly
@given(any_objectives, points(3000) | points(310), st.data())
def test_a_front_scores_higher_than_one_that_it_dominates(objectives, found, data):
    worse = found[objectives.front_of(found)]
    step = worse[data.draw(st.integers(0, len(worse) - 1))].copy()
    step[data.draw(st.sampled_from(objectives.columns))] -= 1
    joined = np.vstack([worse, step])
    better = joined[objectives.front_of(joined)]

    assert objectives.quality(better, SCALE) > objectives.quality(worse, SCALE) > 0


@quickly
@given(points(299))
def test_within_the_box_it_is_moocores_hypervolume(found):
    """`verify` shares the rule with the search, so the rule needs a judge of its own."""
    both = Objectives.named("both")
    expected = moocore.hypervolume(found, ref=[300, 300]) / (200 * 300)

    assert both.quality(found[both.front_of(found)], SCALE) == pytest.approx(expected, rel=1e-12)


def long_hall(objective, seed):
    """All machines but two are pinned to one row, which is far worse than any random layout."""
    plant = mrlp.generate(machines=12, products=6, rows=4, seed=seed)
    pins = tuple(mrlp.Pin(machine.name, 1) for machine in plant.machines[2:])
    return plant.override(objective=objective, pins=pins, machine_gap=20.0, distance="rectilinear")


@settings(quickly, max_examples=6)
@given(st.sampled_from(OBJECTIVES), st.integers(1, 100))
def test_a_stored_run_scores_higher_than_one_that_it_dominates(tmp_path_factory, objective, seed):
    instance, out = long_hall(objective, seed), tmp_path_factory.mktemp("out")
    objectives = instance.objectives
    study = {"instances": [instance], "algorithms": ["de"], "budget": {"evaluations": 20}}
    results = mrlp.run_study(study, out=out, workers=0)
    runs = [
        (np.array([[point["area"], point["cost"]] for point in row["front"]]), row["quality"])
        for row in stored_runs(out)
        if row["feasible"]
    ]

    def covers(one, other):
        return all(any(objectives.covers(a, b) for a in one) for b in other)

    ordered = [
        (high, low)
        for better, high in runs
        for worse, low in runs
        if covers(better, worse) and not covers(worse, better)
        if objectives.lies_outside(better, scale_of(instance)).all()
    ]
    assume(ordered)
    assert all(high > low > 0 for high, low in ordered)
    assert sorted(results.runs.quality) == sorted(row["quality"] for row in stored_runs(out))
    assert mrlp.verify(out).problems == ()
