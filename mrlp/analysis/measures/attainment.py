"""What share of a configuration's runs reach each place in the plane of two objectives."""

from collections.abc import Sequence

import moocore
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.errors import InputError
from mrlp.problem.objectives import Objectives, Points

SURFACES = ("best", "median", "worst")
_GRID = 160
_MARGIN = 0.04  # round the points, as a share of their span
_NO_SPAN = 1e-9


def surfaces_of(fronts: Sequence[Points]) -> list[Points]:
    """The corners of what one run, at least half of the runs, and all of them reach.

    A run that found nothing feasible reaches nothing, so a surface may be empty.
    """
    counts = [1, (len(fronts) + 1) // 2, len(fronts)]
    found = [front for front in fronts if len(front)]
    if len(found) < 2:
        return [found[0] if count <= len(found) else np.zeros((0, 2)) for count in counts]
    sets = np.repeat(np.arange(len(found)), list(map(len, found)))  # moocore needs them sorted
    # Half a run below each count, so that rounding cannot ask for one run more.
    levels = [100 * (count - 0.5) / len(found) for count in counts]
    reachable = sorted({level for level in levels if level < 100})
    corners = moocore.eaf(np.concatenate(found), sets, percentiles=reachable)
    return [corners[corners[:, 2] == level, :2] for level in levels]


def attainment_table(measured: MeasuredRuns) -> pd.DataFrame:
    selection, samples, surfaces = measured.selection, [], []
    names = selection.objective_names
    for sample in measured.samples:
        instance = selection.instance[sample[0]]
        if not selection.objectives[instance].single:
            samples.append(sample)
            for corners in surfaces_of(measured.points_of(sample)):
                surfaces.append(np.full((len(corners), len(names)), np.nan))
                surfaces[-1][:, selection.axes[instance]] = corners
    sizes = np.array(list(map(len, surfaces)), int)
    kinds = pd.array(SURFACES, str).take(np.repeat(np.arange(len(sizes)) % len(SURFACES), sizes))
    described = measured.of_samples(samples, sizes.reshape(-1, len(SURFACES)).sum(axis=1))
    return described.assign(surface=kinds).join(measured.stacked(surfaces))


def difference_of(
    first: Sequence[Points], second: Sequence[Points], objectives: Objectives
) -> pd.DataFrame:
    """The two shares on a grid that covers every point."""
    points = np.concatenate([*first, *second])
    if not len(points):
        raise InputError("no run of either configuration found a feasible layout")
    low, high = points.min(axis=0), points.max(axis=0)
    size = np.abs(high)
    margin = _MARGIN * np.where(
        high - low > _NO_SPAN * size, high - low, np.maximum(size, _NO_SPAN)
    )
    xs, ys = np.linspace(low - margin, high + margin, _GRID).T
    shares = [_shares(fronts, xs, ys).ravel() for fronts in (first, second)]
    return pd.DataFrame(
        {
            objectives.axes[0].name: np.repeat(xs, _GRID),
            objectives.axes[1].name: np.tile(ys, _GRID),
            "first": shares[0],
            "second": shares[1],
            "difference": shares[0] - shares[1],
        }
    )


def _shares(fronts: Sequence[Points], xs: Points, ys: Points) -> NDArray[np.float64]:
    arrivals = np.zeros((len(xs), len(ys) + 1))
    for front in fronts:
        least_y = np.r_[np.inf, front[:, 1]][front[:, 0].searchsorted(xs, side="right")]
        arrivals[np.arange(len(xs)), ys.searchsorted(least_y)] += 1
    return np.asarray(arrivals.cumsum(axis=1)[:, :-1] / len(fronts))
