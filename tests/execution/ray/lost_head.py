"""A study on a Ray of its own, which ends under it. Run this in a PID namespace."""

import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from commands import environment, kill_tree, started, wait_until, write_study

from mrlp.store.locations import open_folder
from mrlp.store.writer import Store
from mrlp.study.study_file import load_study

NAPPER = """import time
def search(problem, rng, budget):
    time.sleep(0.05)
    return rng.uniform(problem.lower, problem.upper, problem.n)
"""
# The command, which also writes down the runs that reach its scheduler.
DRIVER = """
import runpy
from mrlp.execution.scheduling.scheduler import Scheduler
receive, received = Scheduler._receive, open("received", "w", buffering=1)
def noting(scheduler, pool, number, result):
    received.writelines(f"{run}\\n" for run in result.ended)
    receive(scheduler, pool, number, result)
Scheduler._receive = noting
runpy.run_module("mrlp", run_name="__main__")
"""


class Outcome(NamedTuple):
    seconds: float  # from the fault until the driver was gone
    status: int
    errors: str
    received: int
    lost: int


def cancel_job(ray, driver, gap):
    """As a plain `scancel`: SIGTERM for every process, in no fixed order."""
    for process in ray.children(recursive=True):
        with suppress(psutil.Error):
            process.terminate()
    time.sleep(gap)
    driver.send_signal(signal.SIGTERM)


def kill_head(ray, driver, gap):
    """SIGKILL for the head's server, and after the gap for the driver's raylet."""
    processes = {child.name(): child for child in reversed(ray.children())}
    processes["gcs_server"].kill()
    if gap > 0.5:
        time.sleep(gap)
        processes["raylet"].kill()


def study_under(fault, delay, gap):
    """Let the fault strike so long after the first results. It works in the current folder."""
    Path("napper.py").write_text(NAPPER)
    study = write_study(algorithms='name = "napper:search"', replications=10_000)
    host = [sys.executable, Path(__file__).with_name("cluster_host.py"), "2"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder,
        psutil.Popen(host, text=True, env=environment(RAY_TMPDIR=folder), **pipes) as ray,
    ):
        command = "run", study, "--out", "out", "--address", ray.stdout.readline().strip()
        try:
            with started(*command, command=[sys.executable, "-P", "-c", DRIVER]) as driver:
                wait_until(lambda: driver.poll() is not None or _has_received())
                assert driver.poll() is None, driver.communicate()
                time.sleep(delay)
                struck = time.monotonic()
                fault(ray, driver, gap)
                errors = driver.communicate(timeout=120)[1]
                seconds = time.monotonic() - struck
        finally:
            kill_tree(ray)
    received = set(Path("received").read_text().split())
    with (out := open_folder("out")).lock():
        stored = Store(out, load_study(study)).done
    return Outcome(seconds, driver.returncode, errors, len(received), len(received - stored))


def _has_received():
    return Path("received").exists() and Path("received").stat().st_size
