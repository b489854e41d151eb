"""Results of the releases, which stored runs rely on: every bit of front, answer and trace."""

import hashlib
from dataclasses import replace
from pathlib import Path

import pytest
from search.plants import search

from mrlp import generate
from mrlp.problem.generator import constrain
from mrlp.problem.instance import Clearance

PLANT = generate(machines=21, products=9, rows=4, seed=3)
NAMES = [machine.name for machine in PLANT.machines]
CLEARANCES = tuple(Clearance(a, b, 0.7) for a, b in zip(NAMES, NAMES[3:], strict=False))
INSTANCES = [
    PLANT,
    replace(PLANT, distance="perimeter", clearances=CLEARANCES),
    PLANT.override(distance="rectilinear", empty_rows=False),
    PLANT.override(distance="horizontal", objective="cost", empty_rows=False),
    generate(machines=300, products=40, rows=17, seed=3),
]
RELEASED = [
    ("de", {}, "efa57f743997 71233390fc02 fe7246155e9f 4578b6a7e08c fb4cc9a45f6e"),
    (
        "de",
        {"strategy": "best/1/exp", "NP": 13, "CR": 0.8},
        "875dbd49fcbf 123c84475d6f 2d2f21869f50 31d2c4a30634 cdfc04c57cfe",
    ),
    (
        "de",
        {"strategy": "rand/2/bin", "adaptive": True},
        "21b5f4d31e5f 316b04052060 82c44c9a67ba f2eb7d6a98df 7c59305f41dc",
    ),
    (
        "de",
        {"strategy": "current-to-best/1/bin"},
        "005f8e79e295 8c5a896b8914 4b0a1a072f8a f4948b9bdfb9 a508feae9b27",
    ),
    ("gde3", {}, "516a5365eee5 38985f69d3f3 5bcb4f6b8232 4578b6a7e08c 09cbc89bdc89"),
    ("harmony", {}, "247664e85b7a e3bb2630242d 04aae481f23a 6920d424af3c 4ac08809ca01"),
    ("sample_plugin:climb", {}, "bc200bdcc175 be58750c4be0 06e8c91ee58a 92bfe1a7c9b1 2ee3890b5234"),
]


def digest(result):
    parts = list(map(tuple, result.front)), tuple(result.answer), list(map(tuple, result.trace))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@pytest.mark.parametrize(("algorithm", "parameters", "digests"), RELEASED)
def test_instances_without_constraints_keep_their_bits(algorithm, parameters, digests, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    results = [search(instance, algorithm, 5003, seed=7, **parameters) for instance in INSTANCES]

    assert list(map(digest, results)) == digests.split()


def test_exact_keeps_its_bits():
    instance = generate(machines=8, products=4, rows=3, seed=3)

    assert digest(search(instance, "exact", 10**9)) == "0f51bc6311e3"


HORIZONTAL = {"distance": "horizontal", "objective": "cost"}
LARGE, ONE_ROW = INSTANCES[4], PLANT.override(rows=1)
START = " / ".join("-".join(map(str, range(first, 22, 4))) for first in range(1, 5))
ANNEALED = {
    "chain": (PLANT, {}, "a26040ebd74a"),
    "chain, clearances": (INSTANCES[1], {}, "5f2e2303e327"),
    "chain, rectilinear": (INSTANCES[2], {}, "d24f9e856fef"),
    "chain, horizontal": (PLANT.override(distance="horizontal"), {}, "ba1e3cdb053f"),
    "chain, cost": (PLANT.override(objective="cost"), {}, "60bde10e9534"),
    "chain, tiny": (generate(machines=6, products=3, rows=2, seed=3), {}, "c0df39004f8e"),
    "chain, a part": (PLANT, {"part": 2, "parts": 3}, "9513e14680cc"),
    "chain, a start": (PLANT, {"start": START}, "986971f23bff"),
    "population": (INSTANCES[3], {}, "4b06d31f8859"),
    "two-stage": (LARGE, {}, "b6e9c0c8f1f2"),
    "two-stage, rectilinear": (LARGE.override(distance="rectilinear"), {}, "7d6ee016af36"),
    "two-stage, horizontal": (LARGE.override(**HORIZONTAL), {}, "65afd9e431ec"),
    "single row": (ONE_ROW, {}, "96bb0b0b8698"),
    "single row, horizontal": (ONE_ROW.override(**HORIZONTAL), {}, "7ee999b8fda3"),
}
CONSTRAINED = [
    ("annealing", 100_003, "7c8236e85c57 23e83578f966 1a262ee492bb 002d6ad2510c"),
    ("de", 5003, "bfb4142c24d4 d81f0a399d07 ba900129401e 5cd85cf8825e"),
    ("gde3", 5003, "71eb41b46e43 e338c4760e7d 79a71b996b59 5cd85cf8825e"),
    ("harmony", 5003, "94919f232ce9 7c1ed3f2d7de 0bcf609a74a8 892735d926a8"),
    ("sample_plugin:climb", 5003, "4600c64a1e29 3ef404f999e3 c7a6687a1884 6e25e9a6261b"),
]


def constrained(instance):
    return constrain(instance, seed=2, slack=0.15)[0]


@pytest.mark.parametrize("engine", ANNEALED)
def test_each_annealing_engine_keeps_its_bits(engine):
    instance, parameters, released = ANNEALED[engine]

    assert digest(search(instance, "annealing", 400_003, seed=7, **parameters)) == released


@pytest.mark.parametrize(("algorithm", "evaluations", "digests"), CONSTRAINED)
def test_constrained_instances_keep_their_bits(algorithm, evaluations, digests, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    results = [search(constrained(i), algorithm, evaluations, seed=7) for i in INSTANCES[:4]]

    assert list(map(digest, results)) == digests.split()


def test_exact_keeps_its_bits_under_constraints():
    instance = constrained(generate(machines=8, products=4, rows=3, seed=3))

    assert digest(search(instance, "exact", 10**9)) == "31bf662793a8"
