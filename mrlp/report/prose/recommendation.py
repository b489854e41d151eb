"""Which layout of a front to take, and what it saves."""

from collections.abc import Iterator, Sequence

from mrlp.problem.evaluation import Evaluation, evaluate_layout
from mrlp.problem.front import FrontPoint
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import AREA, COST, MOVING, SAME_WITHIN, Objective
from mrlp.report.prose import layout_words
from mrlp.report.prose.objective_words import axis_words
from mrlp.report.prose.wording import amount, counted, listed

_Found = Evaluation | FrontPoint


def recommendation(instance: Instance, front: Sequence[FrontPoint], number: int) -> list[str]:
    """At most three sentences on layout `number`, from 1: the knee, unless the user chose."""
    point = front[number - 1]
    role = layout_words.role_of(instance, front, number)
    name = ", ".join(filter(None, [f"layout {number}", role]))
    text = f"{name}: {layout_words.values_text(instance, point)}"
    if AREA in instance.objectives.minimised:
        text += f", floor {layout_words.floor_size(instance, point.length, point.width)}"
    found = [f"{'Take' if point.knee else 'You chose'} {text}."]
    if instance.current_layout and point.change:
        today = evaluate_layout(instance, instance.current_layout)
        saving = f"Against today, {_changes(instance, point, today)}"
        if not point.change.moved:
            found[0] = f"Keep today's layout. It is {text}."
        elif today.feasible and not any(_gains(instance, point, today)):
            found[0] = f"Today's layout is at least as good as {text}."
        else:
            found.append(f"{saving}; {counted(point.change.moved, 'machine')} to move.")
    if len(front) > 1:
        found.append(" ".join(_alternatives(instance, front, number)))
    return found


def cost_unit(instance: Instance) -> str:
    """What a cost counts, since readers take it for money."""
    distance = f"distance in {instance.unit}" if instance.unit else "distance"
    return f"Cost is the handling of material: each flow times its {distance}, summed."


def _alternatives(instance: Instance, front: Sequence[FrontPoint], number: int) -> Iterator[str]:
    point = front[number - 1]
    if point.knee and len(front) > 2:
        yield f"The knee is the best compromise among the {len(front):,} layouts found."
    for end, words in zip((1, len(front)), axis_words(instance.objectives), strict=True):
        if end != number:
            changes = _changes(instance, point, front[end - 1], with_moving=True)
            yield f"Against the {words.lowest} (layout {end}), {changes}."


def _gains(instance: Instance, point: _Found, other: _Found) -> Iterator[bool]:
    for objective in instance.objectives.minimised:
        base = other.value(objective.name)
        yield base - point.value(objective.name) > SAME_WITHIN * abs(base)


def _changes(instance: Instance, point: _Found, other: _Found, *, with_moving: bool = False) -> str:
    """Such as "it saves 12.00 m² of area (3.1%) and adds 40.00 of cost (2.0%)"."""
    parts = []
    compared = [each for each in instance.objectives.minimised if with_moving or each != MOVING]
    for objective in compared or [COST]:
        base = other.value(objective.name)
        saved = base - point.value(objective.name)
        if abs(saved) > SAME_WITHIN * abs(base):
            share = f" ({layout_words.share_saved(abs(saved / base))})" if base else ""
            size = f"{amount(abs(saved))}{_unit(instance, objective)} of {objective.name}{share}"
            parts.append(f"{'saves' if saved > 0 else 'adds'} {size}")
    return f"it {listed(sorted(parts, reverse=True))}" if parts else "it saves nothing"


def _unit(instance: Instance, objective: Objective) -> str:
    units = {AREA: f" {instance.unit}²", COST: f" flow × {instance.unit}"}
    return units.get(objective, "") if instance.unit else ""
