from dataclasses import replace

import numpy as np
import pytest
from sweep_calibration import OBJECTIVES, runs_of

from mrlp.analysis.claims.records import Outcome
from mrlp.analysis.sweeps.runs import SweepInstance
from mrlp.analysis.sweeps.verdict import ablation_table, confirmation_of, verdict_table
from mrlp.report.prose.sweep_findings import ablation_sentence, verdict_sentences


def confirmed(*gains, seeds=20, seed=1, held_out=True):
    """Runs of the baseline, and of a setting for each list of gains by instance."""
    means = np.array([np.zeros(len(gains[0])), *gains])[:, :, None]
    noise = np.random.default_rng(seed).normal(0, 0.006, (*means.shape[:2], seeds))
    return runs_of(means + noise, held_out)


def verdicts_of(runs, score):
    return confirmation_of(runs, [{}, {}], score).verdicts


def said(runs):
    return " ".join(verdict_sentences(verdicts_of(runs, "quality")[-1], "quality"))


def test_four_plants_give_no_general_verdict_but_a_line_each():
    runs = confirmed([0.012, -0.012, 0, 0])
    [verdict] = verdicts_of(runs, "quality")

    assert (verdict.unit, verdict.difference.pairs) == ("plants", 4)
    assert verdict.difference.outcome == Outcome.TOO_FEW
    assert verdict.instances_with(Outcome.FIRST_BETTER) == ["p0"]
    assert verdict.instances_with(Outcome.SECOND_BETTER) == ["p1"]
    for part in (
        "4 plants, where a test takes 6",
        "instances disagree",
        "On p2, the winner is not",
    ):
        assert part in said(runs)


def test_variants_of_a_plant_count_once_and_those_of_a_tuning_plant_not_at_all():
    plants = [0, 0, 1, 1, 1, 2, 2, 2]
    instances = tuple(SweepInstance(f"p{k}", p, OBJECTIVES, k > 0) for k, p in enumerate(plants))
    runs = replace(confirmed([0.02] * 8), instances=instances)
    _, held_out = verdicts_of(runs, "quality")

    assert (held_out.difference.pairs, held_out.familiar) == (2, ("p1",))
    assert "Left out as variants of a tuning plant: p1" in said(runs)


def test_tuning_plants_in_other_rows_give_no_held_out_verdict():
    instances = tuple(SweepInstance(f"p{k}", k % 6, OBJECTIVES, k > 5) for k in range(12))
    runs = replace(confirmed([0.02] * 12), instances=instances)

    assert verdict_table(verdicts_of(runs, "quality"))["comparison"].tolist() == ["fresh seeds"]
    assert "no held-out verdict" in said(runs)


def test_the_outcome_and_the_interval_never_disagree():
    tables = [
        verdict_table(verdicts_of(confirmed([0.001] * 8, seed=k), "quality")) for k in range(60)
    ]
    rows = [table.iloc[0] for table in tables]

    assert {row["outcome"] for row in rows} == {"better", "not shown to be better"}
    assert all((row["outcome"] == "better") == (row["difference_low"] > 0) for row in rows)


def test_a_missing_run_leaves_no_verdict():
    runs = confirmed([0.02] * 8)
    runs.scores[1, 3, 0] = np.nan

    assert verdicts_of(runs, "quality") == []


def test_the_ablation_path_names_the_change_that_matters():
    path = [{"F": 0.9, "a": False}, {"F": 0.9, "a": True, "b": 2}, {"F": 0.5, "a": True, "b": 2}]
    found = confirmation_of(confirmed([0.02] * 10, [0.02] * 10), path, "quality").ablation
    table = ablation_table(found)

    assert table["change"].tolist() == ["a false → true, b none → 2", "F 0.9 → 0.5"]
    assert table["outcome"].tolist() == ["better", "not shown to be better"]
    assert table["gain_so_far"].tolist() == pytest.approx([0.02, 0.02], abs=0.002)
    assert "Not shown to matter: F 0.9 → 0.5." in ablation_sentence(found, "quality")
