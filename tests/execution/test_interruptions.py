"""Signals, locks and full disks, with real processes."""

import resource
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import (
    assert_same_results,
    mrlp,
    parts,
    started,
    stored_runs,
    wait_until,
    write_study,
)

from mrlp import generate, run_study, save_instance, status, verify
from mrlp.search.base import Search

pytestmark = pytest.mark.usefixtures("here")
RUN = ("run", "study.toml", "--out", "out", "--workers", 0)
# At the usual pace of writing, a fast machine would finish a run before its first checkpoint.
WRITING_AT_ONCE = "import mrlp.store.writer as w; w.FLUSH_SECONDS = 0; import mrlp.__main__"


def test_a_second_writer_is_refused_and_ctrl_c_saves_what_is_finished():
    write_study(replications=100_000, budget="{ evaluations = 50000 }")
    with started(*RUN) as first:
        wait_until(lambda: parts("out"))
        seen = status("out")
        assert "another mrlp command is writing" in mrlp(*RUN, status=2).stderr
        first.send_signal(signal.SIGINT)
        errors = first.communicate(timeout=30)[1]

    assert (seen.running, first.returncode) == (True, 130)
    assert "Run the same command again" in errors
    after = status("out")
    assert seen.done < after.done
    assert f" {after.done:,}/100,000 runs" in errors
    assert not after.running


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGHUP])
def test_a_long_run_goes_on_from_its_checkpoint_to_the_same_front(stop, monkeypatch):
    save_instance(generate(machines=500, products=250, rows=22), "big.toml")
    keys = {"replications": 1, "budget": "{ evaluations = 1300000 }", "checkpoint_seconds": 0.3}
    run_study(write_study(instances=["big.toml"], **keys), out="undisturbed", workers=0)
    with started(*RUN, command=[sys.executable, "-Pc", WRITING_AT_ONCE]) as first:
        [checkpoint] = wait_until(lambda: list(Path("out/checkpoints").glob("*.npz")))
        earlier = int(np.load(checkpoint)["evaluations"])
        first.send_signal(stop)
        first.communicate(timeout=30)
    assert first.returncode == (-9 if stop == signal.SIGKILL else 129)
    assert status("out").checkpointed == 1
    saved = int(np.load(checkpoint, allow_pickle=False)["evaluations"])
    assert saved > earlier or stop == signal.SIGKILL

    starts, work = [], Search.work
    monkeypatch.setattr(Search, "work", lambda s, *a: (starts.append(s.evaluations), work(s, *a)))
    run_study("study.toml", out="out", workers=0)

    assert starts[0] == saved > 0
    assert_same_results("out", "undisturbed")
    assert not checkpoint.exists()


def test_a_closed_pipe_does_not_end_a_study():
    write_study()
    with started(*RUN) as process:
        process.stdout.close()
        process.stderr.close()
        assert process.wait(120) == 0

    assert status("out").complete
    assert Path("out/summary.parquet").exists()


def test_a_damaged_checkpoint_restarts_its_run(caplog):
    run_study(write_study(replications=1), out="undisturbed", workers=0)
    Path("out/checkpoints").mkdir(parents=True)
    Path("out/checkpoints", stored_runs("undisturbed")[0]["run_id"] + ".npz").write_text("PK")
    run_study("study.toml", out="out", workers=0)

    assert "is damaged; the run starts again" in caplog.text
    assert_same_results("out", "undisturbed")


def test_a_full_disk_gives_a_clear_error_and_leaves_the_store_readable():
    run_study(write_study(), out="out", workers=0)
    write_study(replications=1000)

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    failed = mrlp(*RUN, status=1, preexec_fn=small_disk)

    assert "Error: cannot write out/runs/" in failed.stderr
    assert status("out").done >= 3
    assert not list(Path("out").rglob("*.tmp"))
    run_study("study.toml", out="out", workers=0)
    assert verify("out", replays=0).ok


def test_ctrl_c_in_solve_prints_the_front_so_far():
    mrlp("solve", "tp1", "--algorithm", "de", "--evaluations", 1)
    with started("solve", "tp1", "--algorithm", "de", "--seconds", 600) as process:
        wait_until(lambda: process.cpu_times().user > 3)
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=30)[0]

    assert process.returncode == 130
    assert printed.count(" / ") >= 2
