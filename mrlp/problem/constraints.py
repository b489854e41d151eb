"""The plain definition of each constraint. The compiled kernels are tested against it.

The size of every violation is a length, so that sizes can be added up. A layout is feasible if
it has no violation, and of two that are not, the one with the smaller sum is the nearer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from mrlp.problem.floor import Floor
from mrlp.problem.instance import Instance, Position
from mrlp.problem.layout import Layout
from mrlp.problem.tolerance import excess, shortfall

Constraint = Literal[
    "max_length",
    "max_width",
    "pins",
    "neighbours",
    "empty_rows",
    "bands",
    "blocked",
    "apart",
    "max_moved",
    "fixed",
]


@dataclass(frozen=True)
class Violation:
    """A constraint that a layout breaks.

    Attributes
    ----------
    constraint
        The instance's key that states the constraint.
    machines
        The names of the machines that it concerns, if any.
    size
        How far the layout is from keeping it, as a length above 0.
    message
        What is wrong, in words.
    """

    constraint: Constraint
    machines: tuple[str, ...]
    size: float
    message: str

    def __str__(self) -> str:
        return f"{self.constraint}: {self.message}"


def violations(instance: Instance, layout: Layout) -> tuple[Violation, ...]:
    """Every constraint that the layout breaks."""
    floor = Floor(instance, layout)
    step = instance.mean_length  # what a wrong row or a wrong place counts as
    found = list(_of_floor(floor, layout, step))
    for machine, position in instance.positions.items():
        found += _of_pin(floor, layout, machine, position, step)
    for a, b in instance.neighbour_pairs:
        found += _of_neighbours(floor, layout, a, b, step)
    found += _of_hall(floor)
    found += _of_moves(floor, step)
    return tuple(found)


def total_violation(instance: Instance, layout: Layout) -> float:
    """The sum of the violations' sizes, which is 0 for a feasible layout and for no other."""
    return math.fsum(violation.size for violation in violations(instance, layout))


def _of_floor(floor: Floor, layout: Layout, step: float) -> Iterator[Violation]:
    instance = floor.instance
    # Every row counts, so that shortening any that is too long brings a layout nearer.
    limit = instance.max_length or math.inf
    if size := math.fsum(excess(length, limit) for length in floor.row_length):
        message = f"the floor is {floor.length:.10g} long, but at most {limit:.10g} is allowed"
        yield Violation("max_length", (), size, message)
    limit = instance.max_width or math.inf
    if size := excess(floor.width, limit):
        message = f"the floor is {floor.width:.10g} wide, but at most {limit:.10g} is allowed"
        yield Violation("max_width", (), size, message)
    if not instance.empty_rows:
        for number, row in enumerate(layout, 1):
            if not row:
                yield Violation("empty_rows", (), step, f"row {number} is empty")


def _of_pin(
    floor: Floor, layout: Layout, machine: int, position: Position, step: float
) -> Iterator[Violation]:
    name, length = floor.instance.machines[machine].name, floor.lengths[machine]
    row, x = floor.row_of[machine], floor.x[machine]

    def broken(size: float, problem: str) -> Violation:
        return Violation("pins", (name,), size, f"{name} {problem}")

    if position.row is not None and row != position.row:
        problem = f"is in row {row + 1}, but is pinned to row {position.row + 1}"
        yield broken(step * abs(row - position.row), problem)
    if position.first and layout[row][0] != machine:
        yield broken(step + x - length / 2, "is not at the left end of its row")
    if position.last and layout[row][-1] != machine:
        size = step + floor.row_length[row] - x - length / 2
        yield broken(size, "is not at the right end of its row")
    if size := shortfall(x, position.least_x) + excess(x, position.greatest_x):
        bounds = f"{position.least_x:.10g} to {position.greatest_x:.10g}"
        yield broken(size, f"has its midpoint at x = {x:.10g}, outside {bounds}")


def _of_neighbours(
    floor: Floor, layout: Layout, a: int, b: int, step: float
) -> Iterator[Violation]:
    rows_apart = abs(floor.row_of[a] - floor.row_of[b])
    row = layout[floor.row_of[a]]
    if rows_apart or abs(row.index(a) - row.index(b)) > 1:
        one, other = floor.instance.machines[a], floor.instance.machines[b]
        between = max(0.0, abs(floor.x[a] - floor.x[b]) - (floor.lengths[a] + floor.lengths[b]) / 2)
        message = f"{one.name} and {other.name} are not side by side"
        size = step * (1 + rows_apart) + between
        yield Violation("neighbours", (one.name, other.name), size, message)


def _of_hall(floor: Floor) -> Iterator[Violation]:
    instance, tolerance = floor.instance, floor.instance.tolerance
    for m in range(instance.n) if instance.bands or instance.blocked else ():
        name, row, x, y, length, width = floor.placed(m)
        room = floor.row_width[row - 1]
        if width - room > tolerance:
            message = f"{name} is {width:.10g} wide, but the band of row {row} only {room:.10g}"
            yield Violation("bands", (name,), width - room, message)
        for (left, right), (near, far) in instance.blocked:
            along = min(x + length / 2, right) - max(x - length / 2, left)
            across = min(y + width / 2, far) - max(y - width / 2, near)
            if along > tolerance and across > tolerance:
                slide = min(x + length / 2 - left, right - (x - length / 2))
                area = f"x = {left:.10g} to {right:.10g}, y = {near:.10g} to {far:.10g}"
                yield Violation("blocked", (name,), slide, f"{name} overlaps the area {area}")
    for (a, b), least in instance.apart_pairs.items():
        along = abs(floor.x[a] - floor.x[b]) - (floor.lengths[a] + floor.lengths[b]) / 2
        across = abs(floor.y[a] - floor.y[b]) - (floor.widths[a] + floor.widths[b]) / 2
        between = math.hypot(max(0.0, along), max(0.0, across))
        if least - between > tolerance:
            names = instance.machines[a].name, instance.machines[b].name
            message = f"{' and '.join(names)} are {between:.6g} apart, but need {least:.10g}"
            yield Violation("apart", names, least - between, message)


def _of_moves(floor: Floor, step: float) -> Iterator[Violation]:
    instance = floor.instance
    if not instance.depends_on_today or floor.today is None:
        return
    today, most = floor.today, instance.max_moved
    if most is not None and len(floor.moved) > most:
        names = tuple(instance.machines[m].name for m in floor.moved)
        message = f"the layout moves {len(names)} of the machines, but at most {most} may move"
        yield Violation("max_moved", names, step * (len(names) - most), message)
    for m in floor.moved:
        if instance.machines[m].fixed:
            name, row, x = today.placed(m)[:3]
            turns = int((m in floor.turned) != (m in today.turned))
            size = step * (abs(floor.row_of[m] - today.row_of[m]) + turns) + abs(floor.x[m] - x)
            problem = "is turned" if turns else "has moved"
            message = f"{name} {problem}, but is fixed in row {row} at x = {x:.10g}"
            yield Violation("fixed", (name,), size, message)
