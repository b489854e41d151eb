"""The exact search against brute force and the known front of TP1."""

from itertools import combinations_with_replacement, pairwise, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from search.plants import instances, search, start

import mrlp
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import DISTANCES, OBJECTIVES, Clearance, Flow, Instance, Machine
from mrlp.problem.paper import exact_front
from mrlp.search.exact.size import count_layouts

SMALL = mrlp.generate(machines=7, products=3, rows=2, seed=2)


def every_layout(instance):
    for cuts in combinations_with_replacement(range(instance.n + 1), instance.rows - 1):
        spans = list(pairwise([0, *cuts, instance.n]))
        if instance.empty_rows or all(first < end for first, end in spans):
            for order in permutations(range(instance.n)):
                yield tuple(order[first:end] for first, end in spans)


def assert_matches_brute_force(instance):
    found = [evaluate_layout(instance, layout) for layout in every_layout(instance)]
    assert len(found) == count_layouts(instance.n, instance.rows, instance.empty_rows)

    result = mrlp.solve(instance, algorithm="exact")

    assert result.proven
    counted = slice(instance.objective == "cost", None)
    everything = np.array([(one.area, one.cost) for one in found])[:, None, counted]
    plain = [mrlp.evaluate(instance, point.layout) for point in result.front]
    front = np.array([(one.area, one.cost) for one in plain])[:, counted]
    assert (front <= everything * (1 + 1e-9) + 1e-9).all(axis=2).any(axis=1).all()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(instances(4))
def test_awkward_instances_agree_with_brute_force(instance):
    assert_matches_brute_force(instance)


@pytest.mark.parametrize("distance", DISTANCES)
@settings(max_examples=12, derandomize=True, deadline=None)
@given(seed=st.integers(0, 2**32))
def test_random_instances_agree_with_brute_force(distance, seed):
    rng = np.random.default_rng(seed)
    n, rows = [(6, 1), (6, 2), (5, 3), (5, 4)][rng.integers(4)]
    pairs = list(permutations(map(str, range(n)), 2))
    share_with_clearance = rng.choice([0, 0.5])
    assert_matches_brute_force(
        Instance(
            name="random",
            rows=rows,
            machines=tuple(Machine(str(m), *rng.uniform(1, 9, 2).tolist()) for m in range(n)),
            flows=tuple(Flow(*pair, rng.uniform(0, 9)) for pair in pairs if rng.random() < 0.4),
            clearances=tuple(
                Clearance(*pair, rng.uniform(0, 6))
                for pair in pairs
                if rng.random() < share_with_clearance
            ),
            machine_gap=rng.uniform(0, 3),
            row_gap=rng.uniform(0, 3),
            distance=distance,
            objective=OBJECTIVES[int(rng.random() < 0.3)],
            empty_rows=rng.random() < 0.5,
        )
    )


def test_it_proves_the_front_of_tp1():
    result = mrlp.solve("tp1", algorithm="exact")

    known = [(point.area, point.cost) for point in exact_front(mrlp.load_instance("tp1"))]
    assert result.proven
    np.testing.assert_allclose([(p.area, p.cost) for p in result.front], known, rtol=1e-9)


def test_one_node_short_is_not_proven():
    nodes = mrlp.solve(SMALL, algorithm="exact").evaluations

    assert search(SMALL, "exact", nodes).proven
    assert not search(SMALL, "exact", nodes - 1).proven


def test_a_finished_search_stays_finished_when_restored():
    done, restored = (start(SMALL, "exact", 10**9) for _ in range(2))
    done.advance(done.limit)

    restored.restore(done.state())

    assert restored.finished
    assert restored.share_done == 1
    assert restored.result() == done.result()


@pytest.mark.parametrize(("machines", "rows"), [(13, 3), (60, 1), (2000, 40)])
def test_a_large_instance_is_refused(machines, rows):
    with pytest.raises(mrlp.InputError, match="too many"):
        mrlp.solve(mrlp.generate(machines=machines, products=1, rows=rows), algorithm="exact")
