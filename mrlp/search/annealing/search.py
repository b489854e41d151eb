"""The default search as a state that advances."""

from collections.abc import Callable

import numpy as np

from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Algorithm
from mrlp.search.annealing.chain import engine as chain
from mrlp.search.annealing.engines import EngineName, engine_for
from mrlp.search.annealing.episode import Engine, Episode
from mrlp.search.annealing.planner import Planner
from mrlp.search.annealing.population import engine as population
from mrlp.search.annealing.single_row import SingleRowEngine
from mrlp.search.annealing.two_stage import TwoStageEngine
from mrlp.search.annealing.typical_sizes import Measures
from mrlp.search.base import Search, State
from mrlp.search.kernels.archive import SIZE
from mrlp.search.kernels.instance_data import InstanceData

_ENGINES: dict[EngineName, Callable[[InstanceData, Measures], Engine]] = {
    EngineName.CHAIN: chain.ChainEngine,
    EngineName.TWO_STAGE: TwoStageEngine,
    EngineName.POPULATION: population.PopulationEngine,
    EngineName.SINGLE_ROW: SingleRowEngine,
}


class Annealing(Search):
    room_needed = max(chain.ROOM_NEEDED, population.UNIT)
    _engine_for = staticmethod(engine_for)

    def _prepare(self) -> None:
        measures = Measures(self.data)
        self.engine = _ENGINES[self._engine_for(self.instance)](self.data, measures)
        self._planner = Planner(self, self.engine.schedule, measures)
        self._episode = np.zeros(len(Episode._fields))

    def _arrays(self) -> State:
        return self.engine.arrays() | {"episode": self._episode, "episodes": self._planner.count}

    def _step(self, until: int) -> None:
        most_points = len(self.archive.area) - self.room_needed
        while self.evaluations < until and self.archive.counts[SIZE] <= most_points:
            episode = Episode(*self._episode.tolist())
            if self.evaluations < episode.end:
                self.evaluations = self.engine.run(self, episode, min(until, int(episode.end)))
            else:
                layouts, self._episode[:] = self._planner.next_episode(self)
                self.engine.begin(self, layouts)
                self.evaluations += 1

    @classmethod
    def warm_up(cls, instance: Instance, algorithm: Algorithm) -> None:
        super().warm_up(instance.override(max_length=1e9), algorithm)
        super().warm_up(instance.override(rows=1), algorithm)
        super().warm_up(instance.override(distance="horizontal", objective="cost"), algorithm)
        super(Annealing, _AlwaysTwoStage).warm_up(instance, algorithm)


class _AlwaysTwoStage(Annealing):
    """For the warm-up, which an instance of this engine's real size would slow down."""

    @staticmethod
    def _engine_for(instance: Instance) -> EngineName:
        return EngineName.TWO_STAGE
