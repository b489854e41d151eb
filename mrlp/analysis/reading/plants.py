"""Instances that are variants of one plant. They are no independent evidence."""

import hashlib
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrlp.analysis.reading.selection import Selection
from mrlp.problem.instance import Instance


def plant_of(instance: Instance) -> str:
    """A key that instances share if they have the same machine lengths and flows.

    Rows, gaps, clearances, the distance, the objective and constraints play no part. Neither do
    the order of the machines and their widths, which files from the literature lack.
    """
    lengths = np.array([machine.length for machine in instance.machines], float)
    ends = np.array(list(instance.pairs), int).reshape(-1, 2)
    flows = np.array(list(instance.pairs.values()), float)
    # Each machine is known by its length and its number of partners, wherever it is listed.
    partners = np.bincount(ends.ravel(), minlength=instance.n)
    machines, kind, counts = np.unique(
        np.column_stack([lengths, partners]), axis=0, return_inverse=True, return_counts=True
    )
    links = np.column_stack([np.sort(kind[ends], axis=1), flows])
    parts = machines, counts, links[np.lexsort(links.T)]
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]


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
