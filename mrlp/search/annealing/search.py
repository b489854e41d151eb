"""The default search as a state that advances."""

from collections.abc import Hashable
from pkgutil import resolve_name
from typing import ClassVar

import numpy as np

from mrlp.problem.instance import Instance
from mrlp.search.algorithm import Configuration
from mrlp.search.annealing.engines import EngineKind, engine_for
from mrlp.search.annealing.episode import ROOM_NEEDED, Engine, Episode, Planning
from mrlp.search.base import Search, State, tiny_instance
from mrlp.search.kernels.archive import SIZE
from mrlp.search.tuned_model import beyond_tuned_model


class Annealing(Search):
    room_needed = ROOM_NEEDED
    forced_engine: ClassVar[EngineKind | None] = None

    def _prepare(self) -> None:
        kind = self.forced_engine or engine_for(self.instance)
        self._planner: Planning = resolve_name(f"{__package__}.{kind.planner}")(
            self, resolve_name(f"{__package__}.{kind.engine}")
        )
        self.engine: Engine = self._planner.engine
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
    def kernels_for(cls, instance: Instance, configuration: Configuration) -> Hashable:
        return engine_for(instance).name, instance.constrained, configuration.has_start

    @classmethod
    def warm_up(cls, instance: Instance, configuration: Configuration) -> None:
        # Every engine can run on one row, and a limit on the floor brings in the repair.
        tiny = tiny_instance().override(rows=1, max_length=1e9 if instance.constrained else None)
        if beyond_tuned_model(instance):
            tiny = tiny.override(spaces=True)
        forced: type[Annealing] = type(
            cls.__name__, (cls,), {"forced_engine": engine_for(instance)}
        )
        brief = configuration.algorithm.configure({"episode_length": 0.01})  # so that one ends
        usual = configuration.algorithm.configure({})
        forced.rehearse(tiny, brief if tiny.spaces else usual, configuration.has_start)
