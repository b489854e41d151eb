"""Runs whose plain comparison would mislead, and the keys that shape a study's comparisons."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.folders import make_folder, plant, plants

from mrlp import Report, load_results
from mrlp.report.prose.findings import findings_of
from mrlp.store.folder import LocalFolder
from mrlp.store.manifest import MANIFEST, read_manifest


def said(results):
    return " ".join(findings_of(results))


def replanned(path, change):
    folder = LocalFolder(path)
    manifest = read_manifest(folder)
    folder.write(MANIFEST, replace(manifest, plan=change(manifest.plan)).encode())
    return load_results(path)


def steady(_, label, replication):
    """a costs about 1,000, b 0.1% more and c 10% more."""
    return [(1, {"a": 1000, "b": 1001, "c": 1100}[label] + (-1) ** replication * 2 * (label > "a"))]


def costs(tmp_path, front, count=1, **study):
    return make_folder(tmp_path, front, instances=plants(count, objective="cost"), **study)


def test_crashing_on_the_bad_seeds_is_not_better(tmp_path):
    drawn = np.random.default_rng(1).normal(1000, 50, (2, 61))

    def front(_, label, replication):
        cost = drawn["ab".index(label), replication]
        return "diverged" if label == "b" and cost > 1000 else [(1, cost)]

    results = load_results(costs(tmp_path, front, labels="ab", replications=60))
    failed = len(results.failures)

    assert results.tests.loc[0, "p_value"] < 0.01 and results.tests.loc[0, "outcome"] == "mixed"
    assert "better" not in said(results) and f"failed (0 of a and {failed} of b)" in said(results)
    easy = results.time_to_target(targets=[50])["success_rate"]
    assert easy.tolist() == [1, (60 - failed) / 60]
    line = Report(tmp_path).latex("results").split("\\midrule")[1].split("&")
    assert "textbf" in line[1] and "textbf" not in line[2]


@pytest.mark.parametrize("measure", ["igd_plus", "epsilon", "gap_percent", "hypervolume"])
def test_round_off_wins_nothing(tmp_path, measure):
    def front(_, label, __):
        return [(1, 119.57999999999997 if label == "a" else 119.57999999999998)]

    folder = costs(tmp_path, front, labels="ab", replications=10, known=119.57999999999997)

    assert load_results(folder, measure=measure).tests["ties"].tolist() == [10]


def test_rare_bad_runs_that_undo_the_gain_leave_no_general_verdict(tmp_path):
    def front(name, label, replication):
        useless = label == "a" and replication == 1 and name in ("p0", "p1")
        return [(1, 1000 + 900 * useless + (label == "b") * (20 + int(name[1:])))]

    results = load_results(costs(tmp_path, front, 20, labels="ab", replications=3))

    assert results.overall_tests.loc[0, ["wins", "outcome"]].tolist() == [18, "mixed"]
    assert "A few runs are over 10% worse than usual (2 of a and 0 of b)" in said(results)


def test_a_tiny_quality_carries_no_verdict_against_the_hypervolume(tmp_path):
    def front(_, label, replication):
        return [(20_000, 30_000)] if label == "a" else [(30_000, 20_000 + replication)]

    reference = tmp_path / "front.csv"
    reference.write_text("area,cost\n25000,21000\n31000,19000\n")
    folder = make_folder(tmp_path / "out", front, labels="ab", replications=10)
    results = load_results(folder, reference=reference)

    assert results.tests.loc[0, ["first", "wins", "outcome"]].tolist() == ["a", 10, "mixed"]
    assert results.tests.loc[0, "size_hypervolume_ratio"] < 0


@pytest.mark.parametrize(
    ("points", "doubt"),
    [("0,1\n1,0", "every hypervolume is 0"), ("9e4,8e6\n1e5,7e6", "but the runs found 900")],
)
def test_a_reference_front_in_other_units_is_named(tmp_path, caplog, points, doubt):
    reference = tmp_path / "front.csv"
    reference.write_text(f"area,cost\n{points}\n")
    folder = make_folder(tmp_path / "out", lambda *_: [(900, 700)])

    assert doubt in findings_of(load_results(folder, reference=reference))[0]
    assert doubt in caplog.text


def test_a_fixed_study_can_find_two_the_same_within_its_margin(tmp_path):
    folder = costs(tmp_path, steady, labels="abc", replications=12)
    results = replanned(folder, lambda plan: replace(plan, margin=0.005))

    assert results.tests["outcome"].tolist() == ["same within the margin", *["first better"] * 2]
    assert "a and b are the same within the margin of 0.5%" in said(results)
    assert "a is better than c by 9.5% in least cost" in said(results)


def test_a_control_is_the_only_rival_and_leads_the_table(tmp_path):
    folder = costs(tmp_path, steady, labels="abc", replications=8)
    results = replanned(folder, lambda plan: replace(plan, control="c"))

    assert results.tests[["first", "second"]].values.tolist() == [["c", "a"], ["c", "b"]]
    assert results.tests["p_holm"].tolist() == [2 * 2 / 2**8] * 2
    assert results.against("a")["second"].tolist() == ["c"]
    assert "Against c" in Report(folder).latex("results")


def test_tests_and_intervals_allow_for_the_looks(tmp_path):
    folder = costs(tmp_path, steady, labels="ac", replications=10)
    [test] = replanned(folder, lambda plan: replace(plan, looks=(10, 20, 40))).tests.itertuples()

    assert (test.p_holm, test.confidence) == (4 * test.p_value, 1 - 0.05 / 4)


def test_a_deterministic_run_meets_every_seed_but_another_only_once(tmp_path):
    def once(plan):
        marked = [replace(c, deterministic=c.id != "c") for c in plan.configurations]
        return replace(plan, configurations=marked).with_seeds({0: 10})

    results = replanned(costs(tmp_path, steady, labels="abc", replications=10), once)
    tests = results.tests.set_index(results.tests[["first", "second"]].apply(frozenset, axis=1))

    assert len(results.runs) == 12
    assert tests["pairs"][frozenset("ab")] == 1 and tests["pairs"][frozenset("ac")] == 10
    assert "the one run of b against each run of the other" in said(results)


def test_a_busy_machine_is_no_caveat_for_a_budget_in_cpu_time(tmp_path):
    def slowed(_, label):
        return {"cpu_seconds": 0.5, "seconds": 2.0 if label == "b" else 0.5}

    study = {"labels": "ab", "replications": 6, "cpu_seconds": 0.5, "edit": slowed}

    assert load_results(make_folder(tmp_path, steady, instances=[plant()], **study)).caveats.empty
