import json
import re
import tomllib
from pathlib import Path

import optuna
import pandas as pd
import pytest
from commands import killed_after, mrlp, stored_runs, write_study
from simulated_pool import SimulatedPool

from mrlp import load_results, run_study, run_sweep, status, verify

pytestmark = pytest.mark.usefixtures("here")
SPACE = """
F = { low = 0.1, high = 1.5 }
CR = { low = 0.01, high = 1.0, log = true }
NP = { low = "0.5n", high = "4n" }
"""


def write_sweep(
    method="tpe", trials=16, space=SPACE, extra="", algorithm="de", path="sweep.toml", **keys
):
    table = f'[sweep]\nalgorithm = "{algorithm}"\nmethod = "{method}"\ntrials = {trials}\n{extra}'
    if "confirmations" not in extra:
        table += "\nconfirmations = 2"
    keys = {"instances": ["tp1", "synth-tp2"], "replications": 4} | keys
    return write_study(path, f"{table}\n[sweep.space]{space}", **keys)


def sweep(path, out="out"):
    return run_sweep(path, out=out, workers=0)


def journal(folder="out"):
    backend = optuna.storages.journal.JournalFileBackend(str(Path(folder, "optuna.log").resolve()))
    return optuna.load_study(study_name=None, storage=optuna.storages.JournalStorage(backend))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["tpe", "grid", "sobol"])
def test_trials_are_the_same_in_process_and_on_two_workers_after_a_kill(method):
    path = write_sweep(method, 26)
    with killed_after(70, "sweep", path, "--out", "out", "--workers", 0):
        assert status("out").done == 70
    assert not status("out").complete
    if method == "tpe":  # the other methods end all their trials together
        assert {trial.state.is_finished() for trial in journal().trials} == {True}
    mrlp("sweep", path, "--out", "out", "--workers", 2)
    sweep(path, "undisturbed")

    assert (
        Path("out/trials.parquet").read_bytes() == Path("undisturbed/trials.parquet").read_bytes()
    )
    assert stored_runs("out") == stored_runs("undisturbed")


@pytest.mark.parametrize("method", ["tpe", "sobol"])
def test_raising_trials_goes_on_from_where_it_stopped(method):
    first = sweep(write_sweep(method, 16)).trials
    more = sweep(write_sweep(method, 26)).trials

    pd.testing.assert_frame_equal(more.head(16)[["F", "CR", "NP"]], first[["F", "CR", "NP"]])
    pd.testing.assert_frame_equal(more, sweep("sweep.toml", "one-go").trials)
    assert verify("out", replays=2).ok


def test_the_journal_holds_the_same_trials_with_every_kind_of_parameter():
    space = SPACE + 'strategy = ["best/1/bin", "rand/1/exp"]\nadaptive = [true, false]\n'
    trials = sweep(write_sweep(space=space.replace('"0.5n"', "6").replace('"4n"', "30"))).trials
    stored = journal().trials

    assert [trial.value for trial in stored] == list(trials["adjusted_score"])
    assert [trial.state.name.lower() for trial in stored] == list(trials["state"])
    assert [trial.params["F"] for trial in stored] == list(trials["F"])
    assert [str(trial.params["NP"]) for trial in stored[1:]] == list(trials["NP"][1:])
    assert list(trials["baseline"]) == [True] + [False] * 15
    assert set(trials["strategy"][1:]) == {"best/1/bin", "rand/1/exp"}


def test_a_grid_is_the_factorial_and_the_curves_through_the_baseline():
    trials = sweep(write_sweep("grid", space="\nF = [0.5, 1.2]\nCR = [0.1, 0.4]")).trials

    assert list(zip(trials["F"], trials["CR"], strict=True)) == [
        (0.9, 0.1), (0.5, 0.1), (0.5, 0.4), (1.2, 0.1), (1.2, 0.4), (0.9, 0.4),
    ]  # fmt: skip


@pytest.mark.parametrize("score", ["quality", "cost", "area"])
def test_scores_follow_the_formula_and_rank_poor_configurations(score):
    keys = {
        "instances": ["synth-tp12"],
        "extra": f'score = "{score}"',
        "budget": "{ evaluations = 5000 }",
    }
    results = sweep(write_sweep("grid", space="\nCR = [0.1, 1.0]", **keys))
    scale = json.loads(Path("out/manifest.json").read_text())["instances"][0]["scale"]
    least, most, cost = scale["least_area"], scale["most_area"], scale["most_cost"]

    def expected(front):
        widths = front["area"].shift(-1, fill_value=most) - front["area"]
        return {
            "quality": (widths * (cost - front["cost"])).sum() / ((most - least) * cost),
            "cost": 1 - front["cost"].min() / cost,
            "area": (most - front["area"].min()) / (most - least),
        }[score]

    tried = results.runs.loc[results.runs["stage"] == "trial", "run_id"]
    by_run = (
        results.fronts[results.fronts["run_id"].isin(tried)]
        .groupby(["configuration", "run_id"])
        .apply(expected)
    )
    assert list(results.trials["score"]) == pytest.approx(
        list(by_run.groupby("configuration").mean())
    )
    assert results.trials["score"][0] > results.trials["score"][1] > 0


def test_tuning_beats_a_bad_baseline_on_runs_of_their_own_and_writes_the_winner():
    extra = 'baseline = { F = 0.0, CR = 1.0 }\nholdout = ["synth-tp4"]\nconfirmations = 8'
    results = sweep(
        write_sweep(extra=extra, trials=24, replications=8, budget="{ evaluations = 5000 }")
    )
    runs, trials = results.runs, results.trials

    assert results.verdict[["comparison", "outcome", "pairs"]].to_numpy().tolist() == [
        ["fresh seeds", "better", 8], ["holdout", "better", 8],
    ]  # fmt: skip
    tuning, confirming = runs[runs["stage"] == "trial"], runs[runs["stage"] == "confirmation"]
    assert not set(tuning["seed"]) & set(confirming["seed"])
    assert "synth-tp4" not in set(tuning["instance"])
    assert (trials["runs"] < 16).equals(trials["state"] == "pruned")
    assert (trials["state"] == "pruned").any()

    Path("out").rename("moved")
    rerun = run_study("moved/winner.toml", workers=0).summary
    best = trials[trials["state"] == "complete"].nlargest(1, "score").iloc[0]
    assert set(zip(rerun["F"], rerun["NP"], strict=True)) == {(best["F"], best["NP"])}


def test_an_edited_sweep_never_shows_the_old_trials(monkeypatch):
    sweep(write_sweep("grid", space="\nF = [0.5]"))
    monkeypatch.setattr("mrlp.execution.scheduling.scheduler.Scheduler.step", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sweep(write_sweep("grid", space="\nF = [0.5]", instances=["synth-tp3"]))

    assert load_results("out").trials.empty


def test_a_study_that_takes_over_a_sweeps_folder_says_so_and_loses_nothing(caplog):
    trials = sweep(write_sweep("grid", space="\nF = [0.5]")).trials
    run_study(write_study(), out="out", workers=0)

    assert "it was a sweep" in caplog.text
    assert not Path("out/trials.parquet").exists()
    pd.testing.assert_frame_equal(sweep("out/earlier-sweep.toml").trials, trials)


@pytest.mark.parametrize(
    ("method", "name", "column"),
    [("grid", "trials", "score"), ("sobol", "sobol", "groups"), ("tpe", "verdict", "difference")],
)
def test_verify_works_out_a_sweeps_tables_again(method, name, column):
    extra = 'baseline = { CR = 1.0, NP = 7 }\nscore = "area"\nconfirmations = 2'
    sweep(write_sweep(method, extra=extra + '\nholdout = ["synth-tp3"]' * (method == "tpe")))
    assert verify("out", replays=0).ok
    table = pd.read_parquet(f"out/{name}.parquet")
    table.loc[0, column] += 1
    table.to_parquet(f"out/{name}.parquet")

    assert verify("out", replays=0).problems[0].startswith(f"{name}.parquet does not follow")


def test_a_baseline_that_is_not_beaten_is_said_so():
    printed = mrlp("sweep", write_sweep(space="\nF = [0.9]", trials=3), "--workers", 0).stdout

    assert "No configuration was better than the baseline" in printed
    assert verify("results/sweep", replays=0).ok


def test_a_plugin_is_swept_and_a_failed_trial_is_recorded():
    Path("faulty.py").write_bytes(
        Path(__file__).parents[1].joinpath("execution/faulty.py").read_bytes()
    )
    path = write_sweep("grid", algorithm="faulty:search", space='\nmode = ["raise", "other"]')
    results = sweep(path)

    assert list(results.trials["state"]) == ["complete", "failed", "complete"]
    assert len(results.failures) == 8


@pytest.mark.parametrize("method", ["grid", "sobol"])
def test_a_fixed_design_confirms_its_best_setting_on_fresh_seeds(method):
    extra = 'baseline = { CR = 1.0, F = 0.0 }\nholdout = ["synth-tp3"]\nconfirmations = 8'
    results = sweep(write_sweep(method, 7, "\nCR = [0.05, 0.2]\nF = [0.5, 0.9]", extra))
    seeds = results.runs.groupby("stage")["seed"].agg(set)
    best = results.trials.loc[results.trials["score"].idxmax()]
    [winner] = tomllib.loads(Path("out/winner.toml").read_text())["algorithms"]

    assert not seeds["trial"] & seeds["confirmation"]
    assert list(results.verdict["comparison"]) == ["fresh seeds", "holdout"]
    assert set(results.verdict["trial"]) == {best["trial"]}
    assert (winner["F"], winner["CR"]) == (best["F"], best["CR"])


@pytest.mark.parametrize("method", ["tpe", "grid", "sobol"])
def test_a_corner_that_the_algorithm_rejects_is_skipped(method, caplog):
    space = '\nNP = [4, 8]\nstrategy = ["rand/1/bin", "rand/2/bin"]'
    results = sweep(write_sweep(method, 17, space, replications=2))
    run = results.trials[results.trials["runs"] > 0]

    assert {("4", "rand/1/bin"), ("8", "rand/2/bin")} <= set(
        zip(run["NP"], run["strategy"], strict=True)
    )
    assert run[(run["NP"] == "4") & (run["strategy"] == "rand/2/bin")].empty
    assert ("skipped" in set(results.trials["state"])) == (method == "sobol")
    assert caplog.text.count("rand/2 needs at least 6") == 1
    assert results.failures.empty
    assert verify("out", replays=0).ok


def test_a_dict_with_a_family_and_a_budget_of_runs_explains_its_winner():
    table = tomllib.loads(f"[space]{SPACE}") | {"algorithm": "de", "runs": 150, "confirmations": 2}
    table |= {"baseline": {"F": 0.0, "CR": 1.0}, "holdout": {"generate": 3, "machines": 8}}
    family = {"generate": 30, "machines": [8, 10]}
    results = sweep({"instances": family, "budget": {"evaluations": 1000}, "sweep": table})
    runs = results.runs.groupby("stage")
    steps, held_out = results.ablation, results.verdict.iloc[1]

    assert 140 <= runs.size()["trial"] == results.trials["runs"].sum() <= 150
    assert results.trials["runs"].median() < 10
    assert sorted(change.split()[0] for change in steps["change"]) == ["CR", "F", "NP"]
    assert runs.size()["ablation"] == 2 * 3 * 2
    assert steps["gain_so_far"].iloc[-1] == pytest.approx(
        held_out["winner_score"] - held_out["baseline_score"]
    )
    assert verify("out", replays=0).ok


def test_idle_workers_are_pointed_out_with_a_setting_that_uses_them(caplog):
    def advice(parallel):
        caplog.clear()
        with SimulatedPool(64, lambda run: 1.0).in_use():
            run_sweep(write_sweep(trials=40, extra=f"parallel = {parallel}"), out=str(parallel))
        return re.findall(r"of 64 workers.* set parallel = (\d+)", caplog.text)

    [enough] = advice(8)
    assert int(enough) > 8
    assert not advice(int(enough))
