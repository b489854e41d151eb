"""Which instances are variants of one plant."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from mrlp.problem.instance import Instance

_PLACES = 6  # of a proportion; what lies beyond is the round-off of a change of units


def plant_of(instance: Instance) -> str:
    """A key that instances share if they have the same machine lengths and flows, in any units.

    Rows, gaps, clearances, the distance, the objective and constraints play no part. Neither do
    the order of the machines and their widths, which files from the literature lack.
    """
    lengths = _proportions([machine.length for machine in instance.machines])
    ends = np.array(list(instance.pairs), int).reshape(-1, 2)
    flows = _proportions(list(instance.pairs.values()))
    # Each machine is known by its length and its number of partners, wherever it is listed.
    partners = np.bincount(ends.ravel(), minlength=instance.n)
    machines, kind, counts = np.unique(
        np.column_stack([lengths, partners]), axis=0, return_inverse=True, return_counts=True
    )
    links = np.column_stack([np.sort(kind[ends], axis=1), flows])
    parts = machines, counts, links[np.lexsort(links.T)]
    return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]


def _proportions(values: list[float]) -> NDArray[np.float64]:
    given = np.array(values, float)
    return np.asarray((given / (np.abs(given).max(initial=0) or 1)).round(_PLACES))
