"""Runs that wait for a worker, and how they are put into batches."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from mrlp.study.plan import Cell, Run

_BATCH_SECONDS = 0.3


def effort_of(cell: Cell) -> float:
    """A run's seconds, roughly: enough to order runs and to weigh them against each other."""
    if cell.budget.evaluations is None:
        return cell.budget.seconds or 0.0
    size = 100 + 12 * cell.instance.machines + cell.instance.pairs
    return 2e-4 + cell.budget.evaluations * size * 5e-10


class Backlog:
    """Runs are drawn from their iterators only when needed, so a plan is never held whole."""

    def __init__(self, goes_alone: Callable[[Run], bool]) -> None:
        self._goes_alone = goes_alone
        self._front: deque[Run] = deque()
        self._sources: deque[Iterator[Run]] = deque()
        self._count = 0
        self._pace: dict[str, float] = {}  # each algorithm's real seconds per estimated second

    def __len__(self) -> int:
        return self._count

    def extend(self, runs: Iterable[Run], count: int) -> None:
        self._sources.append(iter(runs))
        self._count += count

    def put_back(self, runs: list[Run]) -> None:
        self._front.extendleft(reversed(runs))
        self._count += len(runs)

    def take(self, workers: int) -> list[Run]:
        """One long run, or short ones for a fraction of a second, but leave some for the others."""
        batch: list[Run] = []
        seconds, most = 0.0, max(1, self._count // workers)
        while self._count and len(batch) < most:
            run = self._peek()
            # Until an algorithm's pace is known, guess on the slow side.
            seconds += effort_of(run.cell) * self._pace.get(run.cell.configuration.algorithm, 20)
            if batch and (seconds > _BATCH_SECONDS or self._goes_alone(run)):
                break
            batch.append(self._front.popleft())
            self._count -= 1
            if self._goes_alone(run):
                break
        return batch

    def learn(self, runs: list[Run], seconds: float) -> None:
        pace = seconds / sum(effort_of(run.cell) for run in runs)
        for algorithm in {run.cell.configuration.algorithm for run in runs}:
            self._pace[algorithm] = (self._pace.get(algorithm, pace) + pace) / 2

    def _peek(self) -> Run:
        while not self._front:
            if run := next(self._sources[0], None):
                self._front.append(run)
            else:
                self._sources.popleft()
        return self._front[0]
