"""What share of a configuration's runs reach each place in the plane of area and cost."""

from collections.abc import Sequence

import moocore
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrlp.analysis.measures.fronts import Points
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.errors import InputError

SURFACES = ("best", "median", "worst")
_GRID = 160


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
    instance = measured.selection.instance
    samples = [s for s in measured.samples if not measured.pooled[instance[s[0]]].cost_only]
    surfaces = [
        surface
        for sample in samples
        for surface in surfaces_of([measured.fronts[run] for run in sample.tolist()])
    ]
    sizes = np.array(list(map(len, surfaces)), int)
    area, cost = np.concatenate([np.zeros((0, 2)), *surfaces]).T
    names = pd.array(SURFACES, str).take(np.repeat(np.arange(len(sizes)) % len(SURFACES), sizes))
    described = measured.of_samples(samples, sizes.reshape(-1, len(SURFACES)).sum(axis=1))
    return described.assign(surface=names, area=area, cost=cost)


def difference_of(first: Sequence[Points], second: Sequence[Points]) -> pd.DataFrame:
    """The two shares on a grid that covers every point."""
    points = np.concatenate([*first, *second])
    if not len(points):
        raise InputError("no run of either configuration found a feasible layout")
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.04 * np.where(high > low * (1 + 1e-9), high - low, np.maximum(high, 1e-9))
    areas, costs = np.linspace(low - margin, high + margin, _GRID).T
    shares = [_shares(fronts, areas, costs).ravel() for fronts in (first, second)]
    return pd.DataFrame(
        {
            "area": np.repeat(areas, _GRID),
            "cost": np.tile(costs, _GRID),
            "first": shares[0],
            "second": shares[1],
            "difference": shares[0] - shares[1],
        }
    )


def _shares(fronts: Sequence[Points], areas: Points, costs: Points) -> NDArray[np.float64]:
    arrivals = np.zeros((len(areas), len(costs) + 1))
    for front in fronts:
        least_cost = np.r_[np.inf, front[:, 1]][front[:, 0].searchsorted(areas, side="right")]
        arrivals[np.arange(len(areas)), costs.searchsorted(least_cost)] += 1
    return np.asarray(arrivals.cumsum(axis=1)[:, :-1] / len(fronts))
