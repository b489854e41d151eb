"""The entries of an instance's lists. They name machines; the instance checks them."""

from typing import Any, Literal, NamedTuple, Self

from mrlp.errors import InputError, quoted
from mrlp.problem.values import plain

End = Literal["left", "right"]

MACHINE_DEFAULTS = {"moving_cost": 1.0, "turnable": False, "clearance": 0.0, "fixed": False}


class _MachineItems(NamedTuple):
    name: str
    width: float
    length: float


class Machine(_MachineItems):
    """A machine: its name, its width across the row and its length along it.

    The other attributes are no items of the tuple, so a machine unpacks into three values.

    Attributes
    ----------
    moving_cost
        What it costs to move it from today's place.
    turnable
        Whether it may be turned by 90°.
    clearance
        The room that it needs for itself towards each neighbour in its row.
    fixed
        Whether it must stay exactly where it is today.
    """

    moving_cost: float
    turnable: bool
    clearance: float
    fixed: bool

    def __new__(
        cls,
        name: str,
        width: float,
        length: float,
        moving_cost: float = 1.0,
        turnable: bool = False,
        clearance: float = 0.0,
        fixed: bool = False,
    ) -> Self:
        machine = super().__new__(cls, name, width, length)
        machine.moving_cost = moving_cost
        machine.turnable = turnable
        machine.clearance = clearance
        machine.fixed = fixed
        return machine

    def __eq__(self, other: object) -> bool:
        alike = not isinstance(other, Machine) or vars(self) == vars(other)
        return alike and tuple(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"Machine({', '.join(f'{key}={value!r}' for key, value in self._asdict().items())})"

    def _asdict(self) -> dict[str, Any]:
        """The three items, and the attributes that differ from their defaults."""
        given = {key: value for key, value in vars(self).items() if value != MACHINE_DEFAULTS[key]}
        return super()._asdict() | given

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | changes)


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


class Closeness(NamedTuple):
    """A weight on the distance between two machines. A negative one rewards distance."""

    a: str
    b: str
    weight: float


class Apart(NamedTuple):
    """The least distance between the nearest edges of two machines."""

    a: str
    b: str
    distance: float


class Blocked(NamedTuple):
    """A rectangle that no machine may overlap, as its range of x and its range of y."""

    x: tuple[float, float]
    y: tuple[float, float]


KINDS = {
    "machines": Machine,
    "products": Product,
    "flows": Flow,
    "clearances": Clearance,
    "pins": Pin,
    "closeness": Closeness,
    "apart": Apart,
    "blocked": Blocked,
}
_AS_GIVEN = (Flow, Closeness)


def entries_of(key: str, entries: object) -> tuple[Any, ...]:
    """Plain tuples and lists as the named tuples that they stand for."""
    if not isinstance(entries, tuple | list):
        raise InputError(f"{key} must be a tuple or a list, not {quoted(entries)}")
    kind: Any = KINDS.get(key)
    if kind is None:
        return tuple(map(_frozen, entries))
    return tuple(
        # Pairs can be millions, so those that are named tuples already are taken as they are.
        entry if type(entry) is kind and kind in _AS_GIVEN else _entry_of(kind, entry, key, place)
        for place, entry in enumerate(entries, 1)
    )


def _entry_of(kind: Any, entry: object, key: str, place: int) -> Any:
    most = len(kind._fields)
    if isinstance(entry, Machine) and kind is Machine:
        return Machine(**{key: plain(value) for key, value in entry._asdict().items()})
    if isinstance(entry, tuple | list) and most - len(kind._field_defaults) <= len(entry) <= most:
        return kind(*map(_frozen, entry))
    wanted = f"{kind.__name__}({', '.join(kind._fields)})"
    raise InputError(f"{key}, entry {place}: {quoted(entry)} is not a {wanted}")


def _frozen(value: object) -> object:
    return tuple(value) if isinstance(value, list) else plain(value)
