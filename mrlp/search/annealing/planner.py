"""Where each episode starts, which point of the front it aims at, how hot it is and how long."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mrlp.search.annealing.construction import Construction
from mrlp.search.annealing.episode import Episode, StartLayouts, TunedEngine
from mrlp.search.annealing.sampling import between, uniforms
from mrlp.search.annealing.typical_sizes import TypicalSizes
from mrlp.search.base import Search
from mrlp.search.kernels.archive import SIZE
from mrlp.search.kernels.instance_data import InstanceData

GOLDEN = (math.sqrt(5) - 1) / 2
_USUAL, _BY_WIDTH = range(2)  # the two sequences of aims
# Weights of area against cost, each relative to its usual size.
_LEAST_WEIGHT, _MOST_WEIGHT, _MOST_UNEVEN_WEIGHT = 0.014, 12.0, 0.1
_WEIGHT_THAT_DOUBLES = 6  # the temperature: a heavy weight makes every move a larger step
_SOFTNESS_OFFSET, _HARDEST_WEIGHT = 0.1, 4  # softness falls as the root of the weight
# The part of the range of weights for starts by width. These are the longest episodes, so they
# leave the ends of the front to the others.
_BY_WIDTH_FROM, _BY_WIDTH_SPAN = 0.12, 0.7
_CAPPED, _TINY_CAPPED = 0.25, 0.35  # the share of reheats that aim at a gap in the front
_JUST_BELOW = 1 - 1e-6  # the area of the point that ends the gap
# Brief episodes only spread good layouts along the front: their share, relative length and heat.
_BRIEF, _BRIEF_LENGTH, _BRIEF_HEAT_FROM, _BRIEF_HEAT_SPAN = 0.7, 0.3, 0.3, 0.5
_UNEVEN = 0.3  # the share of fresh starts that leave rows empty
_FROM_NEAREST = 0.5  # the share that start from the nearest layout, while none is feasible
_MILD_HEAT = 0.4
_SHORTEST = 0.03  # the length of the coldest episode, as a share of the hottest's
_LEAST_STRICT, _MOST_STRICT = 0.5, 4.0
_FEASIBILITY_FIRST = 100.0  # a factor on temperature and penalty, beside which cost hardly counts


class Planner:
    def __init__(
        self, search: Search, engine: Callable[[InstanceData, TypicalSizes], TunedEngine]
    ) -> None:
        data, parameters, typical = search.data, search.parameters, TypicalSizes(search.data)
        self.engine = engine(data, typical)
        schedule = self.engine.schedule
        self.count = np.zeros(2, np.int64)  # of episodes: [_USUAL | _BY_WIDTH]
        self._schedule, self._price, self._tiny = schedule, typical.cost_per_area, typical.tiny
        self._construction = Construction(data, search.rng)
        self._cold = schedule.cold * float(parameters["end_temperature"])
        self._hot = max(schedule.hot * float(parameters["start_temperature"]), self._cold)
        self._part, self._parts = int(parameters.get("part", 1)), int(parameters.get("parts", 1))
        self._cost_alone = data.cost_only or (data.rows == 1 and not data.extra_gap.size)

    def next_episode(self, search: Search) -> tuple[StartLayouts, Episode]:
        spent, schedule, known = search.evaluations, self._schedule, search.archive.counts[SIZE]
        chance, strictness = uniforms(search.rng, 2).tolist()
        brief = bool(known) and not (self._cost_alone or self._tiny) and chance < _BRIEF
        layouts, heat, weight, cap = self._next_start(search, brief)
        # The budget is unknown, so episodes grow with what has been spent.
        grown = min(schedule.growth * spent, schedule.depth * math.sqrt(spent))
        length = (schedule.shortest + grown) * float(search.parameters["episode_length"])
        length *= between(_SHORTEST, 1.0, heat) * (_BRIEF_LENGTH if brief else 1)
        factor = 1 + weight / _WEIGHT_THAT_DOUBLES
        factor *= _FEASIBILITY_FIRST if search.data.constrained and not known else 1
        return layouts, Episode(
            begin=spent,
            end=spent + 1 + math.ceil(length),
            hot=between(self._cold, self._hot, heat) * factor,
            cold=self._cold * factor,
            heat=heat,
            area_weight=self._price * weight,
            area_cap=cap,
            excess_weight=self._price,
            softness=1 / math.sqrt(_SOFTNESS_OFFSET + min(weight, _HARDEST_WEIGHT)),
            strictness=between(_LEAST_STRICT, _MOST_STRICT, strictness),
        )

    def _next_start(self, search: Search, brief: bool) -> tuple[StartLayouts, float, float, float]:
        """The start, the heat, the weight on area and the cap on it."""
        archive, rows, build = search.archive, search.data.rows, self._construction
        chance, heat, draw = uniforms(search.rng, 3).tolist()
        rate, size = float(search.parameters["restart_rate"]), archive.counts[SIZE]
        if self._cost_alone:  # with no front to fill in, fresh starts and heat are worth more
            rate, heat = math.sqrt(2 * rate), _MILD_HEAT + (1 - _MILD_HEAT) * heat
        elif brief:
            rate, heat = 0.0, _BRIEF_HEAT_FROM + _BRIEF_HEAT_SPAN * heat
        else:
            heat = math.sqrt(heat)
        if search.start_layout is not None and not search.evaluations:
            return search.start_layout.copy, _MILD_HEAT, self._weight(0.5), math.inf
        if not size and search.evaluations and chance < _FROM_NEAREST:
            return archive.nearest_layout.copy, heat, self._weight(0.5), math.inf
        if self._cost_alone and chance < (rate if size else 1) and not search.data.constrained:
            return partial(build.at_random, rows), 1.0, 0.0, math.inf
        by_width = rate * (1 - _UNEVEN) * (1 if self._cost_alone else self._schedule.restarts)
        if not size or chance < by_width:
            share = _BY_WIDTH_FROM + _BY_WIDTH_SPAN * self._next_share(_BY_WIDTH)
            return build.by_width, 1.0, self._weight(share), math.inf
        share = self._next_share(_USUAL)
        weight = self._weight(share)
        if chance < by_width + rate * _UNEVEN:
            # Heat evens the rows out, so a layout that hardly uses some needs a start of its own.
            filled = max(1, rows - 1 - int(draw * draw * (rows - 1)))
            weight = min(weight, _MOST_UNEVEN_WEIGHT)
            return partial(build.at_random, filled), heat, weight, math.inf
        area, cost, cap = archive.area[:size], archive.cost[:size], math.inf
        point = int(np.argmin(cost + self._price * weight * area))
        capped = _TINY_CAPPED if self._tiny else _CAPPED
        if size > 1 and draw < capped:
            # No weighted sum leads into a hollow of the front, but a cap on area does.
            left = min(int((1 - share) * (size - 1)), size - 2)
            point, weight = left + (draw < capped / 2), _LEAST_WEIGHT
            cap = area[left + 1] * _JUST_BELOW
        return archive.layouts[archive.slot[point]].copy, heat, weight, cap

    def _next_share(self, sequence: int) -> float:
        """The golden ratio spreads the shares evenly over this search's part of 0 to 1."""
        within = (0.5 + int(self.count[sequence]) * GOLDEN) % 1
        self.count[sequence] += 1
        return float((self._part - 1 + within) / self._parts)

    def _weight(self, share: float) -> float:
        """Light weights are more frequent, because a low cost takes longer to find."""
        skewed = share * math.sqrt(math.sqrt(share))
        return 0.0 if self._cost_alone else between(_LEAST_WEIGHT, _MOST_WEIGHT, skewed)
