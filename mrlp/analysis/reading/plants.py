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
    """One mean per plant, from one value per instance. Missing values are skipped."""
    each, numbers = np.asarray(values, float), np.array(_numbered(plants), int)
    known = ~np.isnan(each)
    with np.errstate(invalid="ignore"):
        return np.asarray(
            np.bincount(numbers, np.where(known, each, 0)) / np.bincount(numbers, known)
        )


def _numbered(keys: Sequence[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
