"""The general engine's episodes, for objectives of any kind and size."""

import math
from functools import partial
from typing import cast

import numpy as np

from mrlp.search.annealing.episode import Episode, Schedule, StartLayouts
from mrlp.search.annealing.general.engine import GeneralEngine, sums_of
from mrlp.search.annealing.planner import GOLDEN
from mrlp.search.annealing.sampling import between, uniforms
from mrlp.search.annealing.typical_sizes import TypicalSizes
from mrlp.search.base import Search
from mrlp.search.general import floor as floors
from mrlp.search.general.evaluator import GeneralEvaluator
from mrlp.search.general.keys import decode
from mrlp.search.general.model import AREA, MOVING, MOVING_COST, OWN
from mrlp.search.kernels.archive import SIZE
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.lanes import Machines
from mrlp.search.kernels.rng import Generator, generator

# Temperatures are shares of the change when a typical machine passes its neighbour. The highest
# also grows as the root of the machines in a row, `shortest` as n, and `depth` as the root of n³.
# A front gains more from further episodes than from the last details of each.
_FOR_ONE = Schedule(hot=0.5, cold=0.012, shortest=300, growth=0.15, depth=0.5, restarts=2.0)
_FOR_TWO = Schedule(hot=0.22, cold=0.05, shortest=30, growth=0.04, depth=0.3)
_FAR_MOVES = 4.0  # a factor on temperatures where few machines move, since those go far
_FINEST_DETAIL = 0.2  # of the pitch
_SAMPLES = 16  # of an own objective's changes
_MILDEST = 0.4  # of the heat, which is 0 at the lowest temperature and 1 at the highest
_COLDEST_LENGTH = 0.1  # of an episode of heat 0, as a share of the hottest's
_FROM_INCUMBENT = 0.7  # the share of reheats, for one objective; the others take the best layout
_JUST_BELOW = 1e-3  # of a gap in the front, is where the cap lies
_MOST_WEIGHT = 300.0  # of one axis against the other, each relative to its range on the front
_CAPPED = 0.2  # the share of episodes that aim at a gap in the front
_LEAST_STRICT, _MOST_STRICT = 0.5, 0.97
_LENIENT = 0.3  # the share of episodes that may leave the feasible layouts once they have one


class GeneralPlanner:
    def __init__(self, search: Search, engine: type[GeneralEngine]) -> None:
        self._evaluator = cast(GeneralEvaluator, search.evaluator)
        data = self._evaluator.model.data
        self._pitch = float(np.sort(data.length)[data.n // 2]) + data.machine_gap
        self._units = self._typical_change(0), self._typical_change(1)
        self._schedule = self._fitted(_FOR_ONE if data.cost_only else _FOR_TWO)
        self.count = np.zeros(1, np.int64)
        self.engine = engine(self._evaluator, self._units, self._pitch)

    def _fitted(self, schedule: Schedule) -> Schedule:
        model = self._evaluator.model
        data, cold = model.data, schedule.cold
        hot = schedule.hot * math.sqrt(data.n / data.rows) * (_FAR_MOVES if model.by_today else 1)
        if data.cost_only and model.by_today:
            cold *= _FAR_MOVES
        elif data.cost_only:  # the last details are as fine as the lengths' differences
            finest = np.diff(np.unique(data.length)).min(initial=self._pitch)
            cold *= max(float(finest) / self._pitch, _FINEST_DETAIL)
        return schedule._replace(hot=hot, cold=cold)

    def _typical_change(self, axis: int) -> float:
        """Of an axis, when a machine moves to the next place."""
        model = self._evaluator.model
        data, kind, change = model.data, model.axes[axis], 0.0
        if pairs := sums_of(model)[axis]:
            weighed = data._replace(pair=pairs.pair, flow=abs(pairs.value))
            change = TypicalSizes(weighed).slope * self._pitch
        elif kind == MOVING:
            change = math.fsum(model.traits[:, MOVING_COST]) / data.n
        elif kind == AREA:
            change = self._pitch * (math.fsum(data.width) / data.n + data.row_gap)
        elif kind == OWN:
            rng, floor, changes = generator(0), self._evaluator.floor, []
            for sample in range(_SAMPLES):
                self._evaluator.load(self._random_layout(rng))
                before = floors.value_of(model, floor, kind, axis)
                p = sample * (data.n - 1) // _SAMPLES
                floor.layout[p : min(p + 2, data.n)] = floor.layout[p : min(p + 2, data.n)][::-1]
                floors.line_up(model, floor, False)
                changes.append(abs(floors.value_of(model, floor, kind, axis) - before))
            self._evaluator.check()
            change = math.fsum(changes) / max(1, len(changes) - changes.count(0.0))
        return change or 1.0

    def _random_layout(self, rng: Generator) -> Machines:
        """Packed, with the pins and the neighbours repaired."""
        decoding, data = self._evaluator.decoding, self._evaluator.model.data
        keys = np.full((self._evaluator.data.n, 1), LOWEST_KEY)
        keys[: data.n, 0] += uniforms(rng, data.n) * data.rows * (1 - 1e-9)
        decode(decoding, keys, 0, True)
        return decoding.floor.stored.copy()

    def next_episode(self, search: Search) -> tuple[StartLayouts, Episode]:
        data, archive, parameters = self._evaluator.model.data, search.archive, search.parameters
        spent, size, schedule = search.evaluations, archive.counts[SIZE], self._schedule
        chance, heat, draw, softness, strictness = uniforms(search.rng, 5).tolist()
        share = self._next_share(search)
        weight, cap, rate = self._weight(search, share), math.inf, float(parameters["restart_rate"])
        layouts: StartLayouts = partial(self._random_layout, search.rng)
        heat = _MILDEST + (1 - _MILDEST) * heat
        if search.start_layout is not None and not spent:
            layouts = search.start_layout.copy
        elif not spent or chance < rate * schedule.restarts:
            heat = 1.0
            self.engine.incumbent_value.fill(math.inf)
        elif data.cost_only and draw < _FROM_INCUMBENT and self.engine.incumbent_value < math.inf:
            layouts = self.engine.incumbent.copy
        elif not size:
            layouts = archive.nearest_layout.copy
        else:
            first, second = archive.area[:size], archive.cost[:size]
            point = int(np.argmin(second + weight * first))
            if size > 1 and draw < _CAPPED:
                # No weighted sum leads into a hollow of the front, but a cap on one axis does.
                left = min(int((1 - share) * (size - 1)), size - 2)
                point, weight = left + (draw < _CAPPED / 2), self._weight(search, 0.0)
                cap = first[left + 1] - (first[left + 1] - first[left]) * _JUST_BELOW
            layouts = archive.layouts[archive.slot[point]].copy
        unit = self._units[1] + weight * self._units[0]
        cold = schedule.cold * unit * float(parameters["end_temperature"])
        hot = schedule.hot * unit * float(parameters["start_temperature"])
        grown = min(schedule.growth * spent, schedule.depth * math.sqrt(spent * data.n**3))
        length = (schedule.shortest * data.n + grown) * between(_COLDEST_LENGTH, 1.0, heat)
        return layouts, Episode(
            begin=float(spent),
            end=float(spent + 1 + math.ceil(length * float(parameters["episode_length"]))),
            hot=between(cold, max(hot, cold), heat),
            cold=cold,
            heat=heat,
            area_weight=weight,
            area_cap=float(cap),
            excess_weight=0.0,
            softness=_LEAST_STRICT + (_MOST_STRICT - _LEAST_STRICT) * softness,
            strictness=min(1.0, _LEAST_STRICT + strictness / _LENIENT * (1 - _LEAST_STRICT)),
        )

    def _next_share(self, search: Search) -> float:
        """The golden ratio spreads the shares evenly over this search's part of 0 to 1."""
        part, parts = (int(search.parameters.get(name, 1)) for name in ("part", "parts"))
        self.count += 1
        return float((part - 1 + (0.5 + int(self.count[0]) * GOLDEN) % 1) / parts)

    def _weight(self, search: Search, share: float) -> float:
        """Of the first axis against the second: none at a share of 0, and nearly all at 1."""
        archive, last = search.archive, search.archive.counts[SIZE] - 1
        if search.data.cost_only:
            return 0.0
        ranges = self._units
        if last > 0:
            ranges = archive.area[last] - archive.area[0], archive.cost[0] - archive.cost[last]
        odds = (share + 1 / _MOST_WEIGHT) / (1 - share + 1 / _MOST_WEIGHT)
        return float(odds * ranges[1] / ranges[0])
