"""What differs in folders of format 2: their quality, and the ids of runs from today's layout.

Their quality does not count what lies outside an instance's box, and their axes are always area
and cost.
"""

import json
import math
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mrlp.errors import InputError
from mrlp.problem.objectives import RIM, Points
from mrlp.search.scale import scale_of
from mrlp.store.folder import Folder
from mrlp.store.format_1 import State
from mrlp.store.manifest import find_manifest, read_instance
from mrlp.study.plan import PlannedInstance, current_key
from mrlp.study.study_file import Study

_TRACES = ("trace", "improvements")
MENDED_COLUMNS = ("quality", *_TRACES)
NEEDED_TO_MEND = ("instance_id", "front", *MENDED_COLUMNS)
STARTS = "format-2-starts.json"

Mark = dict[str, Any]  # a point of a trace, as it is stored


class QualityMender:
    """Gives the rows of one folder the quality of `Objectives.quality`.

    Attributes
    ----------
    changed
        The ids of the runs seen whose final quality was wrong.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._instances: dict[str, PlannedInstance | None] = {}
        self.changed: set[str] = set()

    def mended(self, rows: pa.RecordBatch) -> pa.RecordBatch:
        """`rows` has `run_id` and the columns `NEEDED_TO_MEND`."""
        ids = rows["instance_id"].dictionary_encode()
        instances = list(map(self._instance, ids.dictionary.to_pylist()))
        which = ids.indices.to_numpy()
        suspects = _reaching_outside(rows, instances, which)
        if not len(suspects):
            return rows
        redone = rows.take(suspects).to_pylist()
        for row, number in zip(redone, which[suspects], strict=True):
            # `verify` reads rows with values missing too, and reports them.
            with suppress(TypeError, IndexError):
                if instance := instances[number]:
                    self._mend(row, instance)
        order = np.arange(len(rows))
        order[suspects] = len(rows) + np.arange(len(suspects))
        replacements = pa.RecordBatch.from_pylist(redone, rows.schema)
        return pa.concat_batches([rows, replacements]).take(order)

    def _mend(self, row: dict[str, Any], instance: PlannedInstance) -> None:
        front = np.array([(p["area"], p["cost"]) for p in row["front"]], float).reshape(-1, 2)
        _mend_marks([*row["trace"], *row["improvements"]], front, instance)
        if instance.objectives.lies_outside(front, instance.scale).any():
            quality = instance.objectives.quality(front, instance.scale)
            if quality != row["quality"]:
                self.changed.add(row["run_id"])
            row["quality"] = row["trace"][-1]["quality"] = quality

    def _instance(self, instance_id: str) -> PlannedInstance | None:
        """From the manifest or, if an edit has left it out there, from its file."""
        if not self._instances and (manifest := find_manifest(self._folder)):
            self._instances |= {instance.id: instance for instance in manifest.plan.instances}
        if instance_id not in self._instances:
            self._instances[instance_id] = None
            with suppress(InputError):
                instance = read_instance(self._folder, instance_id)
                self._instances[instance_id] = PlannedInstance.of(
                    instance, scale=scale_of(instance)
                )
        return self._instances[instance_id]


def _reaching_outside(
    rows: pa.RecordBatch, instances: list[PlannedInstance | None], which: NDArray[np.int32]
) -> NDArray[np.intp]:
    """The rows with a point outside the box, or with a feasible layout of no quality."""
    found = np.zeros(len(rows), bool)
    worst = np.zeros((len(rows), 2))
    for name in ("front", *_TRACES):
        points, owners = rows[name].flatten(), rows[name].value_parent_indices().to_numpy()
        feasible = np.isfinite(_numbers(points, "cost"))
        for axis, field in enumerate(("area", "cost")):
            np.fmax.at(worst[:, axis], owners[feasible], _numbers(points, field)[feasible])
        if name in _TRACES:
            found[owners[feasible & (_numbers(points, "quality") <= 0)]] = True
    for number, instance in enumerate(instances):
        if instance:
            own = which == number
            found[own] |= instance.objectives.lies_outside(worst[own], instance.scale)
    return np.flatnonzero(found)


def _numbers(points: pa.StructArray, field: str) -> Points:
    return np.asarray(points.field(field).to_numpy(zero_copy_only=False), float)


def _mend_marks(marks: list[Mark], front: Points, instance: PlannedInstance) -> None:
    """Mend the marks that led to a front. Their own fronts were not kept.

    For one objective the least value gives the quality. For two it gives an upper bound, as does
    the next mark, and a front that was stored as 0 lies wholly in the rim.
    """
    objectives, scale = instance.objectives, instance.scale
    ceiling = objectives.quality(front, scale)
    for mark in sorted(marks, key=itemgetter("evaluations"), reverse=True):
        least = np.array([(mark["area"], mark["cost"])])
        blind = mark["quality"] <= 0 or objectives.lies_outside(least, scale)[0]
        if blind and mark["cost"] < math.inf:
            mark["quality"] = min(objectives.quality(least, scale), ceiling, 2 * RIM)
        ceiling = mark["quality"]


def mended_checkpoint(state: State, instance: PlannedInstance) -> State:
    fields = ("evaluations", "area", "cost", "quality")
    marks = {
        name: [dict(zip(fields, values, strict=True)) for values in state[name].tolist()]
        for name in _TRACES
    }
    front = np.column_stack([state["front_area"], state["front_cost"]])
    _mend_marks([*marks["trace"], *marks["improvements"]], front, instance)
    return dict(state) | {
        name: np.array([list(mark.values()) for mark in own]).reshape(-1, len(fields))
        for name, own in marks.items()
    }


def starts_of(folder: Folder, *, is_older: bool) -> dict[str, str]:
    """By instance id, today's layout as it stood when an older format was last written.

    The ids of those formats do not hold the layout, so they stand for this one alone. An edit
    replaces the instance's file, so the writer first keeps the answer in `STARTS`.
    """
    with suppress(ValueError, TypeError):
        return dict(json.loads(folder.read(STARTS) or b""))
    starts = {}
    for name in folder.sizes("instances") if is_older else ():
        if b"\ncurrent" in (folder.read(f"instances/{name}") or b""):
            with suppress(InputError):
                instance = read_instance(folder, name.removesuffix(".toml"))
                starts[instance.id] = current_key(instance)
    return starts


def with_stored_ids(study: Study, starts: dict[str, str]) -> Study:
    """The study with the older ids for each instance whose layout is still that of `starts`."""
    instances = (
        replace(each, current="") if starts.get(each.id) == each.current else each
        for each in study.plan.instances
    )
    return study.with_plan(instances=tuple(instances))
