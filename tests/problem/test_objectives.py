"""Dominance and the one rule for quality."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrlp.problem.objectives import RIM, Objectives, Scale

BOTH, COST = Objectives.named("both"), Objectives.named("cost")
BOX = Scale(least_x=-10, most_x=30, most_y=20, least_y=-20)
# From the box's near corner to many times its size, on a grid so that rounding plays no part.
POINTS = st.lists(st.tuples(st.integers(-10, 500), st.integers(-20, 500)), min_size=1, max_size=8)


def quality(objectives, points):
    points = np.array(points, float)
    return objectives.quality(points[objectives.front_of(points)], BOX)


@pytest.mark.parametrize("objectives", [BOTH, COST])
@given(points=POINTS, others=POINTS)
def test_quality_rises_exactly_when_the_front_improves(objectives, points, others):
    improves = any(not any(objectives.covers(old, new) for old in points) for new in others)
    before, after = quality(objectives, points), quality(objectives, points + others)

    assert 0 < before <= after <= 1
    assert (after > before) == improves


@given(st.lists(st.tuples(st.integers(-10, 29), st.integers(-20, 19)), min_size=2, max_size=8))
def test_within_the_box_quality_is_the_share_that_is_dominated(points):
    volume = moocore.hypervolume(points, ref=[BOX.most_x, BOX.most_y])

    assert quality(BOTH, points) == pytest.approx(volume / 40**2)
    assert quality(COST, points) == pytest.approx((20 - min(y for _, y in points)) / 40)


def test_a_front_outside_the_box_scores_above_none_and_below_the_rim():
    assert BOTH.quality([], BOX) == COST.quality([], BOX) == 0
    assert 0 < quality(BOTH, [(31, 21)]) < RIM**2
    assert 0 < quality(COST, [(0, 21)]) < RIM
    assert BOX.score(np.array([np.inf]), axis=1).tolist() == [0]


@given(POINTS)
def test_the_front_is_what_no_other_point_dominates(points):
    values = np.array(points, float)
    front = values[BOTH.front_of(values)]

    assert front.tolist() == sorted(values[moocore.is_nondominated(values)].tolist())
    assert BOTH.lie_on(front * (1 + 1e-12), front).tolist() == list(range(len(front)))


@pytest.mark.parametrize("value", [100.0, -100.0])
def test_rounding_makes_no_further_point(value):
    points = np.array([[1, value], [2, np.nextafter(value, -np.inf)]])

    assert BOTH.front_of(points).tolist() == [0]
    assert BOTH.front_of(points, exactly=True).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("key", "axes"),
    [
        ("both", ["area", "cost"]),
        ("cost", ["area", "cost"]),
        ("area", ["cost", "area"]),
        ("noise,cost", ["noise", "cost"]),
    ],
)
def test_a_key_names_the_axes(key, axes):
    objectives = Objectives.named(key)

    assert [axis.name for axis in objectives.axes] == axes
    assert objectives.key == key
