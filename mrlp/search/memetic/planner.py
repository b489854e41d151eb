"""Where each episode starts, what it aims at, how hot it gets and how long it lasts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mrlp.search.base import State
from mrlp.search.kernels.archive import SIZE, Archive
from mrlp.search.kernels.lanes import Floats, Machines
from mrlp.search.kernels.plant import HORIZONTAL, Plant
from mrlp.search.kernels.rng import Generator
from mrlp.search.memetic.annealing import Episode, draw_uniform
from mrlp.search.memetic.chain import Chain


def _between(low: float, high: float, share: float) -> float:
    """Geometric interpolation with square roots alone."""
    ratio = high / low
    for _ in range(8):
        ratio, share = math.sqrt(ratio), share * 2
        if share >= 1:
            low, share = low * ratio, share - 1
    return low


class Planner:
    def __init__(
        self, plant: Plant, parameters: Mapping[str, Any], rng: Generator, member: int, members: int
    ) -> None:
        self.plant, self.parameters, self.rng = plant, parameters, rng
        self.member, self.members = member, members
        squares = np.bincount(plant.pair.ravel(), np.repeat(plant.flow * plant.flow, 2), plant.n)
        pull = math.sqrt(math.fsum(squares) / plant.n) or 1.0
        pitch = math.fsum(plant.length) / plant.n + plant.machine_gap
        length = pitch * plant.n / plant.rows
        width = (math.fsum(plant.width) / plant.n + plant.row_gap) * plant.rows
        reach = (length + (0 if plant.distance == HORIZONTAL else width)) / 2
        self.cold = parameters["cold"] * pull * pitch
        self.hot = max(parameters["hot"] * pull * reach, self.cold)
        self.hope = 0.5 * pull * reach
        self.price = (math.fsum(plant.flow) or 1.0) * reach / (length * width)

    def arrays(self) -> State:
        return {}

    def _uniform(self, count: int) -> Floats:
        draws = np.empty(count)
        draw_uniform(self.rng, draws)
        return draws

    def _random_layout(self) -> Machines:
        n, rows = self.plant.n, self.plant.rows
        ends = np.arange(1, rows + 1) * n // rows
        return np.concatenate([np.argsort(self._uniform(n), kind="stable"), ends]).astype(np.uint16)

    def next_episode(self, spent: int, chain: Chain, archive: Archive) -> tuple[Machines, Episode]:
        n, size = self.plant.n, archive.counts[SIZE]
        kind, aim, heat = self._uniform(3).tolist()
        price = 0.0 if self.plant.cost_only else self.price * _between(0.01, 4, aim)
        length = 50 * n + min(spent / 3, self.parameters["length"] * math.sqrt(0.05 * spent * n**3))
        if not size or kind < self.parameters["fresh"]:
            layout, hot = self._random_layout(), self.hot
        else:
            best = np.argmin(archive.cost[:size] + price * archive.area[:size])
            layout, hot = archive.layouts[archive.slot[best]], _between(self.cold, self.hot, heat)
            length *= _between(0.1, 1, heat)
        first_price = min(price, self.price * 0.3)
        end = spent + int(length)
        return layout, Episode(
            spent, end, hot, self.cold, first_price, price, 0, 0, self.hope, 1, 1
        )
