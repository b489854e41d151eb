"""A front of TP1 against the points that the paper prints, and against the exact front."""

import numpy as np

from mrlp.analysis.claims.records import AgainstPublished, PublishedPoint
from mrlp.analysis.measures.fronts import Points
from mrlp.problem import paper
from mrlp.problem.objectives import SAME_WITHIN

PRINTED_WITHIN = 0.005 + 1e-9  # the paper prints two decimals


def against_published(front: Points) -> AgainstPublished:
    """`front` holds rows of area and cost. Rounding in print decides no dominance."""
    tp1, found = paper.built_in("tp1"), np.asarray(front, float).reshape(-1, 2)
    exact = np.array([(point.area, point.cost) for point in paper.exact_front(tp1)])
    same = np.isclose(exact[:, None], found, rtol=10 * SAME_WITHIN, atol=0).all(axis=2)
    points = tuple(_judged(point, found) for point in paper.published_points(tp1))
    return AgainstPublished(points, int(same.any(axis=1).sum()), len(exact))


def _judged(point: paper.KnownPoint, front: Points) -> PublishedPoint:
    gaps = front - (point.area, point.cost)
    as_good = gaps[(gaps <= PRINTED_WITHIN).all(axis=1)]
    if (as_good < -PRINTED_WITHIN).any():
        return PublishedPoint(point.source, point.area, point.cost, "dominated")
    return PublishedPoint(
        point.source, point.area, point.cost, "equalled" if len(as_good) else "not reached"
    )
