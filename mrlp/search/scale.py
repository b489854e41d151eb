"""The fixed box in which an instance's fronts are scored."""

import math
import random

from mrlp.problem.floor import Floor
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import AREA, CLOSENESS, COST, MOVING, Objective, Scale

_HEADROOM = 1.1  # over the worst random layout
_MOST_SAMPLES = 64
_MOST_TERMS = 200_000  # machines and flows in all the samples, so that large instances start soon
_OWN_REACH = 3.0  # how far below random layouts a search may get, in units of their spread


def scale_of(instance: Instance) -> Scale:
    """The scale depends on the instance alone, so scores compare across runs and studies."""
    uniform = random.Random(0).random
    terms = instance.n + len(instance.pairs) + len(instance.closeness_pairs)
    floors = []
    for _ in range(max(2, min(_MOST_SAMPLES, _MOST_TERMS // terms))):
        rows: list[list[int]] = [[] for _ in range(instance.rows)]
        for machine in sorted(range(instance.n), key=lambda _: uniform()):
            rows[int(uniform() * instance.rows)].append(machine)
        floors.append(Floor(instance, tuple(map(tuple, rows))))
    if instance.depends_on_today and instance.current_layout:
        floors.append(Floor(instance, instance.current_layout))
    (least_x, most_x), (least_y, most_y) = (_side(a, floors) for a in instance.objectives.axes)
    return Scale(least_x, most_x, most_y, least_y)


def _side(axis: Objective, floors: list[Floor]) -> tuple[float, float]:
    """The least and the greatest value of the box on one axis."""
    instance, values = floors[0].instance, [floor.value(axis.name) for floor in floors]
    if axis == AREA:
        least = math.fsum(machine.width * machine.length for machine in instance.machines)
        return least, max(_HEADROOM * max(values), _HEADROOM * least)
    if axis in (COST, MOVING):
        return 0.0, _HEADROOM * max(values) or 1.0
    if axis == CLOSENESS:
        longest = max(max(floor.length for floor in floors), instance.max_length or 0.0)
        farthest = longest + max(floor.width for floor in floors)
        least = farthest * math.fsum(min(w, 0.0) for w in instance.closeness_pairs.values())
    else:  # an own objective has no known bound
        least = min(0.0, min(values) - _OWN_REACH * (max(values) - min(values)))
    return least, least + (_HEADROOM * (max(values) - least) or max(1.0, -least))
