"""One layout in words, the same in the terminal, on a floor plan and on a page."""

from collections.abc import Sequence

from mrlp.problem.changes import Change
from mrlp.problem.evaluation import Evaluation
from mrlp.problem.front import FrontPoint
from mrlp.problem.instance import Instance
from mrlp.report.prose.wording import amount, counted


def with_unit(instance: Instance, length: float) -> str:
    return f"{amount(length)} {instance.unit}" if instance.unit else amount(length)


def objectives(instance: Instance, area: float, cost: float) -> str:
    if instance.objective == "cost":
        return f"cost {amount(cost)}"
    unit = f" {instance.unit}²" if instance.unit else ""
    return f"area {amount(area)}{unit}, cost {amount(cost)}"


def floor_size(instance: Instance, length: float, width: float) -> str:
    return f"{amount(length)} × {with_unit(instance, width)}"


def today(instance: Instance, found: Evaluation) -> str:
    size = floor_size(instance, found.length, found.width)
    text = f"Today's layout: {objectives(instance, found.area, found.cost)}, floor {size}."
    if found.violations:
        text += f" It breaks {counted(len(found.violations), 'constraint')}."
    return text


def role(front: Sequence[FrontPoint], number: int) -> str:
    """What sets a point apart, such as "the knee"; `number` counts from 1."""
    if len(front) == 1:
        return "the best found"
    roles = {
        "the knee": front[number - 1].knee and len(front) > 2,
        "the smallest": number == 1,
        "the cheapest": number == len(front),
    }
    return " and ".join(name for name, holds in roles.items() if holds)


def point(instance: Instance, point: FrontPoint, name: str) -> str:
    text = f"{name}: {objectives(instance, point.area, point.cost)}"
    if instance.objective == "both":
        text += f", floor {floor_size(instance, point.length, point.width)}"
    return f"{text}. {savings(instance, point.change)}" if point.change else f"{text}."


def savings(instance: Instance, change: Change) -> str:
    if not change.moved:
        return "This is today's layout."
    shares = [_saved(change.cost_saved, "cost")]
    if instance.objective == "both":
        shares.insert(0, _saved(change.area_saved, "area"))
    return f"Against today: {' and '.join(shares)}; {counted(change.moved, 'machine')} to move."


def moves(change: Change) -> list[str]:
    """The machines that must move, by name."""
    kinds = {"To another row": change.other_row, "To another place in the row": change.other_order}
    return [f"{kind}: {', '.join(names)}." for kind, names in kinds.items() if names]


def share_saved(share: float) -> str:
    return f"{100 * share:z.1f}%"


def _saved(share: float, what: str) -> str:
    if abs(share) < 0.0005:
        return f"about the same {what}"
    return f"{share_saved(abs(share))} {'less' if share > 0 else 'more'} {what}"
