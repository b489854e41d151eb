"""Other people's values and fronts: those of the suites, and those in a study's CSV files."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from pathlib import Path

import numpy as np

from mrlp.errors import at
from mrlp.formats.suites.catalog import files_named
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import AREA, CLOSENESS, COST
from mrlp.problem.values import check_name
from mrlp.study.best_known import is_credible, lines_by_instance
from mrlp.study.number_table import Record, read_records
from mrlp.study.plan import Published

_SOURCE = ("source", "name", "algorithm", "configuration")
_VALUE = ("value", "best")  # these stand for the name of a single objective
_YES = ("1", "yes", "true")

_log = logging.getLogger(__name__)


def suite_rows(entry: str) -> list[int]:
    """The numbers of rows for which a suite's file has a value."""
    suite, [stem] = files_named(entry)
    return [int(case["rows"]) for case in suite.cases[stem]]


def of_suite(entry: str, instance: Instance) -> Iterator[Published]:
    suite, [stem] = files_named(entry)
    for case in (case for case in suite.cases[stem] if int(case["rows"]) == instance.rows):
        figures = {
            key: float(case[key]) for key in ("mean", "seconds", "hypervolume") if case.get(key)
        }
        if "value" in case:
            names, points = [COST.name], [[float(case["value"])]]
        else:
            ends = ("least_cost", "most_closeness"), ("most_cost", "least_closeness")
            names, points = (
                [COST.name, CLOSENESS.name],
                [[float(case[k]) for k in end] for end in ends],
            )
        optimal = "value" in case and case.get("optimal") == "1"  # a front only looks complete
        yield Published(
            instance.id, suite.source, names, points, **figures, optimal=optimal, of_suite=True
        )


def read_published(
    path: Path, instances: list[Instance], overridden: Mapping[str, Set[str]]
) -> list[Published]:
    """A source's lines on one instance are its front, or values of which the best counts."""
    names = dict.fromkeys(name.lower() for each in instances for name in each.objectives.names)
    found = []
    with at(path):
        required = [("instance", "file")] if len(instances) > 1 else []
        every = read_records(path, *required, (*names, *_VALUE))
        if not any({"instance", "file"} & record.cells.keys() for record in every):
            for record in every:
                record.cells["instance"] = instances[0].name
        for instance, records in lines_by_instance(path, every, instances, overridden):
            groups = defaultdict(list)
            for record in records:
                if given := _values(record, instance):
                    source = record.text(*_SOURCE) or path.stem
                    with at(f"line {record.line}"):
                        check_name(source)
                    groups[source, tuple(given)].append(([*given.values()], record))
            for (source, objectives), lines in groups.items():
                best, record = min(lines, key=lambda line: line[0])
                if objectives != (COST.name,) or is_credible(path, record, best[0], instance):
                    found.append(_entry(instance, source, objectives, lines))
    if not found:
        _log.warning("%s has no value for an instance of the study.", path)
    return found


def _values(record: Record, instance: Instance) -> dict[str, float]:
    """Those of the instance's objectives that the line gives."""
    values, objectives = {}, instance.objectives
    for objective in objectives.minimised:
        columns = [objective.name.lower(), *(_VALUE if objectives.single else ())]
        if column := next(filter(record.has, columns), None):
            values[objective.name] = record.number(column, signed=objective not in (AREA, COST))
    return values


def _entry(
    instance: Instance,
    source: str,
    objectives: Sequence[str],
    lines: list[tuple[list[float], Record]],
) -> Published:
    best, record = min(lines, key=lambda line: line[0])
    points = np.array([values for values, _ in lines])
    is_front = len(objectives) == 2
    return Published(
        instance.id,
        source,
        list(objectives),
        points[instance.objectives.front_of(points)].tolist() if is_front else [best],
        record.number("mean", signed=True) if record.has("mean") and not is_front else None,
        record.number("seconds") if record.has("seconds") else None,
        record.text("optimal").lower() in _YES,
    )


def least_costs(published: Sequence[Published], known: Mapping[str, float]) -> dict[str, float]:
    """The best-known costs by instance id, lowered to the published ones."""
    costs = dict(known)
    for entry in (entry for entry in published if COST.name in entry.objectives):
        cost = min(point[entry.objectives.index(COST.name)] for point in entry.points)
        if cost > 0:
            costs[entry.instance] = min(cost, costs.get(entry.instance, cost))
    return costs
