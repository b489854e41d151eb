"""The size of a difference in hypervolume ratio, and in percent of each objective."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mrlp.analysis.claims.records import EffectSize
from mrlp.analysis.measures.catalog import least
from mrlp.analysis.reading.plants import plant_means
from mrlp.problem.objectives import Objectives


def size_columns(objectives: Objectives) -> list[str]:
    """The three numbers of a run from which sizes follow."""
    return ["hypervolume_ratio", *least(axis.name for axis in objectives.axes)]


def effect_size(first: ArrayLike, second: ArrayLike, objectives: Objectives) -> EffectSize:
    """From paired runs on one instance, each side as [seed, `size_columns`].

    Seeds that a side lacks are left out. So are, from the percentages, those on which a side found
    nothing feasible.
    """
    sides = np.array([first, second], float).reshape(2, -1, len(size_columns(objectives)))
    paired = np.isfinite(sides).all(axis=0)
    seeds, totals = int(paired[:, 0].sum()), np.where(paired, sides, 0).sum(axis=1)
    ratio, *differences = (totals[0] - totals[1]).tolist()
    _, *bases = np.abs(totals[1]).tolist()
    percents = {
        objectives.axes[axis].name: 100 * differences[axis] / bases[axis]
        if bases[axis]
        else math.nan
        for axis in objectives.columns
    }
    return EffectSize.of(ratio / seeds if seeds and not objectives.single else math.nan, percents)


def mean_effect_size(sizes: Sequence[EffectSize], plants: Sequence[Hashable]) -> EffectSize:
    """From the size on each instance, and each instance's plant. Every plant has an equal say."""

    def mean(values: list[float]) -> float:
        known = [each for each in plant_means(values, plants).tolist() if not math.isnan(each)]
        return math.fsum(known) / len(known) if known else math.nan

    percents = [size.percents for size in sizes]
    names = dict.fromkeys(name for own in percents for name in own)
    means = {name: mean([own.get(name, math.nan) for own in percents]) for name in names}
    return EffectSize.of(mean([size.hypervolume_ratio for size in sizes]), means)
