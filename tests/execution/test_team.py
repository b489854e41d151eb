import random

import pytest

import mrlp
from mrlp.execution import pool, team

TASK = {"algorithm": "memetic", "evaluations": 100_001, "searches": 3}


class UnsteadyPool(pool.LocalPool):
    """Three workers that answer in any order, and sometimes die."""

    def __init__(self, worker_class):
        super().__init__(worker_class)
        self.chance, self.calls = random.Random(1), {}
        self.workers = {number: self._class() for number in range(3)}

    def idle(self):
        return [number for number in self.workers if number not in self.calls]

    def call(self, worker, method, *arguments):
        self.calls[worker] = arguments

    def answers(self, timeout):
        number = self.chance.choice(list(self.calls))
        arguments = self.calls.pop(number)
        if self.chance.random() < 0.8:
            return [(number, self.workers[number].go(*arguments))]
        self.workers[max(self.workers) + 1] = self._class()
        del self.workers[number]
        return [(number, pool.Lost("killed"))]


@pytest.fixture(autouse=True)
def short_legs(monkeypatch):
    monkeypatch.setattr(team, "leg_length", lambda _: 3000)


def test_timing_and_lost_workers_change_nothing(monkeypatch):
    calm = mrlp.solve("synth-tp4", **TASK)
    monkeypatch.setattr(pool, "LocalPool", UnsteadyPool)
    shaken = mrlp.solve("synth-tp4", **TASK)

    assert (shaken.front, shaken.trace) == (calm.front, calm.trace)
    assert calm.evaluations == TASK["evaluations"]
    for area, cost, layout in calm.front:
        found = mrlp.evaluate("synth-tp4", layout)
        assert (found.area, found.cost) == pytest.approx((area, cost), rel=1e-9)


def test_the_searches_use_each_others_fronts(monkeypatch):
    together = mrlp.solve("synth-tp4", **TASK)
    monkeypatch.setattr(team, "leg_length", lambda _: 10**9)

    assert mrlp.solve("synth-tp4", **TASK).front != together.front
