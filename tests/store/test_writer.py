"""Resuming, extending and damage, with real Parquet files."""

import json
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from commands import assert_same_results, parts, stored_runs, write_study

import mrlp
from mrlp.problem.instance import Machine, Pin
from mrlp.store import writer as store
from mrlp.store.changes import differences
from mrlp.store.folder import LocalFolder
from mrlp.store.locations import open_folder
from mrlp.store.manifest import commit_of
from mrlp.store.run_table import encode_part
from mrlp.study.study_file import load_study

pytestmark = pytest.mark.usefixtures("here")


def run(path="study.toml", out="out"):
    return mrlp.run_study(path, out=out, workers=0)


def timings(folder="out"):
    """A run that is done again has another time."""
    return dict(pd.read_parquet(f"{folder}/runs")[["run_id", "seconds"]].to_numpy())


def snapshot(folder="out"):
    return {
        file: file.stat().st_mtime_ns for file in Path(folder).rglob("*.*") if file.name != ".lock"
    }


def test_a_finished_study_is_not_touched_again():
    first = run(write_study()).summary
    before = snapshot()

    pd.testing.assert_frame_equal(run().summary, first)
    assert snapshot() == before


def test_extending_does_only_the_new_runs_and_equals_one_go(caplog):
    run(write_study())
    before = timings()
    larger = {"replications": 4, "instances": ["synth-tp2", "tp1"]}
    run(write_study(**larger, algorithms='name = "de"\nF = [0.5, 0.9]'))

    assert before.items() < timings().items()
    assert "differs" not in caplog.text
    run(out="one-go")
    assert_same_results("out", "one-go")


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        ({"budget": "{ evaluations = 100 }"}, "the budget was 500 evaluations and is now 100"),
        ({"algorithms": 'name = "de"\nF = 0.4'}, "de: F was 0.9 and is now 0.4"),
        ({"row_gap": 9}, "instance tp1 changed: row_gap was"),
        ({"seed": 5}, "the seed was 1 and is now 5"),
    ],
)
def test_after_an_edit_old_runs_are_kept_but_not_pooled(edit, told, caplog):
    run(write_study())
    old = timings()
    results = run(write_study(**edit))

    assert told in caplog.text
    assert len(timings()) == 6
    assert list(pd.read_parquet("out/summary.parquet")["runs"]) == [3]
    assert not set(old) & {
        *pd.read_parquet("out/pareto.parquet")["run_id"],
        *results.runs["run_id"],
    }
    assert mrlp.status("out").superseded == 3
    assert set(run(write_study()).runs["run_id"]) == set(old)
    assert old.items() < timings().items()


@pytest.mark.parametrize(
    "constraint",
    [
        {"max_length": 900},
        {"max_width": 900},
        {"pins": (Pin("1", row=1),)},
        {"neighbours": (("1", "2"),)},
    ],
)
def test_a_changed_constraint_is_named(constraint):
    machines = (Machine("1", 1, 1), Machine("2", 1, 1))
    before = mrlp.Instance(name="hall", rows=1, machines=machines)
    after = before.override(**constraint)
    mrlp.save_instance(before, f"out/instances/{before.id}.toml")
    old, new = (
        load_study({"instances": [each], "algorithms": ["annealing"]}) for each in (before, after)
    )

    told = differences(old.plan, new.plan, open_folder("out"), new.instances)
    assert list(told) == [f"instance hall changed: {next(iter(constraint))}"]


def test_renaming_and_moving_recompute_nothing():
    mrlp.save_instance(mrlp.load_instance("tp1").override(name="first"), "a.toml")
    run(write_study(instances=["a.toml"]))
    before = timings()
    mrlp.save_instance(mrlp.load_instance("a.toml").override(name="second"), "sub/b.toml")
    Path("a.toml").unlink()
    Path("out").rename("moved")
    run(write_study(instances=["sub/b.toml"]), "moved")

    assert timings("moved") == before
    assert set(pd.read_parquet("moved/pareto.parquet")["instance"]) == {"second"}


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-40], lambda data: data[:300] + b"?" + data[301:]],
)
def test_a_damaged_file_is_named_set_aside_and_redone(damage, caplog):
    run(write_study())
    expected, [part] = stored_runs("out"), parts("out")
    part.write_bytes(damage(part.read_bytes()))

    assert mrlp.status("out").damaged == (part.name,)
    run()
    assert f"{part.name} is damaged" in caplog.text
    assert Path("out/damaged", part.name).exists()
    assert stored_runs("out") == expected


def test_a_kill_at_any_write_or_delete_loses_and_repeats_nothing(monkeypatch):
    """Every prefix of the store's file operations is a state that a SIGKILL could leave."""
    monkeypatch.setattr(store, "FLUSH_SECONDS", 0)
    monkeypatch.setattr(store, "_MOST_BYTES_HELD", 0)
    monkeypatch.setattr("mrlp.store.run_files._MERGED_AT_ONCE", 2)
    monkeypatch.setattr("mrlp.execution.scheduling.scheduler._LARGEST_QUEUE", 1)
    states = []
    with monkeypatch.context() as patch:
        for name in ("write", "delete"):

            def copying(folder, *arguments, original=getattr(LocalFolder, name)):  # noqa: B008
                original(folder, *arguments)
                states.append(shutil.copytree("out", f"state-{len(states)}"))

            patch.setattr(LocalFolder, name, copying)
        run(write_study())

    assert any(len(stored_runs(state)) > 3 for state in states if parts(state))  # a half-done merge
    for state in states:
        Path(state, "runs").mkdir(exist_ok=True)
        Path(state, "runs/.part-1.parquet.77.tmp").write_bytes(b"PAR1")
        kept = timings(state) if parts(state) else {}
        run(out=state)
        assert_same_results(state, "out")
        assert kept.items() <= timings(state).items()
        assert not list(Path(state).rglob("*.tmp"))


def test_runs_that_two_writers_stored_are_kept_once():
    run(write_study(replications=2))
    first = timings()
    run(write_study(replications=5), "other")
    rows = pq.read_table("other/runs")
    name, data = encode_part([*rows.to_batches(), *rows[4:].to_batches()])
    Path("out/runs", name).write_bytes(data)
    shutil.copy(parts("out")[0], "out/runs/copy.parquet")
    run()

    assert_same_results("out", "other")
    assert timings().items() <= first.items() | timings("other").items()
    assert mrlp.verify("out", replays=0).ok


def test_what_systems_and_sync_clients_leave_is_ignored():
    run(write_study())
    [part], before = parts("out"), timings()
    for folder in ("runs", "instances", ".leases"):
        Path("out", folder).mkdir(exist_ok=True)
        for name in ("desktop.ini", "Thumbs.db", "Icon\r", f"{part.name}:Zone.Identifier"):
            Path("out", folder, name).write_text("x")
    shutil.copy(part, part.with_stem(f"{part.stem} (conflicted copy)"))
    found = mrlp.status("out")

    assert (found.complete, found.running, found.damaged) == (True, False, ())
    assert mrlp.verify("out", replays=0).ok
    assert set(run().runs["run_id"]) == set(before)
    assert parts("out") == [part]
    assert Path("out/runs/desktop.ini").exists()


@pytest.mark.parametrize("moved", ["project", "project/out"])
def test_a_folder_that_is_moved_is_not_made_anew_and_loses_no_run(moved, monkeypatch):
    add = store.Store.add

    def add_and_move(writer, rows):
        add(writer, rows)
        if len(writer.done) == 3:
            Path(moved).rename("elsewhere")

    with monkeypatch.context() as patch:
        patch.setattr(store.Store, "add", add_and_move)
        with pytest.raises(mrlp.MrlpError, match="out was moved or deleted"):
            run(write_study(), "project/out")

    assert not Path(moved).exists()
    monkeypatch.setattr("mrlp.execution.campaign.open_pool", None)  # no run is left to do
    assert len(run(out="project/out".replace(moved, "elsewhere")).runs) == 3


@pytest.mark.parametrize(("cut", "kept"), [(0, 3), (1, 2), (10**6, 0)])
def test_runs_that_a_dying_driver_held_are_taken_up(cut, kept):
    run(write_study(), "other")
    folder, study = LocalFolder("out"), load_study("study.toml")
    dying = store.Store(folder, study)
    dying.save_plan()
    for rows in pq.read_table("other/runs").to_batches(1):
        dying.add(rows)
    dying.spool.close()
    [file] = dying.spool.path.iterdir()
    file.write_bytes(file.read_bytes()[: -cut or None] + bytes([255]) * min(cut, 1))
    run()

    assert len(timings().items() & timings("other").items()) == kept
    assert_same_results("out", "other")
    assert not dying.spool.path.exists()


def test_the_folder_says_what_was_run_where():
    run(write_study())
    manifest = json.loads(Path("out/manifest.json").read_text())
    [invocation] = manifest["invocations"]

    assert manifest["format_version"] == 3
    assert all([invocation["host"], invocation["cpu"], invocation["versions"]["numba"]])
    assert Path("out/as-run.toml").read_text() == Path("study.toml").read_text()
    [instance] = Path("out/instances").iterdir()
    assert mrlp.load_instance(instance) == mrlp.load_instance("tp1")


@pytest.mark.parametrize(
    "command", [mrlp.status, mrlp.verify, mrlp.load_results, lambda out: run(out=out)]
)
def test_a_newer_format_is_refused(command):
    write_study()
    Path("out").mkdir()
    Path("out/manifest.json").write_text('{"format_version": 4}')

    with pytest.raises(mrlp.InputError, match=r"format 4, which is newer.*upgrade mrlp"):
        command("out")


def test_a_lost_manifest_loses_no_run():
    run(write_study())
    before = timings()
    Path("out/manifest.json").write_text("{")
    with pytest.raises(mrlp.InputError, match="delete it and run the study again"):
        run()
    Path("out/manifest.json").unlink()
    run()

    assert timings() == before


def test_someone_elses_files_are_not_overwritten():
    Path("summary.parquet").write_text("mine")

    with pytest.raises(mrlp.InputError, match="not a results folder"):
        run(write_study(), out=".")
    assert Path("summary.parquet").read_text() == "mine"


def test_one_budget_written_in_two_ways_is_one_sample():
    mrlp.run_study(write_study(budget='{ evaluations = "2n^2" }'), out="a", workers=0)
    mrlp.run_study(write_study(budget="{ evaluations = 288 }", replications=5), out="b", workers=0)

    assert [list(mrlp.load_results(*order).summary["runs"]) for order in ("ab", "ba")] == [[5], [5]]


def test_editing_todays_layout_redoes_the_runs_that_start_from_it():
    def ids_from(current):
        instance = mrlp.load_instance("tp1").override(current=current)
        algorithms = ["de", {"name": "de", "start": "current"}]
        study = {"instances": [instance], "algorithms": algorithms, "budget": {"evaluations": 1}}
        mrlp.solve(instance, algorithm="de", start="current", evaluations=1, out="solved")
        return set(run(study | {"replications": 1}).runs["run_id"])

    first = ids_from("1-2-3-4 / 5-6-7-8 / 9-10-11-12")
    second = ids_from("12-2-7-4 / 5-6-3-8 / 9-10-11-1")

    assert len(first & second) == 1
    assert mrlp.status("solved").superseded == 1
    assert mrlp.verify("out").ok
    assert mrlp.verify("solved").ok


def test_only_mrlps_own_checkout_gives_a_commit():
    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", *identity, *arguments], text=True).strip()

    for folder in (Path(), Path("vendored")):
        folder.mkdir(exist_ok=True)
        (folder / "pyproject.toml").write_text('[project]\nname = "mrlp"\n')
    git("init", "-q")
    git("add", "pyproject.toml")
    git("commit", "-qm", "Begin")

    assert commit_of(Path.cwd()) == git("rev-parse", "HEAD")
    assert commit_of(Path.cwd() / "vendored") == ""
    Path("pyproject.toml").write_text('[project]\nname = "mrlp"\nversion = "9"\n')
    assert commit_of(Path.cwd()).endswith("-dirty")
    Path("pyproject.toml").write_text('[project]\nname = "thesis"\n')
    assert commit_of(Path.cwd()) == ""
