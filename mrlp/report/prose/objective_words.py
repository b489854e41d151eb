"""How a sentence speaks of an objective. One without words of its own is called by its name."""

from collections.abc import Collection
from typing import NamedTuple

from mrlp.problem.objectives import AREA, COST, MOVING, Objective, Objectives


class Words(NamedTuple):
    lower: str  # a layout that has less of it
    lowest: str
    plural: str
    bound: str  # the value that no layout beats


_OWN_WORDS = {
    AREA: Words("smaller", "smallest", "areas", "the machines' own area"),
    COST: Words("cheaper", "cheapest", "costs", "no cost"),
    MOVING: Words("less disruptive", "least disruptive", "costs of moving", "no moving"),
}


def words_for(objective: Objective) -> Words:
    name = objective.name
    plain = Words(f"lower-{name}", f"lowest-{name}", f"values of {name}", f"a bound on {name}")
    return _OWN_WORDS.get(objective, plain)


def axis_words(objectives: Objectives) -> tuple[Words, Words]:
    x, y = objectives.axes
    return words_for(x), words_for(y)


def alone_text(objectives: Objectives) -> str:
    """Such as "Cost alone is minimised"."""
    return f"{objectives.axes[1].title} alone is minimised"


def axes_in(every: Collection[Objectives]) -> list[Objective]:
    """Each axis of some instances' fronts once; the first axes come first."""
    return list(dict.fromkeys(each.axes[axis] for axis in (0, 1) for each in every))


def minimised_in(every: Collection[Objectives]) -> list[Objective]:
    return [axis for axis in axes_in(every) if any(axis in each.minimised for each in every)]
