"""Other implementations of the paper's DE: rand/1/bin, F = 0.9, CR = 0.1, NP = n.

Each function does about `evaluations` evaluations and returns how many it did. SciPy and pymoo
get mrlp's compiled objective, a whole generation per call, which is their fastest way.
"""

import random
from collections.abc import Callable

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.optimize import differential_evolution

from mrlp import Instance
from mrlp.problem.evaluation import evaluate_layout
from mrlp.search.kernels.archive import new_archive
from mrlp.search.kernels.costing import new_scratch
from mrlp.search.kernels.instance_data import data_of
from mrlp.search.kernels.keys import decoder_of, evaluate_keys, highest_key, new_blocks

F, CR = 0.9, 0.1


def compiled_objective(instance: Instance) -> Callable[[np.ndarray], np.ndarray]:
    """Keys [vector, machine] to one score each, which is all that these libraries' DEs take."""
    data = data_of(instance)
    decoder, block, scratch = decoder_of(data), new_blocks(data, 1)[0], new_scratch(data)
    archive = new_archive(data, 10_000)

    def objectives(keys: np.ndarray) -> np.ndarray:
        out = np.empty((len(keys), 3))
        evaluate_keys(data, decoder, np.ascontiguousarray(keys), block, scratch, archive, out)
        return out[:, :2]

    weights = 1 / objectives(random_keys(instance)).mean(axis=0)
    return lambda keys: objectives(keys) @ weights


def random_keys(instance: Instance) -> np.ndarray:
    return np.random.default_rng(1).uniform(1, instance.rows + 1, (instance.n, instance.n))


def scipy_de(instance: Instance, evaluations: int) -> int:
    score = compiled_objective(instance)
    result = differential_evolution(
        lambda keys: score(keys.T),
        [(1, highest_key(instance.rows))] * instance.n,
        strategy="rand1bin",
        mutation=F,
        recombination=CR,
        init=random_keys(instance),
        maxiter=evaluations // instance.n,
        tol=0,
        polish=False,
        updating="deferred",
        vectorized=True,
        rng=1,
    )
    return int(result.nit + 1) * instance.n


def pymoo_de(instance: Instance, evaluations: int) -> int:
    score = compiled_objective(instance)

    class Layouts(Problem):
        def _evaluate(self, keys: np.ndarray, out: dict, *_: object, **__: object) -> None:
            out["F"] = score(keys)

    problem = Layouts(n_var=instance.n, n_obj=1, xl=1.0, xu=highest_key(instance.rows))
    algorithm = DE(pop_size=instance.n, variant="DE/rand/1/bin", F=F, CR=CR)
    return int(
        minimize(problem, algorithm, ("n_eval", evaluations), seed=1).algorithm.evaluator.n_eval
    )


def pagmo_de(instance: Instance, evaluations: int) -> int:
    """On Rosenbrock's function in C++, since a call to Python would cost more than pagmo itself."""
    import pygmo

    population = pygmo.population(pygmo.rosenbrock(instance.n), instance.n, seed=1)
    rand_1_bin = pygmo.de(evaluations // instance.n, F, CR, variant=7, ftol=0, xtol=0, seed=1)
    return int(pygmo.algorithm(rand_1_bin).evolve(population).problem.get_fevals())


def plain_python_de(instance: Instance, evaluations: int) -> int:
    chance, n, highest = random.Random(1), instance.n, highest_key(instance.rows)

    def member(keys: list[float]) -> tuple[float, float, list[float]]:
        rows: list[list[int]] = [[] for _ in range(instance.rows)]
        for machine in sorted(range(n), key=keys.__getitem__):
            rows[int(keys[machine]) - 1].append(machine)
        found = evaluate_layout(instance, tuple(map(tuple, rows)))
        return found.area, found.cost, keys

    def trial(i: int) -> list[float]:
        a, b, c = (targets[k + (k >= i)][2] for k in chance.sample(range(n - 1), 3))
        always = chance.randrange(n)
        return [
            min(max(a[m] + F * (b[m] - c[m]), 1.0), highest)
            if m == always or chance.random() < CR
            else targets[i][2][m]
            for m in range(n)
        ]

    targets = [member(keys) for keys in random_keys(instance).tolist()]
    generations = max(1, evaluations // n)
    for _ in range(generations):
        trials = [member(trial(i)) for i in range(n)]
        spans = [[m[k] for m in targets + trials] for k in range(2)]
        area, cost = (max(values) - min(values) or float("inf") for values in spans)
        targets = [
            new if (new[0] - old[0]) / area + (new[1] - old[1]) / cost <= 0 else old
            for old, new in zip(targets, trials, strict=True)
        ]
    return (generations + 1) * n
