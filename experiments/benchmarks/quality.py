"""How good `annealing` is. Seconds are those of the processor, so other load hardly matters.

python experiments/benchmarks/quality.py fronts tp1 open-50 big-200 --seeds 5
python experiments/benchmarks/quality.py single-row FOLDER/*.txt --seconds 2
python experiments/benchmarks/quality.py searches open-100 --seconds 4
python experiments/benchmarks/quality.py constraints --seeds 100
"""

import argparse
import math
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from statistics import median

import numpy as np
from measuring import EXPERIMENTS

import mrlp
from mrlp.analysis.measures.indicators import INDICATORS, ReferenceFront
from mrlp.problem.generator import constrain
from mrlp.problem.instance import DISTANCES, Instance
from mrlp.problem.objectives import Objectives, Points
from mrlp.problem.paper import exact_front
from mrlp.search.base import Search
from mrlp.search.catalog import ANNEALING
from mrlp.search.parameters import Budget
from mrlp.search.scale import scale_of
from mrlp.search.starting import start_search

BOTH = Objectives.named("both")
INSTANCES = EXPERIMENTS / "instances"
FRONTS = ["tp1", "open-20", "open-30", "open-50", "open-100", "big-200", "big-500", "big-1000"]
DEFAULTS = ANNEALING.configure({})
AREA_SECONDS = 3.0


@cache
def load(name: str) -> Instance:
    if name in FRONTS:
        return mrlp.load_instance(name if name == "tp1" else INSTANCES / f"{name}.toml")
    return mrlp.load_instance(name, rows=1, distance="horizontal", objective="cost")


def started(instance: Instance, seed: int) -> Search:
    return start_search(instance, DEFAULTS, Budget(), seed, scale_of(instance))


def front_after(search: Search, seconds: float, stop: Callable[[], bool] = bool) -> Points:
    """Both ends of the front are checked with the plain evaluator."""
    while search.cpu_seconds < seconds and not stop():
        search.work(0.005)
    front = search.result().front
    for point in {*front[:1], *front[-1:]}:
        plain = mrlp.evaluate(search.instance, point.layout)
        if not (plain.feasible and np.allclose([plain.area, plain.cost], point[:2], 1e-9, 0)):
            raise SystemExit(f"{search.instance.name}: the plain evaluator disagrees with {point}")
    return np.array([point[:2] for point in front])


def ratio(front: Points, reference: Points) -> float:
    found = ReferenceFront(reference, BOTH).measure(front[BOTH.front_of(front)])
    return float(found[INDICATORS.index("hypervolume_ratio")])


def spread(values: list[float]) -> str:
    return f"{median(values):.4f} ({min(values):.4f} to {max(values):.4f})"


def first_fit_area(instance: Instance) -> float:
    """The least area of first fit by falling width, over 200 lengths of the rows."""
    machines, gap = sorted(instance.machines, key=lambda m: -m.width), instance.machine_gap
    mean, areas = sum(m.length + gap for m in machines) / instance.rows, []
    for capacity in mean + np.linspace(0, max(m.length for m in machines) + gap, 200):
        lengths, widths = np.zeros((2, instance.rows))
        for _, width, length in machines:
            row = np.argmax(lengths + length + gap <= capacity)
            lengths[row], widths[row] = lengths[row] + length + gap, max(widths[row], width)
        areas.append((lengths.max() - gap) * (widths.sum() + instance.row_gap * (len(widths) - 1)))
    return float(min(areas))


def _fronts(name: str, seconds: float, seed: int) -> tuple[float, Points]:
    search = started(load(name), seed)
    return front_after(search, min(AREA_SECONDS, seconds))[0, 0], front_after(search, seconds)


def fronts(pool: ProcessPoolExecutor, names: list[str], seeds: range, seconds: float) -> None:
    """The hypervolume ratio after 1 s, or 20 s on big instances, and the least area after 3 s."""
    for name in names or FRONTS:
        instance, file = load(name), INSTANCES / f"{name}.front.csv"
        time = seconds or (1 if instance.n <= 100 else 20 if file.exists() else AREA_SECONDS)
        areas, found = zip(*pool.map(partial(_fronts, name, time), seeds), strict=True)
        line = f"{name}, {time:g} s, {len(seeds)} seeds:"
        if name == "tp1":
            exact = np.array([(point.area, point.cost) for point in exact_front(instance)])
            whole = sum(one.shape == exact.shape and np.allclose(one, exact) for one in found)
            line += f" the whole exact front in {whole}"
        elif file.exists():
            reference = np.loadtxt(file, delimiter=",", skiprows=1, usecols=(0, 1))
            line += f" ratio {spread([ratio(one, reference) for one in found])}"
        if instance.n > 100:
            line += f" area {median(areas):.0f}, first fit {first_fit_area(instance):.0f}"
        print(line, flush=True)


def _single_row(file: str, program: Path, seconds: float, seed: int) -> tuple[float, float]:
    baseline = subprocess.check_output([program, file, str(seconds), str(seed)])
    return front_after(started(load(file), seed), seconds)[0, 1], float(baseline)


def single_row(pool: ProcessPoolExecutor, files: list[str], seeds: range, seconds: float) -> None:
    """The median cost on single-row files, beside that of `single_row.c`."""
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder) / "single_row", Path(__file__).with_name("single_row.c")
        subprocess.run(["cc", "-O2", source, "-o", program, "-lm"], check=True)
        runs = [pool.map(partial(_single_row, f, program, seconds or 2), seeds) for f in files]
        for file, costs in zip(files, runs, strict=True):
            own, baseline = np.median(list(costs), axis=0)
            print(f"{Path(file).stem}: {own:.1f} against {baseline:.1f}, {own / baseline - 1:+.5%}")


def _searches(name: str, seconds: float, seed: int) -> list[Points]:
    alone = started(load(name), seed)
    found, budget = [front_after(alone, seconds)], Budget(alone.evaluations // 4)
    for configurations in (DEFAULTS.split(8), [DEFAULTS] * 8):
        parts = []
        for number, configuration in enumerate(configurations, 1):
            search = start_search(
                load(name), configuration, budget, 1000 * seed + number, alone.scale
            )
            search.advance(search.limit)
            parts.append(front_after(search, 0))
        found.append(np.vstack(parts))
    return found


def searches(pool: ProcessPoolExecutor, names: list[str], seeds: range, seconds: float) -> None:
    """One search, and eight with a quarter of its evaluations each, against the front of all."""
    for name in names or ["big-200"]:
        runs = list(pool.map(partial(_searches, name, seconds or 4), seeds))
        pooled = np.vstack([front for run in runs for front in run])
        for k, title in enumerate(["one", "eight that divide the front", "eight alike"]):
            ratios = [ratio(run[k], pooled[BOTH.front_of(pooled)]) for run in runs]
            print(f"{name}, {title}: {spread(ratios)}", flush=True)


def _time_to_feasible(seconds: float, seed: int) -> float:
    n = 20 + seed * 67 % 181
    rows = round(math.sqrt(n) * (0.5, 0.75, 1.0)[seed % 3])
    plant = mrlp.generate(machines=n, products=n // 2, rows=rows, seed=seed)
    instance, _ = constrain(plant.override(distance=DISTANCES[seed // 2 % 4]), seed=seed)
    search = started(instance, seed)
    front = front_after(search, seconds, stop=lambda: len(search.points()[0]) > 0)
    return search.cpu_seconds if len(front) else math.inf


def constraints(pool: ProcessPoolExecutor, _: list[str], seeds: range, seconds: float) -> None:
    """The time to a feasible layout, on one tightly constrained instance for each seed."""
    times = list(pool.map(partial(_time_to_feasible, seconds or 2), seeds))
    found = [time for time in times if time < math.inf]
    print(f"Feasible on {len(found)} of {len(times)}, in {spread(found)} s")


def main() -> None:
    parts = {f.__name__.replace("_", "-"): f for f in (fronts, single_row, searches, constraints)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=list(parts))
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    print(parts[options.part].__doc__)
    with ProcessPoolExecutor(options.processes) as pool:
        parts[options.part](pool, options.instances, range(1, options.seeds + 1), options.seconds)


if __name__ == "__main__":
    main()
