"""The runs that wait for a worker, and their order."""

import random
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator

from mrlp.execution.scheduling.pace import effort_of
from mrlp.study.plan import Cell, Plan, Run


class Backlog:
    """First in, first out, and long runs first among those that are queued together.

    Runs are drawn from their cells only when needed, so a plan is never held whole. Those for
    which `skip` is true are passed over.
    """

    def __init__(self, plan: Plan, skip: Callable[[Run], bool]) -> None:
        self._plan, self._skip = plan, skip
        self._front: deque[Run] = deque()
        self._sources: deque[Iterator[Run]] = deque()
        self._timed: list[Cell] = []  # gathered until their turn, so that they are mixed
        self._shuffle = random.Random(plan.seed).shuffle
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def extend(self, cells: list[Cell], count: int) -> None:
        """Queue cells that hold `count` runs, not counting the skipped ones."""
        self._count += count
        self._timed += (cell for cell in cells if cell.budget.seconds)
        if counted := [cell for cell in cells if not cell.budget.seconds]:
            self._sources.append(self._plan.runs(sorted(counted, key=effort_of, reverse=True)))

    def put_first(self, runs: list[Run]) -> None:
        self._front.extendleft(reversed(runs))
        self._count += len(runs)

    def peek(self) -> Run:
        while not self._front:
            if not self._sources:
                assert self._timed, "the backlog is empty"
                self._sources.append(self._in_turns(self._timed))
                self._timed = []
            run = next(self._sources[0], None)
            if run is None:
                self._sources.popleft()
            elif not self._skip(run):
                self._front.append(run)
        return self._front[0]

    def pop(self) -> Run:
        self.peek()
        self._count -= 1
        return self._front.popleft()

    def _in_turns(self, cells: Iterable[Cell]) -> Iterator[Run]:
        """On each instance, one replication of every configuration at a time, in a shuffled order.

        How far a timed run gets depends on the machine's load. This way, a drift in the load falls
        on all configurations alike.
        """
        by_instance = defaultdict(list)
        for cell in sorted(cells, key=effort_of, reverse=True):
            by_instance[cell.instance.id].append(cell)
        for rivals in by_instance.values():
            replications = [self._plan.runs([cell]) for cell in rivals]
            while turn := [(run, rest) for rest in replications if (run := next(rest, None))]:
                self._shuffle(turn)
                yield from (run for run, _ in turn)
                replications = [rest for _, rest in turn]
