"""An instance: the machines, what flows between them, and the floor's rules."""

import hashlib
import logging
import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, Literal, NamedTuple, TypeVar, get_args

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.table import listed
from mrlp.problem import limits
from mrlp.problem.distances import DISTANCE_RULES, Distance, DistanceRule
from mrlp.problem.entries import KINDS, entries_of
from mrlp.problem.entries import Apart as Apart
from mrlp.problem.entries import Blocked as Blocked
from mrlp.problem.entries import Clearance as Clearance
from mrlp.problem.entries import Closeness as Closeness
from mrlp.problem.entries import End as End
from mrlp.problem.entries import Flow as Flow
from mrlp.problem.entries import Machine as Machine
from mrlp.problem.entries import Pin as Pin
from mrlp.problem.entries import Product as Product
from mrlp.problem.layout import Layout, format_layout, parse_layout
from mrlp.problem.neighbours import neighbour_groups
from mrlp.problem.objectives import CLOSENESS, COST, MOVING, Objectives
from mrlp.problem.own_objective import OwnObjective
from mrlp.problem.tolerance import SAME_PLACE
from mrlp.problem.values import check_flag, check_name, check_number, check_range, plain

ObjectiveKey = Literal["both", "cost"]
ENDS: tuple[End, ...] = get_args(End)
DISTANCES = tuple(DISTANCE_RULES)
OBJECTIVES: tuple[ObjectiveKey, ...] = get_args(ObjectiveKey)
SETTINGS = ("rows", "machine_gap", "row_gap", "distance", "objective", "empty_rows")
_FLOOR_LIMITS = ("max_length", "max_width")

_T = TypeVar("_T")
_log = logging.getLogger(__name__)


class Position(NamedTuple):
    """All that the pins ask of one machine. Its row counts from 0."""

    row: int | None = None
    first: bool = False
    last: bool = False
    least_x: float = 0.0
    greatest_x: float = math.inf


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
    objectives
        One or two of `area`, `cost`, `closeness` and `moving`, in place of `objective`.
    closeness
        The weights of the objective `closeness`.
    spaces
        Whether a layout may hold free space.
    bands, blocked, apart, max_moved
        The hall: each row's range of y, the areas that stay free, the least distances between
        machines, and how many machines may leave today's place.
    functions
        The code of the user's own objectives, which `with_objectives` fills in.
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
    # Given as names. It is derived from `objective` otherwise, which is what gets compared.
    objectives: Objectives = field(default=Objectives(()), repr=False, compare=False)
    closeness: tuple[Closeness, ...] = field(default=(), repr=False)
    spaces: bool = field(default=False, repr=False)
    bands: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    blocked: tuple[Blocked, ...] = field(default=(), repr=False)
    apart: tuple[Apart, ...] = field(default=(), repr=False)
    max_moved: int | None = field(default=None, repr=False)
    functions: tuple[OwnObjective, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for key in (*KINDS, "neighbours", "bands"):
            object.__setattr__(self, key, entries_of(key, getattr(self, key)))
        self._settle_objectives()
        self._check_sizes()
        self._check_settings()
        self._check_machines()
        self._check_products()
        self._check_pairs("flows", self.flows, "amount")
        self._check_pairs("clearances", self.clearances, "extra")
        if twice := _first_repeat((left, right) for left, right, _ in self.clearances):
            raise InputError(f"clearances: {twice[0]!r} to the left of {twice[1]!r} is given twice")
        self._check_pairs("closeness", self.closeness, "weight", signed=True)
        self._check_pairs("apart", self.apart, "distance")
        self._check_constraints()
        self._check_hall()
        self._check_needs()
        with at("current"):
            _ = self.current_layout

    @property
    def n(self) -> int:
        """The number of machines."""
        return len(self.machines)

    @cached_property
    def mean_length(self) -> float:
        """The machines' mean length."""
        return math.fsum(machine.length for machine in self.machines) / self.n

    @property
    def distance_rule(self) -> DistanceRule:
        """What the name in `distance` stands for."""
        return DISTANCE_RULES[self.distance]

    @property
    def constrained(self) -> bool:
        """Whether a layout can break a constraint, other than by an empty row."""
        in_hall = self.bands or self.blocked or self.apart or self.fixed
        return bool(self._limited or in_hall or self.max_moved is not None)

    @property
    def _limited(self) -> bool:
        return bool(self.max_length or self.max_width or self.pins or self.neighbours)

    @cached_property
    def features(self) -> tuple[str, ...]:
        """The keys in use that go beyond machines packed in rows."""
        used = {
            "spaces": self.spaces,
            "bands": self.bands,
            "blocked": self.blocked,
            "apart": self.apart_pairs,
            "max_moved": self.max_moved is not None,
            "fixed": self.fixed,
            "turnable": self.turnable,
            "clearance": any(machine.clearance for machine in self.machines),
        }
        return tuple(key for key, value in used.items() if value)

    @property
    def depends_on_today(self) -> bool:
        """Whether today's layout decides an objective or a constraint."""
        return MOVING in self.objectives.minimised or self.max_moved is not None or bool(self.fixed)

    @property
    def tolerance(self) -> float:
        """The length up to which two places count as one."""
        return SAME_PLACE * self.mean_length

    @cached_property
    def fixed(self) -> tuple[int, ...]:
        """The machines (0-based) that must stay where they are."""
        return tuple(m for m, machine in enumerate(self.machines) if machine.fixed)

    @cached_property
    def turnable(self) -> tuple[int, ...]:
        """The machines (0-based) that may be turned."""
        return tuple(m for m, machine in enumerate(self.machines) if machine.turnable)

    @property
    def own_objectives(self) -> dict[str, OwnObjective]:
        """The user's own objectives, by name."""
        return {own.name: own for own in self.functions}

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
        amounts = self._by_pair(chain(steps, self.flows))
        # An exact sum, so that the order of the products does not matter.
        return {pair: math.fsum(each) for pair, each in amounts.items()}

    @cached_property
    def extra_gaps(self) -> dict[tuple[int, int], float]:
        """The clearance added between a left and a right neighbour (0-based), where not 0."""
        extras = {(self._index[a], self._index[b]): extra for a, b, extra in self.clearances}
        return {(a, b): extras[a, b] for a, b in sorted(extras) if a != b and extras[a, b]}

    @cached_property
    def closeness_pairs(self) -> dict[tuple[int, int], float]:
        """The total weight between machines a < b (0-based), in ascending order of (a, b)."""
        return {pair: math.fsum(each) for pair, each in self._by_pair(self.closeness).items()}

    @cached_property
    def apart_pairs(self) -> dict[tuple[int, int], float]:
        """The least distance between machines a < b (0-based), in ascending order of (a, b)."""
        return {pair: float(max(each)) for pair, each in self._by_pair(self.apart).items()}

    @cached_property
    def id(self) -> str:
        """A hash of all that affects a search. Names do not, so renaming recomputes nothing."""
        rules = [self.n, self.rows, self.distance, self.objective, self.empty_rows, len(self.pairs)]
        digest = hashlib.sha256(repr(rules).encode())
        digest.update(array("d", (number + 0.0 for number in self._numbers())))  # -0.0 becomes 0.0
        if self._limited:
            floor = [float(self.max_length or math.inf), float(self.max_width or math.inf)]
            positions = [(machine, *position) for machine, position in self.positions.items()]
            digest.update(repr([floor, positions, self.neighbour_pairs]).encode())
        for key, numbers in self._further_numbers().items():
            digest.update(f"{key} {len(numbers)}".encode())
            digest.update(array("d", (number + 0.0 for number in numbers)))
        if self.depends_on_today and self.current_layout:
            digest.update(format_layout(self.current_layout).encode())
        for own in self.functions:
            digest.update(own.version.encode())
        return digest.hexdigest()[:16]

    @cached_property
    def plant_id(self) -> str:
        """The id without rows, constraints, bands and moving: alike for one plant's variants."""
        kept = [name for name in self.objectives.names if name != MOVING.name] or [COST.name]
        return self.unconstrained().override(objectives=kept).override(rows=1, bands=()).id

    def gap(self, left: int, right: int) -> float:
        """The least room between two neighbours in a row.

        Parameters
        ----------
        left, right
            The machines, counted from 0.

        Returns
        -------
        float
            `machine_gap` or their own clearances together, whichever is more, plus the pair's.
        """
        own = self.machines[left].clearance + self.machines[right].clearance
        return max(self.machine_gap, own) + self.extra_gaps.get((left, right), 0.0)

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
        if "objective" in changes and "objectives" in changes:
            raise InputError("give objective or objectives, not both")
        if isinstance(changes.get("objectives"), Objectives):
            changes["objectives"] = changes["objectives"].names
        if changes.get("rows", self.rows) != self.rows and "current" not in changes:
            changes = self._without_today() | changes
        return replace(self, **changes) if changes else self

    def unconstrained(self) -> "Instance":
        """Drop the constraints, as when asking what they cost.

        Returns
        -------
        Instance
            A copy without constraints. Bands stay, since distances follow from them.
        """
        if not self.constrained:
            return self
        return replace(
            self,
            machines=self._unfixed(),
            max_length=None,
            max_width=None,
            max_moved=None,
            pins=(),
            neighbours=(),
            blocked=(),
            apart=(),
        )

    def _without_today(self) -> dict[str, Any]:
        """The changes that another number of rows brings."""
        if self.max_moved is not None or MOVING in self.objectives.minimised:
            raise InputError(f"rows: today's layout has {self.rows}, and moves are counted from it")
        if not self.fixed:
            return {"current": None}
        names = listed([quoted(self.machines[m].name) for m in self.fixed])
        _log.warning("Other rows drop today's layout, so only pins keep %s in place.", names)
        return {"current": None, "machines": self._unfixed()}

    def _unfixed(self) -> tuple[Machine, ...]:
        return tuple(machine._replace(fixed=False) for machine in self.machines)

    def _by_pair(
        self, entries: Iterable[tuple[str, str, float]]
    ) -> dict[tuple[int, int], list[float]]:
        values: dict[tuple[int, int], list[float]] = {}
        for first, second, value in entries:
            a, b = self._index[first], self._index[second]
            if a != b and value:
                values.setdefault((a, b) if a < b else (b, a), []).append(value)
        return {pair: values[pair] for pair in sorted(values)}

    def _further_numbers(self) -> dict[str, list[float]]:
        """What the keys that are in use add to the id. The others add nothing."""
        numbers: dict[str, list[float]] = {
            "closeness": [x for pair, w in self.closeness_pairs.items() for x in (*pair, w)],
            "moving": [machine.moving_cost for machine in self.machines],
            "spaces": [],
            "bands": [y for band in self.bands for y in band],
            "blocked": [bound for x, y in sorted(self.blocked) for bound in (*x, *y)],
            "apart": [x for pair, d in self.apart_pairs.items() for x in (*pair, d)],
            "max_moved": [self.max_moved or 0],
            "fixed": list(self.fixed),
            "turnable": list(self.turnable),
            "clearance": [machine.clearance for machine in self.machines],
        }
        used = (*self.objectives.names, *self.features)
        return {key: values for key, values in numbers.items() if key in used}

    def _settle_objectives(self) -> None:
        """Make `objective` and `objectives` agree. Names that were given for the latter decide."""
        given: object = self.objectives
        if not isinstance(given, Objectives):
            with at("objectives"):
                objectives = Objectives.checked(given)
        elif self.objective in (*OBJECTIVES, given.key):  # a copy has both
            objectives = Objectives.named(self.objective)
        else:
            raise InputError(unknown("objective", self.objective, OBJECTIVES))
        functions = tuple(own for own in self.functions if own.name in objectives.names)
        object.__setattr__(self, "objectives", objectives)
        object.__setattr__(self, "objective", objectives.key)
        object.__setattr__(self, "functions", functions)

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
        limits.check_count("closeness and apart", len(self.closeness + self.apart), limits.FLOWS)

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
        check_flag("spaces", self.spaces)

    def _check_machines(self) -> None:
        for place, machine in enumerate(self.machines, 1):
            with at(f"machines, entry {place} ({quoted(machine.name)})"):
                check_name(machine.name)
                check_number("width", machine.width, positive=True)
                check_number("length", machine.length, positive=True)
                check_number("moving_cost", machine.moving_cost)
                check_number("clearance", machine.clearance)
                check_flag("turnable", machine.turnable)
                check_flag("fixed", machine.fixed)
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

    def _check_pairs(
        self, key: str, pairs: Iterable[tuple[str, str, float]], what: str, *, signed: bool = False
    ) -> None:
        for place, (first, second, value) in enumerate(pairs, 1):
            try:  # `at` would be too slow for millions of flows
                for name in (first, second):
                    if name not in self._index:
                        raise InputError(unknown("machine", name, self._index))
                check_number(what, value, signed=signed)
                if first == second and key in ("closeness", "apart"):
                    raise InputError(f"{quoted(first)} is paired with itself")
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
            check_range("x", pin.x, point=True)

    def _check_hall(self) -> None:
        if self.bands and len(self.bands) != self.rows:
            raise InputError(f"bands: there are {len(self.bands)}, but rows is {self.rows}")
        for place, band in enumerate(self.bands, 1):
            with at(f"bands, entry {place}"):
                check_range("y", band)
                if place > 1 and band[0] < (end := self.bands[place - 2][1]):
                    raise InputError(f"it starts at {band[0]}, but the one before ends at {end}")
        limits.check_count("blocked areas", len(self.blocked), limits.BLOCKED)
        for place, area in enumerate(self.blocked, 1):
            with at(f"blocked, entry {place}"):
                check_range("x", area.x, signed=True)
                check_range("y", area.y, signed=True)
        most = self.max_moved
        if most is not None and (type(most) is not int or not 0 <= most <= limits.LARGEST_NUMBER):
            raise InputError(f"max_moved must be a whole number from 0, not {quoted(most)}")

    def _check_needs(self) -> None:
        """Refuse a key that lacks another."""
        if CLOSENESS in self.objectives.minimised and not self.closeness:
            raise InputError("the objective closeness needs weights; give the key `closeness`")
        if self.depends_on_today and self.current is None:
            what = "the objective moving" if self.max_moved is None else "max_moved"
            if self.fixed:
                what = f"the fixed machine {quoted(self.machines[self.fixed[0]].name)}"
            raise InputError(f"{what} needs today's layout; give the key `current`")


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
