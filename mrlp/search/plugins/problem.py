"""The problem as a plug-in sees it."""

import os
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mrlp.errors import quoted
from mrlp.problem.layout import Layout, format_layout, parse_allowed_layout
from mrlp.search.evaluator import Evaluator
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.keys import highest_key
from mrlp.search.kernels.lanes import Floats
from mrlp.search.plugins.direct import (
    DONE,
    REFUSED,
    TOO_MANY_SERIES,
    Shared,
    code_of,
    record_by_code,
    try_to_evaluate,
)

# It takes a call's outcome, its keys, room for its values, and whether the keys stand for text.
Search = Callable[[int, Floats, Floats, bool], None]

_ELSEWHERE = (
    "`problem` works only in the plug-in's own process; have other processes return their layouts"
    " to it"
)
_FLOAT = np.dtype(float)
_process = os.getpid()  # to ask the system would slow each evaluation down


def _note_fork() -> None:
    global _process
    _process = os.getpid()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


class Problem:
    """What a plug-in searches on.

    Attributes
    ----------
    instance
        The `Instance`.
    n, rows
        Its numbers of machines and of rows.
    size
        The number of keys in a vector: one for each machine, then any for spaces, turns and
        staying in place.
    lower, upper
        The bounds of a random key. Its integer part is the row, and keys ascend along a row.
    columns, objectives
        The names of the two values that `evaluate` gives, and of those that are minimised.
    start, start_keys
        The layout of the parameter `start`, written and as keys; None if there is none.
    """

    def __init__(
        self, evaluator: Evaluator, shared: Shared, search: Search, start: Layout | None = None
    ) -> None:
        instance = self.instance = evaluator.instance
        self.n, self.rows, self.size = instance.n, instance.rows, evaluator.data.n
        self.lower, self.upper = LOWEST_KEY, highest_key(instance.rows)
        self.columns = tuple(axis.name for axis in instance.objectives.axes)
        self.objectives = instance.objectives.names
        self.start = None if start is None else format_layout(start)
        self.start_keys = None if start is None else evaluator.keys_of(start)
        self._evaluator, self._search = evaluator, search
        self._shared, self._control = shared, shared.control
        self._process: int | None = _process
        self._notices: set[str] = set()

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
            A row for each layout, with the values that `columns` names: by default area and cost.
            Without `with_violation`, an infeasible layout gets values above those of any feasible
            one, which grow with its violation.
        """
        if _process != self._process:
            raise RuntimeError(_ELSEWHERE)
        keys, written = self._keys_of(layouts)
        out = np.empty((len(keys), 3 if with_violation else 2))
        outcome = REFUSED if written else try_to_evaluate(self._control, keys, out)
        if outcome != DONE:
            self._ask_search(outcome, keys, out, written)
        return out

    def record(self, **values: float) -> None:
        """Add a number to each named series, at the present count of evaluations.

        Parameters
        ----------
        **values
            Up to 16 series in a run. Of each, the last value and up to 128 evenly spaced ones are
            stored.
        """
        if _process != self._process:
            raise RuntimeError(_ELSEWHERE)
        control, series, codes, _ = self._shared
        for name, value in values.items():
            try:
                number = float(value)
            except (TypeError, ValueError):
                raise TypeError(f"{name} must be one number, not {quoted(value)}") from None
            if not record_by_code(control, series, codes, code_of(name), number):
                raise ValueError(TOO_MANY_SERIES)

    def answer(self, layout: ArrayLike | str) -> None:
        """Name the run's answer, which is otherwise the best point of the front.

        Parameters
        ----------
        layout
            One that was evaluated, as keys or written. The last one named counts.
        """
        if _process != self._process:
            raise RuntimeError(_ELSEWHERE)
        keys, written = self._keys_of(layout)
        self._check(keys)
        if len(keys) != 1:
            raise ValueError(f"the answer must be one layout, not {len(keys)}")
        self._shared.answer[:-1], self._shared.answer[-1] = keys[0], written

    def __deepcopy__(self, _: object) -> Self:
        """Libraries copy their settings, and a copy must evaluate for the same run."""
        return self

    def __getstate__(self) -> dict[str, object]:
        """Another process gets the data, but cannot evaluate."""
        return {name: None if name[0] == "_" else value for name, value in vars(self).items()}

    def _keys_of(self, layouts: ArrayLike | Sequence[str]) -> tuple[Floats, bool]:
        """A table of keys as kernels take it, and whether the layouts were written."""
        given = np.asarray(layouts)
        if not given.size:
            return np.empty((0, self.size)), False
        if given.dtype is not _FLOAT or not given.flags.carray:
            if given.dtype.kind == "U":
                parsed = (parse_allowed_layout(str(text), self.instance) for text in given.ravel())
                return np.array([self._evaluator.keys_of(layout) for layout in parsed]), True
            given = np.array(given, float, order="C")
        if given.ndim not in (1, 2):
            self._check(given)
        keys = given[None] if given.ndim == 1 else given
        return (keys if keys.shape[1] == self.size else self._filled_up(keys)), False

    def _filled_up(self, keys: Floats) -> Floats:
        """The machines' keys alone mean no space, no turn, and that only fixed machines stay."""
        instance = self.instance
        if keys.shape[1] != self.n or instance.max_moved is not None or "moving" in self.objectives:
            return keys
        further = np.full((len(keys), self.size - self.n), self.lower)
        if instance.fixed:
            further[:, -self.n :] = self.upper
        self._notices.add(
            f"it gives {self.n} keys, so it searches without spaces and turns. For those, give"
            " `problem.size` keys."
        )
        return np.hstack([keys, further])

    def _check(self, keys: Floats) -> None:
        if keys.shape[1:] == (self.n,) != (self.size,):
            raise ValueError(
                f"this instance takes {self.size} keys, since spaces, turns and staying in place"
                " have keys of their own; use `problem.size` for their number, not `problem.n`"
            )
        if keys.shape[1:] != (self.size,):
            raise ValueError(f"expected keys of shape (count, {self.size}), not {keys.shape}")
        if np.isnan(keys).any():
            raise ValueError("a key is NaN")

    def _ask_search(self, outcome: int, keys: Floats, out: Floats, written: bool = False) -> None:
        self._check(keys)
        if len(keys):
            self._search(outcome, keys, out, written)
