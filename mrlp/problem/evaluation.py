"""The plain evaluator: all that can be said of one layout."""

import html
from dataclasses import InitVar, asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from mrlp.problem.changes import Change, change_of
from mrlp.problem.constraints import Violation, violations
from mrlp.problem.floor import Floor, PlacedMachine
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout


@dataclass(frozen=True)
class Evaluation:
    """A layout's objectives, and on demand its violations, coordinates and savings.

    Attributes
    ----------
    area, cost
        The floor's area and the cost of handling, whatever is minimised.
    width, length
        The floor's size across the rows and along them.
    """

    area: float
    cost: float
    width: float
    length: float
    floor: InitVar[Floor | None] = None  # no field, so that `asdict` gives the four numbers

    if TYPE_CHECKING:
        _floor: Floor | None = field(init=False)

    def __post_init__(self, floor: Floor | None) -> None:
        object.__setattr__(self, "_floor", floor)

    def _repr_html_(self) -> str:
        values = asdict(self) | self.objectives
        lines = [(html.escape(name), f"{value:,.10g}") for name, value in values.items()]
        lines += [("breaks", str(violation)) for violation in self.violations]
        cells = (f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>" for name, text in lines)
        return f"<table>{''.join(cells)}</table>"

    def value(self, name: str) -> float:
        """Measure an objective, minimised or not.

        Parameters
        ----------
        name
            `area`, `cost`, `closeness`, `moving`, or one of the instance's own objectives.

        Returns
        -------
        float
            The layout's value.
        """
        return self._floor.value(name) if self._floor else float(getattr(self, name))

    @property
    def objectives(self) -> dict[str, float]:
        """The values of what the instance minimises, by name."""
        names = self._floor.instance.objectives.names if self._floor else ("area", "cost")
        return {name: self.value(name) for name in names}

    @property
    def feasible(self) -> bool:
        """Whether the layout keeps all of the instance's constraints."""
        return not self.violations

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """The constraints that it breaks, each with `constraint`, `machines`, `size`, `message`."""
        floor = self._floor
        return violations(floor.instance, floor.layout) if floor else ()

    @cached_property
    def machines(self) -> tuple[PlacedMachine, ...]:
        """Each machine's `name`, `row`, centre `x` and `y`, `length` and `width`."""
        floor = self._floor
        return tuple(map(floor.placed, range(floor.instance.n))) if floor else ()

    @cached_property
    def change(self) -> Change | None:
        """What it saves against today's layout and what it moves, if there is such a layout."""
        return change_of(self._floor, self.cost) if self._floor else None


def evaluate_layout(instance: Instance, layout: Layout) -> Evaluation:
    floor = Floor(instance, layout)
    return Evaluation(floor.area, floor.cost, floor.width, floor.length, floor)
