"""Which runs count: in pooled folders, and after a sweep has chosen on some."""

import shutil
from dataclasses import replace
from itertools import permutations

import pandas as pd
import pytest
from analysis.folders import make_folder
from commands import write_study

from mrlp import load_results, run_study, run_sweep
from mrlp.report.prose.findings import findings_of
from mrlp.store.folder import LocalFolder
from mrlp.store.manifest import MANIFEST, read_manifest


def test_pooling_timed_runs_gives_one_result_and_counts_those_left_out(tmp_path, caplog):
    def folder(k):
        def edit(*_):
            return {"seconds": 1 + k / 100}

        return make_folder(
            tmp_path / str(k),
            lambda _, label, replication: [(10 + k, 100 - k + replication)],
            labels=["ab", "ba", "bc"][k],
            replications=6,
            seconds=1,
            edit=edit,
        )

    first, *others = (load_results(*order) for order in permutations(map(folder, range(3))))

    for other in others:
        for name in ("runs", "pareto", "tests"):
            pd.testing.assert_frame_equal(getattr(other, name), getattr(first, name))
    assert (len(first.runs), first.left_out.repeated) == (18, 18)
    assert "Runs left out: 18." in caplog.text
    assert "Pooling leaves out 18 runs" in " ".join(findings_of(first))


def test_the_same_run_in_two_folders_is_nothing_left_out(tmp_path, caplog):
    folder = make_folder(tmp_path / "a", lambda *_: [(1, 1)], seconds=1, replications=3)

    assert load_results(folder, shutil.copytree(folder, tmp_path / "b")).left_out == (0, 0, 0)
    assert not caplog.text


def test_stored_runs_of_an_older_version_stay_under_a_label_that_says_so(tmp_path):
    make_folder(tmp_path, lambda *run: [(1, 1)] if run[-1] < 3 else None, replications=4)
    folder = LocalFolder(tmp_path)
    manifest = read_manifest(folder)
    newer = replace(manifest.plan.configurations[0], id="newer", version="2")
    plan = replace(manifest.plan, configurations=[newer])
    folder.write(MANIFEST, replace(manifest, plan=plan, retired=[manifest.plan]).encode())
    results = load_results(tmp_path)

    counts = results.summary[["configuration", "runs", "missing"]].to_numpy().tolist()
    assert counts == [["a", 0, 4], ["a (version 1)", 2, 0]]
    assert results.left_out.unplanned == 0


@pytest.fixture
def swept(here):
    """Settings that hardly differ, so that luck chooses the best."""
    table = '[sweep]\nalgorithm = "de"\nmethod = "grid"\n[sweep.space]\nF = [0.89, 0.9, 0.91]'
    return run_sweep(write_study("sweep.toml", table, replications=6), out="swept", workers=0)


def follow_up(out, **keys):
    study = write_study(algorithms='name = "de"\nF = [0.89, 0.9]', **{"replications": 8} | keys)
    return run_study(study, out=out, workers=0)


@pytest.mark.usefixtures("swept")
def test_runs_that_chose_are_not_tested_in_pooled_folders():
    follow_up("same")
    follow_up("longer", budget="{ evaluations = 600 }")
    follow_up("fresh", seed=77)

    for folder, pairs, untested in [("same", 2, 12), ("longer", 2, 12), ("fresh", 8, 0)]:
        for order in permutations(["swept", folder]):
            results = load_results(*order)
            assert results.tests.query("stage == 'study'")["pairs"].tolist() == [pairs]
            assert results.left_out.untested == untested


@pytest.mark.usefixtures("swept")
def test_runs_that_chose_are_not_tested_by_later_studies_in_the_sweeps_folder():
    follow_up("swept")
    results = follow_up("swept", replications=9)

    assert (len(results.runs), results.tests["pairs"].tolist()) == (18, [3])
    assert "leave out 12 runs on which a sweep chose" in " ".join(findings_of(results))
