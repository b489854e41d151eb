"""Which instances the exact search takes on. This needs no numba, so a refusal is immediate."""

import math
from collections.abc import Mapping

from mrlp.errors import InputError
from mrlp.problem.instance import Instance

MOST_LAYOUTS = 10**11


def count_layouts(n: int, rows: int, empty_rows: bool) -> int:
    return math.factorial(n) * math.comb(n - 1 + (rows if empty_rows else 0), rows - 1)


def check_tree_size(instance: Instance, _: Mapping[str, object]) -> None:
    if count_layouts(instance.n, instance.rows, instance.empty_rows) > MOST_LAYOUTS:
        rows = "1 row" if instance.rows == 1 else f"{instance.rows} rows"
        raise InputError(
            f"exact: {instance.n} machines in {rows} are too many: it takes up to "
            f"{MOST_LAYOUTS:.0e} layouts, such as 12 machines in 3 rows; use annealing"
        )
