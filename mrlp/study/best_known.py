"""Best-known costs from a user's CSV file."""

import difflib
import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from pathlib import Path, PureWindowsPath

from mrlp.errors import InputError, at
from mrlp.files.table import listed
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import Instance
from mrlp.study.number_table import Record, read_records
from mrlp.study.plan import rows_suffix

_SETTINGS = ("rows", "machine_gap", "row_gap", "distance")
_MISSPELT = 0.75  # the likeness to a setting's name from which a column is no mere remark
_ROUNDING = 0.01  # of a published value
_FAR_WORSE = 2.0  # than a layout that nobody searched for

_log = logging.getLogger(__name__)


def best_known_costs(
    path: Path, instances: list[Instance], overridden: Mapping[str, Set[str]]
) -> dict[str, float]:
    """Costs by instance id."""
    with at(path):
        every = read_records(path, ("instance", "file"), ("cost",))
        costs, without, names = {}, [], set().union(*map(_names, every))
        for instance, named in lines_by_instance(path, every, instances, overridden):
            records = [record for record in named if record.text("cost")]
            if len({record.number("cost") for record in records}) > 1:
                lines = " and ".join(str(record.line) for record in records[:2])
                raise InputError(f"lines {lines} give different costs for {instance.name}")
            if records and (cost := records[0].number("cost")) > 0:
                if is_credible(path, records[0], cost, instance):
                    costs[instance.id] = cost
            else:
                is_named = names & {
                    instance.name,
                    instance.name.removesuffix(rows_suffix(instance.rows)),
                }
                settings = " at its rows, gaps and distance" if is_named else ""
                without.append(instance.name + settings)
    if without:
        _log.warning("%s has no cost for: %s.", path, listed(without))
    return costs


def lines_by_instance(
    path: Path, every: list[Record], instances: list[Instance], overridden: Mapping[str, Set[str]]
) -> Iterator[tuple[Instance, list[Record]]]:
    """A line is for the settings that it states, or else the instance's own."""
    by_name, used = defaultdict(list), set()
    for record in every:
        for name in _names(record):
            by_name[name].append(record)
    for instance in instances:
        without_rows = instance.name.removesuffix(rows_suffix(instance.rows))
        named = by_name[instance.name] or by_name[without_rows]
        records = [r for r in named if _applies(r, instance, overridden[instance.id])]
        used |= {record.line for record in records}
        yield instance, records
    if unused := [f"{r.line} ({r.text('instance', 'file')})" for r in every if r.line not in used]:
        _log.warning("%s: lines that match no instance of the study: %s.", path, listed(unused))
    columns = {column for record in every for column in record.cells}
    for column in sorted(columns - {"instance", *_SETTINGS}):
        if meant := difflib.get_close_matches(column, _SETTINGS, n=1, cutoff=_MISSPELT):
            _log.warning("%s: the column %r is ignored; did you mean %r?", path, column, meant[0])


def _names(record: Record) -> set[str]:
    text = record.text("instance", "file")
    file = PureWindowsPath(text).name
    return {text, file, re.sub(r"(?i)\.(toml|txt|dat|csv)$", "", file)}


def is_credible(path: Path, record: Record, cost: float, instance: Instance) -> bool:
    if objection := _objection(cost, instance):
        _log.warning(
            "%s, line %d: %g cannot be the best-known cost of %s, since %s. It is left out.",
            path, record.line, cost, instance.name, objection,
        )  # fmt: skip
    return not objection


def _objection(cost: float, instance: Instance) -> str | None:
    """Why the value must be in other units, or of another plant."""
    if cost < (bound := _least_cost(instance)) * (1 - _ROUNDING):
        return f"no layout costs less than {bound:g}"
    rows = tuple(tuple(range(instance.n)[row :: instance.rows]) for row in range(instance.rows))
    plain = evaluate_layout(instance, rows).cost
    if cost > _FAR_WORSE * plain and not instance.constrained:
        return f"its machines in their listed order cost {plain:g}"
    return None


def _least_cost(instance: Instance) -> float:
    """A lower bound: each flow crosses at least half of both machines, or a whole row."""
    sides = [min(machine.length, machine.width) for machine in instance.machines]
    across = 1.0 if instance.rows == 1 else min(1.0, instance.distance_rule.metric.y_weight)
    return across * sum(flow * min(sides[a], sides[b]) for (a, b), flow in instance.pairs.items())


def _applies(record: Record, instance: Instance, overridden: Set[str]) -> bool:
    if record.text("instance", "file").endswith(rows_suffix(instance.rows)):
        overridden = overridden - {"rows"}
    for setting in _SETTINGS:
        if setting == "row_gap" and not instance.distance_rule.metric.y_weight:
            continue
        if record.text(setting):
            stated = (
                record.text(setting).lower() if setting == "distance" else record.number(setting)
            )
            if stated != getattr(instance, setting):
                return False
        elif setting in overridden:
            return False
    return True
