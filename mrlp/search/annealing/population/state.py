"""An instance in the population's units, and the cost of sixteen layouts at once.

A layout is only each machine's row and midpoint. Lengths include the gap and are rounded to whole
numbers, so that any number of moves leaves the midpoints exact in single precision.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.search.annealing.sampling import EXPONENTIAL, WIDTH, Singles, noise_table
from mrlp.search.annealing.typical_sizes import most_alike, partner_lists, power_above
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import inline
from mrlp.search.kernels.lanes import Machines, aligned
from mrlp.search.kernels.vectors import Vector, read, splat

_GROUP = 4  # partners of one machine that are costed together
_TOTAL_LENGTH_BITS = 21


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
