"""How near `memetic` comes to the reference fronts in a fixed time, on one core per run.

    python experiments/benchmarks/quality.py --out quality.csv

On `tp1` the figure is the share of seeds that find every point of the exact front. On the others
it is the median hypervolume ratio.
"""

import argparse
import csv
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import numpy as np

import mrlp
from mrlp.analysis.indicators import INDICATORS, Yardstick
from mrlp.analysis.reference import read_reference
from mrlp.problem.paper import exact_front

INSTANCES = Path(__file__).resolve().parents[1] / "instances"


class Goal(NamedTuple):
    seconds: float
    seeds: int
    target: float


class Row(NamedTuple):
    instance: str
    seconds: float
    seeds: int
    measure: str
    value: float
    worst_ratio: float
    best_ratio: float
    median_evaluations: int
    target: float
    met: bool


GOALS = {
    "tp1": Goal(1, 100, 0.95),
    "open-20": Goal(10, 10, 0.995),
    "open-30": Goal(10, 10, 0.995),
    "open-50": Goal(10, 10, 0.98),
    "open-100": Goal(60, 10, 1.0),
}


def run(name: str, seed: int) -> tuple[float, bool, int]:
    """The hypervolume ratio, whether every reference point was found, and the evaluations."""
    if name == "tp1":
        instance = mrlp.load_instance(name)
        reference = np.array([(point.area, point.cost) for point in exact_front(instance)])
    else:
        instance = mrlp.load_instance(INSTANCES / f"{name}.toml")
        reference = read_reference(INSTANCES, [name])[name]
    result = mrlp.solve(instance, seed=seed, seconds=GOALS[name].seconds)
    plain = [mrlp.evaluate(instance, point.layout) for point in result.front]
    front = np.array([(found.area, found.cost) for found in plain])
    if not np.allclose(front, [(p.area, p.cost) for p in result.front], rtol=1e-9, atol=0):
        raise SystemExit(f"{name}, seed {seed}: the front disagrees with the plain evaluator")
    ratio = Yardstick(reference, False).measure(front)[INDICATORS.index("hypervolume_ratio")]
    matches = np.isclose(reference[:, None], front, rtol=1e-9, atol=0).all(axis=2)
    return float(ratio), bool(matches.any(axis=1).all()), result.evaluations


def measure(pool: ProcessPoolExecutor, name: str, seeds: int) -> Row:
    runs = pool.map(partial(run, name), range(1, seeds + 1))
    ratios, complete, evaluations = zip(*runs, strict=True)
    title, value = ("share exact", mean(complete)) if name == "tp1" else ("ratio", median(ratios))
    seconds, _, target = GOALS[name]
    figures = (round(float(figure), 5) for figure in (value, min(ratios), max(ratios)))
    spent = int(median(evaluations))
    return Row(name, seconds, seeds, title, *figures, spent, target, value >= target)


def show(cells: tuple[object, ...]) -> None:
    padded = (
        f"{cell!s:<{max(len(title), 11)}}" for cell, title in zip(cells, Row._fields, strict=True)
    )
    print(" ".join(padded).rstrip(), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--instances", nargs="+", choices=list(GOALS), default=list(GOALS))
    parser.add_argument("--seeds", type=int, help="default: 100 for tp1, 10 for the others")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--out", type=Path, help="a CSV file to write")
    options = parser.parse_args()
    rows = []
    show(Row._fields)
    with ProcessPoolExecutor(options.processes) as pool:
        for name in options.instances:
            rows.append(measure(pool, name, options.seeds or GOALS[name].seeds))
            show(rows[-1])
            if options.out:
                options.out.parent.mkdir(parents=True, exist_ok=True)
                with options.out.open("w", newline="", encoding="utf-8") as file:
                    csv.writer(file, lineterminator="\n").writerows([Row._fields, *rows])


if __name__ == "__main__":
    main()
