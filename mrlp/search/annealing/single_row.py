"""The engine for one row: heat-bath annealing over all the places of a machine.

Moving a machine past its neighbour changes the cost by a term that needs only each machine's
flow to the left and to the right, so one pass along the row prices all n insertions. Sixteen
machines make that pass together, one in each lane. Each draws its place from the Boltzmann
distribution by the Gumbel-max trick: it takes the least of cost plus scaled Gumbel noise.
"""

import math
from typing import NamedTuple

import numpy as np

from mrlp.search.annealing.episode import Episode, Schedule, StartLayouts, progress_of
from mrlp.search.annealing.sampling import WIDTH, Singles, between, gumbel_table, table_offset
from mrlp.search.annealing.typical_sizes import TypicalSizes, power_above
from mrlp.search.base import Search, State
from mrlp.search.kernels.archive import Archive, evaluate
from mrlp.search.kernels.floor import Coordinates, new_coordinates
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.lanes import Floats, Machines, aligned
from mrlp.search.kernels.rng import Generator
from mrlp.search.kernels.vectors import read, splat, where, write

_HOT, _COLD = 3.5, 0.3  # of the cost of passing a neighbour; the first also grows as √n
_MOST_WORSENING = 4.0  # temperatures; more means that the other lanes' moves spoilt this one
_SWEEPS_PER_EVALUATION = 8  # a full evaluation takes as long as several sweeps
_COST, _NEXT_EVALUATION = range(2)


class RowData(NamedTuple):
    cost_unit: float
    length: Singles  # with the gap
    flow: Singles  # [block of sixteen machines, other machine, lane]
    total_flow: Singles
    gumbel: Singles


class RowState(NamedTuple):
    position: Singles  # [machine]
    balance: Floats  # [machine]: its flow to the left less its flow to the right
    after: Singles  # [lane]: the machine after which it is to stand, or -1
    now: Floats  # [_COST | _NEXT_EVALUATION]


@inline
def _draw_places(
    data: RowData, row: RowState, order: Machines, first: int, temperature: float, offset: int
) -> None:
    """Lead the machines from `first` on from the left end to the right, past one at a time."""
    n, zero, heat = len(row.balance), splat(np.float32(0)), splat(np.float32(temperature))
    length, position = read(data.length, first), read(row.position, first)
    balance, cost, here = zero - read(data.total_flow, first), zero, zero
    least, after = zero - heat * read(data.gumbel, offset + n), splat(np.float32(-1))
    for p in range(n):
        other = order[p]
        flow = read(data.flow, first * n + WIDTH * other)
        passed = splat(np.float32(row.balance[other])) + where(position < here, zero - flow, flow)
        step = splat(data.length[other]) * (balance + flow) - length * passed
        cost, balance = cost + where(position == here, zero, step), balance + (flow + flow)
        noisy = cost - heat * read(data.gumbel, offset + p)
        after = where(noisy < least, splat(np.float32(other)), after)
        least, here = where(noisy < least, noisy, least), here + splat(np.float32(1))
    write(row.after, 0, after)


@inline
def _insert(
    data: RowData, row: RowState, order: Machines, m: int, after: int, most: float
) -> float:
    """Move a machine unless that costs more than `most`, and return the change in cost."""
    old, new = int(row.position[m]), int(row.position[after]) if after >= 0 else -1
    new += new < old
    step = 1 if new > old else -1
    change, balance, flows = 0.0, step * row.balance[m], data.flow[m // WIDTH, :, m % WIDTH]
    for p in range(old + step, new + step, step):
        other, flow = order[p], np.float64(flows[order[p]])
        passed = step * row.balance[other] - flow
        change += data.length[other] * (balance + flow) - data.length[m] * passed
        balance += 2 * flow
    if change > most:
        return 0.0
    for p in range(old, new, step):
        order[p] = other = order[p + step]
        row.position[other] = p
        row.balance[other] -= 2.0 * step * flows[other]
    order[new], row.position[m], row.balance[m] = m, new, step * balance
    return change


@kernel
def _begin(data: RowData, row: RowState, order: Machines) -> None:
    for p in range(len(row.balance)):
        m, balance = order[p], 0.0
        for q in range(len(row.balance)):
            balance += data.flow[m // WIDTH, order[q], m % WIDTH] * (1.0 if q < p else -1.0)
        row.position[m], row.balance[m] = p, balance


@kernel
def _anneal(
    instance: InstanceData, data: RowData, row: RowState, found: Coordinates, episode: Episode,
    archive: Archive, rng: Generator, evaluations: int, until: int, limit: int,
) -> int:  # fmt: skip
    n, now = instance.n, row.now
    while evaluations < until:
        progress = progress_of(episode, evaluations)
        temperature = between(episode.hot, episode.cold, progress) * (progress < 1) / data.cost_unit
        first = (evaluations - int(episode.begin) - 1) % n
        _draw_places(data, row, found.layout, first, temperature, table_offset(rng))
        for lane in range(min(WIDTH, n - first, limit - evaluations)):
            m, after, most = first + lane, int(row.after[lane]), _MOST_WORSENING * temperature
            if after != m:
                now[_COST] += _insert(data, row, found.layout, m, after, most) * data.cost_unit
        evaluations += min(WIDTH, n - first, limit - evaluations)
        due = evaluations >= min(now[_NEXT_EVALUATION], episode.end)
        if due and now[_COST] < archive.cost[0] * (1 - 1e-10):
            now[_COST] = evaluate(instance, found, archive)
            now[_NEXT_EVALUATION] = evaluations + _SWEEPS_PER_EVALUATION * n
    return evaluations


class SingleRowEngine:
    def __init__(self, data: InstanceData, typical: TypicalSizes) -> None:
        n, padded = data.n, -(-data.n // WIDTH) * WIDTH
        length_unit, flow_unit = power_above(typical.pitch), power_above(typical.slope)
        length, total, position = aligned(3, padded, kind=np.float32)
        length[:n] = (data.length + data.machine_gap) / length_unit
        flow = aligned(padded // WIDTH, n, WIDTH, kind=np.float32)
        for a, b in (data.pair.T, data.pair.T[::-1]):
            flow[a // WIDTH, b, a % WIDTH] = data.flow / flow_unit
        total[:n] = np.bincount(data.pair.ravel(), np.repeat(data.flow / flow_unit, 2), n)
        gumbel = gumbel_table(n + WIDTH)
        self._data = RowData(length_unit * flow_unit, length, flow, total, gumbel)
        self._row = RowState(position, np.zeros(n), np.zeros(WIDTH, np.float32), np.zeros(2))
        self._found = new_coordinates(data)
        hot = _HOT * typical.slope * typical.pitch * math.sqrt(n)
        # A short row has the time to settle its last details; a long one needs it for the whole.
        cold = _COLD * typical.weak_slope * typical.pitch * min(n / 1000, 1)
        self.schedule = Schedule(hot, cold, shortest=60 * n, growth=0.1, depth=math.sqrt(n) * 4)

    def arrays(self) -> State:
        return self._row._asdict() | {"layout": self._found.layout}

    def begin(self, search: Search, layouts: StartLayouts) -> None:
        self._found.layout[:] = layouts()
        self._row.now[_COST] = evaluate(search.data, self._found, search.archive)
        _begin(self._data, self._row, self._found.layout)

    def run(self, search: Search, episode: Episode, until: int) -> int:
        return _anneal(
            search.data, self._data, self._row, self._found, episode,
            search.archive, search.rng, search.evaluations, until, search.limit,
        )  # fmt: skip
