"""The front of all feasible layouts that a search has evaluated."""

from typing import NamedTuple

import numpy as np

from mrlp.problem.objectives import SAME_WITHIN
from mrlp.search.kernels.costing import Scratch, take_layout
from mrlp.search.kernels.floor import Coordinates, cost_of, locate
from mrlp.search.kernels.instance_data import InstanceData, new_layouts
from mrlp.search.kernels.jit import helper, inline, inlined_kernel, kernel
from mrlp.search.kernels.lanes import Floats, Integers, Machines
from mrlp.search.kernels.vectors import higher
from mrlp.search.kernels.violation import violation_of

SIZE, LAST_TO_DOMINATE = range(2)
AREA, COST, VIOLATION = range(3)


class Archive(NamedTuple):
    """Points by ascending area, so by descending cost; only the cheapest if cost alone counts.

    With other objectives, `area` and `cost` hold their first and their second axis.
    """

    counts: Integers  # [SIZE | LAST_TO_DOMINATE]
    area: Floats
    cost: Floats
    slot: Integers  # each point's place in `layouts`, then the free places
    layouts: Machines
    nearest: Floats  # [AREA | COST | VIOLATION] of the nearest layout, while there is no point
    nearest_layout: Machines


def new_archive(data: InstanceData, capacity: int) -> Archive:
    area, cost = np.full((2, capacity), np.inf)
    return Archive(
        counts=np.zeros(2, np.int64),
        area=area,
        cost=cost,
        slot=np.arange(capacity, dtype=np.int64),
        layouts=new_layouts(data, capacity),
        nearest=np.full(3, np.inf),
        nearest_layout=new_layouts(data),
    )


def points_of(archive: Archive) -> tuple[Floats, Floats, Machines]:
    size = archive.counts[SIZE]
    return archive.area[:size], archive.cost[:size], archive.layouts[archive.slot[:size]]


def archive_of(
    data: InstanceData, area: Floats, cost: Floats, layouts: Machines, room: int
) -> Archive:
    """An archive that holds another's points and has room for more."""
    size = len(area)
    archive = new_archive(data, size + room)
    archive.counts[SIZE] = size
    archive.area[:size], archive.cost[:size], archive.layouts[:size] = area, cost, layouts
    return archive


@inline
def raised(value: float) -> float:
    """The greatest value that differs from this one only by rounding."""
    greater: float = higher(value * (1 + SAME_WITHIN), value * (1 - SAME_WITHIN))
    return greater


@inline
def room_in(archive: Archive) -> int:
    """A kernel must return to Python, which enlarges the archive, before it runs out of room."""
    return len(archive.area) - int(archive.counts[SIZE])


@inline
def count_up_to(archive: Archive, area: float) -> int:
    """How many points have at most this area."""
    low, high = 0, archive.counts[SIZE]
    while low < high:
        middle = (low + high) >> 1
        if archive.area[middle] <= area:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def is_new(data: InstanceData, archive: Archive, area: float, cost: float) -> bool:
    """Whether no point equals or dominates this one."""
    if data.cost_only:
        return float(archive.cost[0]) > raised(cost)
    last = archive.counts[LAST_TO_DOMINATE]
    if last < archive.counts[SIZE] and archive.area[last] <= area and archive.cost[last] <= cost:
        return False
    last = count_up_to(archive, raised(area)) - 1
    if last < 0 or archive.cost[last] > raised(cost):
        return True
    archive.counts[LAST_TO_DOMINATE] = last
    return False


@helper
def insert(data: InstanceData, archive: Archive, area: float, cost: float) -> int:
    """Add a new point and drop those that it dominates. Its layout belongs in the slot returned."""
    size, first = archive.counts[SIZE], 0
    while first < size and not data.cost_only and raised(archive.area[first]) < area:
        first += 1
    end = first
    while end < size and raised(archive.cost[end]) >= cost:
        end += 1
    if end == first:
        for i in range(size, first, -1):
            _swap(archive, i, i - 1)
    else:
        for i in range(end, size):
            _swap(archive, i, i - (end - first - 1))
    archive.counts[SIZE] = size + 1 - (end - first)
    archive.area[first], archive.cost[first] = area, cost
    return int(archive.slot[first])


@inline
def _swap(archive: Archive, i: int, j: int) -> None:
    archive.area[i], archive.area[j] = archive.area[j], archive.area[i]
    archive.cost[i], archive.cost[j] = archive.cost[j], archive.cost[i]
    archive.slot[i], archive.slot[j] = archive.slot[j], archive.slot[i]


@inline
def keep(
    data: InstanceData,
    archive: Archive,
    area: float,
    cost: float,
    violation: float,
    layout: Machines,
) -> None:
    """Only a feasible layout enters the front."""
    if violation == 0:
        place = archive.layouts[insert(data, archive, area, cost)]
    elif archive.counts[SIZE] == 0 and violation < archive.nearest[VIOLATION]:
        nearest, place = archive.nearest, archive.nearest_layout
        nearest[AREA], nearest[COST], nearest[VIOLATION] = area, cost, violation
    else:
        return
    for p in range(len(layout)):
        place[p] = layout[p]


@inlined_kernel
def offer(data: InstanceData, archive: Archive, area: float, cost: float, at: Coordinates) -> None:
    """Keep a layout if it belongs to the front or, while that is empty, is the nearest so far."""
    if is_new(data, archive, area, cost):
        keep(data, archive, area, cost, violation_of(data, at), at.layout)


@kernel
def evaluate(data: InstanceData, found: Coordinates, archive: Archive) -> float:
    """Evaluate `found.layout` in full, offer it to the archive, and return its cost."""
    area = locate(data, found)
    cost = cost_of(data, found)
    offer(data, archive, area, cost, found)
    return cost


@inline
def offer_lane(data: InstanceData, archive: Archive, scratch: Scratch, lane: int) -> None:
    area, cost = scratch.area[lane], scratch.cost[lane]
    if is_new(data, archive, area, cost):
        take_layout(data, scratch, lane, scratch.layout)
        keep(data, archive, area, cost, scratch.violation[lane], scratch.layout)


@inline
def offer_lanes(data: InstanceData, archive: Archive, scratch: Scratch, count: int) -> None:
    for lane in range(count):
        offer_lane(data, archive, scratch, lane)
