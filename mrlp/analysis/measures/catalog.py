"""The measures of a run by which configurations can be compared."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mrlp.errors import InputError, quoted, unknown
from mrlp.problem.objectives import COST, Objectives


class Measure(NamedTuple):
    name: str
    column: str  # of `Results.runs`
    title: str
    higher_is_better: bool = False
    relative: bool = False  # its unit depends on the instance, so plants compare in percent
    objective: str | None = None  # the one objective that it follows from, if any
    noise: float = 0.0  # values nearer than this differ only by round-off, however small they are


_ROUND_OFF = 1e-9  # on a scale where a front spans 1
MEASURES = {
    measure.name: measure
    for measure in [
        Measure("quality", "quality", "Quality", higher_is_better=True),
        Measure("hypervolume", "hypervolume", "Hypervolume", True, noise=_ROUND_OFF),
        Measure(
            "hypervolume_ratio", "hypervolume_ratio", "Hypervolume ratio", True, noise=_ROUND_OFF
        ),
        Measure("igd_plus", "igd_plus", "IGD+", noise=_ROUND_OFF),
        Measure("epsilon", "epsilon", "Additive epsilon", noise=_ROUND_OFF),
        Measure(
            "gap_percent",
            "gap_percent",
            "Gap to the best-known cost (%)",
            objective=COST.name,
            noise=10 * _ROUND_OFF,
        ),
        Measure("seconds", "seconds", "Seconds", relative=True),
        Measure("evaluations", "evaluations", "Evaluations", relative=True),
    ]
}
IN_PERCENT = "_percent"  # ends the name of a relative measure in a claim about plants


def least(objective_names: Iterable[str]) -> list[str]:
    """The columns that hold the least values of some objectives."""
    return [f"least_{name}" for name in objective_names]


def measure_called(name: str) -> Measure:
    """One of `MEASURES`, or else an objective's least value, as `least_cost` or just `cost`."""
    if name in MEASURES:
        return MEASURES[name]
    objective = name.removeprefix("least_")
    [column] = least([objective])
    return Measure(name, column, f"Least {objective}", relative=True, objective=objective)


def checked_measure(name: object, objective_names: Sequence[str]) -> Measure:
    if not isinstance(name, str):
        raise InputError(f"measure: give its name, such as 'hypervolume_ratio', not {quoted(name)}")
    known = [*MEASURES, *least(objective_names), *objective_names]
    if name not in known:
        raise InputError(unknown("measure", name, known))
    return measure_called(name)


def measure_on(chosen: Measure | None, objectives: Objectives | None = None) -> Measure:
    """The user's choice; or else quality, and on one instance its objective if it has only one."""
    single = objectives is not None and objectives.single
    return chosen or measure_called(str(objectives) if single else "quality")


def title_of(name: str) -> str:
    """The title of a claim's measure."""
    if name in MEASURES or not name.endswith(IN_PERCENT):
        return measure_called(name).title
    return f"{measure_called(name.removesuffix(IN_PERCENT)).title} (%)"
