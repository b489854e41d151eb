"""The fixed box in which an instance's fronts are scored."""

import math
import random
from typing import NamedTuple

from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance


class Scale(NamedTuple):
    """From (least_area, 0), which no layout beats, to a corner worse than random layouts."""

    least_area: float
    most_area: float
    most_cost: float


def scale_of(instance: Instance) -> Scale:
    """The scale depends on the instance alone, so scores compare across runs and studies."""
    uniform = random.Random(0).random
    samples = max(2, min(64, 200_000 // (instance.n + len(instance.pairs))))
    evaluations = []
    for _ in range(samples):
        rows: list[list[int]] = [[] for _ in range(instance.rows)]
        for machine in sorted(range(instance.n), key=lambda _: uniform()):
            rows[int(uniform() * instance.rows)].append(machine)
        evaluations.append(evaluate_layout(instance, tuple(map(tuple, rows))))
    return Scale(
        least_area=math.fsum(machine.width * machine.length for machine in instance.machines),
        most_area=1.1 * max(found.area for found in evaluations),
        most_cost=1.1 * max(found.cost for found in evaluations) or 1.0,
    )
