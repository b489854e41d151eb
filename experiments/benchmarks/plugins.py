"""What a plug-in pays for not being built in.

    python experiments/benchmarks/plugins.py [--only compiled | from-python]

Contenders take turns in one process. Times are CPU times, and each figure is a median of rounds.
"""

import time
from statistics import median

from measuring import EXPERIMENTS, main
from speed import plant

import mrlp
from mrlp.cli.printing import print_table
from mrlp.search.catalog import find_algorithm
from mrlp.search.parameters import Budget
from mrlp.search.scale import scale_of
from mrlp.search.starting import start_search

ROUNDS = 7


def microseconds(instance: mrlp.Instance, algorithm: object, evaluations: int, seed: int) -> float:
    """For each evaluation of a whole run, with its start and its result."""
    configuration = find_algorithm(algorithm, EXPERIMENTS).configure({})
    budget, scale = Budget(evaluations), scale_of(instance)
    started = time.process_time()
    search = start_search(instance, configuration, budget, seed, scale)
    search.work(float("inf"))
    done = search.result().evaluations
    return 1e6 * (time.process_time() - started) / done


def compiled() -> None:
    """Microseconds per evaluation of `de` and of compiled_de.py. The target is 2.5 times."""
    rows = []
    for machines, evaluations in [(12, 1_000_000), (50, 400_000), (200, 100_000)]:
        instance, names = plant(machines), ("de", "compiled_de:search")
        _, *rounds = (  # the first compiles
            [microseconds(instance, name, evaluations, seed) for name in names]
            for seed in range(1 + ROUNDS)
        )
        times = [round(median(each), 3) for each in zip(*rounds, strict=True)]
        rows.append((machines, *times, round(median(own / de for de, own in rounds), 2)))
    print_table(["machines", "de", "plug-in", "ratio"], rows)


def _one_by_one(problem, rng, budget):
    vectors = list(rng.uniform(problem.lower, problem.upper, (1000, problem.size)))
    while True:
        for keys in vectors:
            problem.evaluate(keys)


def from_python() -> None:
    """Microseconds for `evaluate` on one vector. The target is 5 at 50 machines."""
    rows = []
    for instance in map(plant, (12, 50, 200)):
        _, *rounds = (microseconds(instance, _one_by_one, 50_000, k) for k in range(1 + ROUNDS))
        rows.append((instance.n, round(median(rounds), 2)))
    print_table(["machines", "evaluate"], rows)


if __name__ == "__main__":
    main(__doc__, compiled, from_python)
