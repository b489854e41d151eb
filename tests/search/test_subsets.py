"""The dynamic program for one row, against brute force and the tree."""

from dataclasses import replace
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from search.plants import start

import mrlp
from mrlp.problem.floor import Floor
from mrlp.search.exact import search as exact
from mrlp.search.exact import size
from mrlp.search.exact.subsets import SubsetProgram
from mrlp.search.parameters import MOST_EVALUATIONS
from mrlp.store.locations import open_folder
from mrlp.store.manifest import MANIFEST, read_manifest


def one_row(n, seed, objectives):
    rng, names = np.random.default_rng(seed), [f"m{m}" for m in range(n)]
    pairs = list(combinations(names, 2))
    return mrlp.Instance(
        name="row",
        rows=1,
        machines=[mrlp.Machine(name, 1, int(rng.integers(1, 9))) for name in names],
        flows=[mrlp.Flow(*pair, int(rng.integers(0, 5))) for pair in pairs],
        closeness=[mrlp.Closeness(*pair, int(rng.integers(-3, 5))) for pair in pairs],
        machine_gap=seed % 3 / 2,
        objectives=objectives,
    )


def values(instance, layouts):
    return np.array([instance.objectives.values_of(Floor(instance, each)) for each in layouts])


def by_program(instance, step):
    program, found = SubsetProgram(instance), []
    while not program.finished:
        found += filter(None, [program.advance(step)])
    return found


@pytest.mark.parametrize("objectives", ["cost", "closeness", "cost,closeness", "closeness,cost"])
@pytest.mark.parametrize("seed", range(10))
def test_it_finds_every_corner_of_brute_force(objectives, seed):
    instance = one_row(2 + seed % 5, seed, objectives)
    every = values(instance, ((order,) for order in permutations(range(instance.n))))
    front = every[instance.objectives.front_of(every)]

    layouts = by_program(instance, 1000)

    assert layouts == by_program(instance, 3)
    found = values(instance, layouts)
    found = found[instance.objectives.front_of(found)]
    assert (instance.objectives.lie_on(found, front) >= 0).all()
    assert np.array_equal(found[[0, -1]], front[[0, -1]])
    for left, right in pairwise(found):
        weights = left[1] - right[1], right[0] - left[0]
        assert (every @ weights).min() == left @ weights


def test_the_supported_points_are_not_called_the_proven_front(caplog):
    result = mrlp.solve(one_row(8, 1, "cost,closeness"), algorithm="exact")

    assert len(result.front) > 2 and not result.proven
    assert "supported points" in caplog.text


def test_a_row_beyond_the_tree_is_proven_and_any_budget_gives_an_answer():
    instance = one_row(16, 1, "cost")

    proof = mrlp.solve(instance, algorithm="exact")
    short = mrlp.solve(instance, algorithm="exact", evaluations=100)

    assert proof.proven and proof.evaluations == 2**15
    assert proof.answer.cost == mrlp.evaluate(instance, proof.answer.layout).cost
    assert proof.answer.cost == mrlp.solve(instance, evaluations=2_000_000).answer.cost
    assert short.feasible and not short.proven and short.evaluations == 100


def test_the_tree_goes_first_and_keeps_a_budget_in_evaluations(monkeypatch):
    monkeypatch.setattr(exact, "_NODES_BEFORE_SUBSETS", 200)
    instance = one_row(8, 2, "area,cost")

    both = mrlp.solve(instance, algorithm="exact")
    tree = mrlp.solve(instance, algorithm="exact", evaluations=10**9)

    assert both.proven and tree.proven and both.answer[:2] == tree.answer[:2]
    assert both.evaluations == 200 + 2**7 < tree.evaluations


def test_what_memory_cannot_hold_is_refused(monkeypatch):
    monkeypatch.setattr(size, "_free_memory", lambda: 10**6)

    start(one_row(17, 1, "cost"), "exact", 10)
    with pytest.raises(mrlp.InputError, match=r"18 machines in 1 row are too many.* hold 17"):
        start(one_row(18, 1, "cost"), "exact", 10)


def test_clearances_keep_a_long_row_from_the_subsets():
    instance = one_row(15, 1, "cost").override(clearances=[mrlp.Clearance("m1", "m2", 1)])

    with pytest.raises(mrlp.InputError, match="too many"):
        mrlp.solve(instance, algorithm="exact")


@pytest.mark.parametrize("budget", [{}, {"seconds": 100}])
@pytest.mark.parametrize("older", [False, True])
def test_a_stored_run_replays_whether_or_not_it_left_the_tree(here, monkeypatch, older, budget):
    monkeypatch.setattr(exact, "_NODES_BEFORE_SUBSETS", MOST_EVALUATIONS if older else 200)
    stored = mrlp.solve(one_row(8, 2, "area,cost"), algorithm="exact", out="out", **budget)
    monkeypatch.setattr(exact, "_NODES_BEFORE_SUBSETS", 200)

    assert (stored.evaluations == 200 + 2**7) != older
    assert mrlp.verify("out", replays=1).ok != older
    manifest = read_manifest(open_folder("out"))
    open_folder("out").write(MANIFEST, replace(manifest, first_format=2).encode())
    found = mrlp.verify("out", replays=1)
    assert (found.problems, found.replayed) == ((), 1)
