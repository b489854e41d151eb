"""Folders that releases wrote. They are never regenerated.

Each folder was written from the file of its name, those of format-1/ by commit 28885fb and those
of format-2/ by commit 63c414e. columns.json has the columns of that commit's frames.
"""

import json
import logging
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from commands import assert_same_results, parts

import mrlp
from mrlp.problem.objectives import RIM

STORED = Path(__file__).parent
SWEEPS = ["grid", "sobol", "tpe"]
FOLDERS = [
    f"format-1/{name}" for name in ["study", "algorithms", "interrupted", "memetic", *SWEEPS]
] + [f"format-2/{name}" for name in ["study", "interrupted", "tpe"]]
COLUMNS = json.loads((STORED / "format-1/columns.json").read_text())


@pytest.fixture(autouse=True)
def copies(here):
    for folder in STORED.glob("format-*"):
        shutil.copytree(folder, here / folder.name)


def rows(folder, columns):
    return {
        row["run_id"]: row
        for part in parts(folder)
        for row in pq.read_table(part).select(columns).to_pylist()
    }


def content(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def resume(folder):
    run = mrlp.run_sweep if Path(folder).name in SWEEPS else mrlp.run_study
    return run(f"{folder}.toml", out=folder, workers=0)


@pytest.mark.parametrize("folder", FOLDERS)
def test_it_opens_whole_and_verifies_and_neither_changes_it(folder):
    before = content(folder)
    stored = rows(folder, ["run_id", "area", "cost", "layout", "seconds"])
    results, verification = mrlp.load_results(folder), mrlp.verify(folder, replays=2)

    read = results.runs[["run_id", "area", "cost", "layout", "seconds"]].to_dict("records")
    assert {row["run_id"]: row for row in read} == stored
    assert mrlp.status(folder).done == len(stored)
    if folder.endswith("interrupted"):
        assert (mrlp.status(folder).missing, mrlp.status(folder).checkpointed) == (1, 1)
    else:
        assert verification.ok, verification.problems
        front = pd.read_parquet(f"{folder}/pareto.parquet")[["area", "cost", "layout"]]
        assert results.pareto[list(front)].to_dict("records") == front.to_dict("records")
    assert content(folder) == before


@pytest.mark.parametrize("name", COLUMNS)
def test_frames_keep_their_columns(name):
    results = mrlp.load_results(f"format-1/{name}")
    lost = {f: set(columns) - set(getattr(results, f)) for f, columns in COLUMNS[name].items()}

    assert not {frame: columns for frame, columns in lost.items() if columns}


@pytest.mark.parametrize(
    "folder",
    [f if f == "format-1/study" else pytest.param(f, marks=pytest.mark.slow) for f in FOLDERS],
)
def test_it_is_reported(folder):
    assert "<svg" in Path(mrlp.write_report(folder)).read_text(encoding="utf-8")


@pytest.mark.parametrize("folder", FOLDERS)
def test_resuming_keeps_every_stored_run(folder):
    columns = ["run_id", "front", "seconds"]
    before = rows(folder, columns)
    resume(folder)

    assert before.items() <= rows(folder, columns).items()
    assert mrlp.status(folder).complete
    assert mrlp.verify(folder, replays=0).ok
    assert len({tuple(pq.read_schema(part).names) for part in parts(folder)}) == 1


def test_a_finished_study_needs_no_new_run(caplog):
    before = rows("format-1/study", ["run_id", "seconds"])
    with caplog.at_level(logging.WARNING):
        resume("format-1/study")

    assert rows("format-1/study", ["run_id", "seconds"]) == before
    assert not caplog.records


def test_an_interrupted_run_goes_on_from_its_checkpoint_to_the_same_bits():
    resumed = resume("format-1/interrupted").traces
    mrlp.run_study("format-1/interrupted.toml", out="undisturbed", workers=0)

    # Format 1 did not record improvements.
    assert_same_results("format-1/interrupted", "undisturbed", except_for=["improvements"])
    # Format 1 has no seconds in its traces, so a run that began anew would have them all.
    timed = resumed.groupby("replication")["seconds"].apply(lambda seconds: seconds.notna().mean())
    assert timed.min() == 0 < timed.max() < 1


@pytest.mark.parametrize("folder", [f for f in FOLDERS if Path(f).name in SWEEPS])
def test_a_sweep_keeps_its_trials(folder):
    columns = ["trial", "F", "CR", "score", "state"]
    before = pd.read_parquet(f"{folder}/trials.parquet")[columns]

    for results in (mrlp.load_results(folder), resume(folder)):
        pd.testing.assert_frame_equal(results.trials[columns], before, check_dtype=False)


def test_runs_of_a_version_that_is_not_shipped_cannot_be_replayed_and_verify_says_so():
    verification = mrlp.verify("format-1/memetic", replays=2)

    assert (verification.ok, verification.runs, verification.replayed) == (True, 2, 0)
    assert "replay" in " ".join(verification.notes)


def test_an_older_version_stays_in_the_tables_and_the_command_says_what_it_redoes(caplog):
    before = set(mrlp.load_results("format-1/memetic").runs["run_id"])
    resume("format-1/memetic")
    assert "version 1 to 2, so its stored runs (2) are not reused; new runs to do: 2" in caplog.text
    caplog.clear()

    for results in (resume("format-1/memetic"), mrlp.load_results("format-1/memetic")):
        assert before < set(results.runs["run_id"])
        assert list(results.summary["runs"]) == [2, 2]
    assert not caplog.text


def test_blind_qualities_are_mended_when_read_and_stored_when_run_again():
    folder = "format-2/pinned"
    assert set(pd.read_parquet(f"{folder}/runs")["quality"]) == {0}
    old = mrlp.load_results(folder)
    fresh = mrlp.run_study(f"{folder}.toml", out="fresh", workers=0)

    assert old.runs["quality"].min() > 0
    assert list(old.runs["quality"]) == list(fresh.runs["quality"])
    assert old.traces["quality"].min() > 0
    np.testing.assert_allclose(old.traces["quality"], fresh.traces["quality"], 0, 2 * RIM)
    assert mrlp.verify(folder, replays=4).problems == ()

    before = rows(folder, ["run_id", "front", "seconds"])
    resume(folder)
    assert rows(folder, ["run_id", "front", "seconds"]) == before
    assert set(pd.read_parquet(f"{folder}/runs")["quality"]) == set(fresh.runs["quality"])
    assert mrlp.verify(folder, replays=4).problems == ()


def test_a_blind_sweep_is_rescored_and_chooses_its_winner_again():
    folder = "format-2/blind"
    assert set(pd.read_parquet(f"{folder}/trials.parquet")["score"]) == {0}
    read = mrlp.load_results(folder).trials
    assert read["score"].nunique() > 1
    assert mrlp.verify(folder, replays=1).problems == ()

    again = mrlp.run_sweep(f"{folder}.toml", out=folder, workers=0)
    assert list(again.trials["NP"]) == list(read["NP"])
    assert list(again.trials["score"]) == pytest.approx(list(read["score"]))
    assert mrlp.verify(folder, replays=1).problems == ()


def test_runs_from_todays_layout_count_while_it_is_the_stored_one(caplog):
    folder, file = "format-2/pinned", Path("format-2/line.toml")
    stored, text = set(rows(folder, ["run_id"])), file.read_text()
    file.write_text(text.replace('"1-2-3', '"3-2-1'))

    assert len(stored & set(resume(folder).runs["run_id"])) == 2  # those with no start
    assert 'start = "current" stands for changed' in caplog.text
    assert mrlp.verify(folder, replays=4).problems == ()
    file.write_text(text)
    assert set(resume(folder).runs["run_id"]) == stored
