"""A cluster's bad days, and a first start. Run it through tests/isolated.sh."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import chdir
from pathlib import Path

import numpy as np
from measuring import EXPERIMENTS, main, start, watch, write_study

sys.path.append(str(EXPERIMENTS.parent / "tests/execution/ray"))

from commands import kill_tree
from lost_head import cancel_job, kill_head, study_under
from psutil import Popen

TRIES = int(os.environ.get("MRLP_TRIES", 50))
WORKERS, MEASURED_SECONDS = 24, 40
SLEEPER = """import os, time
def search(problem, rng, budget, log=""):
    began = time.time()
    time.sleep(1)
    with open(f"{log}/{os.getpid()}", "a") as file:
        print(began, time.time(), file=file)
    return rng.uniform(problem.lower, problem.upper, problem.n)
"""


def lost_heads() -> None:
    """SIGTERM for all processes, as from `scancel`, and SIGKILL for the head, at random moments."""
    chance = random.Random(1)
    for fault in (cancel_job, kill_head):
        outcomes = []
        for _ in range(TRIES):
            with chdir(tempfile.mkdtemp(dir=".")):
                outcomes.append(study_under(fault, chance.uniform(0, 3), chance.random()))
        seconds, statuses, _, received, lost = zip(*outcomes, strict=True)
        print(
            f"  {fault.__name__}, {TRIES} times: gone within {max(seconds):.1f} s (target 15);"
            f" {sum(lost)} of {sum(received):,} runs lost; statuses {dict(Counter(statuses))}",
            flush=True,
        )


def shared_ray() -> None:
    """Runs that sleep for a second, on a Ray that was started beforehand, without `--workers`."""
    Path("sleeper.py").write_text(SLEEPER)
    (log := Path("log").resolve()).mkdir()
    keys = {"instances": ["tp1"], "replications": 100_000, "budget": "{ evaluations = 1 }"}
    study = Path(write_study("study", "sleeper:search", **keys))
    study.write_text(f"{study.read_text()}\nlog = '{log}'")
    host = [
        sys.executable,
        EXPERIMENTS.parent / "tests/execution/ray/cluster_host.py",
        f"{WORKERS}",
    ]
    with Popen(host, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as ray:
        driver = start("run", study, "--address", ray.stdout.readline().strip(), "--wait", 120)
        while len(list(log.iterdir())) < WORKERS and driver.poll() is None:
            time.sleep(0.2)
        began = time.time() + 5
        time.sleep(5 + MEASURED_SECONDS + 2)
        kill_tree(driver)
        kill_tree(ray)
    sleeps = np.vstack([np.loadtxt(file, ndmin=2) for file in log.iterdir()])
    busy = np.diff(sleeps.clip(began, began + MEASURED_SECONDS)).sum() / WORKERS / MEASURED_SECONDS
    print(f"  {WORKERS} workers: {busy:.1%} busy (target 95%)")


def first_start() -> None:
    """`mrlp solve tp1` from an empty cache, and then again."""
    for algorithm in ("annealing", "de"):
        settings = os.environ | {"MRLP_CACHE_DIR": str(Path(algorithm).resolve())}
        command = "solve", "tp1", "--algorithm", algorithm
        first, *later = (watch(*command, env=settings).seconds for _ in range(4))
        warm = np.median(later)
        print(f"  {algorithm}: {first:.1f} s, then {warm:.2f} s; {first / warm:.1f} times")


if __name__ == "__main__":
    main(__doc__, lost_heads, shared_ray, first_start)
