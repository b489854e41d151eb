"""The fixed box in which an instance's fronts are scored."""

import math
import random

from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Scale

_HEADROOM = 1.1  # over the worst random layout
_MOST_SAMPLES = 64
_MOST_TERMS = 200_000  # machines and flows in all the samples, so that large instances start soon


def scale_of(instance: Instance) -> Scale:
    """The scale depends on the instance alone, so scores compare across runs and studies."""
    uniform = random.Random(0).random
    samples = max(2, min(_MOST_SAMPLES, _MOST_TERMS // (instance.n + len(instance.pairs))))
    evaluations = []
    for _ in range(samples):
        rows: list[list[int]] = [[] for _ in range(instance.rows)]
        for machine in sorted(range(instance.n), key=lambda _: uniform()):
            rows[int(uniform() * instance.rows)].append(machine)
        evaluations.append(evaluate_layout(instance, tuple(map(tuple, rows))))
    return Scale(
        least_x=math.fsum(machine.width * machine.length for machine in instance.machines),
        most_x=_HEADROOM * max(found.area for found in evaluations),
        most_y=_HEADROOM * max(found.cost for found in evaluations) or 1.0,
    )
