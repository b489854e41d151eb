"""The measures of a run by which configurations can be compared."""

from typing import NamedTuple

from mrlp.errors import InputError, quoted, unknown


class Measure(NamedTuple):
    name: str
    column: str  # of `Results.runs`
    title: str
    higher_is_better: bool = False
    relative: bool = False  # its unit depends on the instance, so plants compare in percent


MEASURES = {
    measure.name: measure
    for measure in [
        Measure("quality", "quality", "Quality", higher_is_better=True),
        Measure("hypervolume", "hypervolume", "Hypervolume", higher_is_better=True),
        Measure("hypervolume_ratio", "hypervolume_ratio", "Hypervolume ratio", True),
        Measure("igd_plus", "igd_plus", "IGD+"),
        Measure("epsilon", "epsilon", "Additive epsilon"),
        Measure("least_area", "least_area", "Least area", relative=True),
        Measure("least_cost", "least_cost", "Least cost", relative=True),
        # The names that a sweep's `score` has for the same two.
        Measure("area", "least_area", "Least area", relative=True),
        Measure("cost", "least_cost", "Least cost", relative=True),
        Measure("gap_percent", "gap_percent", "Gap to the best-known cost (%)"),
        Measure("seconds", "seconds", "Seconds", relative=True),
        Measure("evaluations", "evaluations", "Evaluations", relative=True),
    ]
}
IN_PERCENT = "_percent"  # ends the name of a relative measure in a claim about plants


def measure_called(name: object) -> Measure:
    if not isinstance(name, str):
        raise InputError(f"measure: give its name, such as 'hypervolume_ratio', not {quoted(name)}")
    if name not in MEASURES:
        raise InputError(unknown("measure", name, MEASURES))
    return MEASURES[name]


def measure_on(chosen: Measure | None, *, cost_only: bool = False) -> Measure:
    """The user's choice; or else quality, and on one instance the cost if that alone counts."""
    return chosen or MEASURES["cost" if cost_only else "quality"]


def title_of(name: str) -> str:
    """The title of a claim's measure."""
    if name in MEASURES:
        return MEASURES[name].title
    relative = MEASURES.get(name.removesuffix(IN_PERCENT))
    return f"{relative.title} (%)" if relative else name
