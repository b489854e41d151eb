"""A front as someone who must choose from it sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mrlp.problem.changes import Change, change_of
from mrlp.problem.floor import Floor
from mrlp.problem.instance import Instance
from mrlp.problem.layout import by_name, parse_layout


@dataclass(frozen=True)
class FrontPoint:
    """A layout of a front.

    Attributes
    ----------
    area, cost
        The floor's area and the cost of handling, whatever is minimised.
    layout, by_name
        The layout by number, and by name if the machines have real names.
    length, width
        The floor's size along the rows and across them.
    knee
        Whether this is the front's knee.
    change
        What it saves against today's layout, and what it moves; None if there is no such layout.
    objectives
        The values of what the instance minimises, by name.
    """

    area: float
    cost: float
    layout: str
    by_name: str
    length: float
    width: float
    knee: bool
    change: Change | None
    objectives: dict[str, float] = field(default_factory=dict, hash=False)

    def value(self, name: str) -> float:
        """Look up one of its values.

        Parameters
        ----------
        name
            `area`, `cost`, or one of `objectives`.

        Returns
        -------
        float
            The value.
        """
        return ({"area": self.area, "cost": self.cost} | self.objectives)[name]


def front_points(
    instance: Instance, front: Sequence[tuple[float, float, str]]
) -> tuple[FrontPoint, ...]:
    if not front:
        return ()
    today = Floor(instance, instance.current_layout) if instance.current_layout else None
    points = []
    for area, cost, written in front:
        floor = Floor(instance, parse_layout(written, instance))
        floor.today = today  # shared, so that its cost is summed once
        known = {"area": area, "cost": cost}
        names = instance.objectives.names
        points.append(
            FrontPoint(
                area=area,
                cost=cost,
                layout=written,
                by_name=by_name(instance, written),
                length=floor.length,
                width=floor.width,
                knee=False,
                change=change_of(floor, cost),
                objectives={n: known[n] if n in known else floor.value(n) for n in names},
            )
        )
    values = np.array([instance.objectives.values_of(point) for point in points])
    knee = instance.objectives.knee(np.nan_to_num(values))
    points[knee] = replace(points[knee], knee=True)
    return tuple(points)
