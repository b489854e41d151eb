"""A coarse model of a large floor, on which the hot part of an episode runs.

Each row is cut into sixteen bins, and a machine only chooses a bin. Nothing shifts when it
moves, so one scan prices every bin, and the heat bath draws one by the Gumbel-max trick. Bins
have no capacity. An augmented Lagrangian keeps them evenly loaded instead: a bin's price rises
at once with its load, and goes on rising for as long as it holds more than its share.
"""

import math
from typing import NamedTuple

import numpy as np

from mrlp.problem.distances import Metric
from mrlp.search.annealing.sampling import WIDTH, Singles, between, gumbel_table, table_offset
from mrlp.search.annealing.typical_sizes import TypicalSizes, partner_lists, power_above
from mrlp.search.base import Search
from mrlp.search.kernels.floor import row_y
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.lanes import Integers, Machines, aligned
from mrlp.search.kernels.rng import Generator
from mrlp.search.kernels.vectors import higher, highest, lower, lowest, read, splat, where, write

_BIN_PENALTY, _ROW_PENALTY = 1.5, 0.7  # for a mean machine too many, in highest temperatures
_PRICE_STEP = 0.15  # the share of a bin's penalty that each pass over the machines adds for good
_PASSES_PER_STACKING = 16


class CoarseData(NamedTuple):
    """Machines are numbered by rising width. Lengths and flows are in units near their means."""

    first_partner: Integers
    partner: Machines
    flow: Singles
    size: Singles  # the machine's length with its gap, as a multiple of the mean
    width: Singles
    last_as_wide: Integers  # [machine]: the last machine of its width
    row_gap: float
    metric: Metric
    along: Singles  # [column, column]: the way along the rows, between bins of different rows
    shortcut: Singles  # [column, column]: what is added to that within one row
    crowding: Singles  # [column, column]: the penalty that two machines of one row cause
    # All flows together pull the machines into one heap, faster than prices can answer. A
    # repulsion of the mean flow between all pairs cancels that, and is constant at even loads.
    repulsion: float
    bin_numbers: Singles
    gumbel: Singles


class Bins(NamedTuple):
    """Arrays by row are padded to whole vectors."""

    row: Machines  # [machine]
    column: Machines  # [machine]
    overload: Singles  # [row, column]: the crowding beyond that of even loads
    price: Singles  # [row, column]
    row_price: Singles
    column_price: Singles
    row_width: Singles
    width_slope: Singles  # [row]: the cost of more width
    y: Singles  # [row]
    row_cost: Singles  # [row], of the machine that is being placed
    shortcuts: Singles  # [row, column], likewise; all 0 between machines


class Cooling(NamedTuple):
    begin: int  # in evaluations
    end: int
    hot: float
    cold: float
    penalty: float  # the cost of a unit of crowding
    area_weight: float


@inline
def _stack_rows(data: CoarseData, bins: Bins, area_weight: float) -> None:
    """Find each row's y, and the flow that has farther to go if the row widens."""
    onward = bins.row_cost
    onward[:] = 0
    for m in range(len(data.size)):
        for k in range(data.first_partner[m], data.first_partner[m + 1]):
            own, other = bins.row[m], bins.row[data.partner[k]]
            onward[own] += data.flow[k] * (np.int64(other > own) - np.int64(other < own))
    crossing = far_edge = 0.0
    width_weight = area_weight * len(data.size) / len(bins.price)
    for t in range(len(bins.price)):
        far_edge += data.row_gap + bins.row_width[t]
        bins.y[t] = row_y(data.metric, far_edge, bins.row_width[t])
        farther = crossing + data.metric.y_line * onward[t]
        bins.width_slope[t] = width_weight + data.metric.y_weight * farther
        crossing += onward[t]


@inline
def _add_load(data: CoarseData, bins: Bins, m: int, sign: int, penalty: float) -> None:
    """Bring the prices up to date when a machine enters its bin (1) or leaves it (-1)."""
    row, column, size = WIDTH * bins.row[m], WIDTH * bins.column[m], sign * data.size[m]
    crowding = splat(np.float32(size)) * read(data.crowding, column)
    write(bins.overload, row, read(bins.overload, row) + crowding)
    write(bins.price, row, read(bins.price, row) + splat(np.float32(penalty)) * crowding)
    push, y = splat(np.float32(size * data.repulsion)), splat(bins.y[bins.row[m]])
    write(bins.column_price, 0, read(bins.column_price, 0) - push * read(data.along, column))
    for t in range(0, len(bins.y), WIDTH):
        write(bins.row_price, t, read(bins.row_price, t) - push * abs(read(bins.y, t) - y))


@inline
def _narrow_row(data: CoarseData, bins: Bins, leaving: int) -> None:
    """Give a row the width of its widest machine but the one that is leaving."""
    row = bins.row[leaving]
    if data.width[leaving] < bins.row_width[row]:
        return
    m = data.last_as_wide[leaving]
    while m >= 0 and (bins.row[m] != row or m == leaving):
        m -= 1
    bins.row_width[row] = data.width[m] if m >= 0 else 0


@inline
def _draw_bin(data: CoarseData, bins: Bins, m: int, temperature: float, offset: int) -> int:
    """Bins are numbered row by row. `offset` is where the noise starts in `data.gumbel`."""
    zero, size, heat = splat(np.float32(0)), splat(data.size[m]), splat(np.float32(temperature))
    first, end = np.uint64(data.first_partner[m]), np.uint64(data.first_partner[m + 1])
    column_cost = size * read(bins.column_price, 0)
    for k in range(first, end):
        other, flow = data.partner[k], splat(data.flow[k])
        row, column = WIDTH * bins.row[other], WIDTH * bins.column[other]
        column_cost = column_cost + flow * read(data.along, column)
        write(bins.shortcuts, row, read(bins.shortcuts, row) + flow * read(data.shortcut, column))
    for t in range(0, len(bins.y), WIDTH):
        wider, y = higher(splat(data.width[m]) - read(bins.row_width, t), zero), read(bins.y, t)
        cost = wider * read(bins.width_slope, t) + size * read(bins.row_price, t)
        for k in range(first, end):
            cost = cost + splat(data.flow[k]) * abs(y - splat(bins.y[bins.row[data.partner[k]]]))
        write(bins.row_cost, t, cost)
    least, best, numbers = splat(np.float32(np.inf)), zero, read(data.bin_numbers, 0)
    for t in range(len(bins.price)):
        cost = read(bins.shortcuts, WIDTH * t) + size * read(bins.price, WIDTH * t)
        cost = cost + splat(bins.row_cost[t]) - heat * read(data.gumbel, offset + WIDTH * t)
        least, best = lower(cost, least), where(cost < least, numbers, best)
        numbers = numbers + splat(np.float32(WIDTH))
        write(bins.shortcuts, WIDTH * t, zero)
    least = least + column_cost
    return int(highest(where(least == splat(lowest(least)), best, zero)))


@kernel
def _anneal(
    data: CoarseData, bins: Bins, cooling: Cooling, rng: Generator,
    evaluations: int, until: int, limit: int,
) -> int:  # fmt: skip
    n, step = len(data.size), splat(np.float32(_PRICE_STEP * cooling.penalty))
    while evaluations < until:
        done = evaluations - cooling.begin
        temperature = between(cooling.hot, cooling.cold, done / (cooling.end - cooling.begin))
        if done // n % _PASSES_PER_STACKING == 0:
            _stack_rows(data, bins, cooling.area_weight)
        for row in range(0, bins.price.size, WIDTH):
            write(bins.price, row, read(bins.price, row) + step * read(bins.overload, row))
        for m in range(min(n, limit - evaluations)):
            _add_load(data, bins, m, -1, cooling.penalty)
            _narrow_row(data, bins, m)
            drawn = _draw_bin(data, bins, m, temperature, table_offset(rng))
            t = drawn // WIDTH
            bins.row[m], bins.column[m] = t, drawn % WIDTH
            bins.row_width[t] = higher(bins.row_width[t], data.width[m])
            _add_load(data, bins, m, 1, cooling.penalty)
        evaluations = min(evaluations + n, limit)
    return evaluations


def _singles(values: np.ndarray) -> Singles:
    copy = aligned(*values.shape, kind=np.float32)
    copy[...] = values
    return copy


class CoarseModel:
    def __init__(self, data: InstanceData, typical: TypicalSizes) -> None:
        n, unit, flow_unit = data.n, typical.pitch, power_above(typical.slope)
        self._cost_unit, self._area_unit = unit * flow_unit, unit * unit
        self._machines = np.argsort(data.width, kind="stable")
        self._numbers = np.argsort(self._machines)
        length, width = n / data.rows, _singles(data.width[self._machines] / unit)
        x = (np.arange(WIDTH) + 0.5) * length / WIDTH
        along = direct = abs(x[:, None] - x)
        if data.metric.round_the_ends:
            along = length - abs(x[:, None] + x - length) - data.machine_gap / unit
        self._data = CoarseData(
            *partner_lists(n, self._numbers[data.pair], data.flow / flow_unit, group=1),
            size=_singles((data.length + data.machine_gap)[self._machines] / unit),
            width=width,
            last_as_wide=np.searchsorted(width, width, "right") - 1,
            row_gap=data.row_gap / unit,
            metric=data.metric,
            along=_singles(along),
            shortcut=_singles(np.maximum(direct, 1) - along),  # machines cannot overlap
            crowding=_singles(_BIN_PENALTY * np.eye(WIDTH) + _ROW_PENALTY),
            repulsion=2 * math.fsum(data.flow) / flow_unit / (n * n),
            bin_numbers=_singles(np.arange(WIDTH)),
            gumbel=gumbel_table(WIDTH * data.rows),
        )
        by_bin, by_row = (data.rows, WIDTH), (-(-data.rows // WIDTH) * WIDTH,)
        shapes = by_bin, by_bin, by_row, (WIDTH,), by_row, by_row, by_row, by_row, by_bin
        self.bins = Bins(
            *np.zeros((2, n), np.uint16), *(aligned(*shape, kind=np.float32) for shape in shapes)
        )

    def take(self, layout: Machines) -> None:
        """Put each machine in the bin of its midpoint, as if all rows were equally long."""
        data, bins, n = self._data, self.bins, len(self._machines)
        for array in bins:
            array[...] = 0
        for t, row in enumerate(np.split(self._numbers[layout[:n]], layout[n:-1])):
            ends = np.cumsum(data.size[row], dtype=np.float64)
            bins.row[row], bins.row_width[t] = t, data.width[row].max()
            midpoints = (ends - data.size[row] / 2) / ends[-1]
            bins.column[row] = np.minimum(midpoints * WIDTH, WIDTH - 1)
        share = n / len(bins.price) / WIDTH
        bins.overload[:] = -share * _column_sums(data.crowding)
        np.add.at(bins.overload, bins.row, data.size[:, None] * data.crowding[bins.column])
        # Prices start where they offset a mean machine's pull to the cheapest bins.
        pull, rows = data.repulsion * n, len(bins.price)
        y: Singles = np.cumsum(bins.row_width[:rows] + data.row_gap)
        y *= data.metric.y_weight
        bins.column_price[:] = -pull / WIDTH * _column_sums(data.along)
        bins.row_price[:rows] = -pull / rows * _column_sums(abs(y[:, None] - y))

    def anneal(self, search: Search, cooling: Cooling, until: int) -> int:
        """Place each machine in turn, until the count of evaluations reaches `until`; return it."""
        hot, cold, penalty, area_weight = (value / self._cost_unit for value in cooling[2:])
        scaled = Cooling(*cooling[:2], hot, cold, penalty, area_weight * self._area_unit)
        count = search.evaluations
        return _anneal(self._data, self.bins, scaled, search.rng, count, until, search.limit)

    def layout(self) -> Machines:
        bins = self.bins
        ends = np.cumsum(np.bincount(bins.row, minlength=len(bins.price)))
        order = self._machines[np.lexsort((bins.column, bins.row))]
        return np.append(order, ends).astype(np.uint16)


def _column_sums(table: Singles) -> Singles:
    """In a fixed order of addition, which that of NumPy's `sum` is not."""
    sums: Singles = np.cumsum(table, axis=0)[-1]
    return sums
