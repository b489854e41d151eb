"""Plug-ins that numba compiles, and what both kinds record and name as their answer."""

import shutil
import time
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest
from commands import REPOSITORY
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.core import event
from search.plants import search, start

import mrlp
from mrlp.problem.generator import constrain
from mrlp.search.catalog import find_algorithm
from mrlp.search.kernels.series import MOST_KEPT, new_series, record, series_of

pytestmark = pytest.mark.usefixtures("here")
TP1 = mrlp.load_instance("tp1")
POOR, GOOD = "1-2-3-4-5-6-7-8-9-10 / 11 / 12", "2-8-10-6 / 7-12-5-9 / 3-1-11-4"


@numba.njit
def descend(problem, rng, budget, fault=0):
    """It runs as Python too, with the same random numbers."""
    keys = np.empty(problem.size + (fault == 1))
    for m in range(len(keys)):
        keys[m] = 1 + problem.rows * rng.random()
    if problem.start_keys is not None:
        keys[:] = problem.start_keys
    cost = problem.evaluate(keys)[0, 1]
    for _ in range(budget.evaluations if budget.evaluations else 10**12):
        m = int(rng.random() * problem.size)
        before, keys[m] = keys[m], 1 + problem.rows * rng.random()
        if fault == 2 and rng.random() < 0.01:
            keys[m] = np.nan
        found = problem.evaluate(keys)[0, 1]
        if found <= cost:
            cost = found
        else:
            keys[m] = before
        problem.record(cost=cost, machine=m)
        problem.answer(keys)


@pytest.mark.parametrize("constrained", [False, True])
def test_a_compiled_plugin_does_what_it_does_in_python(constrained):
    instance = constrain(TP1, seed=1, slack=0.3)[0] if constrained else TP1
    compiled, plain = (search(instance, f, 3000) for f in (descend, descend.py_func))

    assert replace(compiled, seconds=0) == replace(plain, seconds=0)
    assert compiled.series == plain.series
    assert compiled.series["cost"][-1] == (3000, compiled.answer.cost)
    assert compiled.answer.cost == pytest.approx(compiled.front[-1].cost)


def test_a_timed_run_ends_and_repeats_from_its_evaluations():
    timed = search(TP1, descend, seconds=0.05)
    again = search(TP1, descend, timed.evaluations)

    assert 0.05 <= timed.seconds < 1
    assert timed.evaluations > 100
    assert (timed.front, timed.answer, timed.series) == (again.front, again.answer, again.series)


@pytest.mark.parametrize(("fault", "message"), [(1, r"shape \(count, 12\)"), (2, "a key is NaN")])
def test_bad_keys_fail_the_run(fault, message):
    with pytest.raises(mrlp.MrlpError, match=message):
        search(TP1, descend, 100_000, fault=fault)


def test_what_numba_cannot_compile_is_named_with_its_line():
    Path("mine.py").write_text(
        "import numba\n@numba.njit\ndef search(problem, rng, budget):\n    problem.instance.n"
    )
    with pytest.raises(mrlp.MrlpError, match=r"^mine\.py, line 4: numba cannot .*'instance'"):
        search(TP1, "mine:search", 10)


def test_the_version_of_a_compiled_function_follows_its_code():
    again = numba.njit(descend.py_func)

    assert find_algorithm(descend).version == find_algorithm(again).version


def test_compiling_a_helper_is_no_search_time_and_its_random_numbers_follow_the_seed():
    class Slow(event.Listener):
        def on_start(self, _):
            time.sleep(0.2)

        def on_end(self, _):
            pass

    draw = numba.njit(lambda: np.random.random())

    def plugin(problem, rng, budget):
        problem.evaluate(POOR)
        problem.record(drawn=draw())
        problem.evaluate(GOOD)

    search(TP1, lambda problem, rng, budget: POOR, 1)
    with event.install_listener("numba:compile", Slow()):
        cold = search(TP1, plugin, seconds=0.15)

    assert cold.evaluations == 2
    assert cold.series == search(TP1, plugin, 9).series != search(TP1, plugin, 9, seed=2).series


def test_waiting_costs_no_cpu_seconds():
    def plugin(problem, rng, budget):
        time.sleep(0.3)
        while True:
            problem.evaluate(GOOD)

    result = search(TP1, plugin, cpu_seconds=0.1)

    assert result.cpu_seconds >= 0.1
    assert result.seconds > 0.35


@pytest.mark.parametrize(("named", "answer"), [(POOR, POOR), (GOOD, POOR)])
def test_an_answer_may_be_named_after_the_last_evaluation_but_cannot_beat_the_front(named, answer):
    def plugin(problem, rng, budget):
        problem.evaluate(POOR)
        problem.answer(named)

    running = start(TP1, plugin, 1)
    running.work(np.inf)

    assert running.result().answer.layout == answer
    assert bool(running.notices) == (named != answer)


def test_an_answer_need_not_be_on_the_front():
    def plugin(problem, rng, budget):
        problem.evaluate([POOR, GOOD])
        problem.answer(POOR)

    result = search(TP1, plugin, 2)

    assert (result.answer.layout, [point.layout for point in result.front]) == (POOR, [GOOD])


@pytest.mark.parametrize(
    ("values", "message"),
    [({"keys": [1, 2]}, "keys must be one number"), (dict.fromkeys("abcdefghijklmnopq", 1), "16")],
)
def test_what_cannot_be_recorded_is_refused(values, message):
    with pytest.raises(mrlp.MrlpError, match=message):
        search(TP1, lambda problem, rng, budget: problem.record(**values), 1)


@settings(max_examples=25, deadline=None)
@given(st.integers(1, 3000))
def test_a_series_keeps_its_ends_and_evenly_spaced_values_between(calls):
    table = new_series(1)
    for call in range(calls):
        record(table, 0, call, call / 2)
    places, values = np.array(series_of(table, ["half"])["half"]).T

    assert (places[0], places[-1]) == (0, calls - 1)
    assert (values == places / 2).all()
    assert min(calls, MOST_KEPT // 2) <= len(places) <= MOST_KEPT + 1
    assert len(set(np.diff(places[:-1]))) <= 1


@pytest.mark.slow
def test_the_example_runs_in_a_study_and_is_replayed():
    shutil.copy(REPOSITORY / "experiments/compiled_de.py", ".")
    study = {"instances": "tp1", "replications": 2, "budget": {"evaluations": 1000}}
    mrlp.run_study(study | {"algorithms": ["compiled_de:search"]}, out="out", workers=0)

    assert mrlp.verify("out", plugins=".").replayed == 2


def test_the_machines_keys_alone_still_search_a_shop_with_a_fixed_machine():
    def plugin(problem, rng, budget):
        problem.evaluate(rng.uniform(problem.lower, problem.upper, (200, problem.n)))

    first, *others = TP1.machines
    shop = TP1.override(machines=[first._replace(fixed=True), *others], current=POOR, spaces=True)
    running = start(shop, plugin, 200)
    running.work(np.inf)
    best = running.result().front[-1]

    assert best.cost < mrlp.evaluate(shop, POOR).cost
    assert not mrlp.evaluate(shop, best.layout).violations
    assert "without spaces and turns" in running.notices[0]
    with pytest.raises(mrlp.MrlpError, match="takes 36 keys"):
        search(shop.override(max_moved=2), plugin, 200)
