"""pymoo's NSGA-II as an mrlp plug-in. It needs `pip install pymoo`.

A study in this folder names it as `nsga2:nsga2`.
"""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination
from pymoo.optimize import minimize

from mrlp import Problem


class RandomKeys(PymooProblem):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.objectives = [1] if problem.instance.objective == "cost" else [0, 1]
        super().__init__(
            n_var=problem.n, n_obj=len(self.objectives), xl=problem.lower, xu=problem.upper
        )

    def _evaluate(self, keys: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.problem.evaluate(keys)[:, self.objectives]


def nsga2(problem: Problem, rng: np.random.Generator, budget: Any, population: int = 100) -> None:
    """Arguments after the first three are parameters that a study or a sweep can set."""
    # There is nothing to stop or return: mrlp keeps the front of all that is evaluated, and ends
    # the function when the budget is spent.
    seed = int(rng.integers(2**32))
    minimize(RandomKeys(problem), NSGA2(pop_size=population), NoTermination(), seed=seed)
