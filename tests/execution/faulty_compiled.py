"""A compiled plug-in that spoils the process in which it runs, and records that process."""

import os

import numba
import numpy as np

PROCESS = os.getpid()


@numba.njit
def search(problem, rng, budget, mode="leak"):
    held = np.ones(70_000_000 if mode == "leak" else problem.size)
    problem.record(process=PROCESS)
    problem.evaluate(held[: problem.size])
    while mode == "leak":
        problem.evaluate(held[: problem.size])
    while rng.random() >= 0:
        pass
