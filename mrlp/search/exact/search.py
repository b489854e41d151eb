"""The exact search as a state that advances. An evaluation is one node of its tree."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from mrlp.search.base import Search, State
from mrlp.search.exact.bounds import new_outline, new_partial
from mrlp.search.exact.tree import explore, new_path
from mrlp.search.kernels.floor import new_coordinates


class Exact(Search):
    def _prepare(self) -> None:
        self.path, self.partial = new_path(self.data), new_partial(self.data)
        self.outline, self.found = new_outline(self.data), new_coordinates(self.data)

    def _arrays(self) -> State:
        return self.path._asdict() | self.partial._asdict()

    def _step(self, until: int) -> None:
        nodes = until - self.evaluations
        self.evaluations += explore(
            self.data, self.path, self.partial, self.outline, self.found, self.archive, nodes
        )
        self._notice_the_end()

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        self._notice_the_end()

    def _notice_the_end(self) -> None:
        self.exhausted = self.proven = bool(self.evaluations and not self.path.depth[0])

    @property
    def share_done(self) -> float:
        """Of the budget, or of the tree if that is more; the budget is usually without end."""
        share, weight = float(self.proven), 1.0
        for level, choice in enumerate(self.path.choice[: self.path.depth[0]].tolist()):
            weight /= self.data.rows if level < self.data.n else self.data.n
            share += weight * choice
        return max(share, super().share_done)
