"""What can be known of `annealing` without loading numba: parameters, budget and pace."""

from collections.abc import Mapping
from dataclasses import replace

from mrlp.errors import InputError
from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Algorithm, Configuration
from mrlp.search.annealing.engines import default_evaluations, seconds_per_evaluation
from mrlp.search.parameters import Parameter, Value
from mrlp.search.result import Result

MOST_SEARCHES = 1024
_NOTABLE_GAIN = 0.002  # of a front's quality


def _check(_: Instance, parameters: Mapping[str, Value]) -> None:
    if (part := int(parameters.get("part", 1))) > (parts := int(parameters.get("parts", 1))):
        raise InputError(f"part: must be at most parts, which is {parts}, not {part}")


ANNEALING = Algorithm(
    "annealing",
    "2",
    "annealing",
    {
        "start_temperature": Parameter(1.0, float, 0.01, 100),
        "end_temperature": Parameter(1.0, float, 0.01, 100),
        "episode_length": Parameter(1.0, float, 0.01, 1000),
        "restart_rate": Parameter(0.15, float, 0, 1),
        "part": Parameter(None, int, 1, MOST_SEARCHES),
        "parts": Parameter(None, int, 1, MOST_SEARCHES),
    },
    default_evaluations=default_evaluations,
    check=_check,
)
MEMETIC = replace(ANNEALING, name="memetic")


def split(configuration: Configuration, searches: int) -> list[Configuration]:
    """One configuration for each of several searches whose fronts will be merged.

    Those of `annealing` each take a part of the front. Any other algorithm is only repeated, so
    the caller must give each search a seed of its own.
    """
    algorithm = configuration.algorithm
    if searches == 1 or algorithm.search != ANNEALING.search:
        return [configuration] * searches
    return [
        algorithm.configure({**configuration.values, "part": part, "parts": searches})
        for part in range(1, searches + 1)
    ]


def expected_seconds(algorithm: Algorithm, instance: Instance, evaluations: int) -> float | None:
    """About how long one core takes for so many evaluations; None for other algorithms."""
    known = algorithm.search == ANNEALING.search
    return evaluations * seconds_per_evaluation(instance) if known else None


def still_improving(result: Result) -> bool:
    """Whether the second half of a search, of any algorithm, improved its front notably."""
    halfway = [point for point in result.trace if 2 * point.evaluations <= result.evaluations]
    if result.proven or not halfway:
        return not result.proven
    return result.trace[-1].quality > halfway[-1].quality * (1 + _NOTABLE_GAIN)
