"""The engines: which instances each takes, and at what pace. This needs no numba."""

from collections.abc import Callable
from typing import NamedTuple

from mrlp.errors import InputError
from mrlp.problem.instance import Instance
from mrlp.search.tuned_model import beyond_general_model, beyond_tuned_model

_MOST_FOR_POPULATION = 120  # machines; beyond, one chain gets further than sixteen
# The coarse model is too rough for few machines or short rows, and too slow on dense flows.
_LEAST_FOR_COARSE, _LEAST_ROW_FOR_COARSE, _MOST_PARTNERS_FOR_COARSE = 120, 10, 30
_LONGEST_DEFAULT = 60.0  # seconds, about


class EngineKind(NamedTuple):
    name: str
    engine: str  # `module:Class` in this package; only a run imports it
    supports: Callable[[Instance], bool]
    # For an evaluation, by machines, rows and pairs with flow: a fit to measured runs.
    nanoseconds: Callable[[int, int, int], float]
    default_budget: int = 30_000  # evaluations, times n²
    planner: str = "planner:Planner"


def _is_plain(instance: Instance) -> bool:
    return not (beyond_tuned_model(instance) or instance.constrained or instance.extra_gaps)


def _suits_population(instance: Instance) -> bool:
    metric = instance.distance_rule.metric
    by_x_alone = instance.objectives.single and not (metric.round_the_ends or metric.y_weight)
    return _is_plain(instance) and by_x_alone and instance.n <= _MOST_FOR_POPULATION


def _suits_coarse_model(instance: Instance) -> bool:
    large = instance.n >= max(_LEAST_FOR_COARSE, _LEAST_ROW_FOR_COARSE * instance.rows)
    sparse = 2 * len(instance.pairs) <= _MOST_PARTNERS_FOR_COARSE * instance.n
    return _is_plain(instance) and large and sparse


ENGINES = (  # the most special first
    EngineKind(
        "single row",
        "single_row:SingleRowEngine",
        supports=lambda instance: _is_plain(instance) and instance.rows == 1,
        nanoseconds=lambda n, rows, pairs: 60 + 0.5 * n + n * n / 700,
        default_budget=2_000,
    ),
    EngineKind(
        "population",
        "population:PopulationEngine",
        supports=_suits_population,
        nanoseconds=lambda n, rows, pairs: 30 + 0.8 * n + 0.08 * pairs,
    ),
    EngineKind(
        "two-stage",
        "two_stage:TwoStageEngine",
        supports=_suits_coarse_model,
        nanoseconds=lambda n, rows, pairs: 70 + 1.3 * rows + 0.55 * n / rows + 9 * pairs / n,
    ),
    EngineKind(
        "chain",
        "chain.engine:ChainEngine",
        supports=lambda instance: not beyond_tuned_model(instance),
        nanoseconds=lambda n, rows, pairs: 110 + n / rows + 0.3 * pairs / n + pairs / rows**2,
    ),
    EngineKind(
        "general",
        "general.engine:GeneralEngine",
        supports=lambda instance: not beyond_general_model(instance),
        nanoseconds=lambda n, rows, pairs: 200 + 6 * n + 0.05 * pairs,
        default_budget=5_000,
        planner="general.planner:GeneralPlanner",
    ),
)


def beyond_engines(instance: Instance) -> str | None:
    """The feature for which no engine takes an instance, in words."""
    supported = any(kind.supports(instance) for kind in ENGINES)
    return None if supported else beyond_general_model(instance)


def engine_for(instance: Instance) -> EngineKind:
    for kind in ENGINES:
        if kind.supports(instance):
            return kind
    raise InputError(f"annealing does not support {beyond_engines(instance)}")


def seconds_per_evaluation(instance: Instance) -> float:
    """It depends on the instance alone, so budgets are repeatable."""
    own = len(instance.objectives.own) * instance.n**2  # as if it looked at every pair once
    move = engine_for(instance).nanoseconds(instance.n, instance.rows, len(instance.pairs))
    return (move + own) * 1e-9


def default_evaluations(instance: Instance) -> int:
    """They grow as n², as long as they take no more than about a minute."""
    most = round(_LONGEST_DEFAULT / seconds_per_evaluation(instance))
    return min(engine_for(instance).default_budget * instance.n**2, most)
