"""The exact search: the tree where it is small enough, and then the subsets where they apply."""

from collections.abc import Hashable, Mapping
from typing import Any

from numpy.typing import NDArray

from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Configuration
from mrlp.search.base import Search, State, tiny_instance
from mrlp.search.evaluator import evaluator_of
from mrlp.search.exact.bounds import new_outline, new_partial
from mrlp.search.exact.size import fits_tree, only_supported, suits_subsets
from mrlp.search.exact.subsets import SubsetProgram
from mrlp.search.exact.tree import explore, new_path
from mrlp.search.kernels.archive import new_archive
from mrlp.search.kernels.floor import new_coordinates
from mrlp.search.parameters import MOST_EVALUATIONS
from mrlp.search.result import Point, Result

# The subsets are always quicker, but stored runs of the tree must repeat. So it goes first: for
# some seconds, or to the end of a budget in evaluations.
_NODES_BEFORE_SUBSETS = 4_000_000
_SUPPORTED = (
    "exact found the supported points, which minimise a weighted sum of the objectives. No layout"
    " dominates them, but the front may have more points between them."
)


class Exact(Search):
    def _prepare(self) -> None:
        self._nodes = MOST_EVALUATIONS if fits_tree(self.instance) else 0
        if self._nodes:
            self.path, self.partial = new_path(self.data), new_partial(self.data)
            self.outline, self.found = new_outline(self.data), new_coordinates(self.data)
        if suits_subsets(self.instance) and self.limit == MOST_EVALUATIONS:
            self._nodes = min(self._nodes, _NODES_BEFORE_SUBSETS)
        if self._nodes < MOST_EVALUATIONS:
            self.program = SubsetProgram(self.instance)
            self.has_checkpoints = False  # type: ignore[misc]  # its table may be gigabytes

    def _arrays(self) -> State:
        return self.path._asdict() | self.partial._asdict() if self._nodes else {}

    def _step(self, until: int) -> None:
        if self.evaluations >= self._nodes:
            self._step_subsets(until)
            return
        nodes = min(until, self._nodes) - self.evaluations
        self.evaluations += explore(
            self.data, self.path, self.partial, self.outline, self.found, self.archive, nodes
        )
        self._notice_the_end()

    def _step_subsets(self, until: int) -> None:
        before = self.program.subsets_done
        if layout := self.program.advance(until - self.evaluations):
            self.evaluator.offer(self.archive, layout)
        self.evaluations += self.program.subsets_done - before
        self.exhausted = self.program.finished
        self.proven = self.exhausted and not only_supported(self.instance)
        if self.exhausted and not self.proven:
            self.notices.append(_SUPPORTED)

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        if self.evaluations > self._nodes:  # an older release saved it, and it must end as there
            self._nodes = MOST_EVALUATIONS
        self._notice_the_end()

    def _notice_the_end(self) -> None:
        self.exhausted = self.proven = bool(self.evaluations and not self.path.depth[0])

    def result(self, answer: Point | None = None) -> Result:
        if not self._nodes and not self._values():  # any budget must give an answer
            self.evaluator.offer(self.archive, (tuple(range(self.instance.n)),))
        return super().result(answer)

    @property
    def share_done(self) -> float:
        """Of the budget, or of the work if that is more; the budget is usually without end."""
        if not self._nodes:
            return max(self.program.share_done, super().share_done)
        if self.proven:
            return 1.0
        share, weight = 0.0, 1.0
        for level, choice in enumerate(self.path.choice[: self.path.depth[0]].tolist()):
            weight /= self.data.rows if level < self.data.n else self.data.n
            share += weight * choice
        return max(share, min(1.0, self.evaluations / self._nodes), super().share_done)

    @classmethod
    def kernels_for(cls, instance: Instance, configuration: Configuration) -> Hashable:
        return configuration.has_start, fits_tree(instance), suits_subsets(instance)

    @classmethod
    def warm_up(cls, instance: Instance, configuration: Configuration) -> None:
        if fits_tree(instance):
            super().warm_up(instance, configuration)
        if suits_subsets(instance):
            tiny = tiny_instance().override(rows=1)
            evaluator, layout = evaluator_of(tiny), SubsetProgram(tiny).advance(2**tiny.n)
            assert layout
            evaluator.offer(new_archive(evaluator.data, 2), layout)
