"""One layout in words, the same in the terminal, on a floor plan and on a page."""

import math
from collections.abc import Sequence
from itertools import accumulate

from mrlp.problem.changes import Change, Payback
from mrlp.problem.evaluation import Evaluation
from mrlp.problem.floor import PlacedMachine
from mrlp.problem.front import FrontPoint
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import AREA, COST, MOVING, Objective
from mrlp.report.prose.objective_words import axis_words
from mrlp.report.prose.wording import amount, counted, listed

_PRINTS_AS_NOTHING = 0.0005
_MOST_OF_THE_SAVING = 2 / 3


def with_unit(instance: Instance, length: float) -> str:
    return f"{amount(length)} {instance.unit}" if instance.unit else amount(length)


def values_text(instance: Instance, found: Evaluation | FrontPoint) -> str:
    """Such as "area 12.00 m², cost 34.00"."""
    units = {AREA: f" {instance.unit}²"} if instance.unit else {}
    known = [
        each for each in instance.objectives.minimised if not math.isnan(found.value(each.name))
    ]
    return ", ".join(
        f"{objective.name} {amount(found.value(objective.name))}{units.get(objective, '')}"
        for objective in known or [COST]
    )


def floor_size(instance: Instance, length: float, width: float) -> str:
    return f"{amount(length)} × {with_unit(instance, width)}"


def today(instance: Instance, found: Evaluation) -> str:
    size = floor_size(instance, found.length, found.width)
    text = f"Today's layout: {values_text(instance, found)}, floor {size}."
    if found.violations:
        text += f" It breaks {counted(len(found.violations), 'constraint')}."
    return text


def role_of(instance: Instance, front: Sequence[FrontPoint], number: int) -> str:
    """What sets a point apart, such as "the knee"; `number` counts from 1."""
    if len(front) == 1:
        return "the best found"
    x, y = axis_words(instance.objectives)
    roles = {
        "the knee": front[number - 1].knee and len(front) > 2,
        f"the {x.lowest}": number == 1,
        f"the {y.lowest}": number == len(front),
    }
    return " and ".join(name for name, holds in roles.items() if holds)


def point(instance: Instance, point: FrontPoint, name: str) -> str:
    text = f"{name}: {values_text(instance, point)}"
    if AREA in instance.objectives.minimised:
        text += f", floor {floor_size(instance, point.length, point.width)}"
    return f"{text}. {savings(instance, point.change)}" if point.change else f"{text}."


def savings(instance: Instance, change: Change) -> str:
    if not change.moved:
        return "This is today's layout."
    compared = [each for each in _measurable(instance) if each != MOVING]
    shares = " and ".join(_saving_text(saved(change, each), each.name) for each in compared)
    to_move = f"{counted(change.moved, 'machine')} to move"
    return f"Against today: {'; '.join(filter(None, [shares, to_move]))}."


def saved_axes(instance: Instance) -> list[Objective]:
    """The axes of which a share can be saved. Today's layout costs no moving."""
    known = {AREA, COST, *_measurable(instance)} - {MOVING}
    return [axis for axis in instance.objectives.axes if axis in known]


def plans_moves(instance: Instance) -> bool:
    """Whether a layout is a plan of single moves, and not a new order of the whole floor."""
    return instance.depends_on_today or (instance.spaces and instance.current is not None)


def place(machine: PlacedMachine) -> str:
    return f"row {machine.row}, x = {amount(machine.x)}"


def main_moves(change: Change) -> str:
    """Which moves bring most of the saving; empty if there is no saving or no choice."""
    total = sum(move.saving for move in change.moves)
    if change.cost_saved < _PRINTS_AS_NOTHING or total <= 0:
        return ""
    shares = accumulate(move.saving / total for move in change.moves)
    count, share = next((k, s) for k, s in enumerate(shares, 1) if s >= _MOST_OF_THE_SAVING)
    if count == change.moved:
        return ""
    names = listed([move.machine for move in change.moves[:count]], count)
    part = f"{share:.0%}" if share < 1 else "all"
    return f"Moving {names} brings {part} of the saving, given the other moves."


def months(payback: Payback) -> str:
    return "never" if payback.years is None else f"{12 * payback.years:,.1f} months"


def payback_text(change: Change, unit_cost: float) -> str:
    payback = change.payback(unit_cost)
    bill = f"The moves cost {amount(change.moving)}"
    if payback.years is None:
        return f"{bill} and never pay back: handling costs no less."
    saving = amount(payback.saving_per_year)
    return f"{bill}, save {saving} a year, and pay back in {months(payback)}."


def saved(change: Change, objective: Objective) -> float:
    """The share of today's value."""
    return change.saved(objective.name)


def moves(change: Change) -> list[str]:
    """The machines that must move, by name."""
    kinds = {"To another row": change.other_row, "To another place in the row": change.other_order}
    return [f"{kind}: {', '.join(names)}." for kind, names in kinds.items() if names]


def share_saved(share: float) -> str:
    return f"{100 * share:z.1f}%"


def _measurable(instance: Instance) -> list[Objective]:
    """What is minimised, but for a user's own objective in stored results, which run no code."""
    stored = [own.name for own in instance.functions if own.code is None]
    return [each for each in instance.objectives.minimised if each.name not in stored]


def _saving_text(share: float, what: str) -> str:
    if abs(share) < _PRINTS_AS_NOTHING:
        return f"about the same {what}"
    return f"{share_saved(abs(share))} {'less' if share > 0 else 'more'} {what}"
