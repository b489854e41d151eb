"""A front as someone who must choose from it sees it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mrlp.problem.changes import Change, change_between
from mrlp.problem.floor import Floor
from mrlp.problem.instance import Instance
from mrlp.problem.layout import by_name, parse_layout


@dataclass(frozen=True)
class FrontPoint:
    """A layout of a front.

    Attributes
    ----------
    area, cost
        The objectives.
    layout, by_name
        The layout by number, and by name if the machines have real names.
    length, width
        The floor's size along the rows and across them.
    knee
        Whether this is the front's knee.
    change
        What it saves against today's layout, and what it moves; None if there is no such layout.
    """

    area: float
    cost: float
    layout: str
    by_name: str
    length: float
    width: float
    knee: bool
    change: Change | None


def front_points(
    instance: Instance, front: Sequence[tuple[float, float, str]]
) -> tuple[FrontPoint, ...]:
    if not front:
        return ()
    today = Floor(instance, instance.current_layout) if instance.current_layout else None
    at_knee = instance.objectives.knee(np.array([point[:2] for point in front]))
    points = []
    for place, (area, cost, written) in enumerate(front):
        floor = Floor(instance, parse_layout(written, instance))
        points.append(
            FrontPoint(
                area=area,
                cost=cost,
                layout=written,
                by_name=by_name(instance, written),
                length=floor.length,
                width=floor.width,
                knee=place == at_knee,
                change=change_between(today, floor, cost) if today else None,
            )
        )
    return tuple(points)
