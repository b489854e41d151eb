"""Accuracy on real algorithms is measured by experiments/benchmarks/planning.py."""

import json
import shlex

import pytest
from commands import write_study

from mrlp import InputError, run_study, run_sweep
from mrlp.cli.planning import plan_command
from mrlp.planning import costs, spread
from mrlp.planning.costs import Cost, Costs
from mrlp.planning.forecast import _sbatch, _wall_seconds, plan
from mrlp.study.study_file import load_study

STUDY = {"instances": ["tp1"], "algorithms": ["de"], "budget": {"evaluations": 200}}
SWEEP = {"instances": ["tp1"], "replications": 2, "budget": {"evaluations": 100}}


@pytest.fixture(autouse=True)
def short_pilot(here, monkeypatch):
    monkeypatch.setattr(costs, "PILOT_SECONDS", 0.2)


@pytest.mark.parametrize("unit", ["seconds", "cpu_seconds"])
def test_a_pilot_stores_nothing_and_extends_a_run_that_it_cannot_finish(here, unit):
    write_study(replications=40, budget=f"{{ {unit} = 3600 }}")
    forecast = plan("study.toml", workers=16)

    assert (forecast.runs, forecast.stored) == (40, 0)
    assert forecast.cpu_seconds == pytest.approx(40 * 3600)
    assert forecast.seconds == pytest.approx(3 * 3600, rel=0.05)  # three waves
    assert forecast.useful_workers == 40
    assert [path.name for path in here.iterdir()] == ["study.toml"]


def test_stored_runs_give_the_cost_of_the_others():
    runs = run_study(STUDY | {"replications": 3}, workers=0).runs
    forecast = plan(STUDY | {"replications": 9}, workers=64)

    assert (forecast.runs, forecast.stored) == (9, 3)
    assert forecast.cpu_seconds == pytest.approx(2 * runs["cpu_seconds"].sum())
    assert "More workers than 1 would not help" in forecast.notes[0]
    assert plan(STUDY | {"replications": 3}).cpu_seconds == 0


@pytest.mark.parametrize("keys", [{"method": "grid"}, {"runs": 20}])
def test_a_sweep_counts_its_trials_and_the_test_of_its_winner(keys):
    table = {"algorithm": "de", "confirmations": 3, "space": {"F": [0.1, 0.3, 0.5]}}
    sweep = SWEEP | {"sweep": table | keys}
    assert plan(sweep).runs == 4 * 2 + 2 * 3

    done = len(run_sweep(sweep, workers=0).runs)
    after = plan(sweep)
    assert (after.runs, after.stored, after.cpu_seconds) == (done, done, 0)


def test_a_smaller_difference_takes_more_seeds_by_a_pilot_or_by_stored_runs(monkeypatch):
    monkeypatch.setattr(spread, "_MOST_PAIRS", 40)
    study = STUDY | {"algorithms": ["de", "harmony"], "replications": 40}
    by_pilot = plan(study, detect="2%").detection
    run_study(study, workers=0)
    monkeypatch.setattr(spread, "SAMPLING_SECONDS", 0)
    large, small = (plan(study, detect=size).detection for size in ("2%", "1%"))

    assert by_pilot.seed_spread == pytest.approx(large.seed_spread)  # they are the same runs
    assert small.seeds == pytest.approx(4 * large.seeds, rel=0.1)


def test_runs_too_long_for_a_pilot_promise_no_power():
    forecast = plan(STUDY | {"budget": {"seconds": 600}}, workers=1, detect="1%")

    assert forecast.detection is None
    assert "plan again" in forecast.notes[0]


def test_a_failing_pilot_says_why():
    def broken(problem, rng, budget):
        raise ValueError("no licence")

    assert "no licence" in plan(STUDY | {"algorithms": [broken]}, workers=1).notes[0]


def test_an_unmeasured_cell_takes_the_pace_of_its_configuration():
    study = STUDY | {"instances": ["tp1", "synth-tp12"], "algorithms": ["de", "harmony"]}
    small_de, small_harmony, large_de, large_harmony = load_study(study).plan.cells()
    known = Costs()
    known.learn(small_de, Cost(1, 2))
    known.learn(small_harmony, Cost(5, 5))

    assert known.of(small_de) == pytest.approx((1, 2))
    assert known.of(large_harmony).cpu_seconds == pytest.approx(5 * known.of(large_de).cpu_seconds)
    assert known.of(large_de).cpu_seconds > 1


def test_the_longest_run_bounds_the_wall_time():
    assert _wall_seconds([(100, 1), (1, 100)], 50) == 100
    assert _wall_seconds([(10, 9)], 8) == 20


def test_the_sbatch_line_keeps_a_file_name_whole():
    one_node = shlex.split(_sbatch(["run", "Bob's study.toml"], 8, 7200))
    several = shlex.split(_sbatch(["run", "Bob's study.toml"], 65, 60))

    assert one_node[1:4] == ["--cpus-per-task=8", "--mem=6G", "--time=3:05:00"]
    assert shlex.split(one_node[-1]) == ["mrlp", "run", "Bob's study.toml"]
    assert (several[1], several[-1]) == ("--nodes=5", "Bob's study.toml")


def test_the_command_prints_the_answer_first_or_json(capsys):
    write_study(algorithms='name = "de"\nF = [0.5, 0.9]', replications=30)
    run_study("study.toml", workers=0)
    write_study(algorithms='name = "de"\nF = [0.5, 0.9]', replications=40)

    plan_command("study.toml", workers=8, detect="5%")
    text = capsys.readouterr().out
    plan_command("study.toml", detect="5%", as_json=True)
    content = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    assert text.startswith("study needs about")
    assert f"on one instance  {content['detection']['seeds']} seeds" in text
    assert (content["runs"], content["stored"]) == (80, 60)
    assert min(content["cpu_seconds"], content["seconds"], content["bytes"]) > 0


def test_bad_workers_are_refused():
    with pytest.raises(InputError, match="workers: must lie between"):
        plan(STUDY, workers=-1)
