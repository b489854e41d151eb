"""How long runs take: a guess from their size, corrected by the runs that have ended."""

import math
from collections import defaultdict
from dataclasses import dataclass

from mrlp.study.plan import Cell

_RUNS_AVERAGED = 50


def effort_of(cell: Cell) -> float:
    """A run's seconds, roughly: enough to order runs and to weigh them against each other."""
    if cell.budget.evaluations is None:
        return cell.budget.seconds or 0.0
    size = 100 + 12 * cell.instance.machines + cell.instance.pairs
    return 2e-4 + cell.budget.evaluations * size * 5e-10


@dataclass
class _Average:
    """The plain mean at first, and later a moving one."""

    value: float = 0.0
    count: int = 0

    def add(self, value: float) -> None:
        self.count += 1
        self.value += (value - self.value) / min(self.count, _RUNS_AVERAGED)


class Pace:
    """Real seconds per unit of effort, from the most similar runs that have ended."""

    def __init__(self) -> None:
        self._averages: defaultdict[tuple[str, int], _Average] = defaultdict(_Average)

    def seconds(self, cell: Cell) -> float:
        """The wall time to expect of a run; infinite if there is nothing to go by."""
        for kind in _kinds(cell):
            if average := self._averages.get(kind):
                return average.value * effort_of(cell)
        return cell.budget.seconds or math.inf

    def learn(self, cell: Cell, seconds: float) -> None:
        pace = seconds / effort_of(cell)
        for kind in _kinds(cell):
            self._averages[kind].add(pace)


def _kinds(cell: Cell) -> tuple[tuple[str, int], ...]:
    """Its configuration on instances of like size, its algorithm on those, and on any."""
    configuration, size = cell.configuration, cell.instance.machines.bit_length()
    return (configuration.id, size), (configuration.algorithm, size), (configuration.algorithm, 0)
