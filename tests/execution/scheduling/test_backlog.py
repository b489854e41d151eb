from collections import Counter

import pytest
from commands import write_study

from mrlp.execution.scheduling.backlog import Backlog
from mrlp.study.study_file import load_study

pytestmark = pytest.mark.usefixtures("here")
THREE = 'name = "de"\nF = [0.1, 0.5, 0.9]'


def order_of(path, skip=lambda run: False):
    plan = load_study(path).plan
    backlog = Backlog(plan, skip)
    backlog.extend(list(plan.cells()), sum(not skip(run) for run in plan.runs()))
    return [backlog.pop() for _ in range(len(backlog))]


def test_timed_runs_take_turns_in_a_shuffled_order():
    runs = order_of(write_study(algorithms=THREE, replications=600, budget="{ seconds = 1 }"))

    assert [run.replication for run in runs] == [k for k in range(1, 601) for _ in range(3)]
    values = [run.cell.configuration.parameters["F"] for run in runs]
    orders = Counter(tuple(values[first : first + 3]) for first in range(0, 1800, 3))
    assert len(orders) == 6
    assert all(70 < count < 130 for count in orders.values())


def test_a_resumed_timed_study_still_takes_turns():
    def stored(run):
        return run.replication <= 3 and run.cell.configuration.parameters["F"] == 0.5

    runs = order_of(write_study(algorithms=THREE, replications=4, budget="{ seconds = 1 }"), stored)

    assert [run.replication for run in runs] == [1, 1, 2, 2, 3, 3, 4, 4, 4]


def test_long_runs_go_first():
    runs = order_of(write_study(instances=["tp1", "synth-tp12"], replications=1))

    assert [run.cell.instance.name for run in runs] == ["synth-tp12", "tp1"]
