"""Where each episode starts, what it aims at, how hot it gets and how long it lasts."""

import math

import numpy as np

from mrlp.search.base import Search
from mrlp.search.kernels.archive import SIZE
from mrlp.search.kernels.lanes import Machines
from mrlp.search.kernels.plant import HORIZONTAL, Plant
from mrlp.search.kernels.rng import Generator
from mrlp.search.memetic.annealing import Episode
from mrlp.search.memetic.chance import between, uniforms

_GOLDEN = (math.sqrt(5) - 1) / 2


def pulls_of(plant: Plant) -> tuple[float, float]:
    """What a unit step changes in cost, for a typical machine and for one with weak flows."""
    squares = np.bincount(plant.pair.ravel(), np.repeat(plant.flow * plant.flow, 2), plant.n)
    ranked = np.sort(squares[squares > 0]) if len(plant.flow) else np.ones(1)
    return math.sqrt(math.fsum(ranked) / len(ranked)), math.sqrt(ranked[len(ranked) // 4])


def random_layout(plant: Plant, rng: Generator) -> Machines:
    order = np.argsort(uniforms(rng, plant.n), kind="stable")
    ends = np.arange(1, plant.rows + 1) * plant.n // plant.rows
    return np.concatenate([order, ends]).astype(np.uint16)


class Planner:
    def __init__(self, search: Search) -> None:
        self.plant, self.parameters = plant, parameters = search.plant, search.parameters
        self.episodes = np.zeros(1, np.int64)
        typical, weak = pulls_of(plant)
        pitch = math.fsum(plant.length) / plant.n + plant.machine_gap
        length = pitch * plant.n / plant.rows
        width = (math.fsum(plant.width) / plant.n + plant.row_gap) * plant.rows
        reach = (length + (0 if plant.distance == HORIZONTAL else width)) / 2
        self.cold = 0.2 * weak * pitch * parameters["end_temperature"]
        self.hot = max(0.4 * typical * reach * parameters["start_temperature"], self.cold)
        self.hope = 1.0 * typical * reach
        self.price = (math.fsum(plant.flow) or 1.0) * reach / (length * width)

    def next_episode(self, search: Search) -> tuple[Machines, Episode]:
        n, spent, archive = self.plant.n, search.evaluations, search.archive
        size = archive.counts[SIZE]
        area, cost = archive.area[:size], archive.cost[:size]
        chance, heat, capped = uniforms(search.rng, 3).tolist()
        # A team shares out one sequence of aims, which the golden ratio spreads evenly.
        aim = (0.5 + (self.episodes[0] * search.members + search.member) * _GOLDEN) % 1
        self.episodes += 1
        price = 0.0 if self.plant.cost_only else self.price * between(0.01, 4.0, aim)
        grown = n * n * math.sqrt(0.0005 * spent * search.members)
        length = (50 * n + min(spent / 3, grown)) * self.parameters["episode_length"]
        cap = fine = 0.0
        start = int(np.argmin(cost + price * area)) if size else 0
        if size > 1 and capped < 0.3:
            start = int((1 - aim) * (size - 1))
            cap, fine = area[start + 1] * (1 - 1e-6), self.price * 1.0
            start += capped < 0.3 / 2
            price = self.price * 0.01
        if not size or chance < self.parameters["restart_rate"]:
            layout, hot = random_layout(self.plant, search.rng), self.hot
        else:
            layout, hot = (
                archive.layouts[archive.slot[start]],
                between(self.cold, self.hot, 0.0 + (1 - 0.0) * heat),
            )
            length *= between(0.1, 1.0, heat)
        first_price = min(price, self.price * 0.3)
        end = spent + 2 + int(length)
        return layout, Episode(
            spent, end, hot, self.cold, first_price, price, cap, fine, self.hope, 2.0, 1.0
        )
