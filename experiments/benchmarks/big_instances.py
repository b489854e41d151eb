"""How the searches scale to 1,000 machines, and to two cores on one instance."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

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
ALONE_SECONDS, SHARE = 12.0, 0.625
QUARTILES = "median hypervolume ratio", "first quartile", "third quartile"

Run = tuple[np.ndarray, float]  # a front and its seconds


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


def _solve(seed: int, **options: Any) -> Run:
    result = mrlp.solve(PLANTS[1], seed=seed, **options)
    return np.array([point[:2] for point in result.front]), result.seconds


def _merged(seeds: range, searches: int, **budget: Any) -> list[Run]:
    solve, merged = partial(_solve, **budget), []
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for seed in seeds:
            own_seeds = range(seed, 1000 * searches, 1000)
            fronts, seconds = zip(*pool.map(solve, own_seeds), strict=True)
            merged.append((np.vstack(fronts), max(seconds)))
    return merged


def _cooperating(seeds: range, searches: int, **budget: Any) -> list[Run]:
    with ray_session(None, 2):
        return [_solve(seed, workers=2, searches=searches, **budget) for seed in seeds]


def _quartiles(runs: dict[str, list[Run]]) -> dict[str, list[float]]:
    """Of the hypervolume ratio, against the front of all the runs."""
    pooled = np.vstack([front for found in runs.values() for front, _ in found])
    yardstick, quartiles = Yardstick(pooled[front_of(pooled, False)], False), {}
    for name, found in runs.items():
        measures = [yardstick.measure(front[front_of(front, False)]) for front, _ in found]
        ratios = np.array(measures)[:, INDICATORS.index("hypervolume_ratio")]
        quartiles[name] = np.quantile(ratios, [0.5, 0.25, 0.75]).round(3).tolist()
    return quartiles


def cooperation() -> None:
    """The memetic search on 200 machines, alone and in pairs, over 30 seeds."""
    seeds, seconds = range(1, 31), SHARE * ALONE_SECONDS
    runs = {
        "one search": [_solve(seed, seconds=ALONE_SECONDS) for seed in seeds],
        "two, merged": _merged(seeds, 2, seconds=seconds),
        "two, cooperating": _cooperating(seeds, 2, seconds=seconds),
    }
    rows = [
        (name, round(np.median([run[1] for run in runs[name]]) / ALONE_SECONDS, 2), *quartiles)
        for name, quartiles in _quartiles(runs).items()
    ]
    print_table(["", "share of the time", *QUARTILES], rows)


def many_searches() -> None:
    """Eight searches of 25 million evaluations each, on the same instance, over 10 seeds."""
    seeds, searches, each = range(1, 11), 8, 25_000_000
    runs = {
        "merged": _merged(seeds, searches, evaluations=each),
        "cooperating": _cooperating(seeds, searches, evaluations=searches * each),
    }
    print_table(["", *QUARTILES], [(name, *found) for name, found in _quartiles(runs).items()])


if __name__ == "__main__":
    main(__doc__, scaling, cooperation, many_searches)
