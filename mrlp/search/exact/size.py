"""Which instances the exact search takes on. This needs no numba, so a refusal is immediate."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mrlp.errors import InputError
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import AREA, CLOSENESS, COST
from mrlp.search.tuned_model import beyond_tuned_model

MOST_LAYOUTS = 10**11
_BYTES_PER_SUBSET = 8
_USABLE_MEMORY = 0.8  # the share of what is free


def count_layouts(n: int, rows: int, empty_rows: bool) -> int:
    return math.factorial(n) * math.comb(n - 1 + (rows if empty_rows else 0), rows - 1)


def fits_tree(instance: Instance) -> bool:
    layouts = count_layouts(instance.n, instance.rows, instance.empty_rows)
    return layouts <= MOST_LAYOUTS and not beyond_tuned_model(instance)


def suits_subsets(instance: Instance) -> bool:
    """Whether what a machine adds depends on the set to its left, and not on that set's order."""
    plain = not (instance.constrained or instance.features or instance.extra_gaps)
    sums = set(instance.objectives.minimised) - {AREA}  # one row's area is a constant
    return instance.rows == 1 and plain and bool(sums) and sums <= {COST, CLOSENESS}


def only_supported(instance: Instance) -> bool:
    """Whether the search finds only the points that minimise a weighted sum of the objectives."""
    return set(instance.objectives.minimised) == {COST, CLOSENESS}


def beyond_exact(instance: Instance) -> str | None:
    return None if suits_subsets(instance) else beyond_tuned_model(instance)


def check_size(instance: Instance, _: Mapping[str, object]) -> None:
    if fits_tree(instance):
        return
    if suits_subsets(instance):
        free = _free_memory()
        most = int(free * _USABLE_MEMORY / _BYTES_PER_SUBSET).bit_length()
        if instance.n > most:
            raise InputError(
                f"exact: {instance.n} machines in 1 row are too many: the {free / 1e9:.1f} GB of"
                f" free memory hold {most}, and each further one doubles the need; use annealing"
            )
        return
    rows = "1 row" if instance.rows == 1 else f"{instance.rows} rows"
    raise InputError(
        f"exact: {instance.n} machines in {rows} are too many: it takes up to "
        f"{MOST_LAYOUTS:.0e} layouts, such as 12 machines in 3 rows; use annealing"
    )


def _free_memory() -> int:
    """In bytes: the machine's, or the limit of a container or a job if that is less."""
    import psutil

    free = int(psutil.virtual_memory().available)
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().rpartition(":")[2].strip())
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # "max" stands for no limit
                free = min(free, int(Path(f"/sys/fs/cgroup{group}/memory.max").read_text()))
    return free
