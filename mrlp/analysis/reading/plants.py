"""Instances that are variants of one plant. They are no independent evidence."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlp.analysis.reading.selection import Selection
from mrlp.problem.plants import plant_of


def plant_numbers(selection: Selection) -> list[int]:
    """Each instance's plant, numbered from 0 in order of appearance."""
    sizes = [(instance.machines, instance.pairs) for instance in selection.instances]
    uses = Counter(sizes)
    # An instance is read only if another has its size.
    keys = [plant_of(selection.load(k)) if uses[size] > 1 else size for k, size in enumerate(sizes)]
    return _numbered(keys)


def plant_means(values: ArrayLike, plants: Sequence[Hashable]) -> NDArray[np.float64]:
    """One mean per plant, from one value per instance on the last axis. NaN is skipped."""
    each, numbers = np.asarray(values, float).T, np.array(_numbered(plants), int)
    sums, counts = np.zeros((2, len(set(plants)), *each.shape[1:]))
    with np.errstate(invalid="ignore"):
        np.add.at(sums, numbers, np.where(np.isnan(each), 0, each))
        np.add.at(counts, numbers, ~np.isnan(each))
        return np.asarray((sums / counts).T)


def _numbered(keys: Sequence[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
