"""Faults at random moments: a study must end with an undisturbed one's runs, each once."""

import logging
import random
import signal
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq
from measuring import main, start, workers_of, write_study
from unsteady import run_with_faults

import mrlp
from mrlp.execution.ray.session import ray_session

INJECTED_FAULTS, KILLED_DRIVERS, KILLED_WORKERS = 1000, 15, 40
NAPPER = """
import os, time

def search(problem, rng, budget, flag=""):
    time.sleep(0.4 if os.path.exists(flag) else 0)
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (10, problem.n)))
"""


def _untimed_runs(folder: str) -> list[dict[str, object]]:
    """Every stored row, repeats included, read without mrlp."""
    rows = pq.read_table(f"{folder}/runs").drop(["seconds", "cpu_seconds"]).to_pylist()
    for row in rows:
        row["trace"] = [point | {"seconds": None} for point in row["trace"]]
        row.pop("improvements", None)
    return sorted(rows, key=lambda row: row["run_id"])


def _compare(folder: str, undisturbed: str) -> int:
    fronts = [pq.read_table(f"{place}/pareto.parquet") for place in (folder, undisturbed)]
    runs = _untimed_runs(folder)
    if runs != _untimed_runs(undisturbed) or not fronts[0].equals(fronts[1]):
        raise SystemExit(f"{folder} differs from the undisturbed study")
    return len(runs)


def injected() -> None:
    """In this process, with real searches and files."""
    logging.getLogger("mrlp").setLevel(logging.ERROR)
    keys = {"instances": ["tp1", "synth-tp4"], "budget": "{ evaluations = 40000 }"}
    study = write_study("study", replications=40, checkpoint_seconds=0.001, **keys)
    mrlp.run_study(study, out="undisturbed", workers=0)
    chance, faults, studies = random.Random(1), Counter[str](), 0
    while faults.total() - faults["SIGTERM"] < INJECTED_FAULTS:
        studies += 1
        faults += run_with_faults(study, f"faulty-{studies}", chance)
        runs = _compare(f"faulty-{studies}", "undisturbed")
    print(*(f"  {count:5,} {fault}" for fault, count in faults.most_common()), sep="\n")
    print(f"  {faults.total():,} faults in {studies} studies, each with the same {runs} runs")


def _await_a_write(driver: psutil.Popen, folder: str) -> None:
    def files() -> set[Path]:
        return {*Path(folder, "runs").glob("*.parquet"), *Path(folder).glob("checkpoints/*.npz")}

    before = files()
    while files() <= before and driver.poll() is None:
        time.sleep(0.02)


def sigkills() -> None:
    """Of real drivers and workers on real Ray, each within two seconds after a write."""
    Path("napper.py").write_text(NAPPER)
    flag = Path("nap").resolve()
    keys = {"instances": [f"synth-tp{k}" for k in range(2, 12)], "checkpoint_seconds": 0.05}
    study = write_study("study", replications=20, budget="{ evaluations = 300000 }", **keys)
    napper = f"\n[[algorithms]]\nname = 'napper:search'\nflag = '{flag}'"
    Path(study).write_text(Path(study).read_text() + napper)
    mrlp.run_study(study, out="undisturbed", workers=0)
    chance, victims = random.Random(1), ["driver"] * KILLED_DRIVERS + ["worker"] * KILLED_WORKERS
    chance.shuffle(victims)
    flag.touch()
    with ray_session(None, 2):
        import ray

        address, studies = ray.get_runtime_context().gcs_address, 0
        while victims:
            studies += 1
            command = "run", study, "--address", address, "--wait", 120, "--out", studies
            while (status := _kill_during(start(*command), f"{studies}", victims, chance)) != 0:
                if status not in (1, -signal.SIGKILL):  # 1: a run lost its worker five times
                    raise SystemExit(f"mrlp run exited with {status}")
                if not victims:
                    flag.unlink(missing_ok=True)
            runs = _compare(f"{studies}", "undisturbed")
    print(
        f"  {KILLED_DRIVERS} drivers and {KILLED_WORKERS} workers killed in {studies} studies,"
        f" each with the same {runs} runs"
    )


def _kill_during(
    driver: psutil.Popen, folder: str, victims: list[str], chance: random.Random
) -> int:
    """Work through the list of victims while the driver lives, and return its exit status."""
    while victims and driver.poll() is None:
        _await_a_write(driver, folder)
        time.sleep(chance.uniform(0, 2))
        alive = [driver] if victims[-1] == "driver" else workers_of(psutil.Process())
        if alive and driver.poll() is None:
            with suppress(psutil.NoSuchProcess):
                chance.choice(alive).kill()
                if victims.pop() == "driver":
                    break
    return int(driver.wait())


if __name__ == "__main__":
    main(__doc__, injected, sigkills)
