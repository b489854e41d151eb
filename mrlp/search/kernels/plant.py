"""An instance as the arrays that kernels read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrlp.problem.instance import DISTANCES, Instance
from mrlp.problem.layout import format_layout
from mrlp.search.kernels.lanes import Floats, Machines

PAPER, PERIMETER, RECTILINEAR, HORIZONTAL = map(
    DISTANCES.index, ("paper", "perimeter", "rectilinear", "horizontal")
)


class Plant(NamedTuple):
    """Kernels keep a layout as one array: the machines row after row, then each row's end."""

    n: int
    rows: int
    machine_gap: float
    row_gap: float
    distance: int
    cost_only: bool
    empty_rows: bool
    width: Floats
    length: Floats
    extra_gap: Floats  # [left, right], or empty if there are no clearances
    pair: NDArray[np.uint32]  # [pair, 2]
    flow: Floats


_recent: dict[str, Plant] = {}


def plant_of(instance: Instance) -> Plant:
    if instance.id not in _recent:
        if len(_recent) >= 4:
            del _recent[next(iter(_recent))]
        _recent[instance.id] = _new_plant(instance)
    return _recent[instance.id]


def _new_plant(instance: Instance) -> Plant:
    extra_gap = np.zeros((instance.n, instance.n) if instance.extra_gaps else (0, 0))
    for neighbours, extra in instance.extra_gaps.items():
        extra_gap[neighbours] = extra
    return Plant(
        n=instance.n,
        rows=instance.rows,
        machine_gap=float(instance.machine_gap),
        row_gap=float(instance.row_gap),
        distance=DISTANCES.index(instance.distance),
        cost_only=instance.objective == "cost",
        empty_rows=instance.empty_rows,
        width=np.array([machine.width for machine in instance.machines], float),
        length=np.array([machine.length for machine in instance.machines], float),
        extra_gap=extra_gap,
        pair=np.array(list(instance.pairs), np.uint32).reshape(-1, 2),
        flow=np.array(list(instance.pairs.values()), float),
    )


def new_layouts(plant: Plant, *shape: int) -> Machines:
    return np.zeros((*shape, plant.n + plant.rows), np.uint16)


def written(plant: Plant, layout: Machines) -> str:
    values = layout.tolist()
    ends = values[plant.n :]
    return format_layout(values[start:end] for start, end in zip([0, *ends], ends, strict=False))
