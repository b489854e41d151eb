"""Population annealing of sixteen layouts, one in each lane, where only x decides the cost.

All layouts cool, and at intervals the best replace the worst. All move the same machine, but each
finds its own place for it.

A layout is only each machine's row and midpoint. Lengths include the gap and are rounded to whole
numbers, so that any number of moves leaves the midpoints exact in single precision.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.search.annealing.episode import ROOM_NEEDED, Episode, Schedule, StartLayouts
from mrlp.search.annealing.sampling import (
    EXPONENTIAL,
    WIDTH,
    Singles,
    as_int64,
    between,
    noise,
    noise_table,
)
from mrlp.search.annealing.typical_sizes import TypicalSizes, most_alike, partner_lists, power_above
from mrlp.search.base import Search, State
from mrlp.search.kernels.archive import Archive, evaluate, room_in
from mrlp.search.kernels.floor import Coordinates, new_coordinates
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.lanes import Integers, Machines, aligned
from mrlp.search.kernels.rng import Generator, below, bits
from mrlp.search.kernels.vectors import Vector, anywhere, lower, read, splat, where, write

_GROUP = 4  # partners of one machine that are costed together
_TOTAL_LENGTH_BITS = 21
(
    SLIDE, SWAP_IN_ROW, REVERSE_PART, SWAP_AS_LONG, SWAP_ALIKE, SWAP_NEAR, RELOCATE,
    EXCHANGE_ENDS, EXCHANGE_NEAR, EXCHANGE_FAR, REVERSE_ALL_ROWS,
) = range(11)  # fmt: skip
_IN_ANY_LAYOUT = {SLIDE: 3, SWAP_IN_ROW: 1, REVERSE_PART: 1, SWAP_AS_LONG: 3, SWAP_ALIKE: 2}
_BETWEEN_ROWS = {
    SWAP_NEAR: 1, RELOCATE: 1, EXCHANGE_ENDS: 1, EXCHANGE_NEAR: 4, EXCHANGE_FAR: 2,
    REVERSE_ALL_ROWS: 1,
}  # fmt: skip
_FAR = 1e30
_LENGTH_OVER_PLACE = 3.0  # how much more an unlike length counts than a distant place
_UNIT = 4 * WIDTH  # evaluations of one kind of move
_SELECTIONS = 40  # in an episode
_REPLACED = 4
_HOT, _COLD = 0.2, 0.015  # of the cost of passing a neighbour; the first grows with the rows' size


class LaneData(NamedTuple):
    n: int
    rows: int
    empty_rows: bool
    pitch: float  # the mean length
    row_length: float  # the mean
    cost_scale: float  # one of the instance's units of cost, in these
    length: Singles
    as_long: Machines  # [machine, k]: the others nearest in length
    group: NDArray[np.uint32]  # [group, 1 + partner]: where the machines' midpoints start
    flow: Singles  # [group, partner]; 0 where a group is not full
    uniform: Singles  # random numbers in (-1, 1)
    exponential: Singles


class Layouts(NamedTuple):
    x: Singles  # [machine, layout]
    row: Singles  # [machine, layout]

    @classmethod
    def new(cls, n: int) -> "Layouts":
        return cls(*aligned(2, n, WIDTH, kind=np.float32))


def lane_data_of(data: InstanceData) -> LaneData:
    pitches = data.length + data.machine_gap
    unit = power_above(math.fsum(pitches)) / 2**_TOTAL_LENGTH_BITS
    length = np.maximum(np.rint(pitches / unit), 1).astype(np.float32)
    flow_unit = power_above(data.flow.max(initial=0.0))
    flows = data.flow / flow_unit
    first, partner, flow = partner_lists(data.n, data.pair, flows, _GROUP, both_ways=False)
    owner = np.repeat(np.arange(data.n), np.diff(first))
    group = np.column_stack([owner, partner.reshape(-1, _GROUP)]) * WIDTH
    pitch = math.fsum(length.tolist()) / data.n
    return LaneData(
        n=data.n,
        rows=data.rows,
        empty_rows=data.empty_rows,
        pitch=pitch,
        row_length=pitch * data.n / data.rows,
        cost_scale=1 / (unit * flow_unit),
        length=length,
        as_long=most_alike(data, 0.0),
        group=group.astype(np.uint32),
        flow=flow.reshape(-1, _GROUP),
        uniform=noise_table(np.arange(-4095, 4096, 2) / 4096),
        exponential=noise_table(EXPONENTIAL),
    )


@inline
def every(value: float) -> Vector:
    return splat(np.float32(value))


@inline
def _flow_cost(lanes: LaneData, x: Singles, own: Vector, g: int, k: int) -> Vector:
    return every(lanes.flow[g, k]) * abs(own - read(x, lanes.group[g, k + 1]))


@inline
def costs_of(lanes: LaneData, x: Singles) -> Vector:
    total = every(0)
    for g in range(len(lanes.group)):
        own = read(x, lanes.group[g, 0])
        first = _flow_cost(lanes, x, own, g, 0) + _flow_cost(lanes, x, own, g, 1)
        second = _flow_cost(lanes, x, own, g, 2) + _flow_cost(lanes, x, own, g, 3)
        total = total + (first + second)
    return total


class Stretch(NamedTuple):
    """The machines between two joints of one row."""

    row: Vector
    start: Vector
    end: Vector


def kinds_for(rows: int) -> Integers:
    """Each kind of move, as many times as its weight."""
    weights = _IN_ANY_LAYOUT | (_BETWEEN_ROWS if rows > 1 else {})
    return np.repeat(list(weights), list(weights.values()))


@inline
def _stretch_of(lanes: LaneData, layouts: Layouts, m: int) -> Stretch:
    x, half = read(layouts.x, m * WIDTH), every(lanes.length[m] * np.float32(0.5))
    return Stretch(read(layouts.row, m * WIDTH), x - half, x + half)


@inline
def _joint(lanes: LaneData, layouts: Layouts, row: Vector, x: Vector) -> Vector:
    """The point nearest to x at which a machine of the row starts or ends."""
    joint = every(0)
    for m in range(lanes.n):
        before = (read(layouts.row, m * WIDTH) == row) & (read(layouts.x, m * WIDTH) < x)
        joint = where(before, joint + every(lanes.length[m]), joint)
    return joint


@inline
def _machine_at(lanes: LaneData, layouts: Layouts, row: Vector, x: Vector) -> Stretch:
    """Beyond either end of the row, the stretch is empty."""
    start = end = every(0)
    for m in range(lanes.n):
        stretch, length = _stretch_of(lanes, layouts, m), every(lanes.length[m])
        start = where((stretch.row == row) & (stretch.end < x), start + length, start)
        end = where((stretch.row == row) & (stretch.start < x), end + length, end)
    return Stretch(row, start, end)


@inline
def _machine_like(lanes: LaneData, layouts: Layouts, model: int, x: Vector) -> Stretch:
    """Another machine that stands near x and is about as long as the model."""
    least, found = every(_FAR), _stretch_of(lanes, layouts, model)
    for m in range(lanes.n):
        if m != model:
            unlike = every(np.float32(_LENGTH_OVER_PLACE) * (lanes.length[m] - lanes.length[model]))
            misfit = abs(read(layouts.x, m * WIDTH) - x) + abs(unlike)
            better, stretch = misfit < least, _stretch_of(lanes, layouts, m)
            least = where(better, misfit, least)
            found = Stretch(
                where(better, stretch.row, found.row),
                where(better, stretch.start, found.start),
                where(better, stretch.end, found.end),
            )
    return found


@inline
def _exchange(
    lanes: LaneData,
    source: Layouts,
    target: Layouts,
    a: Stretch,
    b: Stretch,
    turn_a: bool,
    turn_b: bool,
) -> Vector:
    """Let two stretches change places, and return in which layouts that is allowed."""
    one_row, a_first, b_first = a.row == b.row, a.end <= b.start, b.end <= a.start
    growth = (b.end - b.start) - (a.end - a.start)
    a_to = where(one_row & a_first, b.start + growth, b.start)
    b_to = where(one_row & b_first, a.start - growth, a.start)
    a_shift, a_sign = (a_to + a.end, every(-1)) if turn_a else (a_to - a.start, every(1))
    b_shift, b_sign = (b_to + b.end, every(-1)) if turn_b else (b_to - b.start, every(1))
    occupied = every(lanes.empty_rows)  # stretch a holds a machine, so only its row can be emptied
    for m in range(lanes.n):
        x, row = read(source.x, m * WIDTH), read(source.row, m * WIDTH)
        from_a, from_b = (row == a.row) & (a.start < x), (row == b.row) & (b.start < x)
        in_a, in_b = from_a & (x < a.end), from_b & (x < b.end)
        moved = where(from_a, x + growth, x)
        moved = where(from_b, moved - growth, moved)
        moved = where(in_a, a_shift + a_sign * x, where(in_b, b_shift + b_sign * x, moved))
        row = where(in_a, b.row, where(in_b, a.row, row))
        occupied = where(row == a.row, every(1), occupied)
        write(target.x, m * WIDTH, moved)
        write(target.row, m * WIDTH, row)
    return ((a.row != b.row) | a_first | b_first) & (every(0) < occupied)


@inline
def _reverse_all_rows(
    lanes: LaneData, now: Layouts, trial: Layouts, a: Stretch, word: int, u: Vector
) -> None:
    """Mirror a slice of the floor that starts or ends at a machine, or else the whole floor."""
    reach = every(lanes.pitch) + abs(u) * every(lanes.row_length)
    left, right = (a.start, a.start + reach) if word & 1 else (a.end - reach, a.end)
    if not word & 14:
        left, right = every(0), every(_FAR)
    for t in range(lanes.rows):
        part = Stretch(
            every(t), _joint(lanes, now, every(t), left), _joint(lanes, now, every(t), right)
        )
        hole = Stretch(part.row, part.end, part.end)
        _exchange(lanes, trial if t else now, trial, part, hole, True, False)


@inline
def _within_row(
    lanes: LaneData, now: Layouts, kind: int, a: Stretch, rightwards: bool, share: Vector
) -> tuple[Stretch, Stretch]:
    reach = abs(share) * every(lanes.row_length) + every(0.5)
    b = _machine_at(lanes, now, a.row, a.end + reach if rightwards else a.start - reach)
    if kind == SWAP_IN_ROW:
        return a, b
    joint = b.end if rightwards else b.start
    if kind == REVERSE_PART:
        a = Stretch(a.row, a.start, joint) if rightwards else Stretch(a.row, joint, a.end)
    return a, Stretch(a.row, joint, joint)


@inline
def _between_rows(
    lanes: LaneData, now: Layouts, kind: int, a: Stretch, word: int, u: Vector, v: Vector
) -> tuple[Stretch, Stretch]:
    row = a.row + every(1 + ((word & 0xFFFF) * (lanes.rows - 1) >> 16))
    row = where(row < every(lanes.rows), row, row - every(lanes.rows))
    x, offset = (a.start + a.end) * every(0.5), u * every(lanes.pitch)
    if kind == SWAP_NEAR:
        return a, _machine_at(lanes, now, row, x + offset * (v + v))
    if kind == RELOCATE:
        joint = _joint(lanes, now, row, x + offset)
        return a, Stretch(row, joint, joint)
    to_the_end = kind == EXCHANGE_ENDS
    more = every(_FAR) if to_the_end else v * v * every(3 * lanes.pitch)
    a = Stretch(a.row, a.start, _joint(lanes, now, a.row, a.end + more))
    offset = offset * (v if to_the_end else every(0.5 if kind == EXCHANGE_NEAR else 2.0))
    start = _joint(lanes, now, row, a.start + offset)
    end = _joint(lanes, now, row, more if to_the_end else start + (a.end - a.start))
    return a, Stretch(row, start, end)


@inline
def propose(lanes: LaneData, now: Layouts, trial: Layouts, kind: int, rng: Generator) -> Vector:
    """Write a neighbour of each layout to `trial`, and return which of them are allowed."""
    word = as_int64(bits(rng))
    m = (word >> 48 & 0xFFFF) * lanes.n >> 16
    a, u, v = _stretch_of(lanes, now, m), noise(lanes.uniform, rng), noise(lanes.uniform, rng)
    if kind == REVERSE_ALL_ROWS:
        _reverse_all_rows(lanes, now, trial, a, word, u)
        return every(0) < every(1)
    if kind <= REVERSE_PART:
        a, b = _within_row(lanes, now, kind, a, word & 1 == 1, u * u * u * v)
    elif kind == SWAP_AS_LONG:
        k = (word & 0xFFFF) * lanes.as_long.shape[1] >> 16
        b = _stretch_of(lanes, now, as_int64(lanes.as_long[m, k]))
    elif kind == SWAP_ALIKE:
        b = _machine_like(lanes, now, m, read(now.x, m * WIDTH) + u * every(2 * lanes.pitch))
    else:
        a, b = _between_rows(lanes, now, kind, a, word >> 16, u, v)
    turn_a = kind == REVERSE_PART or (kind >= EXCHANGE_NEAR and word & 3 == 0)
    return _exchange(lanes, now, trial, a, b, turn_a, kind >= EXCHANGE_NEAR and word & 12 == 0)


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
