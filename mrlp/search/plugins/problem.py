"""The problem as a plug-in sees it."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout, format_layout, parse_allowed_layout
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.keys import highest_key, keys_of
from mrlp.search.kernels.lanes import Floats

Evaluator = Callable[[Floats, bool], Floats]  # takes keys, and whether they stand for text


class Problem:
    """What a plug-in searches on.

    Attributes
    ----------
    instance
        The `Instance`.
    n, rows
        Its numbers of machines and of rows.
    lower, upper
        The bounds of a random key. Its integer part is the row, and keys ascend along a row.
    start, start_keys
        The layout of the parameter `start`, written and as keys; None if there is none.
    """

    def __init__(
        self, instance: Instance, evaluate: Evaluator, start: Layout | None = None
    ) -> None:
        self.instance, self.n, self.rows = instance, instance.n, instance.rows
        self.lower, self.upper = LOWEST_KEY, highest_key(instance.rows)
        self.start = None if start is None else format_layout(start)
        self.start_keys = None if start is None else keys_of(start)
        self._evaluate = evaluate
        self._process: int | None = os.getpid()

    def evaluate(
        self, layouts: ArrayLike | Sequence[str], *, with_violation: bool = False
    ) -> Floats:
        """Evaluate layouts, and offer them to the run's front.

        When the budget is spent, the call ends the run.

        Parameters
        ----------
        layouts
            An array of key vectors, or a list of written layouts. A key out of range goes to the
            nearer bound. Keys are repaired to keep pinned rows, pinned ends and neighbours;
            written layouts are taken as they are.
        with_violation
            Whether to add a column with the total violation of the constraints.

        Returns
        -------
        numpy.ndarray
            A row of area and cost for each layout. Without `with_violation`, an infeasible layout
            gets values above those of any feasible one, which grow with its violation.
        """
        if os.getpid() != self._process:
            raise RuntimeError(
                "`evaluate` works only in the plug-in's own process; have other processes return"
                " their layouts to it"
            )
        given = np.asarray(layouts)
        written = given.dtype.kind == "U"
        if not given.size:
            return np.empty((0, 3 if with_violation else 2))
        if written:
            given = np.array([self._keys_of(str(text)) for text in given.ravel()])
        keys = np.array(given, float, ndmin=2, order="C")
        if keys.ndim != 2 or keys.shape[1] != self.n:
            raise ValueError(f"expected keys of shape (count, {self.n}), not {keys.shape}")
        if np.isnan(keys).any():
            raise ValueError("a key is NaN")
        found = self._evaluate(keys, written)
        if with_violation:
            return found
        if self.instance.constrained:
            infeasible = found[:, 2] > 0
            steps = found[infeasible, 2:] / self.instance.mean_length
            found[infeasible, :2] = self._upper_bounds * (2 + steps)
        return found[:, :2].copy()

    def __deepcopy__(self, _: object) -> Self:
        """Libraries copy their settings, and a copy must evaluate for the same run."""
        return self

    def __getstate__(self) -> dict[str, object]:
        """Another process gets the data, but cannot evaluate."""
        return vars(self) | {"_evaluate": None, "_process": None}

    def _keys_of(self, text: str) -> Floats:
        return keys_of(parse_allowed_layout(text, self.instance))

    @cached_property
    def _upper_bounds(self) -> Floats:
        """An area and a cost that no layout exceeds."""
        instance = self.instance
        gap = instance.machine_gap + max(instance.extra_gaps.values(), default=0.0)
        length = sum(machine.length + gap for machine in instance.machines)
        width = instance.rows * (max(m.width for m in instance.machines) + instance.row_gap)
        return np.array([length * width, sum(instance.pairs.values()) * (length + width) or 1.0])
