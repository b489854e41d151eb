"""Names that are moving."""

from mrlp.problem.instance import Instance
from mrlp.search.algorithm import MOST_SEARCHES, Algorithm, Configuration
from mrlp.search.catalog import ANNEALING
from mrlp.search.result import still_improving

__all__ = ["ANNEALING", "MOST_SEARCHES", "still_improving"]
split = Configuration.split


def expected_seconds(algorithm: Algorithm, instance: Instance, evaluations: int) -> float | None:
    return evaluations * algorithm.pace(instance) if algorithm.pace else None
