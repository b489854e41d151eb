"""Rows of any two objectives, and the checkpoints of older formats."""

import io
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

import mrlp
from mrlp.problem.objectives import Scale
from mrlp.search.result import Point, Result, TracePoint
from mrlp.store.checkpoints import decode_state, encode_state
from mrlp.store.manifest import MANIFEST, Manifest, read_manifest
from mrlp.store.memory_folder import MemoryFolder
from mrlp.store.run_table import SCHEMA, result_of, row_of, values_on_axes
from mrlp.study.plan import PlannedInstance
from mrlp.study.study_file import load_study

SCALE = Scale(0, 10, 10, -10)


def plan_for(objective):
    plan = load_study({"instances": ["tp1"], "algorithms": ["de"], "replications": 1}).plan
    return replace(plan, instances=[replace(plan.instances[0], objective=objective, scale=SCALE)])


def result_on(*values):
    front = Point(9, 1, "a", values[0]), Point(8, 2, "b", values[1])
    trace = (TracePoint(5, 8, 1, 0.5, 0.1, values[2]),)
    return Result(front, front[1], 5, 0.1, False, trace, series={"spread": ((1, 0.5), (5, 0.25))})


def test_runs_on_different_axes_share_a_table():
    usual, other = result_on(None, None, None), result_on((1, -2), (3, -4), (1, -4))
    rows = [
        row_of(next(plan_for(objective).runs()), result, "host")
        for objective, result in [("both", usual), ("noise,closeness", other)]
    ]
    batch = pa.RecordBatch.from_pylist(rows, SCHEMA)
    stored, read = batch.to_pylist(), result_of(batch.to_pylist()[1])

    assert values_on_axes(batch, "front").tolist() == [[9, 1], [8, 2], [1, -2], [3, -4]]
    assert values_on_axes(batch, "answer").tolist() == [[8, 2], [3, -4]]
    assert values_on_axes(batch, "trace").tolist() == [[8, 1], [1, -4]]
    assert values_on_axes(batch, "improvements").shape == (0, 2)
    assert (stored[0]["front_values"], stored[1]["least_area"]) == ([], 8)
    assert (read, read.series) == (other, other.series)
    assert (read.answer.values, read.trace[0].least) == ((3, -4), (1, -4))


def test_the_manifest_keeps_the_box_of_any_objectives():
    folder, plan = MemoryFolder(), plan_for("noise,closeness")
    folder.write(MANIFEST, Manifest(plan, []).encode())

    assert read_manifest(folder).plan.instances == plan.instances


@pytest.mark.parametrize("objective", ["both", "cost"])
def test_the_blind_marks_of_an_older_checkpoint_are_mended(objective):
    instance = mrlp.load_instance("tp1", objective=objective)
    planned = PlannedInstance.of(instance, scale=Scale(0, 10, 10))
    marks = [[100, np.inf, np.inf, 0], [150, 5, 40, 0], [200, 5, 20, 0], [300, 5, 5, 0.25]]
    state = {
        "trace": np.array(marks),
        "improvements": np.zeros((0, 4)),
        "front_area": np.array([5.0]),
        "front_cost": np.array([5.0]),
        "cpu_seconds": np.array(1.0),
    }
    np.savez(older := io.BytesIO(), **state)
    none, first, second, last = decode_state(older.getvalue(), planned, {})["trace"][:, 3]

    assert (none, last) == (0, 0.25)
    assert 0 < first < second == planned.objectives.quality([(5, 20)], planned.scale)
    assert decode_state(encode_state(state), planned, {})["trace"].tolist() == marks
