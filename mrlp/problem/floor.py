"""The plain definition of coordinates and objectives. The kernels are tested against it.

x runs along the rows from the left edge, and y across them from the outer edge of the first row.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mrlp.errors import InputError, quoted, unknown
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout, SpacedLayout, format_layout, spaces_of, turned_of
from mrlp.problem.objectives import BUILT_IN
from mrlp.problem.own_objective import FloorArrays, own_value

_DIGITS = 12  # of a space, counted from the first digit of a mean machine's length


class PlacedMachine(NamedTuple):
    """A machine on the floor: its row, counted from 1, and the x and y of its centre."""

    name: str
    row: int
    x: float
    y: float
    length: float
    width: float


class Floor:
    """Where a layout puts everything."""

    def __init__(self, instance: Instance, layout: Layout) -> None:
        self.instance = instance
        self.layout = layout
        self.turned = turned_of(layout)
        self.lengths, self.widths = _sizes(instance, self.turned)
        self.x = [0.0] * instance.n  # from the left edge to each machine's midpoint
        self.row_of = [0] * instance.n
        self.row_length: list[float] = []
        self.row_width: list[float] = []
        self.far_edge: list[float] = []
        spaces = spaces_of(layout)
        for t, row in enumerate(layout):
            end = 0.0
            for place, m in enumerate(row):
                if place:
                    end += instance.gap(row[place - 1], m)
                end += spaces.get(m, 0.0)
                self.x[m] = end + self.lengths[m] / 2
                self.row_of[m] = t
                end += self.lengths[m]
            self.row_length.append(end)
            if instance.bands:
                near_edge, far_edge = map(float, instance.bands[t])
                self.row_width.append(far_edge - near_edge)
            else:
                near_edge = self.far_edge[-1] + instance.row_gap if t else 0.0
                self.row_width.append(max((self.widths[m] for m in row), default=0.0))
                far_edge = near_edge + self.row_width[t]
            self.far_edge.append(far_edge)
        self.width = self.far_edge[-1]
        self.length = max(self.row_length)
        self._metric = instance.distance_rule.metric
        self._join_legs = instance.distance_rule.join_legs
        self._y_line = [self._line(t, self._metric.y_line) for t in range(len(layout))]
        # Where a move round the right leaves each row.
        common_end = self._metric.common_right_end
        self.right_end = [self.length if common_end else length for length in self.row_length]
        self._own_values: dict[str, float] = {}

    @property
    def area(self) -> float:
        return self.width * self.length

    @cached_property
    def cost(self) -> float:
        return self._weighted_distances(self.instance.pairs)

    @cached_property
    def closeness(self) -> float:
        return self._weighted_distances(self.instance.closeness_pairs)

    @property
    def moving(self) -> float:
        return math.fsum(self.instance.machines[m].moving_cost for m in self.moved)

    @cached_property
    def today(self) -> "Floor | None":
        layout = self.instance.current_layout
        return Floor(self.instance, layout) if layout else None

    @cached_property
    def moved(self) -> tuple[int, ...]:
        """The machines whose row, x or turn differs from today's."""
        today, tolerance = self.today, self.instance.tolerance
        if today is None:
            return ()
        return tuple(
            m
            for m in range(self.instance.n)
            if self.row_of[m] != today.row_of[m]
            or abs(self.x[m] - today.x[m]) > tolerance
            or (m in self.turned) != (m in today.turned)
        )

    @cached_property
    def y(self) -> list[float]:
        """Each machine's centre.

        It stands on its band's centre line, or else on the line of its row from which the distance
        is measured.
        """
        if self.instance.bands:
            return [self.centre_line(row) for row in self.row_of]
        shift = 0.5 - self._metric.y_line
        return [self._y_line[t] - shift * w for t, w in zip(self.row_of, self.widths, strict=True)]

    def value(self, name: str) -> float:
        """Any objective. A user's own is NaN if the instance was read from results."""
        if name in BUILT_IN:
            return float(getattr(self, name))
        if name not in self._own_values:
            own = self.instance.own_objectives.get(name)
            if own is None and name in self.instance.objectives.own:
                raise InputError(
                    f"the code of the objective {quoted(name)} is not loaded; use `with_objectives`"
                )
            if own is None:
                raise InputError(unknown("objective", name, BUILT_IN))
            if own.code is None:
                return math.nan
            self._own_values[name] = own_value(own, self.arrays(), format_layout(self.layout))
        return self._own_values[name]

    def arrays(self) -> FloorArrays:
        flows = np.zeros((self.instance.n, self.instance.n))
        for (a, b), flow in self.instance.pairs.items():
            flows[a, b] = flows[b, a] = flow
        flows.flags.writeable = False  # a search shares it between all layouts
        x, y, lengths, widths = np.array([self.x, self.y, self.lengths, self.widths], float)
        return FloorArrays(x, y, np.array(self.row_of, np.int64) + 1, lengths, widths, flows)

    def placed(self, m: int) -> PlacedMachine:
        name, row = self.instance.machines[m].name, self.row_of[m] + 1
        return PlacedMachine(name, row, self.x[m], self.y[m], self.lengths[m], self.widths[m])

    def _weighted_distances(self, weights: Mapping[tuple[int, int], float]) -> float:
        return math.fsum(weight * self.distance(a, b) for (a, b), weight in weights.items())

    def centre_line(self, row: int) -> float:
        return self._line(row, 0.5)

    def _line(self, row: int, share: float) -> float:
        return self.far_edge[row] - share * self.row_width[row]

    def distance(self, a: int, b: int) -> float:
        xa, xb, s, t = self.x[a], self.x[b], self.row_of[a], self.row_of[b]
        along = abs(xa - xb)
        if s == t:
            return along
        if self._metric.round_the_ends:
            along = min(xa + xb, (self.right_end[s] - xa) + (self.right_end[t] - xb))
        across = self._metric.y_weight * abs(self._y_line[s] - self._y_line[t])
        return self._join_legs(along, across)


def layout_at(
    instance: Instance,
    rows: Iterable[Iterable[int]],
    x: Sequence[float] | Mapping[int, float],
    turned: Iterable[int] = (),
) -> Layout:
    """The layout whose machines, in the rows' order, have their centres at `x`.

    Spaces are rounded, so that they read well, and each makes up for the rounding before it.
    """
    layout = SpacedLayout(rows, turned=turned)
    lengths, _ = _sizes(instance, layout.turned)
    decimals = _DIGITS - 1 - math.floor(math.log10(instance.mean_length))
    for row in layout:
        end = 0.0
        for place, m in enumerate(row):
            if place:
                end += instance.gap(row[place - 1], m)
            space = round(float(x[m]) - lengths[m] / 2 - end, decimals)
            if space < -instance.tolerance:
                name = quoted(instance.machines[m].name)
                other = quoted(instance.machines[row[place - 1]].name) if place else "the left edge"
                raise InputError(f"{name} stands {-space:.6g} too close to {other}")
            if space > instance.tolerance / 2:
                layout.spaces[m] = space
                end += space
            end += lengths[m]
    return layout if layout.spaces or layout.turned else tuple(layout)


def _sizes(instance: Instance, turned: Iterable[int]) -> tuple[list[float], list[float]]:
    """Each machine's size along its row and across it."""
    lengths = [machine.length for machine in instance.machines]
    widths = [machine.width for machine in instance.machines]
    for m in turned:
        lengths[m], widths[m] = widths[m], lengths[m]
    return lengths, widths
