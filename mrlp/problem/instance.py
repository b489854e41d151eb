"""An instance: the machines, what flows between them, and the floor's rules."""

import hashlib
import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, Literal, NamedTuple, TypeVar, get_args

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.problem import limits
from mrlp.problem.distances import DISTANCE_RULES, Distance, DistanceRule
from mrlp.problem.layout import Layout, parse_layout
from mrlp.problem.neighbours import neighbour_groups
from mrlp.problem.objectives import Objectives
from mrlp.problem.values import check_name, check_number, plain

ObjectiveKey = Literal["both", "cost"]
End = Literal["left", "right"]
ENDS: tuple[End, ...] = get_args(End)
DISTANCES = tuple(DISTANCE_RULES)
OBJECTIVES: tuple[ObjectiveKey, ...] = get_args(ObjectiveKey)
SETTINGS = ("rows", "machine_gap", "row_gap", "distance", "objective", "empty_rows")
_FLOOR_LIMITS = ("max_length", "max_width")

_T = TypeVar("_T")


class Machine(NamedTuple):
    """A machine: its name, its width across the row and its length along it."""

    name: str
    width: float
    length: float


class Product(NamedTuple):
    """A product: its name, the names of the machines on its route, and its volume."""

    name: str
    route: tuple[str, ...]
    volume: float = 1.0


class Flow(NamedTuple):
    """An amount that moves between two machines, which are given by name."""

    source: str
    target: str
    amount: float


class Clearance(NamedTuple):
    """Room added to the machine gap when `right` stands directly to the right of `left`."""

    left: str
    right: str
    extra: float


class Pin(NamedTuple):
    """Where a machine must stand: its row (from 1), its end of the row, bounds on its midpoint."""

    machine: str
    row: int | None = None
    end: End | None = None
    x: tuple[float, float] | None = None


class Position(NamedTuple):
    """All that the pins ask of one machine. Its row counts from 0."""

    row: int | None = None
    first: bool = False
    last: bool = False
    least_x: float = 0.0
    greatest_x: float = math.inf


_ENTRIES = {
    "machines": Machine,
    "products": Product,
    "flows": Flow,
    "clearances": Clearance,
    "pins": Pin,
}


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A multi-row layout problem. Construction raises `InputError` unless it is valid.

    Attributes
    ----------
    name, unit, synthetic
        Labels: the name in results, the unit of all sizes, and whether the data is generated.
    rows, machine_gap, row_gap, empty_rows
        The number of rows, the gaps within and between them, and whether one may stay empty.
    machines, products, flows, clearances
        The machines, what moves between them, and the pairs that need a wider gap.
    distance, objective
        How a move is measured, and whether area and cost are minimised, or cost alone.
    max_length, max_width, pins, neighbours
        The constraints: the floor's greatest size, where machines must stand, and the pairs of
        names that must be side by side.
    current
        Today's layout, written by number or by name.
    """

    name: str
    rows: int
    machines: tuple[Machine, ...] = field(repr=False)
    products: tuple[Product, ...] = field(default=(), repr=False)
    flows: tuple[Flow, ...] = field(default=(), repr=False)
    clearances: tuple[Clearance, ...] = field(default=(), repr=False)
    machine_gap: float = 0.0
    row_gap: float = 0.0
    distance: Distance = "paper"
    objective: ObjectiveKey = "both"
    empty_rows: bool = True
    synthetic: bool = False
    unit: str | None = field(default=None, repr=False)
    max_length: float | None = field(default=None, repr=False)
    max_width: float | None = field(default=None, repr=False)
    pins: tuple[Pin, ...] = field(default=(), repr=False)
    neighbours: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    current: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for key in (*_ENTRIES, "neighbours"):
            object.__setattr__(self, key, _entries_of(key, getattr(self, key)))
        self._check_sizes()
        self._check_settings()
        self._check_machines()
        self._check_products()
        self._check_pairs("flows", self.flows, "amount")
        self._check_pairs("clearances", self.clearances, "extra")
        if twice := _first_repeat((left, right) for left, right, _ in self.clearances):
            raise InputError(f"clearances: {twice[0]!r} to the left of {twice[1]!r} is given twice")
        self._check_constraints()
        with at("current"):
            _ = self.current_layout

    @property
    def n(self) -> int:
        """The number of machines."""
        return len(self.machines)

    @property
    def mean_length(self) -> float:
        """The machines' mean length."""
        return math.fsum(machine.length for machine in self.machines) / self.n

    @property
    def distance_rule(self) -> DistanceRule:
        """What the name in `distance` stands for."""
        return DISTANCE_RULES[self.distance]

    @property
    def constrained(self) -> bool:
        """Whether the floor has a limit, or there are pins or neighbours."""
        return bool(self.max_length or self.max_width or self.pins or self.neighbours)

    @cached_property
    def objectives(self) -> Objectives:
        """What is minimised."""
        return Objectives.named(self.objective)

    @cached_property
    def current_layout(self) -> Layout | None:
        """Today's layout, if the instance has one."""
        return None if self.current is None else parse_layout(self.current, self)

    @cached_property
    def positions(self) -> dict[int, Position]:
        """What the pins ask of each pinned machine (0-based), in ascending order of machine."""
        found: dict[int, Position] = {}
        for pin in self.pins:
            before = found.get(self._index[pin.machine], Position())
            row = before.row if pin.row is None else pin.row - 1
            if before.row not in (None, row):
                rows = f"row {before.row + 1} and to row {pin.row}"
                raise InputError(f"pins: {quoted(pin.machine)} is pinned to {rows}")
            least, greatest = pin.x or (0.0, math.inf)
            found[self._index[pin.machine]] = Position(
                row,
                before.first or pin.end == "left",
                before.last or pin.end == "right",
                max(before.least_x, float(least)),
                min(before.greatest_x, float(greatest)),
            )
        return dict(sorted(found.items()))

    @cached_property
    def neighbour_pairs(self) -> tuple[tuple[int, int], ...]:
        """The machines a < b (0-based) that must stand side by side, each pair once, in order."""
        pairs = ((self._index[a], self._index[b]) for a, b in self.neighbours)
        return tuple(sorted({(min(pair), max(pair)) for pair in pairs}))

    @cached_property
    def neighbour_groups(self) -> tuple[tuple[int, ...], ...]:
        """All machines (0-based), in the groups that neighbours join, each from end to end."""
        return neighbour_groups(self.n, self.neighbour_pairs, lambda m: self.machines[m].name)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {machine.name: place for place, machine in enumerate(self.machines)}

    @cached_property
    def pairs(self) -> dict[tuple[int, int], float]:
        """The total flow between machines a < b (0-based), in ascending order of (a, b)."""
        steps = (
            (source, target, product.volume)
            for product in self.products
            for source, target in pairwise(product.route)
        )
        amounts: dict[tuple[int, int], list[float]] = {}
        for source, target, amount in chain(steps, self.flows):
            a, b = self._index[source], self._index[target]
            if a != b and amount:
                amounts.setdefault((a, b) if a < b else (b, a), []).append(amount)
        # An exact sum, so that the order of the products does not matter.
        return {pair: math.fsum(amounts[pair]) for pair in sorted(amounts)}

    @cached_property
    def extra_gaps(self) -> dict[tuple[int, int], float]:
        """The clearance added between a left and a right neighbour (0-based), where not 0."""
        extras = {(self._index[a], self._index[b]): extra for a, b, extra in self.clearances}
        return {(a, b): extras[a, b] for a, b in sorted(extras) if a != b and extras[a, b]}

    @cached_property
    def id(self) -> str:
        """A hash of all that affects a search. Names do not, so renaming recomputes nothing."""
        rules = [self.n, self.rows, self.distance, self.objective, self.empty_rows, len(self.pairs)]
        digest = hashlib.sha256(repr(rules).encode())
        digest.update(array("d", (number + 0.0 for number in self._numbers())))  # -0.0 becomes 0.0
        if self.constrained:
            floor = [float(self.max_length or math.inf), float(self.max_width or math.inf)]
            positions = [(machine, *position) for machine, position in self.positions.items()]
            digest.update(repr([floor, positions, self.neighbour_pairs]).encode())
        return digest.hexdigest()[:16]

    def override(self, **settings: Any) -> "Instance":
        """Make a copy with other settings.

        Parameters
        ----------
        **settings
            Attributes and their values, such as `rows=4`. None changes nothing. Another number of
            rows drops today's layout, and an infinite `max_length` or `max_width` lifts that limit.

        Returns
        -------
        Instance
            The copy, which is validated like any instance.
        """
        if misspelt := settings.keys() - self.__dataclass_fields__.keys():
            raise InputError(unknown("setting", min(misspelt), self.__dataclass_fields__))
        changes = {key: plain(value) for key, value in settings.items() if value is not None}
        changes |= {key: None for key in _FLOOR_LIMITS if changes.get(key) == math.inf}
        if changes.get("rows", self.rows) != self.rows:
            changes.setdefault("current", None)
        return replace(self, **changes) if changes else self

    def unconstrained(self) -> "Instance":
        """Drop the constraints, as when asking what they cost.

        Returns
        -------
        Instance
            A copy without limits on the floor, pins or neighbours.
        """
        if not self.constrained:
            return self
        return replace(self, max_length=None, max_width=None, pins=(), neighbours=())

    def _numbers(self) -> Iterator[float]:
        yield from (self.machine_gap, self.row_gap)
        for _, width, length in self.machines:
            yield from (width, length)
        for (a, b), value in chain(self.pairs.items(), self.extra_gaps.items()):
            yield from (a, b, value)

    def _check_sizes(self) -> None:
        if not self.machines:
            raise InputError("machines: there must be at least one")
        limits.check_count("machines", self.n, limits.MACHINES)
        limits.check_count("products", len(self.products), limits.PRODUCTS)
        steps = sum(len(product.route) - 1 for product in self.products)
        limits.check_count("flows and route steps", steps + len(self.flows), limits.FLOWS)

    def _check_settings(self) -> None:
        check_name(self.name)
        if isinstance(self.rows, bool) or not isinstance(self.rows, int) or self.rows < 1:
            raise InputError(f"rows must be a whole number from 1, not {quoted(self.rows)}")
        if self.rows > self.n:
            raise InputError(f"rows: {self.rows} rows are more than the {self.n} machines")
        if self.unit is not None:
            with at("unit"):
                check_name(self.unit)
        check_number("machine_gap", self.machine_gap)
        check_number("row_gap", self.row_gap)
        if self.distance not in DISTANCES:
            raise InputError(unknown("distance", self.distance, DISTANCES))
        if self.objective not in OBJECTIVES:
            raise InputError(unknown("objective", self.objective, OBJECTIVES))

    def _check_machines(self) -> None:
        for place, machine in enumerate(self.machines, 1):
            with at(f"machines, entry {place} ({quoted(machine.name)})"):
                check_name(machine.name)
                check_number("width", machine.width, positive=True)
                check_number("length", machine.length, positive=True)
        _check_unique("machines", [machine.name for machine in self.machines])

    def _check_products(self) -> None:
        for place, product in enumerate(self.products, 1):
            with at(f"products, entry {place} ({quoted(product.name)})"):
                check_name(product.name)
                check_number("volume", product.volume)
                if not isinstance(product.route, tuple):
                    raise InputError(f"the route must list names, not {quoted(product.route)}")
                if not product.route:
                    raise InputError("the route is empty")
                limits.check_count("steps in the route", len(product.route), limits.ROUTE_LENGTH)
                for step, name in enumerate(product.route, 1):
                    if name not in self._index:
                        problem = unknown("machine", name, self._index)
                        raise InputError(f"route, step {step}: {problem}")
        _check_unique("products", [product.name for product in self.products])

    def _check_pairs(self, key: str, pairs: Iterable[tuple[str, str, float]], what: str) -> None:
        for place, (first, second, value) in enumerate(pairs, 1):
            try:  # `at` would be too slow for millions of flows
                for name in (first, second):
                    if name not in self._index:
                        raise InputError(unknown("machine", name, self._index))
                check_number(what, value)
            except InputError as error:
                raise InputError(f"{key}, entry {place}: {error}") from None

    def _check_constraints(self) -> None:
        for key, limit in (("max_length", self.max_length), ("max_width", self.max_width)):
            if limit is not None:
                check_number(key, limit, positive=True)
        for place, pin in enumerate(self.pins, 1):
            with at(f"pins, entry {place} ({quoted(pin.machine)})"):
                self._check_pin(pin)
        _ = self.positions
        for place, pair in enumerate(self.neighbours, 1):
            with at(f"neighbours, entry {place}"):
                if not isinstance(pair, tuple) or len(pair) != 2:
                    raise InputError(f"must be a pair of machines, not {quoted(pair)}")
                for name in pair:
                    if name not in self._index:
                        raise InputError(unknown("machine", name, self._index))
                if pair[0] == pair[1]:
                    raise InputError(f"{quoted(pair[0])} cannot be its own neighbour")
        with at("neighbours"):
            _ = self.neighbour_groups

    def _check_pin(self, pin: Pin) -> None:
        if pin.machine not in self._index:
            raise InputError(unknown("machine", pin.machine, self._index))
        if pin.row is None and pin.end is None and pin.x is None:
            raise InputError("it pins nothing; give row, end or x")
        if pin.row is not None and (type(pin.row) is not int or not 1 <= pin.row <= self.rows):
            raise InputError(f"row must be from 1 to {self.rows}, not {quoted(pin.row)}")
        if pin.end is not None and pin.end not in ENDS:
            raise InputError(unknown("end", pin.end, ENDS))
        if pin.x is not None:
            if not isinstance(pin.x, tuple) or len(pin.x) != 2:
                raise InputError(f"x must be two bounds such as [20, 26], not {quoted(pin.x)}")
            for bound in pin.x:
                check_number("x", bound)
            if pin.x[0] > pin.x[1]:
                raise InputError(f"x must give the lower bound first, not {list(pin.x)}")


def _entries_of(key: str, entries: object) -> tuple[Any, ...]:
    """Plain tuples and lists as the named tuples that they stand for."""
    if not isinstance(entries, tuple | list):
        raise InputError(f"{key} must be a tuple or a list, not {quoted(entries)}")
    kind: Any = _ENTRIES.get(key)
    if kind is None:
        return tuple(map(_frozen, entries))
    return tuple(
        # Flows can be millions, so those that are named tuples already are taken as they are.
        entry if kind is Flow and isinstance(entry, Flow) else _entry_of(kind, entry, key, place)
        for place, entry in enumerate(entries, 1)
    )


def _entry_of(kind: Any, entry: object, key: str, place: int) -> Any:
    most = len(kind._fields)
    if isinstance(entry, tuple | list) and most - len(kind._field_defaults) <= len(entry) <= most:
        return kind(*map(_frozen, entry))
    wanted = f"{kind.__name__}({', '.join(kind._fields)})"
    raise InputError(f"{key}, entry {place}: {quoted(entry)} is not a {wanted}")


def _frozen(value: object) -> object:
    return tuple(value) if isinstance(value, list) else plain(value)


def _check_unique(key: str, names: list[str]) -> None:
    if twice := _first_repeat(names):
        first = names.index(twice)
        places = f"{first + 1} and {names.index(twice, first + 1) + 1}"
        raise InputError(f"{key}, entries {places}: duplicate name {quoted(twice)}")


def _first_repeat(items: Iterable[_T]) -> _T | None:
    seen = set()
    for item in items:
        if item in seen:
            return item
        seen.add(item)
    return None
