"""Digests of an algorithm's results. Run as a script, this prints them for another machine."""

import hashlib
import json
import platform
import sys

from mrlp.problem.generator import constrain, generate
from mrlp.search.catalog import find_algorithm
from mrlp.search.parameters import Budget
from mrlp.search.scale import scale_of
from mrlp.search.starting import start_search

JADE = {"strategy": "current-to-pbest/1/bin", "archive": 1, "adaptation": "shade", "F": 0.5}
L_SHADE = JADE | {"archive": 2.6, "p": 0.11, "CR": 0.5, "repair": "midpoint", "final_NP": 4}
# With L-SHADE, these use every component of the DE.
COMPONENTS = [
    JADE | {"replacement": "immediate", "local_search": "swap", "local_period": 3, "p": 0.3},
    {"scores": "stored", "initial": "opposition", "repair": "wrap", "strategy": "best/2/exp"},
    {"scores": "weighted", "weight": 0.3, "initial": "opposition", "repair": "random"},
    {"adaptation": "dither", "initial": "latin", "local_search": "insert", "repair": "reflect"},
    {"adaptation": "jde", "strategy": "rand-to-best/1/bin", "record": True},
]


def digest(instance, algorithm, evaluations, **parameters):
    configuration = find_algorithm(algorithm).configure(parameters)
    search = start_search(instance, configuration, Budget(evaluations), 1, scale_of(instance))
    search.advance(evaluations)
    result = search.result()
    parts = result.front, result.answer, result.trace, result.improvements
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def instances():
    """Sizes and distances that take each of the kernels' paths, and each engine of `annealing`."""
    plant = generate(machines=30, products=9, rows=5)
    return [
        plant,
        plant.override(distance="rectilinear", empty_rows=False),
        plant.override(distance="horizontal", objective="cost"),
        plant.override(distance="horizontal", objective="cost", rows=1),
        constrain(plant.override(distance="perimeter"), seed=1)[0],
        generate(machines=200, products=30, rows=12),
    ]


def shops():
    """For the general evaluator and its engine."""
    plant = generate(machines=30, products=9, rows=5)
    today = " / ".join("-".join(str(6 * t + p + 1) for p in range(6)) for t in range(5))
    return [
        plant.override(distance="horizontal", objective="cost", spaces=True),
        plant.override(objectives=["moving", "cost"], spaces=True, current=today, max_moved=9),
    ]


def digests(algorithm):
    if algorithm == "exact":
        small = generate(machines=7, products=4, rows=2)
        return [digest(small, "exact", 10**9), digest(constrain(small, seed=1)[0], "exact", 10**9)]
    evaluations = 300_000 if algorithm == "annealing" else 20_000
    settings = [{}, L_SHADE, *COMPONENTS] if algorithm == "de" else [{}]
    taken = instances() + (shops() if algorithm == "annealing" else [])
    return [digest(i, algorithm, evaluations, **each) for i in taken for each in settings]


if __name__ == "__main__":
    print(json.dumps([platform.machine(), digests(sys.argv[1])]))
