"""The paper's DE as a compiled plug-in: `mrlp solve tp1 --algorithm compiled_de:search`."""

import numba
import numpy as np


@numba.njit
def search(problem, rng, budget, F=0.9, CR=0.1, NP="n"):
    size, NP = problem.size, max(4, int(NP))
    members = rng.uniform(problem.lower, problem.upper, (NP, size))
    values = problem.evaluate(members)
    trials = members.copy()
    # The gaps between crossed keys are geometric, so only those keys need a random number.
    mean_gap = -1 / np.log1p(-CR) if CR > 0 else 1e9
    while True:
        for i in range(NP):
            a = b = c = i
            while a == i:
                a = int(rng.random() * NP)
            while b in (i, a):
                b = int(rng.random() * NP)
            while c in (i, a, b):
                c = int(rng.random() * NP)
            for m in range(size):
                trials[i, m] = members[i, m]
            first, step = int(rng.random() * size), 0
            while step < size:
                m = first + step - size * (first + step >= size)
                key = members[a, m] + F * (members[b, m] - members[c, m])
                trials[i, m] = min(max(key, problem.lower), problem.upper)
                step += 1 + int(rng.standard_exponential() * mean_gap)
        found = problem.evaluate(trials)
        area_weight, cost_weight = weight(values, found, 0), weight(values, found, 1)
        best, least, successes = 0, np.inf, 0
        for i in range(NP):
            old = area_weight * values[i, 0] + cost_weight * values[i, 1]
            new = area_weight * found[i, 0] + cost_weight * found[i, 1]
            if new <= old:
                for m in range(size):
                    members[i, m] = trials[i, m]
                values[i, 0], values[i, 1] = found[i, 0], found[i, 1]
                successes += 1
            if min(new, old) < least:
                best, least = i, min(new, old)
        problem.record(success=successes / NP)
        problem.answer(members[best])


@numba.njit
def weight(values, found, column):
    """What scales an objective to the range that members and trials span together."""
    low, high = np.inf, -np.inf
    for i in range(len(values)):
        low = min(low, values[i, column], found[i, column])
        high = max(high, values[i, column], found[i, column])
    return 1 / (high - low) if high > low else 0.0
