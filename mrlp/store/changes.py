"""Telling the user why stored runs do not count for a plan."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import islice

from mrlp.errors import InputError
from mrlp.files.table import listed
from mrlp.problem.instance import SETTINGS, Instance
from mrlp.store.folder import Folder
from mrlp.store.manifest import Manifest, is_retired, read_instance
from mrlp.study.plan import Plan, PlannedConfiguration

EARLIER_SWEEP = "earlier-sweep.toml"
_MOST_DIFFERENCES = 12

_log = logging.getLogger(__name__)


def warn_of_differences(found: Iterator[str], folder: Folder) -> None:
    if lines := list(islice(found, _MOST_DIFFERENCES)):
        if next(found, None):
            lines.append("...")
        _log.warning(
            "The study differs from the one last run in %s:\n%s\nStored runs that it does not"
            " ask for are kept in runs/, but are left out of every result.",
            folder,
            "\n".join(f"  - {line}" for line in lines),
        )


def warn_of_other_versions(earlier: Manifest, plan: Plan, done: Set[str]) -> None:
    """Say how many stored runs are done again because their algorithm's version has changed."""
    versions = {c.algorithm: c.version for c in plan.configurations}
    asked = {(c.algorithm, c.version) for c in plan.configurations}
    stored: Counter[tuple[str, str, bool]] = Counter()
    for old in (*earlier.retired, earlier.plan):
        changed = {
            c.id
            for c in old.configurations
            if c.algorithm in versions and (c.algorithm, c.version) not in asked
        }
        cells = (cell for cell in old.cells() if cell.configuration.id in changed)
        for run in old.runs(cells) if changed else ():
            made_by = run.cell.configuration
            if run.id in done:
                stored[made_by.algorithm, made_by.version, is_retired(made_by)] += 1
    for (name, version, retired), count in stored.items():
        cells = (cell for cell in plan.cells() if cell.configuration.algorithm == name)
        missing = sum(run.id not in done for run in plan.runs(cells))
        # A sweep plans its runs as it goes, so it is told when the version has just changed.
        if missing or (
            plan.sweep and any(c.version == version for c in earlier.plan.configurations)
        ):
            redone = f"new runs to do: {missing:,}" if missing else "the sweep starts again"
            kept = " The stored runs stay in the tables, under their version." if retired else ""
            _log.warning(
                "%s has changed from version %s to %s, so its stored runs (%s) are not reused;"
                " %s.%s",
                name, version, versions[name], f"{count:,}", redone, kept,
            )  # fmt: skip


def differences(
    old: Plan, new: Plan, folder: Folder, instances: Mapping[str, Instance]
) -> Iterator[str]:
    """What the old plan has that the new one changes or drops. Additions are no difference."""
    if old.sweep and not new.sweep:
        yield (
            "it was a sweep, whose trials and conclusions are removed; running the sweep again"
            f" rebuilds them from the stored runs, and its file is kept as {EARLIER_SWEEP}"
        )
    if old.seed != new.seed:
        yield f"the seed was {old.seed} and is now {new.seed}"
    if old.budget != new.budget:
        yield f"the budget was {old.budget} and is now {new.budget}"
    if new.shard and (not old.shard or old.shard[:2] != new.shard[:2]):
        yield f"only shard {new.shard.number}/{new.shard.parts} is asked for"
    by_name = {instance.name: instance for instance in instances.values()}
    starts = {instance.id: instance.current for instance in new.instances}
    start_counts = any(configuration.starts_from_current for configuration in old.configurations)
    for before in old.instances:
        if before.id in instances:
            if start_counts and before.current != starts[before.id]:
                yield f'the layout of {before.name} that start = "current" stands for changed'
        elif before.name in by_name:
            yield f"instance {before.name} changed{_edits(folder, before.id, by_name[before.name])}"
        else:
            yield f"instance {before.name} is left out"
    if old.sweep and new.sweep:
        for key, value in old.sweep["settings"].items():
            now = new.sweep["settings"].get(key)
            if value != now and key not in ("trials", "runs", "parallel", "version"):
                yield f"the sweep's {key} was {value} and is now {now}"
    else:
        yield from _dropped_configurations(old.configurations, new.configurations)
        had, has = old.most_replications, new.most_replications
        if has < had and not (old.sweep or new.sweep):
            yield f"replications were {had} and are now {has}"


def _edits(folder: Folder, old_id: str, new: Instance) -> str:
    try:
        old = read_instance(folder, old_id)
    except InputError:
        return ""
    edits = [
        f"{key} was {getattr(old, key)} and is now {getattr(new, key)}"
        for key in SETTINGS
        if getattr(old, key) != getattr(new, key)
    ]
    if old.n != new.n:
        edits.append(f"machines were {old.n} and are now {new.n}")
    elif resized := [
        b.name for a, b in zip(old.machines, new.machines, strict=True) if a[1:] != b[1:]
    ]:
        edits.append(f"the size of {listed(resized)}")
    parts = {
        "routes or flows": (old.pairs, new.pairs),
        "clearances": (old.extra_gaps, new.extra_gaps),
        "max_length": (old.max_length, new.max_length),
        "max_width": (old.max_width, new.max_width),
        "pins": (old.positions, new.positions),
        "neighbours": (old.neighbour_pairs, new.neighbour_pairs),
    }
    edits += [part for part, (was, now) in parts.items() if was != now]
    return f": {'; '.join(edits)}"


def _dropped_configurations(
    old: Sequence[PlannedConfiguration], new: Sequence[PlannedConfiguration]
) -> Iterator[str]:
    kept = {configuration.id for configuration in new}
    dropped = [c for c in old if c.id not in kept and not is_retired(c)]
    for name in dict.fromkeys(configuration.algorithm for configuration in dropped):
        before, after = ([c for c in plan if c.algorithm == name] for plan in (old, new))
        if not after:
            yield f"algorithm {name} is left out"
            continue
        found = []
        if before[0].version != after[0].version:
            found.append(f"the code of {name} changed")
        for key in before[0].parameters:
            was, now = (
                [*dict.fromkeys(str(c.parameters.get(key)) for c in cs)] for cs in (before, after)
            )
            if set(was) - set(now):
                found.append(f"{name}: {key} was {listed(was)} and is now {listed(now)}")
        yield from found or [f"some combinations of {name}'s parameters are left out"]
