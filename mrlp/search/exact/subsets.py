"""The best order of one row, by a dynamic program over subsets. An evaluation is one subset.

A machine's left half is crossed by all the weight that leaves the set to its left, and its right
half by all that leaves this set and itself. So the best order of a set at the row's left end
follows from those of its subsets (Picard and Queyranne 1981). By symmetry, that is also its best
order at the right end. The last machine therefore stays out of the sets, which halves the table.

Two objectives take one pass for each weighted sum, chosen as by Aneja and Nair (1979).
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mrlp.problem.floor import Floor
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout
from mrlp.problem.objectives import CLOSENESS, COST, SAME_WITHIN
from mrlp.search.exact.size import only_supported
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.lanes import Floats


class Row(NamedTuple):
    """A set has a bit for each machine. Its weight to a machine is the sum of two look-ups."""

    half: Floats  # [machine]: half of its length and of the gap
    total: Floats  # [machine]: its weight to all others
    low_bits: int
    to_low: Floats  # [the set's low bits, machine]
    to_high: Floats  # [its other bits, machine]


def new_row(half: Floats, weights: Floats) -> Row:
    low_bits, tables = len(half) // 2, []
    for part in (weights[:low_bits], weights[low_bits:-1]):
        table = np.zeros((1, len(half)))
        for line in part:
            table = np.concatenate([table, table + line])
        tables.append(table)
    total = np.add.accumulate(weights)[-1]  # in one order on every CPU
    return Row(half, total, low_bits, *tables)


@inline
def _weight(row: Row, subset: int, m: int) -> float:
    low = subset & ((1 << row.low_bits) - 1)
    return float(row.to_low[low, m] + row.to_high[subset >> row.low_bits, m])


@inline
def _leaving(row: Row, subset: int) -> float:
    """The weight between a set and all other machines."""
    leaving, rest = 0.0, subset
    while rest:
        m = trailing_zeros(rest)
        leaving += row.total[m] - _weight(row, subset, m)
        rest &= rest - 1
    return leaving


@inline
def _best_end(row: Row, least: Floats, subset: int) -> tuple[float, int]:
    """A set's least sum, and the machine that ends the order which has it."""
    leaving, best, end, rest = _leaving(row, subset), np.inf, 0, subset
    while rest:
        m = trailing_zeros(rest)
        crossing = 2 * (leaving + _weight(row, subset, m)) - row.total[m]
        value = least[subset ^ (1 << m)] + row.half[m] * crossing
        if value < best:
            best, end = value, m
        rest &= rest - 1
    return best, end


@kernel
def fill(row: Row, least: Floats, best: Floats, first: int, stop: int) -> int:
    """Work out these subsets, and return the machine that ends the last one's best order.

    `best` is the least sum of a whole row so far, and the set to the left of its last machine.
    """
    middle, end = len(row.half) - 1, 0
    for subset in range(first, stop):
        value, end = _best_end(row, least, subset) if subset else (0.0, 0)
        least[subset] = value
        others = len(least) - 1 - subset
        if others <= subset:
            crossing = (
                2 * (_leaving(row, subset) - _weight(row, subset, middle)) + row.total[middle]
            )
            whole = value + least[others] + row.half[middle] * crossing
            if whole < best[0]:
                best[0], best[1] = whole, subset
    return end


class Pass(NamedTuple):
    """The weights of the two axes, and the points between which a better sum would lie."""

    weights: tuple[float, float]
    between: tuple[tuple[float, float], ...] = ()


class SubsetProgram:
    """The passes that an instance needs, done a few subsets at a time."""

    def __init__(self, instance: Instance) -> None:
        self._instance, objectives = instance, instance.objectives
        pairs = {COST: instance.pairs, CLOSENESS: instance.closeness_pairs}
        self._matrices = np.zeros((2, instance.n, instance.n))
        for axis in objectives.columns:
            for (a, b), weight in pairs.get(objectives.axes[axis], {}).items():
                self._matrices[axis, a, b] = self._matrices[axis, b, a] = weight
        self._half = np.array([(m.length + instance.machine_gap) / 2 for m in instance.machines])
        self._least = np.empty(2 ** (instance.n - 1))
        self._ends: list[tuple[float, float]] = []
        two = only_supported(instance)
        self._passes = deque([Pass((1.0, 0.0)), Pass((0.0, 1.0))] if two else [Pass((1.0, 1.0))])
        self.subsets_done = 0

    @property
    def finished(self) -> bool:
        return not self._passes

    @property
    def share_done(self) -> float:
        passes = self.subsets_done / len(self._least)
        return passes / (int(passes) + len(self._passes))

    def advance(self, subsets: int) -> Layout | None:
        """Do so many subsets, or the rest of the pass. At its end, return its best layout."""
        first = self.subsets_done % len(self._least)
        if not first:
            a, b = self._passes[0].weights
            self._row = new_row(self._half, a * self._matrices[0] + b * self._matrices[1])
            self._best = np.array([np.inf, 0])
        stop = min(len(self._least), first + subsets)
        fill(self._row, self._least, self._best, first, stop)
        self.subsets_done += stop - first
        if stop < len(self._least):
            return None
        done, layout = self._passes.popleft(), self._best_layout()
        if only_supported(self._instance):
            self._split(done, self._instance.objectives.values_of(Floor(self._instance, layout)))
        return layout

    def _best_layout(self) -> Layout:
        order, left = [self._instance.n - 1], int(self._best[1])
        for subset in (left, len(self._least) - 1 - left):
            order.reverse()
            while subset:
                order.append(fill(self._row, self._least, self._best, subset, subset + 1))
                subset ^= 1 << order[-1]
        return (tuple(order),)

    def _split(self, done: Pass, point: tuple[float, float]) -> None:
        """Plan a pass between each two points that have become neighbours."""
        if done.between:
            (a, b), (x, y), (left, right) = done.weights, point, done.between
            gain = a * (left[0] - x) + b * (left[1] - y)
            is_new = gain > SAME_WITHIN * (a * abs(x) + b * abs(y))
            neighbours = [(left, point), (point, right)] if is_new else []
        else:
            self._ends.append(point)
            neighbours = [(self._ends[0], point)]
        for left, right in neighbours:
            weights = left[1] - right[1], right[0] - left[0]
            if min(weights) > 0:
                self._passes.append(Pass(weights, (left, right)))
