"""An instance with all its features, and a layout of it, as the arrays that kernels read."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.problem import floor as plain
from mrlp.problem.instance import Instance
from mrlp.search.general.own import Own
from mrlp.search.kernels.instance_data import InstanceData, data_of
from mrlp.search.kernels.lanes import Floats, Machines

AREA, COST, CLOSENESS, MOVING, OWN = range(5)  # what an axis holds
_KINDS = {"area": AREA, "cost": COST, "closeness": CLOSENESS, "moving": MOVING}
TODAY_X, TODAY_ROW, TODAY_TURNED, MOVING_COST, FIXED, TURNABLE, CLEARANCE = range(7)
LENGTH, WIDTH, FAR_EDGE = range(3)
_WORDS = 4  # of a stored layout, in a float


class Pairs(NamedTuple):
    pair: NDArray[np.uint32]  # [pair, 2]
    value: Floats


class Model(NamedTuple):
    data: InstanceData
    axes: tuple[int, int]
    spaces: bool
    has_clearances: bool
    by_today: bool  # whether it matters which machines have moved
    max_moved: int
    tolerance: float
    traits: Floats  # [machine, TODAY_X | TODAY_ROW | ... | CLEARANCE]
    closeness: Pairs
    apart: Pairs
    bands: Floats  # [row, 2], or empty
    blocked: Floats  # [area, 4]: its bounds on x, then on y
    own: Own


class Floor(NamedTuple):
    """A layout, and where it puts everything. The archive holds `stored`, of which the next three
    are parts."""

    stored: Machines
    space: Floats  # [machine]: free before it
    layout: Machines  # as the tuned kernels keep it
    turned: Machines
    row_of: Machines
    x: Floats  # [machine]: its centre
    start: Floats  # [machine]: its left edge
    length: Floats  # [machine]: as it is turned
    width: Floats
    rows: Floats  # [row, LENGTH | WIDTH | FAR_EDGE]
    places: Floats  # [machine, X | RIGHT | Y | AISLE]


def model_of(instance: Instance, own: Own) -> Model:
    traits = np.zeros((instance.n, CLEARANCE + 1))
    for m, machine in enumerate(instance.machines):
        given = machine.moving_cost, machine.fixed, machine.turnable, machine.clearance
        traits[m, MOVING_COST:] = given
    if instance.current_layout:
        today = plain.Floor(instance, instance.current_layout)
        traits[:, TODAY_X], traits[:, TODAY_ROW] = today.x, today.row_of
        traits[list(today.turned), TODAY_TURNED] = 1
    first, second = (_KINDS.get(axis.name, OWN) for axis in instance.objectives.axes)
    return Model(
        data=data_of(instance),
        axes=(first, second),
        spaces=instance.spaces,
        has_clearances=bool(instance.extra_gaps or traits[:, CLEARANCE].any()),
        by_today=instance.depends_on_today,
        max_moved=instance.n if instance.max_moved is None else instance.max_moved,
        tolerance=instance.tolerance,
        traits=traits,
        closeness=_pairs_of(instance.closeness_pairs),
        apart=_pairs_of(instance.apart_pairs),
        bands=np.array(instance.bands, float).reshape(-1, 2),
        blocked=np.array(instance.blocked, float).reshape(-1, 4),
        own=own,
    )


def _pairs_of(values: Mapping[tuple[int, int], float]) -> Pairs:
    pair = np.array(list(values), np.uint32).reshape(-1, 2)
    return Pairs(pair, np.array(list(values.values()), float))


def new_floor(data: InstanceData) -> Floor:
    n, ends = data.n, data.n + data.rows
    stored = np.zeros(_WORDS * n + ends + n, np.uint16)
    space, layout, turned = np.split(stored, [_WORDS * n, _WORDS * n + ends])
    x, start, length, width = np.zeros((4, n))
    return Floor(
        stored, space.view(float), layout, turned, np.zeros(n, np.uint16), x, start, length, width,
        rows=np.zeros((data.rows, 3)), places=np.zeros((n, 4)),
    )  # fmt: skip
