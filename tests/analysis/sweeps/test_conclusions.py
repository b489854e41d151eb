"""Real sweeps on which it is easy to conclude too much, or too little."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import write_study

from mrlp import Pin, generate, load_instance, load_results, run_sweep, save_instance, verify
from mrlp.problem.objectives import RIM
from mrlp.report.prose.sweep_findings import sweep_findings

pytestmark = pytest.mark.usefixtures("here")


def sweep(method, space, extra="", evaluations=1000, out="out", **keys):
    table = f'[sweep]\nalgorithm = "de"\nmethod = "{method}"\n{extra}\n[sweep.space]\n{space}'
    path = write_study("sweep.toml", table, budget=f"{{ evaluations = {evaluations} }}", **keys)
    return run_sweep(path, out=out, workers=0)


def said(results):
    return " ".join(sweep_findings(results))


@pytest.mark.parametrize("seed", [1, 3])
def test_groups_that_share_45_runs_give_no_sobol_index(seed):
    space, extra = "F = [0.5, 0.7, 0.9]\nCR = [0.05, 0.1, 0.2]", "trials = 1025\nconfirmations = 1"
    results = sweep("sobol", space, extra, 10_000, replications=5, seed=seed)

    assert results.sobol.loc[:, "first_order":"total_high"].isna().all(axis=None)
    needed = results.sobol["needed"][0]
    assert needed > 5
    assert f"cannot be told from seed noise; try {needed} replications" in said(results)


def test_an_axis_comes_from_the_swept_range_whatever_the_baseline():
    space = "NP = { low = 5, high = 200 }\nF = { low = 0.1, high = 1.5 }"
    results = sweep("sobol", space, "trials = 129\nconfirmations = 1", 300, replications=2)
    curve = results.response_curves.query("parameter == 'NP'")

    assert curve["level"].tolist()[::7] == ["5–25", "175–200"]
    assert curve["value"].is_monotonic_increasing
    assert curve["trials"].sum() == 128
    assert not curve["baseline"].any()


def test_the_best_of_many_equal_settings_is_tested_on_fresh_seeds():
    results = sweep("grid", "F = { low = 0.89, high = 0.91, points = 41 }", replications=10)
    seeds = results.runs.groupby("stage")["seed"].agg(set)

    assert results.verdict["outcome"].tolist() == ["not shown to be better"]
    assert not seeds["trial"] & seeds["confirmation"]
    assert set(results.effects["outcome"]) == {"no difference shown"}


def test_an_effect_that_differs_between_instances_is_said_to():
    keys = {"instances": ["tp1", "synth-tp4"], "replications": 16}
    results = sweep("grid", "F = [0.1, 0.9]", "confirmations = 1", '"500n^2"', **keys)
    on_tp1 = results.effects.set_index("instance").loc["tp1"]
    runs = results.runs.query("stage == 'trial' and instance == 'tp1'")
    worse, better = (
        runs[runs["parameters"].str.contains(f'"F": {F}')].mean(numeric_only=True)
        for F in (0.1, 0.9)
    )

    assert on_tp1[["from_level", "to_level", "outcome"]].tolist() == ["0.1", "0.9", "differ"]
    for size, column in [("gain", "quality"), ("hypervolume_ratio", "hypervolume_ratio")]:
        assert on_tp1[size] == pytest.approx(better[column] - worse[column])
    saving = better["least_cost"] / worse["least_cost"] - 1
    assert on_tp1["cost_percent"] == pytest.approx(100 * saving)
    assert on_tp1["instances_differ"]
    assert "differs between instances" in said(results) or "instances disagree" in said(results)


def test_a_sweeps_conclusions_do_not_depend_on_what_it_is_pooled_with():
    keys = {"extra": "confirmations = 6\nbaseline = { CR = 1.0 }", "replications": 6}
    alone = sweep("grid", "CR = [0.1, 1.0]", **keys)
    sweep("grid", "CR = [0.1, 0.5]", out="other", seed=2, **keys)

    for folders in (["out", "other"], ["other", "out"]):
        pooled = load_results(*folders)
        for name in ("verdict", "effects", "response_curves"):
            own = getattr(pooled, name).query("sweep.str.endswith('out')").drop(columns="sweep")
            pd.testing.assert_frame_equal(own.reset_index(drop=True), getattr(alone, name))


def test_verify_works_out_the_indices_again():
    extra = "trials = 97\nconfirmations = 1"
    results = sweep("sobol", "NP = [4, 12, 100]", extra, 3000, replications=20)
    assert np.isfinite(results.sobol["total_low"]).all()
    assert verify("out", replays=0).ok
    results.sobol.assign(total_low=results.sobol["total_low"] + 0.01).to_parquet(
        "out/sobol.parquet"
    )

    assert verify("out", replays=0).problems[0].startswith("sobol.parquet does not follow")


def test_a_corner_that_cannot_run_is_a_caveat_of_indices_and_effects():
    space = 'NP = { low = 4, high = 9 }\nstrategy = ["rand/1/bin", "rand/2/bin"]'
    text = said(sweep("sobol", space, "trials = 130\nconfirmations = 1", 100, replications=2))

    assert "of 32 groups hold a failed or skipped trial" in text
    assert "which can pass for an effect" in text


def test_runs_that_find_nothing_feasible_count_as_the_worst_and_are_named():
    save_instance(load_instance("tp1").override(name="hall", max_length=47), "hall.toml")
    extra = 'score = "area"\nbaseline = { F = 0.0, CR = 1.0, NP = 4 }'
    results = sweep("grid", "NP = [4, 100]", extra, 100, instances=["hall.toml"], replications=6)

    assert not results.runs["feasible"].all()
    assert results.verdict["outcome"].tolist() == ["better"]
    assert "Runs that found no feasible layout count as the worst" in said(results)


@pytest.mark.parametrize("score", ["quality", "cost"])
def test_a_sweep_outside_the_box_orders_its_trials_also_if_it_stored_blind_scores(here, score):
    made = generate(machines=40, products=20, rows=8, seed=1)
    pins = tuple(Pin(machine.name, row=1) for machine in made.machines)
    save_instance(made.override(objective="cost", pins=pins), "pinned.toml")
    extra = f'score = "{score}"\nconfirmations = 6\n[sweep.baseline]\nNP = 300'
    results = sweep("grid", "NP = [6, 300]", extra, 300, instances=["pinned.toml"], replications=2)
    scores = results.trials["score"]

    assert 0 < scores[0] < scores[1] < RIM
    assert "outside the box" in said(results)

    results.trials.assign(score=0.0).to_parquet("out/trials.parquet")
    manifest = json.loads((here / "out/manifest.json").read_text()) | {"first_format": 2}
    (here / "out/manifest.json").write_text(json.dumps(manifest))
    assert load_results("out").trials["score"].tolist() == pytest.approx(scores.tolist())


def test_a_pair_has_the_verdicts_outcome_in_the_tests_too():
    keys = {"instances": ["tp1", "synth-tp4"], "replications": 2}
    results = sweep("grid", "CR = [0.1]", "confirmations = 9\nbaseline = { CR = 1.0 }", **keys)

    assert results.tests["p_holm"].tolist() == results.verdict_by_instance["p_holm"].tolist()
    assert results.overall_tests["p_holm"].tolist() == results.verdict["p_holm"].tolist()
