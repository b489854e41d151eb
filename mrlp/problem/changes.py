"""What it saves to go from today's layout to another, and which machines it moves."""

from dataclasses import InitVar, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from mrlp.errors import InputError
from mrlp.problem.floor import Floor, PlacedMachine
from mrlp.problem.values import check_number


class Move(NamedTuple):
    """One machine's move.

    Attributes
    ----------
    machine
        Its name.
    before, after
        Where it stands today and afterwards, each with `row`, `x` and `y`.
    turned
        Whether it turns by 90° from how it stands today.
    cost
        Its `moving_cost`.
    saving
        Its part of the fall in the handling cost. The change on a flow goes to the machine that
        moved, or in halves if both did. It holds only together with the other moves.
    """

    machine: str
    before: PlacedMachine
    after: PlacedMachine
    turned: bool
    cost: float
    saving: float


class Payback(NamedTuple):
    """The money saved a year, and the `years` until that has paid for the moves, if ever."""

    saving_per_year: float
    years: float | None


@dataclass(frozen=True)
class Change:
    """A layout beside today's. A machine has moved if its row, its x or its turn differs.

    Attributes
    ----------
    area_saved, cost_saved
        Shares of today's values; negative where today's is the better.
    other_row, other_order
        The names of the machines that go to another row, and of those that move within theirs.
    """

    area_saved: float
    cost_saved: float
    other_row: tuple[str, ...]
    other_order: tuple[str, ...]
    floor: InitVar[Floor | None] = None  # no field, so that `asdict` gives plain values

    if TYPE_CHECKING:
        _floor: Floor | None = field(init=False)

    def __post_init__(self, floor: Floor | None) -> None:
        object.__setattr__(self, "_floor", floor)

    @property
    def moved(self) -> int:
        """How many machines move."""
        return len(self.other_row) + len(self.other_order)

    @property
    def moving(self) -> float:
        """What the moves cost."""
        return self._floors()[1].moving

    @cached_property
    def moves(self) -> tuple[Move, ...]:
        """The moves, from the one that saves most."""
        old, new = self._floors()
        savings = dict.fromkeys(new.moved, 0.0)
        for (a, b), flow in new.instance.pairs.items():
            moved = [m for m in (a, b) if m in savings]
            for m in moved:
                savings[m] += flow * (old.distance(a, b) - new.distance(a, b)) / len(moved)
        return tuple(
            Move(
                machine=new.instance.machines[m].name,
                before=old.placed(m),
                after=new.placed(m),
                turned=(m in old.turned) != (m in new.turned),
                cost=new.instance.machines[m].moving_cost,
                saving=savings[m],
            )
            for m in sorted(savings, key=lambda m: -savings[m])
        )

    def saved(self, name: str) -> float:
        """Compare any objective with today's.

        Parameters
        ----------
        name
            The objective.

        Returns
        -------
        float
            The share of today's value that is saved; 0 if today's is 0.
        """
        known = {"area": self.area_saved, "cost": self.cost_saved}
        if name in known:
            return known[name]
        old, new = (floor.value(name) for floor in self._floors())
        return (old - new) / abs(old) if old else 0.0

    def payback(self, unit_cost: float) -> Payback:
        """Set the saving against the cost of the moves. Flows are taken to be a year's.

        Parameters
        ----------
        unit_cost
            What one unit of flow costs over one unit of length.

        Returns
        -------
        Payback
            `saving_per_year`, and the `years` until it has paid for the moves; None if never.
        """
        check_number("unit_cost", unit_cost, positive=True)
        saving = unit_cost * self.cost_saved * self._floors()[0].cost
        return Payback(saving, self.moving / saving if saving > 0 else None)

    def _floors(self) -> tuple[Floor, Floor]:
        if self._floor is None or self._floor.today is None:
            raise InputError("this change belongs to no layout; get one from `evaluate`")
        return self._floor.today, self._floor


def change_of(new: Floor, cost: float) -> Change | None:
    """`cost` is given, because a front knows it and a large plant's takes long to sum."""
    old, machines = new.today, new.instance.machines
    if old is None:
        return None
    moved = sorted(new.moved, key=lambda m: (new.row_of[m], new.x[m]))
    if not moved:  # so that rounding in a search's cost is no saving
        return Change(0.0, 0.0, (), (), new)
    return Change(
        1 - new.area / old.area,
        1 - cost / old.cost if old.cost else 0.0,
        tuple(machines[m].name for m in moved if old.row_of[m] != new.row_of[m]),
        tuple(machines[m].name for m in moved if old.row_of[m] == new.row_of[m]),
        new,
    )
