"""A front of TP1 against the points that the paper prints, and against the exact front."""

import numpy as np

from mrlp.analysis.claims.records import AgainstPublished, PublishedPoint
from mrlp.problem import paper
from mrlp.problem.objectives import SAME_WITHIN, Objectives, Points

PRINTED_WITHIN = 0.005 + 1e-9  # the paper prints two decimals


def against_published(front: Points) -> AgainstPublished:
    """`front` holds rows of area and cost. Rounding in print decides no dominance."""
    tp1, found = paper.built_in("tp1"), np.asarray(front, float).reshape(-1, 2)
    exact = np.array([(point.area, point.cost) for point in paper.exact_front(tp1)])
    same = np.isclose(exact[:, None], found, rtol=10 * SAME_WITHIN, atol=0).all(axis=2)
    points = tuple(_judged(point, found, tp1.objectives) for point in paper.published_points(tp1))
    return AgainstPublished(points, int(same.any(axis=1).sum()), len(exact))


def _judged(point: paper.KnownPoint, front: Points, objectives: Objectives) -> PublishedPoint:
    values = objectives.values_of(point)
    lowest, highest = np.add.outer([-PRINTED_WITHIN, PRINTED_WITHIN], values).tolist()
    as_good = [found for found in front.tolist() if objectives.covers(found, highest)]
    if not all(objectives.covers(lowest, found) for found in as_good):
        return PublishedPoint(point.source, *values, "dominated")
    return PublishedPoint(point.source, *values, "equalled" if as_good else "not reached")
