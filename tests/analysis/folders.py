"""Results folders with made-up runs, so that the right answers are known."""

import json
import math
from dataclasses import replace
from itertools import zip_longest

import pyarrow as pa

from mrlp import generate
from mrlp.formats.native import format_native
from mrlp.problem.layout import format_layout
from mrlp.problem.objectives import Scale
from mrlp.search.parameters import BudgetRule
from mrlp.search.result import Point, Result, TracePoint
from mrlp.store import tables
from mrlp.store.folder import LocalFolder
from mrlp.store.manifest import MANIFEST, Manifest, instance_file
from mrlp.store.run_table import SCHEMA, encode_part, row_of
from mrlp.study.plan import Block, Plan, PlannedConfiguration, PlannedInstance

SIDE = 10_000  # of the box of quality
INFEASIBLE = [(math.inf, math.inf)]


def plant(name="plant", seed=1, **settings):
    made = generate(machines=6, products=3, rows=2, seed=seed, name=name)
    return made.override(**{"synthetic": False} | settings)


def plants(count, **settings):
    return [plant(f"p{k}", k, **settings) for k in range(count)]


def make_folder(
    path,
    front_of,
    *,
    instances=None,
    labels="a",
    replications=1,
    seed=1,
    budget=400,
    known=None,
    seconds=None,
    cpu_seconds=None,
    algorithms=None,
    edit=None,
    objective=None,
):
    """`front_of(instance, label, replication)` gives points, a Result, an error's text, or None.

    `seconds` makes the budget a time. `edit(row, label)` gives changes to a run's stored row.
    With an `objective`, the points lie on its axes, and the box reaches below 0.
    """
    instances, folder = instances or [plant()], LocalFolder(path)
    planned = [PlannedInstance.of(i, known, scale=Scale(0, SIDE, SIDE)) for i in instances]
    if objective:
        scale = Scale(-SIDE, SIDE, SIDE, -SIDE)
        planned = [replace(each, objective=objective, scale=scale) for each in planned]
    plan = Plan(
        "made up",
        seed,
        BudgetRule.of(None if seconds or cpu_seconds else budget, seconds, cpu_seconds),
        planned,
        [
            PlannedConfiguration(label, (algorithms or {}).get(label, "de"), "1", {"F": k}, label)
            for k, label in enumerate(labels)
        ],
        [Block("study", range(len(instances)), range(len(labels)), 1, replications)],
    )
    folder.write(MANIFEST, Manifest(plan, []).encode())
    by_id, rows, failures = {i.id: i for i in instances}, [], []
    for instance in instances:
        folder.write(instance_file(instance.id), format_native(instance).encode())
    for run in plan.runs():
        instance, label = by_id[run.cell.instance.id], run.cell.configuration.label
        found = front_of(instance.name, label, run.replication)
        if isinstance(found, str):
            described = run.id, instance.name, "de", json.dumps({}), run.replication, found
            failures.append(dict(zip_longest(tables.FAILURE_SCHEMA.names, described, fillvalue="")))
        elif isinstance(found, Result):
            rows.append(row_of(run, found, "host"))
        elif found:
            row = row_of(run, _result(run.cell.instance, found, budget), "host")
            rows.append(row | edit(row, label) if edit else row)
    if rows:
        name, data = encode_part([pa.RecordBatch.from_pylist(rows, SCHEMA)])
        folder.write(f"runs/{name}", data)
    if failures:
        table = pa.Table.from_pylist(failures, tables.FAILURE_SCHEMA)
        tables.write_table(folder, tables.FAILURES, table)
    return path


def traced(*records):
    """A run on `plant` by its records of evaluations, seconds and cost, which may be infinite."""
    trace = tuple(
        TracePoint(count, 10 if cost < math.inf else cost, cost, max(0, 1 - cost / SIDE), seconds)
        for count, seconds, cost in records
    )
    last, layout = trace[-1], "1-2-3 / 4-5-6"
    front = (Point(last.area, last.cost, layout),) if last.cost < math.inf else ()
    answer = front[0] if front else Point(1, 1, layout)
    return Result(front, answer, last.evaluations, last.seconds or 1.0, False, trace)


def _result(instance, points, budget):
    layout = format_layout(
        range(row, instance.machines, instance.rows) for row in range(instance.rows)
    )
    if points == INFEASIBLE:
        trace = tuple(TracePoint(count, math.inf, math.inf, 0.0) for count in (100, budget))
        return Result((), Point(1.0, 1.0, layout), budget, 0.5, False, trace)
    names = [axis.name for axis in instance.objectives.axes]

    def area_and_cost(values, otherwise):
        return (dict(zip(names, values, strict=True)).get(n, otherwise) for n in ("area", "cost"))

    points = sorted(map(tuple, points))
    front = tuple(Point(*area_and_cost(point, 1.0), layout, point) for point in points)
    quality = instance.objectives.quality(points, instance.scale)
    least = points[0][0], points[-1][1]
    early = tuple(value + abs(value) for value in least)
    trace = (
        TracePoint(100, *area_and_cost(early, math.nan), quality / 2, least=early),
        TracePoint(budget, *area_and_cost(least, math.nan), quality, least=least),
    )
    return Result(front, front[0], budget, 0.5, False, trace)
