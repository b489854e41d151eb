import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from commands import mrlp, parts, write_study

from mrlp import run_study, verify
from mrlp.search.catalog import BUILT_IN
from mrlp.store.run_table import SCHEMA, encode_part


@pytest.fixture(autouse=True)
def finished(here):
    run_study(write_study(), out="out", workers=0)


def forge(change):
    """Change a stored run, and name the file so that its hash is right."""
    [part] = parts("out")
    rows = pa.parquet.read_table(part).to_pylist()
    change(rows[0])
    part.unlink()
    name, data = encode_part([pa.RecordBatch.from_pylist(rows, SCHEMA)])
    part.with_name(name).write_bytes(data)


def at_the_end(row, key, value):
    """Change a number and its copy in the trace, so that only the front contradicts it."""
    row[key if key == "quality" else f"least_{key}"] = row["trace"][-1][key] = value


def problems(**options):
    return " ".join(verify("out", **options).problems)


def test_an_untouched_folder_passes():
    assert "replayed 3 runs.\nVerified." in mrlp("verify", "out").stdout


def test_a_number_changed_in_pandas_fails_and_is_named():
    [part] = parts("out")
    runs = pd.read_parquet(part)
    runs.loc[1, "cost"] *= 1 - 1e-8
    runs.to_parquet(part)
    printed = mrlp("verify", "out", status=1).stdout

    assert "was changed after it was written" in printed
    assert f"run {runs.loc[1, 'run_id']}: cost" in printed


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda row: row["front"][0].update(area=1.0), "area 1.0 is stored"),
        (lambda row: row["front"][0].update(layout="1-2"), "it has 1 rows"),
        (lambda row: row.update(seed=7), "its seed is 7"),
        (lambda row: row.update(quality=0.9), "disagree with the end of its trace"),
        (lambda row: at_the_end(row, "quality", 0.99), "quality 0.99 is stored, but its front"),
        (lambda row: at_the_end(row, "cost", 1.0), "least_cost 1.0 is stored, but its front"),
        (lambda row: at_the_end(row, "area", 1.0), "least_area 1.0 is stored, but its front"),
        (lambda row: row["trace"][0].update(cost=1.0), "its trace gets worse"),
        (lambda row: row["trace"][0].update(quality=0.99), "its least area and cost rule out"),
        (lambda row: row["trace"][0].update(seconds=99.0), "run backwards"),
        (lambda row: row["trace"][0].update(evaluations=10**6), "run backwards"),
        (lambda row: row["trace"][0].update(cost=None), "incomplete"),
        (lambda row: row.update(feasible=False), "stored as infeasible"),
        (lambda row: row.update(feasible=False, front=[]), "no point as good as its answer"),
        (lambda row: row["front"].append(row["front"][0]), "dominated point"),
        (lambda row: row.update(parameters='{"F": 0.1}'), "its parameters are"),
        (lambda row: row.update(front=[]), "incomplete"),
    ],
)
def test_a_forged_run_fails_without_a_replay(change, told):
    forge(change)

    assert told in problems(replays=0)


@pytest.mark.parametrize("factor", [0.0, 1 - 1e-12])
def test_only_a_replay_finds_a_changed_trace(factor):
    forge(lambda row: row["trace"][0].update(quality=factor * row["trace"][0]["quality"]))

    assert not problems(replays=0)
    assert "replays with another trace" in problems()


def test_duplicate_and_missing_runs():
    [part] = parts("out")
    shutil.copy(part, "out/runs/copy.parquet")
    assert "3 runs are duplicates" in problems()
    shutil.rmtree("out/runs")
    assert "3 of 3 runs are missing" in problems()


@pytest.mark.parametrize(("name", "column"), [("pareto", "cost"), ("summary", "quality_median")])
def test_a_changed_derived_table(name, column):
    table = pd.read_parquet(f"out/{name}.parquet")
    table.loc[0, column] *= 1.001
    table.to_parquet(f"out/{name}.parquet")

    assert f"{name}.parquet does not follow from the runs" in problems()


def test_a_changed_instance():
    [file] = Path("out/instances").iterdir()
    file.write_text(file.read_text().replace("rows = 3", "rows = 4"))

    assert "the file was changed" in problems()


def test_timed_runs_replay_and_plugins_run_only_when_asked():
    shutil.copy(Path(__file__).parents[1] / "execution/faulty.py", ".")
    algorithms = ['name = "de"', 'name = "faulty:search"']
    run_study(write_study(budget="{ seconds = 0.01 }", algorithms=algorithms), out="out", workers=0)
    without, allowed = verify("out"), verify("out", plugins=".")

    assert (without.ok, without.replayed, allowed.ok, allowed.replayed) == (True, 3, True, 6)
    assert "--plugins" in without.notes[0]


def test_a_changed_box_of_quality():
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["instances"][0]["scale"]["most_cost"] *= 2
    Path("out/manifest.json").write_text(json.dumps(manifest))

    assert "the box of quality of tp1 does not follow from its file" in problems(replays=0)


def test_a_version_that_is_not_shipped_is_checked_but_not_replayed(monkeypatch):
    monkeypatch.setitem(BUILT_IN, "de", replace(BUILT_IN["de"], version="next"))
    found = verify("out")

    assert (found.ok, found.runs, found.replayed) == (True, 3, 0)
    assert found.notes[0].startswith("Cannot replay the runs of de (3)")


def test_quality_where_cost_alone_counts():
    shutil.rmtree("out")
    run_study(write_study(objective="cost"), out="out", workers=0)
    assert not problems()

    forge(lambda row: at_the_end(row, "quality", 0.99))
    assert "quality 0.99 is stored" in problems(replays=0)


def test_a_trace_in_cpu_seconds_may_pass_the_wall_time():
    forge(lambda row: row.update(cpu_seconds=row["seconds"], seconds=row["seconds"] / 2))

    assert "backwards" not in problems(replays=0)
