"""Layouts from which episodes start."""

import math
from functools import cached_property

import numpy as np

from mrlp.search.annealing.sampling import permutation, uniforms
from mrlp.search.kernels.instance_data import NONE, PINNED_ROW, InstanceData
from mrlp.search.kernels.lanes import Integers, Machines
from mrlp.search.kernels.repair import groups_of, repair
from mrlp.search.kernels.rng import Generator

_CAPACITIES = 400


class Construction:
    def __init__(self, data: InstanceData, rng: Generator) -> None:
        self._data, self._rng, self._groups = data, rng, groups_of(data)

    def at_random(self, filled: int) -> Machines:
        """The first `filled` rows share the machines evenly; others get as few as is allowed."""
        data = self._data
        others = np.arange(filled, filled if data.empty_rows else data.rows)
        shared = data.n - len(others)
        row_of = np.concatenate([np.arange(shared) * filled // shared, others])
        return self._layout(row_of[permutation(self._rng, data.n)])

    def by_width(self) -> Machines:
        """Rows that hold machines of like width, in an order that suits the pins.

        Wide rows tend to the outside, where few flows cross them.
        """
        data, classes = self._data, self._width_classes
        rank, (disorder,) = np.arange(data.rows), uniforms(self._rng, 1)
        outside_in = np.where(rank % 2, data.rows - 1 - rank // 2, rank // 2)
        keys = rank + 2 * disorder * disorder * data.rows * uniforms(self._rng, data.rows)
        free = outside_in[np.argsort(keys, kind="stable")].tolist()
        row_of_class = np.full(data.rows, NONE)
        pinned_to = data.constraints.rules[:, PINNED_ROW]
        for m in sorted(np.flatnonzero(pinned_to != NONE), key=classes.__getitem__):
            if pinned_to[m] in free:
                unused = np.flatnonzero(row_of_class == NONE)
                row_of_class[unused[np.argmin(abs(unused - classes[m]))]] = pinned_to[m]
                free.remove(pinned_to[m])
        row_of_class[row_of_class == NONE] = free
        layout = self._layout(row_of_class[classes])
        return layout if self._fills_rows(layout) else self.at_random(data.rows)

    @cached_property
    def _width_classes(self) -> Integers:
        """Each machine's row by first fit in order of falling width, at the best row length."""
        data, tries = self._data, np.arange(_CAPACITIES)
        pitch, share = data.length + data.machine_gap, (tries + 1) / _CAPACITIES
        # With room for one machine more than the mean row, first fit cannot fail.
        capacity = math.fsum(pitch) / data.rows + pitch.max() * share * share
        length, width = np.zeros((2, _CAPACITIES, data.rows))
        row_of = np.zeros((_CAPACITIES, data.n), np.int64)
        for m in np.argsort(-data.width, kind="stable"):
            row_of[:, m] = row = np.argmax(length <= (capacity - pitch[m])[:, None], axis=1)
            length[tries, row] += pitch[m]
            width[tries, row] = np.maximum(width[tries, row], data.width[m])
        floor_width = np.cumsum(width, axis=1)[:, -1] + data.row_gap * (data.rows - 1)
        best: Integers = row_of[np.argmin(floor_width * (length.max(axis=1) - data.machine_gap))]
        return best

    def _layout(self, row_of: Integers) -> Machines:
        """In random order within the rows, and repaired unless that empties one."""
        order = permutation(self._rng, self._data.n)
        ends = np.cumsum(np.bincount(row_of, minlength=self._data.rows))
        layout = np.append(order[np.argsort(row_of[order], kind="stable")], ends).astype(np.uint16)
        if not self._data.constrained:
            return layout
        repair(self._data, self._groups, repaired := layout.copy())
        return repaired if self._fills_rows(repaired) else layout

    def _fills_rows(self, layout: Machines) -> bool:
        return self._data.empty_rows or bool(np.diff(layout[self._data.n :], prepend=0).all())
