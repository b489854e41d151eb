"""How many workers one driver feeds: on real Ray, and against a simulated pool."""

import io
import os
import random
import resource
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
import pyarrow.parquet as pq
from measuring import main, workers_of, write_study
from simulated_pool import CALL_SECONDS, SampleRows, SimulatedPool

import mrlp
from mrlp.execution.campaign import Campaign, open_campaign
from mrlp.execution.placement import Placement
from mrlp.search.catalog import find_algorithm
from mrlp.search.parameters import Budget
from mrlp.search.scale import scale_of
from mrlp.store.locations import open_folder
from mrlp.study.study_file import load_study

REAL_WORKERS = [int(count) for count in os.environ.get("WORKERS", "24 64").split()]
SIMULATED_WORKERS = int(os.environ.get("SIMULATED_WORKERS", "10000"))
MEASURED_SECONDS = 30
SLEEPER = """
import os, time

def search(problem, rng, budget, log=""):
    started = time.time()
    time.sleep(1)
    with open(f"{log}/{os.getpid()}", "a") as file:
        print(started, time.time(), file=file)
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (1, problem.n)))
"""


@contextmanager
def _campaign(study_file: str, workers: int) -> Iterator[Campaign]:
    study, folder = load_study(study_file), open_folder(Path(study_file).stem)
    with open_campaign(study, folder, Placement(workers), False) as campaign:
        campaign.submit(study.plan.cells())
        yield campaign


def _step_for(campaign: Campaign, seconds: float) -> None:
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        campaign.step()


def real_ray() -> None:
    """Runs that sleep for a second, measured for 30 seconds once all workers have started."""
    Path("sleeper.py").write_text(SLEEPER)
    for workers in REAL_WORKERS:
        (log := Path(f"log-{workers}").resolve()).mkdir()
        keys = {"instances": ["tp1"], "replications": 100_000, "budget": "{ evaluations = 1 }"}
        study = write_study(f"real-{workers}", "sleeper:search", **keys)
        Path(study).write_text(f"{Path(study).read_text()}\nlog = '{log}'")
        opened = time.monotonic()
        with _campaign(study, workers) as campaign:
            while campaign.counts.workers < workers:
                campaign.step()
            start_up = time.monotonic() - opened
            _step_for(campaign, 5)
            start = time.time()
            load, calls = _load_during(campaign, MEASURED_SECONDS)
            end = time.time()
            # What more calls add to the load is their price, without the driver's fixed costs.
            with patch(
                "mrlp.execution.scheduling.scheduler.report_interval", lambda count: count / 100
            ):
                _step_for(campaign, 3)
                higher_load, more_calls = _load_during(campaign, 10)
            memory = [worker.memory_full_info().pss for worker in workers_of(psutil.Process())]
            stopped = time.monotonic()
            campaign.release_workers(interrupted=True)
            stopped = time.monotonic() - stopped
        sleeps = np.vstack([np.loadtxt(file, ndmin=2) for file in log.iterdir()]).clip(start, end)
        busy = np.diff(sleeps).sum() / (workers * (end - start))
        print(
            f"  {workers} workers: {busy:.1%} busy, driver {load:.1%} of a core, {calls:.1f}"
            f" calls/s of {(higher_load - load) / (more_calls - calls) * 1e3:.2f} ms;"
            f" {np.mean(memory) / 1e6:.0f} MB a worker; started in {start_up:.0f} s,"
            f" saved and ended in {stopped:.1f} s"
        )


def _load_during(campaign: Campaign, seconds: float) -> tuple[float, float]:
    """The driver's share of a core, and its calls a second."""
    from mrlp.execution.ray.ray_pool import RayPool

    calls, send = [], RayPool.send
    started, cpu = time.monotonic(), time.process_time()
    with patch.object(RayPool, "send", lambda *given: calls.append(send(*given))):
        _step_for(campaign, seconds)
    seconds = time.monotonic() - started
    return (time.process_time() - cpu) / seconds, len(calls) / seconds


def _simulate(study: str, pool: SimulatedPool, stop_after: float | None = None) -> None:
    folder, most_files, most_bytes, next_look = Path(Path(study).stem), 0, 0, 0.0
    with pool.in_use(), _campaign(study, pool.capacity) as campaign:
        while campaign.busy and (not pool.calls or pool.now() < (stop_after or np.inf)):
            campaign.step()
            if pool.now() >= next_look:
                next_look = pool.now() + 20
                sizes = [file.stat().st_size for file in folder.rglob("*") if file.is_file()]
                most_files, most_bytes = max(most_files, len(sizes)), max(most_bytes, sum(sizes))
        seconds, load, stopped = pool.now(), pool.driver_seconds / pool.now(), campaign.busy
        campaign.release_workers(interrupted=stopped)
        stopping = pool.now() - seconds
    peak, found = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, mrlp.status(folder)
    print(f"  SIMULATED: {pool.capacity:,} workers, {CALL_SECONDS * 1e3:g} ms a call")
    if stopped:
        print(f"  {found.checkpointed:,} runs have a checkpoint {stopping:.1f} s after the signal")
        print(f"  {pool.saved_by_stop:,} of these were taken by the stop")
    else:
        print(
            f"  {found.done:,} of {found.planned:,} runs stored in {seconds:,.0f} s;"
            f" {pool.busy_share():.1%} busy, and {pool.busy_share(once_full=True):.1%} once all had"
            f" started, after {pool.full_from:.0f} s; driver {load:.0%} of a core"
        )
    print(
        f"  the process's peak, simulation included, {peak:,.0f} MB; at most {most_files:,} files"
        f" of {most_bytes / 1e6:,.0f} MB"
    )


def _sample(instance: str, algorithm: str, runs: int, evaluations: int) -> SampleRows:
    budget = f"{{ evaluations = {evaluations} }}"
    study = write_study("sample", algorithm, instances=[instance], replications=runs, budget=budget)
    mrlp.run_study(study, out="sample", workers=0)
    return SampleRows(pq.read_table("sample/runs"))


def short_runs() -> None:
    """200 runs a worker, of 0.9 to 1.1 seconds, each with the row of a real run on TP1."""
    # The sample is larger than a Parquet row group, which would compress repeats away.
    rows, chance = _sample("tp1", "de", 2500, 50_000), random.Random(1)
    study = write_study("short", instances=["tp1"], replications=200 * SIMULATED_WORKERS)
    _simulate(study, SimulatedPool(SIMULATED_WORKERS, lambda _: chance.uniform(0.9, 1.1), rows))


def _long_runs(algorithm: str, stop_after: float | None) -> None:
    from mrlp.search.starting import start_search

    plant = mrlp.generate(machines=1000, products=500, rows=32)
    mrlp.save_instance(plant, "plant.toml")
    configuration = find_algorithm(algorithm).configure({})
    search = start_search(plant, configuration, Budget(seconds=5), 1, scale_of(plant))
    search.work(5)
    state = io.BytesIO()
    np.savez(state, **search.state())
    print(f"  {algorithm}'s state has {state.tell() / 1e3:,.0f} kB")
    rows = _sample("plant.toml", algorithm, 2, search.evaluations // 5)
    keys = {"replications": SIMULATED_WORKERS, "budget": "{ seconds = 3600 }"}
    study = write_study("long", algorithm, instances=["plant.toml"], **keys)
    _simulate(
        study, SimulatedPool(SIMULATED_WORKERS, lambda _: 3600, rows, state.getvalue()), stop_after
    )


def long_runs() -> None:
    """One run of an hour a worker, on 1,000 machines, with real states and rows of `annealing`."""
    _long_runs("annealing", None)


def stopping() -> None:
    """The same runs, stopped as by SIGTERM after 200 seconds."""
    _long_runs("annealing", 200)


if __name__ == "__main__":
    main(__doc__, real_ray, short_runs, long_runs, stopping)
