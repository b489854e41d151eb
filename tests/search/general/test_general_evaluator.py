"""The general evaluator against the plain one, and the searches on keys that use it."""

import math
import random
import subprocess
import sys

import numpy as np
import pytest
from search.general.shops import noise, random_layout, random_shop, with_own
from search.plants import search, search_with_checkpoints, start

from mrlp.errors import InputError
from mrlp.problem.constraints import total_violation
from mrlp.problem.floor import Floor
from mrlp.problem.generator import generate
from mrlp.problem.layout import parse_layout
from mrlp.search.catalog import EXACT
from mrlp.search.general import floor as floors
from mrlp.search.general.evaluator import GeneralEvaluator
from mrlp.search.general.keys import decode

SEARCHES = ["annealing", "de", "gde3", "harmony"]


def close(values):
    return pytest.approx(values, rel=1e-9, abs=1e-9)


def test_it_agrees_with_the_plain_evaluator():
    feasible = 0
    for seed in range(200):
        shop, chance = random_shop(seed), random.Random(seed)
        evaluator = GeneralEvaluator(shop)
        for layout in [shop.current_layout, *(random_layout(shop, chance) for _ in range(5))]:
            evaluator.load(evaluator.array_of(layout))
            *values, violation = floors.evaluate(evaluator.model, evaluator.floor)
            assert values == close(shop.objectives.values_of(Floor(shop, layout))), seed
            assert violation == pytest.approx(total_violation(shop, layout), rel=1e-9, abs=0), seed
            feasible += not violation
    assert 100 < feasible < 1100


def test_a_layouts_keys_decode_to_it():
    for seed in range(100):
        shop = random_shop(seed)
        evaluator, layout = GeneralEvaluator(shop), random_layout(shop, random.Random(seed))
        for each in (layout, shop.current_layout):
            if shop.empty_rows or all(each):
                decode(evaluator.decoding, evaluator.keys_of(each)[:, None].copy(), 0, False)
                text = evaluator.point(0, 0, evaluator.decoding.floor.stored).layout
                assert parse_layout(text, shop) == each, seed


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_all_that_a_search_reports_is_true(algorithm):
    for seed in range(60):
        shop = random_shop(seed)
        result = search(shop, algorithm, 2000, **({"NP": 12} if "de" in algorithm else {}))
        for point in (*result.front, result.answer):
            floor = Floor(shop, parse_layout(point.layout, shop))
            assert point[:2] == close((floor.area, floor.cost)), seed
            assert point.values == close(shop.objectives.values_of(floor)), seed
        for point in result.front:
            assert not total_violation(shop, parse_layout(point.layout, shop)), seed
        if result.front:
            values = np.array([point.values for point in result.front])
            assert len(shop.objectives.front_of(values)) == len(values), seed
            assert result.trace[-1].least == tuple(values.min(axis=0)), seed


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_checkpoints_change_nothing(algorithm):
    for shop in (shop for seed in range(14) if (shop := random_shop(seed)).n >= 4):
        whole = search(shop, algorithm, 3000)
        parts = search_with_checkpoints(shop, algorithm, 3000, every=701)
        assert (parts.front, parts.answer) == (whole.front, whole.answer)
        assert [point.least for point in parts.trace] == [point.least for point in whole.trace]


def in_python(floor):
    return noise(floor) + len(f"{set()}") - 5


@pytest.mark.parametrize("algorithm", ["annealing", "de"])
def test_what_numba_cannot_compile_runs_in_python_with_a_notice(algorithm):
    plant = generate(machines=6, products=3, rows=2)
    slow, quick = (start(with_own(plant, f, "cost"), algorithm, 500) for f in (in_python, noise))
    for each in (slow, quick):
        each.work(math.inf)
    assert [point.layout for point in slow.result().front] == [
        p.layout for p in quick.result().front
    ]
    assert not quick.notices
    assert "shops:in_python runs in Python" in slow.notices[0]


def in_order(floor):
    """It is rare enough that no layout sampled before the search has it."""
    return np.all(floor.x[1:] > floor.x[:-1]) and np.all(floor.row == 1)


def out_of_bounds(floor):
    return floor.x[len(floor.x) if in_order(floor) else 0]


def not_a_number(floor):
    return math.nan if in_order(floor) else floor.x[0]


def raises_in_python(floor):
    return {False: floor.x[0]}[bool(in_order(floor))] + len(f"{set()}")


@pytest.mark.parametrize(
    ("function", "problem"),
    [(out_of_bounds, "IndexError"), (not_a_number, "nan"), (raises_in_python, "KeyError")],
)
def test_a_failing_objective_fails_the_run_with_the_layout_and_the_line(function, problem):
    plant = with_own(generate(machines=5, products=3, rows=2), function, "cost")
    for algorithm in ("annealing", "harmony"):
        running = start(
            plant, algorithm, 300_000, **({"HMCR": 0} if algorithm == "harmony" else {})
        )
        with pytest.raises(InputError, match=rf"evaluator.py, line \d+\).*{problem}.*1-2-3-4-5 /"):
            running.work(math.inf)


def test_exact_refuses_by_name():
    with pytest.raises(InputError, match="exact does not support the key `spaces`"):
        EXACT.configure({}).resolve(generate(machines=5, products=3, rows=2).override(spaces=True))


def test_a_plain_run_imports_none_of_it():
    program = (
        "import sys, mrlp\n"
        "mrlp.solve(mrlp.generate(machines=6, products=2, rows=2), evaluations=200)\n"
        "assert not [name for name in sys.modules if name.startswith('mrlp') and 'general' in name]"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
