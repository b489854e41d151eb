"""Constraints that no layout can keep together, as far as that shows without a search.

Each check is a proof, so a satisfiable instance is never refused. The converse does not hold:
filling rows of a limited length is bin packing.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, combinations, pairwise

from mrlp.errors import InputError, quoted
from mrlp.files.table import listed
from mrlp.problem.constraints import violations
from mrlp.problem.floor import Floor
from mrlp.problem.instance import Instance, Machine, Position
from mrlp.problem.objectives import CLOSENESS
from mrlp.problem.tolerance import TOLERANCE, excess


def refuse_contradictions(instance: Instance) -> None:
    if instance.constrained and (found := next(_contradictions(instance), None)):
        raise InputError(f"the constraints cannot be met: {found}")
    endless = instance.spaces and not instance.max_length
    closeness = instance.closeness_pairs if CLOSENESS in instance.objectives.minimised else {}
    if endless and any(weight < 0 for weight in closeness.values()):
        raise InputError(
            "with spaces, a negative weight in closeness can drive machines apart without end;"
            " give max_length"
        )


def _contradictions(instance: Instance) -> Iterator[str]:
    yield from _of_bands(instance)
    yield from _of_staying(instance)
    yield from _Checks(instance).contradictions()


def _of_bands(instance: Instance) -> Iterator[str]:
    if not instance.bands:
        return
    if _beyond(end := instance.bands[-1][1], instance.max_width or math.inf):
        yield f"the last band ends at {end:g}, but max_width is {instance.max_width:g}"
    rooms = [far - near for near, far in instance.bands]
    for m, machine in enumerate(instance.machines):
        row = instance.positions.get(m, Position()).row
        room = max(rooms) if row is None else rooms[row]
        if (width := _least_size(machine).width) > room + instance.tolerance:
            band = "the widest band" if row is None else f"the band of its row {row + 1}"
            yield f"{quoted(machine.name)} is {width:g} wide, but {band} only {room:g}"


def _of_staying(instance: Instance) -> Iterator[str]:
    """What today's layout breaks, and only machines that may not move could mend."""
    if not instance.depends_on_today or not instance.current_layout:
        return
    fixed = {instance.machines[m].name for m in instance.fixed}
    today = Floor(instance, instance.current_layout)
    for m in instance.fixed:
        name, row, x, _, length, _ = today.placed(m)
        position = instance.positions.get(m, Position())
        stands = f"{quoted(name)} is fixed in row {row} at x = {x:g}"
        outside = max(position.least_x - x, x - position.greatest_x) > 2 * instance.tolerance
        if outside or position.row not in (None, row - 1):
            yield f"{stands}, but pins put it elsewhere"
        if _beyond(x + length / 2 - instance.tolerance, instance.max_length or math.inf):
            yield f"{stands}, but max_length is {instance.max_length:g}"
    for broken in violations(instance, instance.current_layout):
        if instance.max_moved == 0:
            yield f"max_moved is 0, but today's layout breaks {broken}"
        # Without bands, a machine's y follows the widths of others.
        by_place = instance.bands and broken.constraint in ("bands", "blocked", "apart")
        if by_place and fixed.issuperset(broken.machines):
            yield f"what is fixed cannot move, but today's layout breaks {broken}"


def _least_size(machine: Machine) -> Machine:
    """A machine that is in neither direction larger than this one, however that is turned."""
    side = min(machine.width, machine.length)
    return machine._replace(width=side, length=side) if machine.turnable else machine


class _Checks:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._machines = [_least_size(machine) for machine in instance.machines]
        # Whether no machine stands farther right than its sizes and `machine_gap` put it.
        self._packed = not {"spaces", "turnable", "clearance"} & set(instance.features)
        self._max_length = instance.max_length or math.inf
        self._max_width = instance.max_width or math.inf
        self._positions = [instance.positions.get(m, Position()) for m in range(instance.n)]
        self._groups = instance.neighbour_groups  # each stands in one row
        self._in_row: dict[int, list[int]] = defaultdict(list)
        self._free: list[tuple[int, ...]] = []  # the groups that no pin puts into a row
        for group in self._groups:
            if rows := self._rows_of(group):
                self._in_row[rows[0]] += group
            else:
                self._free.append(group)

    def contradictions(self) -> Iterator[str]:
        for machine in range(self._instance.n):
            yield from self._of_machine(machine)
        for group in self._groups:
            yield from self._of_group(group)
        for row, machines in self._in_row.items():
            yield from self._of_row(machines, f"must stand in row {row + 1}")
        yield from self._of_row_count()
        yield from self._of_floor()

    def _of_machine(self, machine: int) -> Iterator[str]:
        _, width, length = self._machines[machine]
        name, position = self._names([machine]), self._positions[machine]
        if excess(length, self._max_length):
            yield f"{name} is {length:g} long, but max_length is {self._max_length:g}"
        if excess(width, self._max_width):
            yield f"{name} is {width:g} wide, but max_width is {self._max_width:g}"
        pinned = f"pins put the midpoint of {name}, which is {length:g} long, at x ="
        if _beyond(position.least_x, position.greatest_x):
            yield f"{pinned} {position.least_x:g} or more, and at {position.greatest_x:g} or less"
        if _beyond(length / 2, position.greatest_x):
            yield f"{pinned} {position.greatest_x:g} or less, so it passes the floor's left edge"
        if _beyond(position.least_x + length / 2, self._max_length):
            yield f"{pinned} {position.least_x:g} or more, but max_length is {self._max_length:g}"
        if self._packed and position.first and _beyond(position.least_x, length / 2):
            yield f"{pinned} {position.least_x:g} or more, but also at the left end"

    def _of_group(self, group: Sequence[int]) -> Iterator[str]:
        if len(self._rows_of(group)) > 1:
            pinned = [m for m in group if self._positions[m].row is not None]
            yield f"neighbours put {self._names(pinned)} in one row, but pins in different rows"
        for machine in group if len(group) > 1 else ():
            position, name = self._positions[machine], self._names([machine])
            if position.first and position.last:
                yield f"pins put {name} at both ends of its row, but it has a neighbour"
            if (position.first or position.last) and machine not in (group[0], group[-1]):
                yield f"pins put {name} at an end of its row, but it has two neighbours"
        yield from self._of_row(group, "are joined as neighbours")
        widest_gap = self._instance.machine_gap + self._widest_clearance(group)
        for a, b in pairwise(group) if self._packed else ():
            (low_a, high_a), (low_b, high_b) = self._span(a), self._span(b)
            reach = self._touching(a, b) + widest_gap
            if _beyond(low_a, high_b + reach) or _beyond(low_b, high_a + reach):
                yield f"{self._names([a, b])} are neighbours, but pins put them too far apart"

    def _of_row(self, machines: Sequence[int], why: str) -> Iterator[str]:
        """The checks on machines that are known to share a row."""
        for end, pinned in self._at_ends(machines):
            if len(pinned) > 1:
                yield f"{self._names(pinned)} {why}, but pins put each at its {end} end"
        if _beyond(length := self._length_of(machines), self._max_length):
            needed = f"need a length of {length:g}, but max_length is {self._max_length:g}"
            yield f"{self._names(machines)} {why} and {needed}"
        bounded = [m for m in machines if self._positions[m].greatest_x < math.inf]
        for a, b in combinations(bounded, 2):
            (low_a, high_a), (low_b, high_b) = self._span(a), self._span(b)
            apart = self._touching(a, b) + self._instance.machine_gap
            if _beyond(low_a + apart, high_b) and _beyond(low_b + apart, high_a):
                yield f"{self._names([a, b])} {why}, but the x of their pins makes them overlap"

    def _of_row_count(self) -> Iterator[str]:
        instance, rows = self._instance, self._instance.rows
        for end, pinned in self._at_ends(range(instance.n)):
            if len(pinned) > rows:
                yield f"pins put {self._names(pinned)} at the {end} end, but rows is {rows}"
        for group in self._groups:
            if all(pinned for _, pinned in self._at_ends(group)):
                beside = [m for row in self._rows_of(group) for m in self._in_row[row]]
                if others := [m for m in beside if m not in group]:
                    filled = f"pins and neighbours fill a row with {self._names(group)}"
                    yield f"{filled}, but {self._names(others)} must stand there too"
        if not instance.empty_rows and len(self._in_row) + len(self._free) < instance.rows:
            yield "pins and neighbours leave a row without a machine, but empty_rows is false"

    def _of_floor(self) -> Iterator[str]:
        instance = self._instance
        length = self._length_of(range(instance.n)) - (instance.rows - 1) * instance.machine_gap
        if _beyond(length / instance.rows, self._max_length):
            yield (
                f"the machines and their gaps make the longest row at least"
                f" {length / instance.rows:g} long, but max_length is {self._max_length:g}"
                f" and rows is {instance.rows}"
            )
        width = self._least_row_widths() + (instance.rows - 1) * instance.row_gap
        if not instance.bands and _beyond(width, self._max_width):
            given = f" with max_length {self._max_length:g}" if instance.max_length else ""
            yield (
                f"the machines and row gaps make the floor at least {width:g} wide{given},"
                f" but max_width is {self._max_width:g} and rows is {instance.rows}"
            )

    def _least_row_widths(self) -> float:
        """A lower bound on the sum of the rows' widths."""
        instance, gap = self._instance, self._instance.machine_gap
        # If the widest machines overflow k rows, one more row is as wide as the last of them.
        machines = sorted(self._machines, key=lambda machine: -machine.width)
        widths = [machines[0].width]
        for machine, end in zip(
            machines, accumulate(m.length + gap for m in machines), strict=True
        ):
            if _beyond(end, len(widths) * (self._max_length + gap)):
                widths.append(machine.width)
        if not instance.empty_rows:
            widths += [machines[-1].width] * (instance.rows - len(widths))
        pinned = (max(self._machines[m].width for m in row) for row in self._in_row.values())
        return max(sum(widths), sum(pinned))

    def _rows_of(self, machines: Iterable[int]) -> list[int]:
        if self._instance.rows == 1:
            return [0]
        return sorted({row for m in machines if (row := self._positions[m].row) is not None})

    def _at_ends(self, machines: Sequence[int]) -> Iterator[tuple[str, list[int]]]:
        yield "left", [m for m in machines if self._positions[m].first]
        yield "right", [m for m in machines if self._positions[m].last]

    def _span(self, machine: int) -> tuple[float, float]:
        """The least and the greatest x of a machine's midpoint."""
        position, half = self._positions[machine], self._machines[machine].length / 2
        greatest = half if position.first and self._packed else self._max_length - half
        return max(position.least_x, half), min(position.greatest_x, greatest)

    def _touching(self, a: int, b: int) -> float:
        return (self._machines[a].length + self._machines[b].length) / 2

    def _widest_clearance(self, group: Sequence[int]) -> float:
        pairs = (pair for a, b in pairwise(group) for pair in ((a, b), (b, a)))
        return max((self._instance.extra_gaps.get(pair, 0.0) for pair in pairs), default=0.0)

    def _length_of(self, machines: Sequence[int]) -> float:
        gaps = (len(machines) - 1) * self._instance.machine_gap
        return math.fsum(self._machines[m].length for m in machines) + gaps

    def _names(self, machines: Iterable[int]) -> str:
        return listed([quoted(self._machines[m].name) for m in machines])


def _beyond(value: float, limit: float) -> bool:
    """Whether `value` passes `limit` by more than the tolerances of several bounds together."""
    return value > limit * (1 + 10 * TOLERANCE)
