"""Which instances the compiled evaluators take. It needs no numba, so a refusal is immediate."""

import operator

from mrlp.problem.instance import Instance
from mrlp.problem.objectives import AREA, COST


def beyond_tuned_model(instance: Instance) -> str | None:
    """The first of an instance's features that the tuned kernels lack, in words."""
    if instance.objectives.minimised not in ((AREA, COST), (COST,)):
        return f"minimising {instance.objectives}"
    if instance.features:
        return f"the key `{instance.features[0]}`"
    return beyond_general_model(instance)


def beyond_general_model(instance: Instance) -> str | None:
    """What the general evaluator lacks too."""
    if instance.rows > 1 and instance.distance_rule.join_legs is not operator.add:
        return f"the {instance.distance} distance"
    return None
