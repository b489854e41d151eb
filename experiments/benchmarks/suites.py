"""One run of `annealing` on each case of the public suites, and `exact` on the small single rows.

    MRLP_SUITES=FOLDER python experiments/benchmarks/suites.py --total 600 --records records.csv

A run gets one core for a tenth of the published time, from 1 to 30 s, or 5 s if there is none. It
ends when it reaches the published result. Files that the folder lacks are skipped.
"""

import argparse
import csv
import os
import random
import time
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

import mrlp
from mrlp.analysis.measures.indicators import ReferenceFront
from mrlp.formats.suites.catalog import SUITES, files_named
from mrlp.problem.layout import parse_allowed_layout
from mrlp.search.catalog import find_algorithm
from mrlp.search.parameters import MOST_EVALUATIONS, Budget
from mrlp.search.scale import scale_of
from mrlp.search.starting import start_search
from mrlp.study.published import of_suite

LEAST_SECONDS, MOST_SECONDS, SECONDS_IF_NONE = 1.0, 30.0, 5.0
SAME, SAME_RATIO = 1e-9, 1e-5
PROOFS, MOST_PROVEN, PROOF_SECONDS = "proofs", 25, 10
LEAST_GRID, LEAST_RATIO = 20, 0.99
NO_LOSS = "no loss; at the full published time, 303 of 304 were reached"
TARGETS = {"single-row": NO_LOSS, "space-free": NO_LOSS, "equidistant": "at least 98%"}


class Outcome(NamedTuple):
    entry: str
    case: dict[str, str]
    gap: float  # as a share; of the hypervolume for a front
    seconds: float
    cost: float
    layout: str
    proven: bool


def gap_of(front, published, instance):
    if not len(front):
        return np.inf
    if not published.hypervolume:
        [[value]] = published.points
        return (front[:, 1].min() - value) / (value or 1)
    reference = ReferenceFront(np.array(published.points), instance.objectives)
    return 1 - reference.measure(front)[0] / published.hypervolume


def run(entry, case, proving, options):
    instance = mrlp.load_instance(entry, rows=int(case["rows"]))
    [published] = of_suite(entry, instance)
    seconds = SECONDS_IF_NONE
    if published.seconds is not None:
        seconds = min(MOST_SECONDS, max(LEAST_SECONDS, published.seconds / 10))
    budget = Budget(MOST_EVALUATIONS) if proving else Budget(None, seconds, seconds)
    configuration = find_algorithm("exact" if proving else "annealing").configure({})
    search = start_search(instance, configuration, budget, options.seed, scale_of(instance))
    same = SAME_RATIO if published.hypervolume else SAME
    while not search.finished:
        search.work(0.02)
        reached = gap_of(np.column_stack(search.points()[:2]), published, instance) <= same
        if reached and not (proving or options.go_on):
            break
    result, values = search.result(), []
    for point in result.front:  # only the plain evaluator's values count
        parse_allowed_layout(point.layout, instance)
        found = mrlp.evaluate(instance, point.layout)
        if not found.feasible:
            raise SystemExit(f"{entry}: {point.layout} breaks a constraint")
        values.append(instance.objectives.values_of(found))
    gap, answer = gap_of(np.array(values), published, instance), result.answer
    cost = mrlp.evaluate(instance, answer.layout).cost
    return Outcome(entry, case, gap, result.cpu_seconds, cost, answer.layout, result.proven)


def cases_of(name):
    suite, stems = files_named("single-row" if name == PROOFS else name)
    for stem in stems:
        for case in suite.cases[stem]:
            paths = [case[key] for key in case if key.endswith("path")]
            here = all(Path(os.environ["MRLP_SUITES"], suite.repository, p).exists() for p in paths)
            if here and has_target(PROOFS if name == PROOFS else suite.name, case):
                yield f"suite:{suite.name}/{stem}", case


def has_target(name, case):
    if name == PROOFS:
        return int(case["machines"]) <= MOST_PROVEN
    if name == "grid-closeness":
        return int(case["machines"]) >= LEAST_GRID
    return name != "single-row-closeness" or case["optimal"] == "1"


def summary(name, done):
    gaps = [outcome.gap for outcome in done]
    if name == PROOFS:
        right = sum(outcome.proven and abs(outcome.gap) <= SAME for outcome in done)
        slowest = max(outcome.seconds for outcome in done)
        text = f"{right} proven at the published value, the slowest in {slowest:.1f} s"
        return f"{text} (target: all within {PROOF_SECONDS} s)"
    if "hypervolume" in done[0].case:
        good = sum(1 - gap >= LEAST_RATIO for gap in gaps)
        text = f"{good} with a hypervolume ratio of {LEAST_RATIO} or more"
        return f"{text}; least {1 - max(gaps):.4f}, mean {1 - mean(gaps):.4f} (target: all)"
    reached, beaten = sum(gap <= SAME for gap in gaps), sum(gap < -SAME for gap in gaps)
    text = (
        f"{reached} reached, {reached / len(done):.1%}; {beaten} beaten; mean gap {mean(gaps):.4%}"
    )
    return f"{text} (target: {TARGETS.get(name.partition('/')[0], 'all')})"


def write_records(path, done):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["instance", "rows", "cost", "published", "layout"])
        for entry, case, gap, _, cost, layout, _ in done:
            if "value" in case and gap < -SAME and cost < float(case.get("mean", "inf")):
                writer.writerow([entry, case["rows"], f"{cost:.12g}", case["value"], layout])


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    every = [*SUITES, PROOFS]
    parser.add_argument("names", nargs="*", default=every, help="NAME, NAME/PATTERN or proofs")
    parser.add_argument(
        "--total", type=float, default=np.inf, help="seconds after which no run starts"
    )
    parser.add_argument("--seed", type=int, default=1, help="of the runs and of the cases' order")
    parser.add_argument("--go-on", action="store_true", help="use a run's whole time")
    parser.add_argument("--records", type=Path, help="a CSV file for layouts that beat a value")
    options = parser.parse_args()
    if not Path(os.environ.get("MRLP_SUITES") or "\0").is_dir():
        parser.error("MRLP_SUITES must name the folder that `mrlp suites --fetch` fills")
    end, lines, all_done = time.monotonic() + options.total, [], []
    for place, name in enumerate(options.names):
        cases, done = list(cases_of(name)), []
        random.Random(options.seed).shuffle(cases)
        now = time.monotonic()
        own_end = now + (end - now) / (len(options.names) - place)
        for entry, case in cases:
            done.append(last := run(entry, case, name == PROOFS, options))
            print(f"{entry:<48}{case['rows']} {last.gap:>9.4%} {last.seconds:>6.2f} s", flush=True)
            if time.monotonic() > own_end:
                break
        figures = summary(name, done) if done else "no file is here"
        lines.append(f"{name}, {len(done)} of {len(cases)} cases: {figures}")
        all_done += done
        if options.records:
            write_records(options.records, all_done)
    print("", *lines, sep="\n")


if __name__ == "__main__":
    main()
