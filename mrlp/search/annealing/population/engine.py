"""Population annealing: all layouts cool, and at intervals the best replace the worst."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.episode import ROOM_NEEDED, Episode, Schedule, StartLayouts
from mrlp.search.annealing.population.moves import kinds_for, propose
from mrlp.search.annealing.population.state import LaneData, Layouts, costs_of, every, lane_data_of
from mrlp.search.annealing.sampling import WIDTH, Singles, between, noise
from mrlp.search.annealing.typical_sizes import TypicalSizes
from mrlp.search.base import Search, State
from mrlp.search.kernels.archive import Archive, evaluate, room_in
from mrlp.search.kernels.floor import Coordinates, new_coordinates
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import helper, kernel
from mrlp.search.kernels.lanes import Integers, Machines
from mrlp.search.kernels.rng import Generator, below
from mrlp.search.kernels.vectors import anywhere, lower, read, where, write

_UNIT = 4 * WIDTH  # evaluations of one kind of move
_SELECTIONS = 40  # in an episode
_REPLACED = 4
_HOT, _COLD = 0.2, 0.015  # of the cost of passing a neighbour; the first grows with the rows' size


class Replicas(NamedTuple):
    now: Layouts
    cost: Singles  # [layout]
    least: Singles  # [layout]: its least cost since the last selection, which is less noisy
    record: Singles  # one number: the least cost offered to the archive


@helper
def _write_layout(data: InstanceData, layouts: Layouts, k: int, layout: Machines) -> None:
    x, row = layouts.x, layouts.row
    for t in range(data.rows):
        layout[data.n + t] = 0
    for m in range(data.n):
        position = 0
        for other in range(data.n):
            to_the_left = (row[other, k] == row[m, k]) & (x[other, k] < x[m, k])
            position += (row[other, k] < row[m, k]) | to_the_left
        layout[position] = m
        for t in range(int(row[m, k]), data.rows):
            layout[data.n + t] += 1


@helper
def _select(n: int, population: Replicas) -> None:
    least = population.least
    for _ in range(_REPLACED):
        best = worst = -1
        for k in range(WIDTH):
            if least[k] < np.inf:
                best = k if best < 0 or least[k] < least[best] else best
                worst = k if worst < 0 or least[k] >= least[worst] else worst
        for m in range(n):
            population.now.x[m, worst] = population.now.x[m, best]
            population.now.row[m, worst] = population.now.row[m, best]
        population.cost[worst] = population.cost[best]
        least[best] = least[worst] = np.inf
    write(least, 0, every(np.inf))


@kernel
def _anneal(
    data: InstanceData, lanes: LaneData, kinds: Integers, population: Replicas, trial: Layouts,
    found: Coordinates, episode: Episode, archive: Archive, rng: Generator,
    evaluations: int, until: int, limit: int,
) -> int:  # fmt: skip
    now, begin, length = population.now, int(episode.begin) + 1, episode.end - episode.begin
    if evaluations == begin:
        write(population.cost, 0, costs_of(lanes, now.x))
    while evaluations < until and room_in(archive) >= ROOM_NEEDED:
        temperature = between(episode.hot, episode.cold, (evaluations - begin) / length)
        heat, kind = every(temperature * lanes.cost_scale), kinds[below(rng, len(kinds))]
        for _ in range(_UNIT // WIDTH):
            counted = min(WIDTH, limit - evaluations)
            evaluations += counted
            allowed = propose(lanes, now, trial, kind, rng)
            cost, trial_cost = read(population.cost, 0), costs_of(lanes, trial.x)
            taken = allowed & (trial_cost <= cost + heat * noise(lanes.exponential, rng))
            if anywhere(taken):
                for at in range(0, data.n * WIDTH, WIDTH):
                    write(now.x, at, where(taken, read(trial.x, at), read(now.x, at)))
                    write(now.row, at, where(taken, read(trial.row, at), read(now.row, at)))
            cost = where(taken, trial_cost, cost)
            write(population.cost, 0, cost)
            write(population.least, 0, lower(cost, read(population.least, 0)))
            if anywhere(cost < every(population.record[0])):
                for k in range(counted):
                    if population.cost[k] < population.record[0]:
                        population.record[0] = population.cost[k]
                        _write_layout(data, now, k, found.layout)
                        evaluate(data, found, archive)
        if (evaluations - begin) % (math.ceil(length / _SELECTIONS / _UNIT) * _UNIT) == 0:
            _select(data.n, population)
    return evaluations


class PopulationEngine:
    def __init__(self, data: InstanceData, typical: TypicalSizes) -> None:
        self._lanes, self._kinds = lane_data_of(data), kinds_for(data.rows)
        cost, least, record = (np.full(size, np.inf, np.float32) for size in (WIDTH, WIDTH, 1))
        self._population = Replicas(Layouts.new(data.n), cost, least, record)
        self._trial, self._found = Layouts.new(data.n), new_coordinates(data)
        hot = _HOT * typical.slope * typical.pitch * math.sqrt(data.n / data.rows)
        cold = _COLD * typical.weak_slope * typical.pitch
        depth = 2 * math.sqrt(data.n**3)
        self.schedule = Schedule(hot, cold, shortest=400 * data.n, growth=4.0, depth=depth)

    def arrays(self) -> State:
        arrays: State = self._population._asdict()
        del arrays["now"]
        return arrays | self._population.now._asdict()

    def begin(self, search: Search, layouts: StartLayouts) -> None:
        now, layout, n = self._population.now, self._found.layout, search.data.n
        self._population.least[:] = np.inf
        for k in range(WIDTH):
            layout[:] = layouts()
            for row, (first, end) in enumerate(pairwise([0, *layout[n:].tolist()])):
                lengths = self._lanes.length[machines := layout[first:end]]
                now.x[machines, k], now.row[machines, k] = np.cumsum(lengths) - lengths / 2, row
        evaluate(search.data, self._found, search.archive)

    def run(self, search: Search, episode: Episode, until: int) -> int:
        return _anneal(
            search.data, self._lanes, self._kinds, self._population, self._trial, self._found,
            episode, search.archive, search.rng, search.evaluations, until, search.limit,
        )  # fmt: skip
