"""The DE's components, against plain Python versions of their papers on the same random numbers."""

import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from search.digests import COMPONENTS, JADE, L_SHADE
from search.plain_de import PlainDE
from search.plants import instances, search, start

import mrlp
from mrlp.problem.generator import constrain
from mrlp.search.catalog import find_algorithm
from mrlp.search.de.settings import PARAMETERS, STRATEGIES
from mrlp.search.kernels.rng import generator

TP1 = mrlp.load_instance("tp1")
CHOICES = ("repair", "adaptation", "scores", "replacement", "initial", "local_search")
ONE_CHANGE = [
    *({"strategy": strategy} for strategy in STRATEGIES),
    *({name: value} for name in CHOICES for value in PARAMETERS[name].choices[1:]),
    {"final_NP": 4},
    {"repair": "reflect", "F": 2, "strategy": "rand/2/bin"},
    {"adaptation": "shade", "CR": 0},
]
COMBINED = st.fixed_dictionaries(
    {},
    optional={name: st.sampled_from(PARAMETERS[name].choices) for name in (*CHOICES, "strategy")}
    | {"final_NP": st.just(6), "record": st.booleans()},
)


def name_of(parameters):
    return ",".join(f"{name}={value}" for name, value in parameters.items())


def outcome(result):
    return result.front, result.answer, result.trace, result.evaluations


@pytest.mark.parametrize("parameters", [*ONE_CHANGE, JADE, L_SHADE, *COMPONENTS], ids=name_of)
def test_each_component_agrees_with_its_paper(parameters):
    parameters = {"NP": 13, "CR": 0.3, "record": True} | parameters
    running = start(TP1, "de", 600, **parameters)
    plain = PlainDE(start(TP1, "de", 600, **parameters), generator(1)[0])
    for _ in range(21):
        plain.evolve()
    running.advance(plain.evaluations)

    assert running.run.counts[0]["members"] == len(plain.members)
    expected = [member.keys for member in plain.members]
    np.testing.assert_allclose(running.run.pool[: len(expected)], expected, rtol=1e-10)
    recorded = [[value for _, value in points] for points in running.result().series.values()]
    np.testing.assert_allclose(recorded, np.transpose(plain.series), atol=1e-10)


@pytest.mark.parametrize("algorithm", ["de", "gde3"])
@pytest.mark.parametrize("strategy", STRATEGIES[:-2])
def test_both_loops_give_the_same_bits_so_recording_changes_nothing(algorithm, strategy):
    for instance, adaptive in [(TP1, False), (constrain(TP1, seed=1)[0], True)]:
        given = {"strategy": strategy, "adaptive": adaptive}
        recorded = search(instance, algorithm, 3001, record=True, **given)

        assert outcome(recorded) == outcome(search(instance, algorithm, 3001, **given))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(instances(10), st.sampled_from(["de", "gde3"]), COMBINED, st.integers(1, 900))
def test_any_combination_is_true_and_survives_checkpoints(instance, algorithm, parameters, budget):
    parameters = {"NP": 11} | parameters
    assume(parameters.get("scores") != "stored" or not {*parameters} & {*CHOICES[3::2]})
    assume(algorithm == "de" or "scores" not in parameters)
    whole = search(instance, algorithm, budget, **parameters)
    running = start(instance, algorithm, budget, **parameters)
    while not running.finished:
        running.advance(running.evaluations + 1 + budget // 7)
        np.savez(saved := io.BytesIO(), allow_pickle=False, **running.state())
        running = start(instance, algorithm, budget, **parameters)
        running.restore(np.load(io.BytesIO(saved.getvalue())))

    assert replace(running.result(), seconds=0) == replace(whole, seconds=0)
    assert whole.evaluations == budget
    assert whole.front[-1].cost <= whole.answer.cost * (1 + 1e-9)
    plain = mrlp.evaluate(instance, whole.answer.layout)
    assert whole.answer[:2] == pytest.approx((plain.area, plain.cost), rel=1e-9)


@pytest.mark.parametrize("parameters", COMPONENTS, ids=name_of)
def test_a_timed_run_replays(parameters):
    timed = search(TP1, "de", seconds=0.01, **parameters)

    assert outcome(search(TP1, "de", timed.evaluations, **parameters)) == outcome(timed)


def test_a_weight_chooses_the_end_of_the_front():
    by_area, by_cost = (search(TP1, "de", 5003, scores="weighted", weight=w) for w in (1, 0))

    assert by_area.answer.area == by_area.front[0].area
    assert by_cost.answer.cost == by_cost.front[-1].cost


def test_defaults_stay_out_of_the_id():
    de = find_algorithm("de")
    defaults = {name: each.default for name, each in PARAMETERS.items() if each.default is not None}

    assert de.configure(defaults).identity == '["de", "1", {}]'
    assert de.configure({"archive": True}).identity == de.configure({"archive": 1}).identity


@pytest.mark.parametrize(
    ("algorithm", "parameters", "message"),
    [
        ("gde3", {"scores": "stored"}, "scores: gde3 selects by dominance"),
        ("de", {"p": 0.3}, "p: has a meaning only with the mutation current-to-pbest/1"),
        ("de", {"archive": 1}, "archive: has a meaning only"),
        ("de", {"weight": 0.2}, "weight: has a meaning only"),
        ("de", {"local_period": 2}, "local_period: has a meaning only"),
        ("de", {"adaptive": True, "adaptation": "shade"}, 'adaptive = true means "jde"'),
        ("de", {"scores": "stored", "replacement": "immediate"}, "replacement: .* no meaning"),
        ("de", {"scores": "stored", "local_search": "swap"}, "local_search: .* no meaning"),
        ("de", {"strategy": "best/1/bin", "mutation": "rand/2"}, "strategy names best/1"),
        ("de", {"final_NP": 13}, "final_NP: must be at most NP, which is 12"),
        ("de", {"final_NP": 4, "strategy": "best/2/bin"}, "final_NP: best/2 needs at least 5"),
    ],
)
def test_a_combination_without_a_meaning_is_refused(algorithm, parameters, message):
    with pytest.raises(mrlp.InputError, match=message):
        find_algorithm(algorithm).configure(parameters).resolve(TP1)


def test_shrinking_needs_a_budget_in_evaluations():
    with pytest.raises(mrlp.InputError, match="final_NP needs a budget in evaluations"):
        mrlp.solve(TP1, algorithm="de", parameters={"final_NP": 4}, seconds=1)
