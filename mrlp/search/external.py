"""What plug-ins and programs have in common: they propose layouts, and mrlp evaluates them."""

from abc import abstractmethod

import numpy as np

from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Configuration
from mrlp.search.base import State, tiny_instance
from mrlp.search.catalog import DE
from mrlp.search.kernels.keys import evaluate_keys, new_blocks
from mrlp.search.kernels.lanes import Floats
from mrlp.search.kernels.repair import no_groups
from mrlp.search.key_search import KeySearch


class ExternalSearch(KeySearch):
    """A user's code holds the state, so a run that is interrupted starts again."""

    has_checkpoints = False

    @classmethod
    def warm_up(cls, instance: Instance, configuration: Configuration) -> None:
        _OneLayout.rehearse(tiny_instance(), DE.configure({}), configuration.has_start)

    @property
    def last_call(self) -> float:
        """The seconds by which a timed run must have a layout, so that waiting does not pay."""
        return (self.budget.seconds or np.inf) * 1.1 + 1

    def _prepare(self) -> None:
        self._block = new_blocks(self.data, 1)[0]
        # Lanes that a small batch leaves unused are sorted too, and equal keys sort slowly.
        self._block += np.arange(self.data.n)[:, None] / self.data.n
        self._plain_decoder = self.decoder._replace(groups=no_groups())

    def _arrays(self) -> State:
        return {}

    @abstractmethod
    def _step(self, until: int) -> None:
        """Evaluate what comes, until there are `until` evaluations or a short time has passed."""

    def _evaluate_keys(self, keys: Floats, seconds: float, *, repair: bool) -> Floats:
        """Count key vectors that came after so many seconds; give both axes and violation."""
        keys = keys[: self.limit - self.evaluations]
        found, decoder = np.empty((len(keys), 3)), self.decoder if repair else self._plain_decoder
        self._make_room(len(keys))
        evaluate_keys(self.data, decoder, keys, self._block, self.scratch, self.archive, found)
        self.evaluations += len(keys)
        self.evaluator.check()
        self._trace_at(seconds)
        return found

    def _trace_at(self, seconds: float) -> None:
        if self.budget.seconds:
            self.trace.add_timed(self.trace_point(seconds))
        if self.trace.due <= self.evaluations:
            self.trace.add(self.trace_point(seconds))


class _OneLayout(ExternalSearch):
    def _step(self, until: int) -> None:
        self._evaluate_keys(np.ones((1, self.data.n)), 0.0, repair=True)
        self.exhausted = True
