"""Small instances with every awkward feature, and a short way to run a search."""

import io

import numpy as np
from hypothesis import strategies as st

from mrlp.problem.instance import DISTANCES, OBJECTIVES, Clearance, Flow, Instance, Machine
from mrlp.search.catalog import find_algorithm
from mrlp.search.parameters import Budget
from mrlp.search.scale import scale_of
from mrlp.search.starting import start_search


@st.composite
def instances(draw, most_machines=12):
    n = draw(st.integers(1, most_machines))
    names = [f"M{m}" for m in range(n)]
    size = st.sampled_from([1.0, 2.0, 0.1, 0.3]) | st.floats(0.01, 100)
    gap = st.sampled_from([0.0, 1.0, 0.7, 40.0])
    name = st.sampled_from(names)
    extras = draw(st.dictionaries(st.tuples(name, name), size, max_size=6) | st.just({}))
    return Instance(
        name="drawn",
        rows=draw(st.integers(1, min(n, 5))),
        machines=tuple(Machine(m, draw(size), draw(size)) for m in names),
        flows=tuple(draw(st.lists(st.builds(Flow, name, name, size), max_size=30))),
        clearances=tuple(Clearance(a, b, extra) for (a, b), extra in extras.items()),
        machine_gap=draw(gap),
        row_gap=draw(gap),
        distance=draw(st.sampled_from(DISTANCES)),
        objective=draw(st.sampled_from(OBJECTIVES)),
        empty_rows=draw(st.booleans()),
    )


def start(
    instance, algorithm, evaluations=None, seconds=None, seed=1, cpu_seconds=None, **parameters
):
    configuration = find_algorithm(algorithm).configure(parameters)
    budget = Budget(evaluations, seconds or cpu_seconds, cpu_seconds)
    return start_search(instance, configuration, budget, seed, scale_of(instance))


def search(*arguments, **options):
    started = start(*arguments, **options)
    started.work(float("inf"))
    return started.result()


def search_with_checkpoints(*arguments, every, **options):
    """Save the search after each step, and go on with a new one that is restored from that."""
    running = start(*arguments, **options)
    while not running.finished:
        running.advance(running.evaluations + every)
        saved = io.BytesIO()
        np.savez(saved, allow_pickle=False, **running.state())
        running = start(*arguments, **options)
        running.restore(np.load(io.BytesIO(saved.getvalue())))
    return running.result()
