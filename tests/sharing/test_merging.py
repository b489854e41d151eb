"""Shards and copies of a study, made into one folder."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import assert_same_results, write_study

import mrlp
from mrlp.sharing.merging import merge
from mrlp.store.checkpoints import checkpointed_runs
from mrlp.store.folder import LocalFolder
from mrlp.study.study_file import load_study

pytestmark = pytest.mark.usefixtures("here")


def run(out, **options):
    return mrlp.run_study("study.toml", out=out, workers=0, **options)


def test_four_shards_equal_the_whole_and_resume_and_verify(monkeypatch):
    grid = 'name = "de"\nF = [0.5, 0.9]'
    write_study(algorithms=grid, instances=["tp1", "synth-tp2"], replications=5)
    whole = run("whole")
    shards = [run(f"part-{k}", shard=(k, 4)).folders[0] for k in (4, 2, 1, 3)]
    merge(*shards[:3], out="merged")
    assert mrlp.status("merged").missing == mrlp.status(shards[3]).done
    shutil.copytree("merged", "resumed")
    run("resumed")
    merged = merge(*shards[2:], out="merged")

    assert_same_results("merged", "whole")
    assert_same_results("resumed", "whole")
    timed = whole.summary.filter(like="seconds").columns
    tables = [results.summary.drop(columns=timed) for results in (merged, whole)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert mrlp.verify("merged").ok
    monkeypatch.setattr("mrlp.execution.campaign.open_pool", None)  # no run is left to do
    assert len(run("merged").runs) == 20


def test_conflicting_runs_are_named_and_kept(caplog):
    Path("unsteady_plugin.py").write_text(
        "import os\n"
        "def search(problem, rng, budget):\n"
        "    problem.evaluate(rng.uniform(0, 1, (len(os.listdir()), problem.n)))\n"
    )
    write_study(replications=1, algorithms='name = "unsteady_plugin:search"')
    [first], [second] = (run(out).runs.itertuples() for out in "ab")
    [kept] = merge("b", "a", out="merged").runs.itertuples()

    assert f"{first.run_id} (tp1, unsteady" in caplog.text
    assert kept.evaluations == first.evaluations
    assert pd.read_parquet("merged/conflicts.parquet")["evaluations"].item() == second.evaluations


def test_failures_and_checkpoints_come_along():
    Path("broken.py").write_text("def search(problem, rng, budget):\n    raise OSError('no disk')")
    [failed, *_] = load_study(write_study(algorithms='name = "broken:search"')).plan.runs()
    run("a")
    LocalFolder("a").write(f"checkpoints/{failed.id}.npz", b"state")

    assert len(merge("a", out="merged").failures) == 3
    assert checkpointed_runs(LocalFolder("merged")) == {failed.id}
    assert list(Path("merged/plugins").glob("*/broken.py"))


def test_different_studies_are_refused_before_anything_is_written():
    for seed in (1, 2):
        write_study(seed=seed)
        run(str(seed))

    with pytest.raises(mrlp.InputError, match="differ in their seed"):
        merge("1", "2", out="merged")
    assert not Path("merged").exists()
