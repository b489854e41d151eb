"""No key, option or line is ignored without a word."""

import random

import pytest
from commands import REPOSITORY

from mrlp import InputError, generate, load_instance, run_study
from mrlp.problem.distances import DISTANCE_RULES
from mrlp.problem.evaluation import evaluate_layout
from mrlp.study.best_known import _least_cost
from mrlp.study.study_file import load_study
from mrlp.sweep.sweep_file import load_sweep

pytestmark = pytest.mark.usefixtures("here")

STUDY = {"instances": ["tp1"], "algorithms": ["de"], "budget": {"evaluations": 50}}
RANGE = {"low": 0.2, "high": 0.8}
TODAY = load_instance("tp1").override(current="1-2-3-4 / 5-6-7-8 / 9-10-11-12")


def search(problem, rng, budget):
    return rng.uniform(problem.lower, problem.upper, problem.n)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plugins": ".."}, "plugins has no effect"),
        ({"algorithms": [search], "checkpoint_seconds": 5}, "checkpoint_seconds has no effect"),
        ({"rows": 1, "row_gap": 2}, "row_gap has no effect"),
        ({"instances": ["tp1", "tp1"]}, "Entry 2 of the instances repeats"),
        ({"instances": [{"generate": 1, "machines": 6, "rows": 3}], "rows": 2}, "rows replace"),
        ({"instances": [TODAY], "rows": 2}, "is dropped from tp1"),
    ],
)
def test_a_study_names_what_has_no_effect(keys, message, caplog):
    load_study(STUDY | keys)

    assert message in caplog.text


def test_rows_that_drop_the_start_are_named_as_the_cause():
    keys = {"instances": [TODAY], "rows": 2, "algorithms": [{"name": "de", "start": "current"}]}

    with pytest.raises(InputError, match="does not fit another number of rows"):
        load_study(STUDY | keys)


def test_waiting_without_a_cluster_is_named(caplog):
    run_study(STUDY | {"replications": 1}, workers=0, wait=60)

    assert "wait has no effect" in caplog.text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"space": {"F": RANGE | {"points": 11}}}, "F: points has no effect"),
        ({"method": "sobol", "parallel": 4}, "parallel has no effect"),
        ({"method": "grid", "racing": True}, "racing has no effect"),
        ({"method": "grid", "trials": 2, "space": {"F": [0.1, 0.2, 0.3]}}, "which has 4 trials"),
        ({"method": "sobol", "trials": 3}, "smallest Sobol design has 7"),
        ({"forbidden": [{"F": {"high": 0.1}}]}, "forbidden, entry 1 has no effect"),
        ({"forbidden": [{"F": RANGE, "adaptive": True}]}, "forbidden, entry 1 has no effect"),
        ({"space": {"F": RANGE, "CR": RANGE | {"when": {"F": 1.5}}}}, "holds for no setting"),
        ({"starts": [{"F": 0.5}, {"F": 0.5}]}, "starts, entry 2 has no effect"),
        ({"starts": [{"F": 0.5}, {"F": 0.6}], "trials": 2}, "room for only the first 1"),
        (
            {"space": {"F": RANGE, "CR": RANGE | {"when": {"F": 0.3}}}, "starts": [{"CR": 0.5}]},
            "starts, entry 1: CR has no effect",
        ),
        ({"holdout": [load_instance("tp1", rows=2)]}, "variants of tuning plants"),
    ],
)
def test_a_sweep_names_what_has_no_effect(keys, message, caplog):
    load_sweep({"instances": "tp1", "sweep": {"algorithm": "de", "space": {"F": RANGE}} | keys})

    assert message in caplog.text


@pytest.mark.parametrize("name", ["grid", "sobol", "tune", "annealing-tune", "algorithms"])
def test_the_shipped_files_get_no_warning(name, caplog):
    path = REPOSITORY / "experiments" / f"{name}.toml"
    (load_sweep if "[sweep]" in path.read_text() else load_study)(path)

    assert not caplog.text


@pytest.mark.parametrize(
    ("table", "message", "kept"),
    [
        ("instance,cost\ntp1,0.4", "line 2: 0.4 cannot be the best-known cost of tp1", None),
        ("instance,cost\ntp1,0", "has no cost for: tp1", None),
        ("instance,cost\ntp1,9000000", "in their listed order cost", None),
        ("instance,cost\ntp1,300\ntp 1,2900", "match no instance of the study: 3 (tp 1)", 300),
        ("instance,cost,row,source\ntp1,300,2,x", "'row' is ignored; did you mean 'rows'", 300),
    ],
)
def test_best_known_lines_that_cannot_count_are_named(here, table, message, kept, caplog):
    (here / "best.csv").write_text(table)

    assert load_study(STUDY | {"best_known": "best.csv"}).plan.instances[0].best_known == kept
    assert message in caplog.text


@pytest.mark.parametrize("distance", DISTANCE_RULES)
def test_no_layout_costs_less_than_the_bound(distance):
    for seed in range(40):
        rows, shuffled = 1 + seed % 3, random.Random(seed).sample(range(3), 3)
        instance = generate(machines=3, products=2, rows=rows, seed=seed)
        instance = instance.override(distance=distance, machine_gap=0, row_gap=0)
        layout = tuple(tuple(shuffled[row::rows]) for row in range(rows))

        assert evaluate_layout(instance, layout).cost >= _least_cost(instance) * (1 - 1e-12)
