"""Which engine anneals an instance, and at what pace. It needs no numba."""

from enum import Enum

from mrlp.problem.instance import Instance

_MOST_FOR_POPULATION = 120  # machines; beyond, one chain gets further than sixteen
# The coarse model is too rough for few machines or short rows, and too slow on dense flows.
_LEAST_FOR_COARSE, _LEAST_ROW_FOR_COARSE, _MOST_PARTNERS_FOR_COARSE = 120, 10, 30
_LONGEST_DEFAULT = 60.0  # seconds, about


class EngineName(Enum):
    CHAIN = "chain"
    TWO_STAGE = "two-stage"
    POPULATION = "population"
    SINGLE_ROW = "single row"


def engine_for(instance: Instance) -> EngineName:
    if instance.constrained or instance.extra_gaps:
        return EngineName.CHAIN
    if instance.rows == 1:
        return EngineName.SINGLE_ROW
    by_x_alone = instance.objective == "cost" and instance.distance == "horizontal"
    if by_x_alone and instance.n <= _MOST_FOR_POPULATION:
        return EngineName.POPULATION
    large = instance.n >= max(_LEAST_FOR_COARSE, _LEAST_ROW_FOR_COARSE * instance.rows)
    sparse = 2 * len(instance.pairs) <= _MOST_PARTNERS_FOR_COARSE * instance.n
    return EngineName.TWO_STAGE if large and sparse else EngineName.CHAIN


def seconds_per_evaluation(instance: Instance) -> float:
    """A fit to measured runs. It depends on the instance alone, so budgets are repeatable."""
    n, rows, pairs = instance.n, instance.rows, len(instance.pairs)
    nanoseconds = {
        EngineName.CHAIN: 110 + n / rows + 0.3 * pairs / n + pairs / rows**2,
        EngineName.TWO_STAGE: 70 + 1.3 * rows + 0.55 * n / rows + 9 * pairs / n,
        EngineName.POPULATION: 30 + 0.8 * n + 0.08 * pairs,
        EngineName.SINGLE_ROW: 60 + 0.5 * n + n * n / 700,
    }
    return nanoseconds[engine_for(instance)] * 1e-9


def default_evaluations(instance: Instance) -> int:
    """They grow as n², as long as they take no more than about a minute."""
    factor = 2_000 if engine_for(instance) is EngineName.SINGLE_ROW else 30_000
    return min(factor * instance.n**2, round(_LONGEST_DEFAULT / seconds_per_evaluation(instance)))
