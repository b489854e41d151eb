"""Studies on a real, private Ray."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from commands import (
    assert_same_results,
    environment,
    kill_tree,
    mrlp,
    parts,
    started,
    wait_until,
    workers_of,
    write_study,
)

from mrlp import load_results, run_study, status, verify

pytestmark = pytest.mark.usefixtures("here")
RUN = ("run", "study.toml", "--out", "out")


def all_ended(processes):
    return not any(process.is_running() and process.status() != "zombie" for process in processes)


@pytest.mark.slow
def test_killed_drivers_killed_actors_and_sigterm_change_nothing():
    chance = random.Random(1)
    shutil.copy(Path(__file__).parents[1] / "faulty.py", ".")
    algorithms = ['name = "de"', 'name = "faulty:search"\nmode = "nap"']
    write_study(instances=["tp1", "synth-tp4"], replications=200, algorithms=algorithms)
    done = 0
    for ending in ("driver", "actors", "sigterm"):
        with started(*RUN, "--workers", 2, env=environment(NAP="0.2")) as process:
            wait_until(lambda: parts("out") and status("out").done > done)  # noqa: B023
            time.sleep(chance.random() / 2)
            if ending == "actors":
                victims = wait_until(lambda: workers_of(process))
                for victim in victims:
                    victim.kill()
                wait_until(lambda: set(workers_of(process)) - set(victims))  # noqa: B023
            if ending == "sigterm":
                children = process.children(recursive=True)
                process.send_signal(signal.SIGTERM)
                assert "Run the same command again" in process.communicate(timeout=60)[1]
                assert process.returncode == 143
                wait_until(partial(all_ended, children), 20)
            kill_tree(process)
        done = status("out").done
    assert 0 < done < 800

    run_study("study.toml", out="out", workers=0)
    run_study("study.toml", out="undisturbed", workers=0)
    assert_same_results("out", "undisturbed")


@pytest.mark.slow
def test_a_closed_terminal_signals_every_process_and_the_runs_are_still_saved():
    write_study(replications=2, budget="{ seconds = 600 }")
    with started(*RUN, "--workers", 2) as process:
        while "2 workers" not in (line := process.stderr.readline()):
            assert line
        time.sleep(2)
        children = process.children(recursive=True)
        process.stderr.close()
        os.killpg(process.pid, signal.SIGHUP)
        assert process.wait(60) == 129
        wait_until(partial(all_ended, children), 20)

    assert status("out").checkpointed == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "budget", "workers"),
    [("leak", "{ evaluations = 10 }", 2), ("spin", "{ seconds = 0.5 }", 3)],
)
def test_a_worker_that_compiled_code_has_spoilt_is_replaced(mode, budget, workers):
    shutil.copy(Path(__file__).parents[1] / "faulty_compiled.py", ".")
    entry = f'name = "faulty_compiled:search"\nmode = "{mode}"'
    write_study(replications=3, budget=budget, algorithms=entry)
    warned = mrlp(*RUN, "--workers", 1).stderr

    assert "is replaced" in warned or "is then replaced" in warned
    assert status("out").done == 3
    assert load_results("out").series["value"].nunique() == workers


@pytest.mark.slow
def test_faulty_runs_are_recorded_and_take_no_healthy_run_with_them(monkeypatch):
    shutil.copy(Path(__file__).parents[1] / "faulty.py", ".")
    faulty = 'name = "faulty:search"\nmode = ["fine", "raise", "crash", "sleep", "freeze"]'
    write_study(replications=1, time_limit=1, algorithms=[faulty, 'name = "de"\nF = [0.5, 0.9]'])
    printed = mrlp(*RUN, "--workers", 2, status=1).stdout

    summary = pd.read_parquet("out/summary.parquet")
    assert list(summary["runs"]) == [1, 0, 0, 0, 0, 1, 1]
    assert list(summary["failed"]) == [0, 1, 1, 1, 1, 0, 0]
    assert status("out").errors == {
        "it passed the time limit of 1 seconds": 2,
        "faulty:search raised ZeroDivisionError at faulty.py, line 11: my fault": 1,
        "its worker was lost 5 times: its process died": 1,
    }
    assert "my fault" in printed
    assert not verify("out", replays=0).ok

    monkeypatch.setenv("MENDED", "yes")
    write_study(replications=1, algorithms='name = "faulty:search"\nmode = ["fine", "raise"]')
    assert run_study("study.toml", out="out", workers=0).failures.empty


CALLER = """
import os, ray, mrlp, signal
from mrlp.execution.ray.session import ray_session
with ray_session(None, 2):
    handler = signal.getsignal(signal.SIGTERM)
    mrlp.run_study("study.toml", out="out")
    on_ray = mrlp.solve("synth-tp4", algorithm="de", evaluations=5_000_000, workers=2)
    assert ray.is_initialized() and signal.getsignal(signal.SIGTERM) is handler
alone = mrlp.solve("synth-tp4", algorithm="de", evaluations=5_000_000, searches=2)
assert (on_ray.front, on_ray.trace) == (alone.front, alone.trace)
"""


def test_a_callers_ray_is_used_and_left_running():
    run_study(write_study(), out="in-process", workers=0)
    subprocess.run([sys.executable, "-c", CALLER], check=True, timeout=200)

    assert_same_results("out", "in-process")
