"""How the searches scale to 1,000 machines, and to two cores on one instance."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from measuring import EXPERIMENTS, main, watch, write_study

import mrlp
from mrlp.analysis.fronts import front_of
from mrlp.analysis.indicators import INDICATORS, Yardstick
from mrlp.cli.printing import print_table
from mrlp.execution.session import ray_session

PLANTS = [
    EXPERIMENTS / f"instances/{name}.toml"
    for name in ("open-100", "big-200", "big-500", "big-1000")
]
ALONE_SECONDS, SHARE, SEEDS = 12.0, 0.6, range(1, 11)


def scaling() -> None:
    """Time per evaluation in runs of 3 s, and a Ray worker's memory at 1,000 machines."""
    rows = []
    for plant in map(mrlp.load_instance, PLANTS):
        size, times = plant.n + len(plant.pairs), []
        for algorithm in ("de", "memetic"):
            result = mrlp.solve(plant, algorithm=algorithm, seconds=3)
            each = result.seconds / result.evaluations
            times += [round(each * 1e6, 2), round(each / size * 1e9, 2)]
        rows.append((plant.n, size, *times))
    per = "ns per machine or pair"
    print_table(["machines", "and pairs", "de µs", per, "memetic µs", per], rows)
    for algorithm in ("de", "memetic"):
        keys = {"instances": [str(PLANTS[-1])], "replications": 1, "budget": "{ seconds = 5 }"}
        usage = watch("run", write_study(algorithm, algorithm, **keys), "--workers", 1)
        print(f"  a worker with {algorithm}: {usage.worker_megabytes:.0f} MB")


def _solve(seed: int, seconds: float, workers: int | None = None) -> tuple[np.ndarray, float]:
    result = mrlp.solve(PLANTS[1], seed=seed, seconds=seconds, workers=workers)
    return np.array([point[:2] for point in result.front]), result.seconds


def cooperation() -> None:
    """The memetic search on 200 machines: medians of 10 seeds, against the front of all runs."""
    runs = {"one search": [_solve(seed, ALONE_SECONDS) for seed in SEEDS]}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        seconds = [SHARE * ALONE_SECONDS] * 2
        pairs = [list(pool.map(_solve, (seed, seed + 1000), seconds)) for seed in SEEDS]
    runs["two, merged"] = [(np.vstack([a[0], b[0]]), max(a[1], b[1])) for a, b in pairs]
    with ray_session(None, 2):
        runs["two, cooperating"] = [_solve(seed, seconds[0], workers=2) for seed in SEEDS]
    pooled = np.vstack([front for found in runs.values() for front, _ in found])
    yardstick, rows = Yardstick(pooled[front_of(pooled, False)], False), []
    for name, found in runs.items():
        measures = [yardstick.measure(front[front_of(front, False)]) for front, _ in found]
        ratios = np.array(measures)[:, INDICATORS.index("hypervolume_ratio")]
        share = np.median([seconds for _, seconds in found]) / ALONE_SECONDS
        rows.append((name, round(share, 2), *np.quantile(ratios, [0.5, 0, 1]).round(3).tolist()))
    print_table(["", "share of the time", "hypervolume ratio", "worst", "best"], rows)


if __name__ == "__main__":
    main(__doc__, scaling, cooperation)
