"""Series of numbers that a search records, thinned to a bounded size.

Every `stride`-th value is kept, and the latest. When a series is full, every other value goes and
the stride doubles. So what is kept depends only on the order of the calls.
"""

import math
from collections.abc import Iterable

import numpy as np

from mrlp.search.kernels.jit import inline, inlined_kernel
from mrlp.search.kernels.lanes import Floats
from mrlp.search.result import Series

MOST_KEPT = 128  # an even number
_COUNTS = MOST_KEPT + 1  # the place of the calls so far and the stride, after that of the latest


def new_series(count: int) -> Floats:
    """The whole state of so many series: [series, place, evaluations | value]."""
    table = np.zeros((count, _COUNTS + 1, 2))
    table[:, _COUNTS, 1] = 1
    return table


@inline
def is_kept(table: Floats, series: int) -> bool:
    """Whether the next value will outlast the one after it. If not, a dear one may be NaN."""
    return int(table[series, _COUNTS, 0]) % int(table[series, _COUNTS, 1]) == 0


@inlined_kernel
def record(table: Floats, series: int, evaluations: int, value: float) -> None:
    calls, stride = int(table[series, _COUNTS, 0]), int(table[series, _COUNTS, 1])
    if calls == MOST_KEPT * stride:
        for place in range(MOST_KEPT // 2):
            table[series, place, 0] = table[series, 2 * place, 0]
            table[series, place, 1] = table[series, 2 * place, 1]
        stride *= 2
    place = (calls + stride - 1) // stride
    table[series, place, 0], table[series, place, 1] = evaluations, value
    table[series, _COUNTS, 0], table[series, _COUNTS, 1] = calls + 1, stride


def series_of(table: Floats, names: Iterable[str]) -> Series:
    """The recorded values by name, without those that are NaN."""
    found = {}
    for name, rows in zip(names, table.tolist(), strict=False):
        calls, stride = rows[_COUNTS]
        size = math.ceil((calls - 1) / stride) + 1 if calls else 0
        if points := tuple((int(at), value) for at, value in rows[:size] if not math.isnan(value)):
            found[name] = points
    return found
