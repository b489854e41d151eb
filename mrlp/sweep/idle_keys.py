"""What a sweep file says that has no effect."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mrlp.files.table import listed
from mrlp.problem.plants import plant_of
from mrlp.sweep.dimensions import Choices, Dimension, Range
from mrlp.sweep.space import Condition, Space

if TYPE_CHECKING:
    from mrlp.sweep.sweep_file import Sweep

_RACE_KEYS = ("racing", "parallel", "ablation")


def idle_keys(sweep: "Sweep") -> Iterator[str]:
    """Each with its place and the reason."""
    table, space = sweep.table, sweep.space
    if sweep.method != "tpe":
        for key in (key for key in _RACE_KEYS if key in table.model_fields_set):
            yield f"{key} has no effect: only the tpe method uses it"
    if table.trials and sweep.method == "grid" and all(d.points for d in space.dimensions.values()):
        yield f"trials has no effect: the space fixes the grid, which has {sweep.trials:,} trials"
    elif table.trials and sweep.method == "sobol" and sweep.trials > table.trials:
        yield f"trials: the smallest Sobol design has {sweep.trials:,}, and all of them are run"
    if table.confirmations not in (None, sweep.confirmations):
        yield "confirmations has no effect: a deterministic algorithm runs once on each instance"
    for name, dimension in space.dimensions.items():
        has_points = isinstance(dimension, Range) and dimension.points and not dimension.step
        if has_points and sweep.method != "grid":
            yield f"space, {name}: points has no effect: only a grid uses it; give a step"
        if name in space.conditions and not _can_hold(space.conditions[name], space):
            yield f"space, {name} has no effect: its `when` holds for no setting"
    for number, condition in enumerate(space.forbidden, 1):
        if not _can_hold(condition, space):
            yield f"forbidden, entry {number} has no effect: it matches no setting of the space"
    yield from _idle_starts(sweep)
    yield from _variants_held_out(sweep)


def _can_hold(condition: Condition, space: Space) -> bool:
    baseline = space.baseline.values
    return all(
        (name in baseline and baseline[name] in among)
        or (name in space.dimensions and _overlap(space.dimensions[name], among))
        for name, among in condition.items()
    )


def _overlap(swept: Dimension, among: Dimension) -> bool:
    if isinstance(swept, Choices):
        return any(value in among for value in swept.values)
    if isinstance(among, Choices):
        return any(value in swept for value in among.values)
    return among.low <= swept.high and swept.low <= among.high


def _idle_starts(sweep: "Sweep") -> Iterator[str]:
    seen = {sweep.baseline.identity}
    for number, (entry, start) in enumerate(zip(sweep.table.starts, sweep.starts, strict=True), 1):
        assert isinstance(entry, dict)
        if idle := [name for name in entry if name not in sweep.space.active(start.values)]:
            yield f"starts, entry {number}: {listed(idle)} has no effect: its `when` does not hold"
        elif start.identity in seen:
            yield f"starts, entry {number} has no effect: it repeats the baseline or another start"
        seen.add(start.identity)
    if len(seen) > sweep.trials:
        yield f"starts: trials leaves room for only the first {sweep.trials - 1:,}"


def _variants_held_out(sweep: "Sweep") -> Iterator[str]:
    instances = list(sweep.study.instances.values())
    if held_out := instances[sweep.tuned_on :]:
        tuned = set(map(plant_of, instances[: sweep.tuned_on]))
        if names := [instance.name for instance in held_out if plant_of(instance) in tuned]:
            yield f"holdout: variants of tuning plants are no new evidence: {listed(names)}"
