"""What `annealing` finds. The contract tests cover its honesty and repeatability."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from commands import environment
from hypothesis import given, settings
from problem.strategies import all_layouts, constrained_instances
from search import digests
from search.plants import search, search_with_checkpoints, start

import mrlp
from mrlp.problem.constraints import total_violation
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.generator import constrain
from mrlp.problem.instance import DISTANCES, Clearance, Flow, Machine
from mrlp.problem.layout import format_layout, parse_layout
from mrlp.problem.paper import exact_front
from mrlp.search.annealing import engines
from mrlp.search.annealing.chain.state import new_chain
from mrlp.search.annealing.engines import default_evaluations, engine_for
from mrlp.search.annealing.population import lane_data_of
from mrlp.search.catalog import ANNEALING
from mrlp.search.result import still_improving

SMALL = mrlp.generate(machines=8, products=4, rows=3, seed=3)
MEDIUM = mrlp.generate(machines=30, products=15, rows=3, seed=3)
LARGE = mrlp.generate(machines=120, products=30, rows=5, seed=3)
CLEARANCES = tuple(Clearance(f"M{m}", f"M{m * 3 % 8 + 1}", m / 2) for m in range(1, 9))
COST_ALONE = {"distance": "horizontal", "objective": "cost", "empty_rows": False}
ENGINES = {
    "chain": {},
    "two-stage": {"machines": LARGE.machines, "products": LARGE.products},
    "population": COST_ALONE,
    "single row": {"rows": 1},
}
each_engine = pytest.mark.parametrize("keys", ENGINES.values(), ids=ENGINES)


def points(result):
    return np.array([(point.area, point.cost) for point in result.front])


def assert_true(instance, result):
    assert result.front
    for point in result.front:
        plain = mrlp.evaluate(instance, point.layout)
        assert (point.area, point.cost) == pytest.approx((plain.area, plain.cost), rel=1e-9)
        assert plain.feasible
        assert instance.empty_rows or all(parse_layout(point.layout, instance))


@pytest.mark.parametrize("name", ENGINES)
def test_the_instance_decides_the_engine(name):
    instance = MEDIUM.override(**ENGINES[name])

    assert engine_for(instance).name == name
    assert engine_for(instance.override(max_width=1e3)).name == "chain"
    assert engine_for(instance.override(clearances=CLEARANCES)).name == "chain"


def test_the_digests_for_other_processors_cover_every_engine():
    used = {engine_for(instance) for instance in [*digests.instances(), *digests.shops()]}

    assert used == set(engines.ENGINES)


def test_the_default_budget_finds_the_exact_front_of_tp1():
    known = [(point.area, point.cost) for point in exact_front(mrlp.load_instance("tp1"))]

    result = mrlp.solve("tp1")

    np.testing.assert_allclose(points(result), known, rtol=1e-9)
    assert not still_improving(result)


def test_memetic_is_another_name():
    one, other = (search(MEDIUM, name, 5000) for name in ("annealing", "memetic"))

    assert (one.front, one.trace) == (other.front, other.trace)


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize(
    "keys",
    [{}, {"clearances": CLEARANCES}, {"rows": 1}, {"objective": "cost", "empty_rows": False}],
    ids=["plain", "clearances", "one row", "cost"],
)
def test_it_matches_the_exact_search(distance, keys):
    instance = SMALL.override(distance=distance, **keys)
    counted = np.s_[:, int(instance.objective == "cost") :]

    proven = points(mrlp.solve(instance, algorithm="exact"))[counted]
    running, found = start(instance, "annealing", 2_000_000), np.zeros(0)

    while not running.finished and found != pytest.approx(proven, rel=1e-9):
        running.advance(running.evaluations + 50_000)
        found = points(running.result())[counted]

    np.testing.assert_allclose(found, proven, rtol=1e-9)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(constrained_instances(5))
def test_under_constraints_it_finds_what_brute_force_finds(instance):
    layouts = [layout for layout in all_layouts(instance) if not total_violation(instance, layout)]

    result = search(instance, "annealing", 60_000)

    assert_true(instance, result)
    for one in (evaluate_layout(instance, layout) for layout in layouts):
        area = math.inf if instance.objective == "cost" else one.area * (1 + 1e-9)
        assert any(p.area <= area and p.cost <= one.cost * (1 + 1e-9) for p in result.front)


@pytest.mark.parametrize(("seed", "distance"), list(enumerate(DISTANCES, 1)))
def test_tight_constraints_are_met(seed, distance):
    plant = mrlp.generate(machines=60, products=30, rows=6, seed=seed).override(distance=distance)
    instance, _ = constrain(plant, seed=seed)

    assert_true(instance, search(instance, "annealing", 400_000))


@pytest.mark.parametrize("keys", [{}, {"clearances": CLEARANCES}], ids=["plain", "clearances"])
@pytest.mark.parametrize("distance", DISTANCES)
def test_a_checkpoint_of_the_chain_agrees_with_the_plain_evaluator(distance, keys, monkeypatch):
    # With one width and no trust in estimates, only the floor's length is left to a slope.
    monkeypatch.setattr("mrlp.search.annealing.chain.engine._TRUSTED", 0.0)
    machines = tuple(machine._replace(width=2.0) for machine in MEDIUM.machines)
    instance = MEDIUM.override(machines=machines, distance=distance, empty_rows=False, **keys)
    running = start(instance, "annealing", 10**6)
    kinds = {name: array.dtype for name, array in new_chain(running.data)._asdict().items()}
    for until in range(100, 8000, 400):
        running.advance(until)
        order, rows, (totals,) = (
            running.state()[name].view(kinds[name]) for name in ("order", "rows", "totals")
        )
        spans = rows[["start", "size"]][: instance.rows].tolist()
        layout = tuple(tuple(order[first : first + size].tolist()) for first, size in spans)
        plain, error = evaluate_layout(instance, layout), 0.05 if distance == "perimeter" else 1e-5

        assert totals["width"] * totals["length"] == pytest.approx(plain.area)
        assert totals["cost"] == pytest.approx(plain.cost, error)


@pytest.mark.parametrize("rows", [2, 4, 30])
def test_a_checkpoint_of_the_population_has_packed_rows(rows):
    running = start(MEDIUM.override(rows=rows, **COST_ALONE), "annealing", 200_000)
    running.advance(running.limit)

    state, length = running.state(), lane_data_of(running.data).length
    for x, row in zip(state["x"].T, state["row"].T, strict=True):
        for t in range(rows):
            machines = sorted(np.flatnonzero(row == t), key=x.__getitem__)
            assert machines
            assert (x[machines] == np.cumsum(length[machines]) - length[machines] / 2).all()


def one_move_away(layout):
    """The layouts in which one machine stands elsewhere, and no row is empty."""
    for machine in range(sum(map(len, layout))):
        rest = [tuple(m for m in row if m != machine) for row in layout]
        for t, row in enumerate(rest):
            for place in range(len(row) + 1):
                moved = (*rest[:t], (*row[:place], machine, *row[place:]), *rest[t + 1 :])
                if all(moved):
                    yield moved


@pytest.mark.parametrize(
    "keys",
    [
        *({"distance": name, "max_width": 1e3} for name in DISTANCES),
        *({"distance": name, "clearances": CLEARANCES} for name in DISTANCES),
        *({"distance": "horizontal", "rows": rows} for rows in (1, 2, 4)),
    ],
    ids=lambda keys: "-".join([keys["distance"], *list(keys)[1:], str(keys.get("rows", 3))]),
)
def test_no_move_of_one_machine_improves_the_answer(keys):
    instance = MEDIUM.override(objective="cost", empty_rows=False, **keys)

    answer = search(instance, "annealing", 600_000).answer

    others = one_move_away(parse_layout(answer.layout, instance))
    assert min(evaluate_layout(instance, other).cost for other in others) > answer.cost * 0.999


def test_one_row_finds_a_hidden_chain_of_machines():
    order = np.random.default_rng(1).permutation(70) + 1
    flows = tuple(
        Flow(f"M{order[i]}", f"M{order[j]}", 70 - j + i) for i, j in combinations(range(70), 2)
    )
    machines = tuple(Machine(f"M{m}", 1, 1) for m in range(1, 71))
    instance = mrlp.Instance(name="chain", rows=1, machines=machines, flows=flows)

    best = mrlp.evaluate(instance, "-".join(map(str, order))).cost

    assert search(instance, "annealing", 30_000).answer.cost == best


def test_the_first_layout_has_rows_of_like_width():
    machines = tuple(Machine(f"M{m}", 1 + m % 3, 1) for m in range(1, 31))

    first = search(MEDIUM.override(machines=machines), "annealing", 1)

    assert first.answer.area == (1 + 2 + 3 + 2) * 19


@pytest.mark.parametrize(
    "instance",
    [MEDIUM, LARGE, MEDIUM.override(rows=1), constrain(MEDIUM, seed=1)[0]],
    ids=["trades", "two-stage", "single row", "constrained"],
)
def test_checkpoints_never_change_the_result(instance):
    resumed = search_with_checkpoints(instance, "annealing", 40_000, every=1234)

    whole = search(instance, "annealing", 40_000)
    assert replace(resumed, seconds=0) == replace(whole, seconds=0)


@each_engine
@pytest.mark.parametrize("scale", [2.0**-40, 2.0**40])
def test_the_unit_of_flow_does_not_matter(keys, scale):
    instance = MEDIUM.override(**keys)
    scaled = replace(instance, products=tuple(p._replace(volume=scale) for p in instance.products))

    usual, other = (search(one, "annealing", 50_000) for one in (instance, scaled))

    assert other.front[-1].cost / scale == pytest.approx(usual.front[-1].cost, rel=0.02)


@each_engine
@pytest.mark.parametrize(
    "change",
    [
        lambda n: {"products": ()},
        lambda n: {"flows": (Flow("M1", "M2", 1e15), Flow("M3", "M4", 1e-15))},
        lambda n: {"machines": [Machine(f"M{m + 1}", 1, 10.0 ** (m % 7 - 3)) for m in range(n)]},
        lambda n: {"machines": [Machine(f"M{m + 1}", 10.0 ** (m % 7 - 3), 1) for m in range(n)]},
        lambda n: {"empty_rows": False},
        lambda n: {"rows": n},
    ],
    ids=["no flow", "extreme flows", "extreme lengths", "extreme widths", "full", "a row each"],
)
def test_odd_instances_get_true_fronts(keys, change):
    usual = MEDIUM.override(**keys)
    instance = usual.override(**change(usual.n))

    assert_true(instance, search(instance, "annealing", 30_000))


def test_a_large_instance_gets_a_true_front_that_is_still_improving():
    instance = mrlp.generate(machines=600, products=100, rows=20)

    result = search(instance, "annealing", 50_000)

    assert_true(instance, result)
    assert still_improving(result)


@each_engine
@pytest.mark.parametrize("name", [name for name in ANNEALING.parameters if "part" not in name])
def test_each_parameter_matters_and_works_at_its_limits(keys, name):
    instance = mrlp.generate(machines=80, products=40, rows=3).override(**keys)
    parameter = ANNEALING.parameters[name]

    low, high = (
        search(instance, "annealing", 150_000, **{name: value})
        for value in (parameter.low, parameter.high)
    )

    assert (low.front, low.improvements) != (high.front, high.improvements)
    assert_true(instance, low)
    assert_true(instance, high)


@each_engine
def test_a_search_builds_on_its_start(keys):
    instance = mrlp.generate(machines=80, products=40, rows=6).override(**keys)
    good = search(instance, "annealing", 300_000).answer

    given_start = search(instance, "annealing", 300, seed=2, start=good.layout)
    fresh = search(instance, "annealing", 300, seed=2)

    assert given_start.front[-1].cost <= good.cost * (1 + 1e-9) < fresh.front[-1].cost


def test_an_infeasible_start_is_mended():
    instance, hidden = constrain(MEDIUM, seed=2)
    mirrored = format_layout(row[::-1] for row in hidden)

    assert not mrlp.evaluate(instance, mirrored).feasible
    assert_true(instance, search(instance, "annealing", 100_000, start=mirrored))


def test_parts_take_the_ends_of_the_front():
    instance = mrlp.generate(machines=60, products=30, rows=8)
    parts = ANNEALING.configure({}).split(4)

    first, last = (search(instance, "annealing", 200_000, **parts[k].values) for k in (0, -1))

    assert first.front[-1].cost < last.front[-1].cost
    assert last.front[0].area < first.front[0].area


def test_a_part_beyond_the_parts_is_refused():
    with pytest.raises(mrlp.InputError, match="part: must be at most parts"):
        mrlp.solve(SMALL, parameters={"part": 3, "parts": 2})


@pytest.mark.parametrize(
    ("keys", "budgets"),
    [
        ({}, [30_000 * 10**2, 296_003_947, 185_655_053]),
        (COST_ALONE, [30_000 * 10**2, 245_499_182, 185_655_053]),
        ({"rows": 1}, [2_000 * 10**2, 2_000 * 120**2, 35_989_717]),
        ({"max_width": 1e3}, [30_000 * 10**2, 254_022_015, 53_783_754]),
    ],
)
def test_default_budgets_are_the_released_ones_on_which_stored_runs_rely(keys, budgets):
    sizes = 10, 120, 900
    plants = [mrlp.generate(machines=n, products=n, rows=4).override(**keys) for n in sizes]

    assert list(map(default_evaluations, plants)) == budgets


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [[], ["--rows", "1"], ["--distance", "horizontal", "--objective", "cost"]],
    ids=["chain", "single row", "population"],
)
def test_results_are_the_same_bits_when_compiled_for_a_generic_cpu(options):
    command = [sys.executable, "-m", "mrlp", "solve", "synth-tp9", "--evaluations", "200000"]
    generic = environment(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")

    usual, other = (
        json.loads(subprocess.check_output([*command, *options, "--json"], env=variables))
        for variables in (environment(), generic)
    )

    assert usual["front"] == other["front"]
