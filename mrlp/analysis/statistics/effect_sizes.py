"""The size of a difference in hypervolume ratio, and in percent of area and cost."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mrlp.analysis.claims.records import EffectSize
from mrlp.analysis.reading.plants import plant_means

SIZE_COLUMNS = ["hypervolume_ratio", "least_area", "least_cost"]


def effect_size(first: ArrayLike, second: ArrayLike, *, cost_only: bool = False) -> EffectSize:
    """From paired runs on one instance, each side as [seed, `SIZE_COLUMNS`].

    Seeds that a side lacks are left out. So are, from the percentages, those on which a side found
    nothing feasible.
    """
    sides = np.array([first, second], float).reshape(2, -1, len(SIZE_COLUMNS))
    paired = np.isfinite(sides).all(axis=0)
    counts, totals = paired.sum(axis=0), np.where(paired, sides, 0).sum(axis=1)
    ratio, area, cost = (totals[0] - totals[1]).tolist()
    _, second_area, second_cost = totals[1].tolist()
    cost_percent = 100 * cost / second_cost if second_cost else math.nan
    if cost_only or not counts[0]:
        return EffectSize(cost_percent=cost_percent)
    area_percent = 100 * area / second_area if second_area else math.nan
    return EffectSize(ratio / int(counts[0]), area_percent, cost_percent)


def mean_effect_size(sizes: Sequence[EffectSize], plants: Sequence[Hashable]) -> EffectSize:
    """From the size on each instance, and each instance's plant. Every plant has an equal say."""
    means = []
    for values in np.array(sizes, float).reshape(-1, len(EffectSize._fields)).T:
        known = [mean for mean in plant_means(values, plants).tolist() if not math.isnan(mean)]
        means.append(math.fsum(known) / len(known) if known else math.nan)
    return EffectSize(*means)
