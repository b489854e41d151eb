"""Constraints and start layouts in the kernels and in every algorithm."""

import io
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problem.strategies import all_layouts, constrained_instances, layouts
from search.plants import search, start

import mrlp
from mrlp.problem.constraints import total_violation, violations
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.floor import Floor
from mrlp.problem.generator import constrain
from mrlp.problem.instance import DISTANCES, Pin
from mrlp.problem.layout import format_layout, parse_layout
from mrlp.problem.tolerance import TOLERANCE
from mrlp.search.kernels.floor import coordinates_of
from mrlp.search.kernels.instance_data import data_of, layout_array, layout_text
from mrlp.search.kernels.repair import groups_of, repair
from mrlp.search.kernels.violation import violation_of

PLANT = mrlp.generate(machines=10, products=5, rows=3, seed=4)
SMALL = mrlp.generate(machines=6, products=3, rows=2, seed=4)
IMPOSSIBLE = SMALL.override(pins=(Pin("M1", x=(7.001, 7.002)),), max_width=9.0)
KEY_SEARCHES = ["de", "gde3", "harmony", "sample_plugin:climb"]
quickly = settings(max_examples=100, derandomize=True, deadline=None)


def compiled_violation(instance, layout):
    data = data_of(instance)
    return violation_of(data, coordinates_of(data, layout_array(layout)))


@pytest.fixture(params=[*KEY_SEARCHES, "exact", "annealing"], scope="module")
def algorithm(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(request.path.parent)
        yield request.param


def violation(instance, text):
    return total_violation(instance, parse_layout(text, instance))


@quickly
@given(instance=constrained_instances(7, satisfiable=False), drawn=st.data())
def test_the_compiled_violation_is_the_plain_one(instance, drawn):
    for layout in drawn.draw(st.lists(layouts(instance), min_size=3, max_size=3)):
        if instance.constrained:
            compiled = compiled_violation(instance, layout)
            assert compiled == pytest.approx(total_violation(instance, layout), rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", ["length", "width", "least x", "greatest x"])
def test_both_evaluators_put_a_limit_between_the_same_two_floats(kind):
    for seed in range(10):
        layout = constrain(PLANT, seed=seed)[1]
        floor, verdicts = Floor(PLANT, layout), set()
        value = {"length": floor.length, "width": floor.width}.get(kind, floor.x[0])
        limit = value / (1 - TOLERANCE if kind == "least x" else 1 + TOLERANCE)
        for bound in (limit + steps * math.ulp(limit) for steps in range(-3, 4)):
            x = (bound, 1e9) if kind == "least x" else (0, bound)
            keys = {"pins": (Pin("M1", x=x),)} if "x" in kind else {f"max_{kind}": bound}
            instance = PLANT.override(**keys)
            broken = bool(violations(instance, layout))
            assert (compiled_violation(instance, layout) > 0) == broken
            verdicts.add(broken)
        assert verdicts == {True, False}


@quickly
@given(instance=constrained_instances(7), drawn=st.data())
def test_repair_joins_neighbours_pins_rows_and_leaves_feasible_layouts(instance, drawn):
    instance = instance.override(empty_rows=True, max_length=1e9, max_width=1e9)
    instance = instance.override(pins=tuple(p._replace(x=(0, 1e9)) for p in instance.pins))
    data, layout = data_of(instance), drawn.draw(layouts(instance))
    array = layout_array(layout)
    repair(data, groups_of(data), array)
    repaired = parse_layout(layout_text(data, array), instance)

    assert all("end of its row" in broken.message for broken in violations(instance, repaired))
    assert repaired == layout or violations(instance, layout)


@settings(quickly, max_examples=150)
@given(st.booleans().flatmap(lambda sure: constrained_instances(5, satisfiable=sure)))
def test_exact_finds_what_brute_force_finds(instance):
    every = {layout: total_violation(instance, layout) for layout in all_layouts(instance)}
    feasible = [evaluate_layout(instance, layout) for layout, size in every.items() if not size]

    result = search(instance, "exact", 10**9)

    assert result.proven
    assert result.feasible == bool(feasible)
    assert not any(violation(instance, point.layout) for point in result.front)
    for one in feasible:
        area = math.inf if instance.objective == "cost" else one.area * (1 + 1e-9)
        assert any(p.area <= area and p.cost <= one.cost * (1 + 1e-9) for p in result.front)
    if not feasible and not (instance.distance == "horizontal" and instance.neighbours):
        nearest = violation(instance, result.answer.layout)
        assert nearest == pytest.approx(min(every.values()), rel=1e-5)


@settings(quickly, max_examples=30)
@given(instance=constrained_instances(7, satisfiable=False), evaluations=st.integers(1, 300))
def test_a_front_is_feasible_and_an_answer_is_true(algorithm, instance, evaluations):
    result = search(instance, algorithm, evaluations)

    for point in (*result.front, result.answer):
        layout = parse_layout(point.layout, instance)
        plain = evaluate_layout(instance, layout)
        assert (point.area, point.cost) == pytest.approx((plain.area, plain.cost), rel=1e-9)
        assert bool(violations(instance, layout)) != result.feasible
        assert instance.empty_rows or all(layout)


@pytest.mark.parametrize("name", ["de", "gde3", "harmony"])
@pytest.mark.parametrize("distance", DISTANCES)
def test_tight_constraints_are_met(name, distance):
    plant = mrlp.generate(machines=20, products=8, rows=4, seed=1).override(distance=distance)
    instance, _ = constrain(plant, seed=2, share=0.3, slack=0.05)

    assert search(instance, name, 30_000).feasible


def test_a_run_without_a_feasible_layout_keeps_the_nearest_through_checkpoints(algorithm):
    whole, running = search(IMPOSSIBLE, algorithm, 600), start(IMPOSSIBLE, algorithm, 600)
    while not running.finished:
        running.advance(running.evaluations + 50)
        if running.has_checkpoints:
            saved = io.BytesIO()
            np.savez(saved, allow_pickle=False, **running.state())
            running = start(IMPOSSIBLE, algorithm, 600)
            running.restore(np.load(io.BytesIO(saved.getvalue())))
    first = search(IMPOSSIBLE, algorithm, 1)

    assert replace(running.result(), seconds=0) == replace(whole, seconds=0)
    assert {point[1:] for point in whole.trace} == {(math.inf, math.inf, 0)}
    assert (
        0 < violation(IMPOSSIBLE, whole.answer.layout) < violation(IMPOSSIBLE, first.answer.layout)
    )


def test_a_search_never_ends_worse_than_its_start(algorithm):
    best = search(SMALL, "exact", 10**9).front[-1]
    instance = SMALL.override(current=best.layout)

    for given_start in ("current", best.layout):
        found = search(instance, algorithm, 3, start=given_start)
        assert found.front[-1].cost == pytest.approx(best.cost)


@pytest.mark.parametrize("name", ["de", "gde3", "harmony"])
def test_the_start_is_the_first_member(name):
    layout = format_layout(constrain(PLANT, seed=1)[1])

    assert search(PLANT, name, 1, start=layout).answer.layout == layout


def test_exact_proves_a_start_that_cannot_be_beaten():
    single = mrlp.generate(machines=2, products=1, rows=1)

    assert search(single, "exact", 10**9, start="2-1").proven


@pytest.mark.parametrize(
    ("layout", "message"),
    [("current", "no current layout"), ("1-2-3", "1 rows"), ("1-2-3-4-5-6 /", "no empty row")],
)
def test_a_bad_start_is_refused(layout, message):
    with pytest.raises(mrlp.InputError, match=f"start: .*{message}"):
        mrlp.solve(SMALL.override(empty_rows=False), algorithm="de", parameters={"start": layout})
