"""An instance as the arrays that kernels read."""

from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.problem import limits
from mrlp.problem.distances import Metric
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout
from mrlp.search.kernels.lanes import Floats, Integers, Machines

NONE = -1
PINNED_ROW, FIRST, LAST, PARTNER = range(4)
_NAMES = [str(m + 1) for m in range(limits.MACHINES)]


class Constraints(NamedTuple):
    """A limit that is not given is infinite."""

    max_length: float
    max_width: float
    unit: float  # the length that a wrong row or place counts as
    pins_rows: bool  # whether any machine is pinned to a row
    # [machine, PINNED_ROW | FIRST | LAST | PARTNER | PARTNER + 1]: its row or NONE, whether it
    # must begin or end its row, and the machines that must stand beside it, or NONE.
    rules: Integers
    x_range: Floats  # [machine, 2]: the bounds on its midpoint


class InstanceData(NamedTuple):
    """Kernels keep a layout as one array: the machines row after row, then each row's end."""

    n: int
    rows: int
    layout_size: int
    machine_gap: float
    row_gap: float
    metric: Metric
    cost_only: bool
    empty_rows: bool
    width: Floats
    length: Floats
    extra_gap: Floats  # [left, right], or empty if there are no clearances
    pair: NDArray[np.uint32]  # [pair, 2]
    flow: Floats
    constrained: bool
    constraints: Constraints


_recent: dict[str, InstanceData] = {}


def data_of(instance: Instance) -> InstanceData:
    if (data := _recent.get(instance.id)) is None:
        for oldest in list(_recent)[:-3]:
            _recent.pop(oldest, None)
        data = _recent[instance.id] = _new_data(instance)
    return data


def _new_data(instance: Instance) -> InstanceData:
    extra_gap = np.zeros((instance.n, instance.n) if instance.extra_gaps else (0, 0))
    for neighbours, extra in instance.extra_gaps.items():
        extra_gap[neighbours] = extra
    return InstanceData(
        n=instance.n,
        rows=instance.rows,
        layout_size=instance.n + instance.rows,
        machine_gap=float(instance.machine_gap),
        row_gap=float(instance.row_gap),
        metric=instance.distance_rule.metric,
        cost_only=instance.objectives.single,
        empty_rows=instance.empty_rows,
        width=np.array([machine.width for machine in instance.machines], float),
        length=np.array([machine.length for machine in instance.machines], float),
        extra_gap=extra_gap,
        pair=np.array(list(instance.pairs), np.uint32).reshape(-1, 2),
        flow=np.array(list(instance.pairs.values()), float),
        constrained=instance.constrained,
        constraints=_constraints_of(instance),
    )


def _constraints_of(instance: Instance) -> Constraints:
    rules = np.full((instance.n, PARTNER + 2), NONE, np.int64)
    rules[:, [FIRST, LAST]] = 0
    for a, b in instance.neighbour_pairs:
        for machine, partner in ((a, b), (b, a)):
            rules[machine, PARTNER if rules[machine, PARTNER] == NONE else PARTNER + 1] = partner
    x_range = np.full((instance.n, 2), (0.0, np.inf))
    for machine, (row, first, last, least_x, greatest_x) in instance.positions.items():
        rules[machine, :PARTNER] = NONE if row is None else row, first, last
        x_range[machine] = least_x, greatest_x
    return Constraints(
        max_length=float(instance.max_length or np.inf),
        max_width=float(instance.max_width or np.inf),
        unit=instance.mean_length,
        pins_rows=bool((rules[:, PINNED_ROW] != NONE).any()),
        rules=rules,
        x_range=x_range,
    )


def new_layouts(data: InstanceData, *shape: int) -> Machines:
    return np.zeros((*shape, data.layout_size), np.uint16)


def layout_array(layout: Layout) -> Machines:
    return np.array([*chain(*layout), *accumulate(map(len, layout))], np.uint16)


def rows_of(data: InstanceData, layout: Machines) -> list[list[int]]:
    values = layout.tolist()
    ends = values[data.n :]
    return [values[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def layout_text(data: InstanceData, layout: Machines) -> str:
    """`format_layout`, quicker."""
    return " / ".join(["-".join([_NAMES[m] for m in row]) for row in rows_of(data, layout)]).strip()
