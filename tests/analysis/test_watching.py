"""Following a folder while a real store writes to it."""

import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from commands import mrlp as command
from commands import write_study

import mrlp
from mrlp.analysis.watching import watch
from mrlp.store.folder import LocalFolder
from mrlp.store.lease import Activity
from mrlp.store.writer import Store
from mrlp.study.study_file import load_study

pytestmark = pytest.mark.usefixtures("here")


def test_a_watcher_reads_each_file_once_and_counts_merged_runs_once(monkeypatch):
    path = write_study(algorithms='name = "de"\nF = [0.0, 0.9]', instances=["tp1", "synth-tp2"])
    whole = mrlp.run_study(path, out="whole", workers=0)
    first, *batches = pq.read_table("whole/runs").to_batches(4)
    folder, read, get = LocalFolder("out"), [], LocalFolder.get
    with folder.lock():
        store = Store(folder, load_study(path))
        store.save_plan()
        store.add(first)
        store.add_failure(list(store.study.plan.runs())[-1], "it broke", "", "")
        store.flush()
        folder.announce(Activity(4, 3, 60.0))
        folder._lease._renew_if_held()
        looks = watch("out", every=0)
        early = next(looks)
        monkeypatch.setattr(LocalFolder, "get", lambda f, name: read.append(name) or get(f, name))
        assert next(looks).status == early.status
        assert not [name for name in read if name.endswith((".parquet", "manifest.json"))]
        for rows in batches:
            store.add(rows)
            store.flush()
            next(looks)
        store.finish()
    [last] = looks

    assert (early.status.done, early.status.errors) == (4, {"it broke": 1})
    assert (early.workers, early.busy_workers, early.seconds_left) == (4, 3, 60.0)
    assert early.instances[["planned", "done", "failed"]].sum().tolist() == [12, 4, 1]
    assert (last.status.done, last.status.failed, last.status.complete) == (12, 0, True)
    assert last.cells["quality"].tolist() == pytest.approx(whole.summary["quality_median"].tolist())
    ranks = whole.summary.groupby("instance")["quality_median"].rank(ascending=False)
    expected = ranks.groupby(whole.summary["configuration"]).mean().sort_values(kind="stable")
    assert last.configurations[["configuration", "provisional_rank"]].to_numpy().tolist() == [
        list(item) for item in expected.items()
    ]


def test_the_command_shows_failures_and_a_provisional_standing():
    Path("broken.py").write_text("def search(problem, rng, budget):\n    raise OSError('no disk')")
    mrlp.run_study(write_study(algorithms=['name = "de"', 'name = "broken:search"']), workers=0)
    shown = command("status", "results/study", "--watch").stdout
    told = json.loads(command("status", "results/study", "--watch", "--json").stdout)

    assert "no disk" in shown
    assert "provisional" in shown
    assert [each["provisional_rank"] for each in told["configurations"]] == [1, 2]
