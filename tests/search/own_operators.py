"""The DE's own components as a user would write them, and operators with faults."""

import numba
import numpy as np


def rand_1(keys, de):
    x = de.population
    b = de.other()
    c = de.other(b)
    a = de.other(b, c)
    for m in range(len(keys)):
        keys[m] = x[a, m] + de.F * (x[b, m] - x[c, m])


def exponential(keys, de):
    m = de.below(len(keys))
    for _ in range(length_of_run(de, len(keys))):
        m = (m + 1) % len(keys)
        keys[m] = de.mutant[m]


def length_of_run(de, most):
    length = 1
    while length < most and de.random() < de.CR:
        length += 1
    return length


@numba.njit
def midpoint(keys, de):
    target = de.population[de.target]
    raised = np.where(keys < de.low, (target + de.low) / 2, keys)
    return np.where(keys > de.high, (target + np.ceil(de.high)) / 2, raised)


def swap(keys, de):
    a, b = de.below(len(keys)), de.below(len(keys) - 1)
    b += b >= a
    keys[a], keys[b] = keys[b], keys[a]


def faulty(keys, de):
    if de.F == 0.1:
        keys[len(keys)] = 1.0
    elif de.F == 0.2:
        keys[0] = np.nan
    elif de.F == 0.3:
        raise ValueError("my own words")
    elif de.F == 0.4:
        de.other(0, 1, 2)
    elif de.F == 0.5:
        store(keys, 10**9)
    else:
        keys[0] += de.normal()


@numba.njit
def store(keys, place):
    keys[place] = 1.0


def misspelt(keys, de):
    keys[0] = de.populaton[0, 0]


def overwrites(keys, de):
    de.population[0, 0] = keys[0]


def unseeded(keys, de):
    keys[0] = np.random.random()


def scalar(keys, de):
    return de.F
