"""The memetic search as a state that advances."""

import numpy as np

from mrlp.search.base import Search, State
from mrlp.search.kernels.archive import SIZE
from mrlp.search.memetic.annealing import UNIT, Episode, anneal, begin_chain
from mrlp.search.memetic.chain import new_chain, new_trial
from mrlp.search.memetic.mix import new_mix
from mrlp.search.memetic.planner import Planner
from mrlp.search.memetic.survey import new_survey, new_traffic
from mrlp.search.memetic.tables import tables_of


class Memetic(Search):
    room_needed = UNIT

    def _prepare(self) -> None:
        self.tables = tables_of(self.plant)
        self.chain, self.trial = new_chain(self.plant), new_trial(self.plant)
        self.survey, self.traffic = new_survey(self.plant), new_traffic(self.plant)
        self.mix = new_mix(self.plant)
        self.plan = np.zeros(len(Episode._fields))
        self.planner = Planner(self.plant, self.parameters, self.rng, self.member, self.members)

    def _arrays(self) -> State:
        parts = {"chain": self.chain._asdict(), "traffic": self.traffic._asdict()}
        arrays = {f"{name}_{key}": part[key] for name, part in parts.items() for key in part}
        return arrays | self.planner.arrays() | {"mix": self.mix, "plan": self.plan}

    def _step(self, until: int) -> None:
        while self.evaluations < until and self._has_room():
            if self.evaluations >= Episode(*self.plan).end:
                self._begin_episode()
            else:
                self.evaluations = anneal(
                    self.plant, self.tables, self.chain, self.trial, self.survey, self.traffic,
                    self.mix, self.plan, self.archive, self.rng, self.evaluations, until,
                    self.limit,
                )  # fmt: skip

    def _has_room(self) -> bool:
        return bool(len(self.archive.area) - self.archive.counts[SIZE] >= UNIT)

    def _begin_episode(self) -> None:
        layout, episode = self.planner.next_episode(self.evaluations, self.chain, self.archive)
        self.chain.layout[:], self.plan[:] = layout, episode
        begin_chain(self.plant, self.chain, self.survey, self.traffic, self.archive)
        self.evaluations += 1
