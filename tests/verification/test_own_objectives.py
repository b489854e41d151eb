"""Verifying and bundling runs with a user's own objective, and with spaces."""

import sys
import zipfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from commands import parts, stored_runs, write_study

import mrlp
from mrlp.sharing.bundling import bundle
from mrlp.store.run_table import SCHEMA, encode_part

pytestmark = pytest.mark.usefixtures("here")
NOISE = "def noise(floor):\n    return -min(9.0, abs(floor.x[0] - floor.x[1]))\n"


@pytest.fixture(autouse=True)
def finished(here):
    Path("code").mkdir()
    Path("code/loudness.py").write_text(NOISE)
    plant = mrlp.generate(machines=6, products=3, rows=2).override(spaces=True)
    mrlp.save_instance(plant, "plant.toml")
    keys = {"instances": ["plant.toml"], "objectives": ["loudness:noise", "cost"]}
    mrlp.run_study(write_study(**keys, plugins="code"), out="out", workers=0)


def test_the_users_code_runs_only_with_plugins(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("mrlp.search.user_functions.UserFunction.load", lambda _: sys.exit())
        without = mrlp.verify("out")
    checked = mrlp.verify("out", plugins="code")
    Path("code/loudness.py").write_text(f"{NOISE}# edited")

    assert (without.problems, without.replayed) == ((), 0)
    assert "loudness:noise were not checked: name the folder" in without.notes[0]
    assert (checked.problems, checked.notes, checked.replayed) == ((), (), 3)
    assert "its code has changed" in mrlp.verify("out", plugins="code").notes[0]


def test_a_forged_value_is_found():
    [part] = parts("out")
    rows = pq.read_table(part).to_pylist()
    rows[0]["answer_values"][0]["x"] += 1
    part.unlink()
    name, data = encode_part([pa.RecordBatch.from_pylist(rows, SCHEMA)])
    part.with_name(name).write_bytes(data)

    assert "loudness:noise" in mrlp.verify("out", plugins="code", replays=0).problems[0]


def test_its_bundle_verifies_and_reruns():
    with zipfile.ZipFile(bundle("out", "paper.zip")) as archive:
        archive.extractall("paper")
    Path("code/loudness.py").unlink()
    mrlp.run_study("paper/study.toml", out="again", workers=0)

    assert mrlp.verify("paper/stored", plugins="paper").replayed == 3
    assert repr(stored_runs("again")) == repr(stored_runs("out"))  # a trace has NaN for the area
