"""How good one run's front is, measured against a reference front."""

import moocore
import numpy as np

from mrlp.problem.objectives import SAME_WITHIN, Indices, Objectives, Points

REFERENCE_POINT = 1.1
INDICATORS = ("hypervolume", "hypervolume_ratio", "igd_plus", "epsilon")
OF_NO_FRONT = (0.0, 0.0, np.inf, np.inf)  # the worst, for a run that found no feasible layout
_SHORT_REFERENCE = 48  # points, up to which moocore's cost for each call outweighs its speed


class ReferenceFront:
    """Measures other fronts, with both objectives scaled so that this one spans [0, 1].

    Where the front has no span, one unit is the size of its value, or 1 if that is 0, so that
    distances from it are relative gaps. An axis that is not minimised scales to 0.
    """

    def __init__(self, reference: Points, objectives: Objectives) -> None:
        self.origin = reference.min(axis=0)
        span = np.ptp(reference, axis=0)
        spans = span > SAME_WITHIN * np.abs(self.origin)
        self.unit = np.where(spans, span, np.where(self.origin != 0, np.abs(self.origin), 1.0))
        self._counts = np.isin([0, 1], objectives.columns)
        self._reference = self.scaled(reference)
        self._hypervolume = moocore.Hypervolume(ref=[REFERENCE_POINT] * 2)
        self._reference_volume = self._hypervolume(self._reference)

    def scaled(self, points: Points) -> Points:
        return np.where(self._counts, (points - self.origin) / self.unit, 0.0)

    def measure_all(self, points: Points, starts: Indices) -> Points:
        """The `INDICATORS` of fronts that ascend in x, and follow each other in `points`."""
        if len(self._reference) > _SHORT_REFERENCE:
            return np.array([self.measure(front) for front in np.split(points, starts[1:])])
        x, y = self.scaled(points).T
        left = np.minimum(x, REFERENCE_POINT)
        right = np.roll(left, -1)
        right[starts - 1] = REFERENCE_POINT
        volume = np.add.reduceat((right - left) * (REFERENCE_POINT - y).clip(0), starts)
        distance, epsilon = np.zeros(len(starts)), np.full(len(starts), -np.inf)
        for goal_x, goal_y in self._reference:
            dx, dy = x - goal_x, y - goal_y
            distance += np.sqrt(np.minimum.reduceat(dx.clip(0) ** 2 + dy.clip(0) ** 2, starts))
            epsilon = np.maximum(epsilon, np.minimum.reduceat(np.maximum(dx, dy), starts))
        # The two sums differ in round-off, and the reference itself must score 1.
        ratio = volume / self._reference_volume
        ratio[np.isclose(ratio, 1, rtol=1e-14, atol=0)] = 1
        return np.column_stack([volume, ratio, distance / len(self._reference), epsilon])

    def measure(self, front: Points) -> tuple[float, float, float, float]:
        """The `INDICATORS` of a front; epsilon is the additive one."""
        scaled = self.scaled(front)
        volume = self._hypervolume(scaled)
        return (
            volume,
            volume / self._reference_volume,
            moocore.igd_plus(scaled, ref=self._reference),
            moocore.epsilon_additive(scaled, ref=self._reference),
        )
