"""What a run costs, from stored runs and from a short pilot."""

import random
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from contextlib import closing
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mrlp.errors import MrlpError
from mrlp.execution.scheduling.pace import effort_of
from mrlp.search.catalog import BUILT_IN
from mrlp.search.result import Result
from mrlp.search.scale import scale_of
from mrlp.study.plan import Cell, Run
from mrlp.study.study_file import Study

if TYPE_CHECKING:
    from mrlp.search.base import Search

PILOT_SECONDS = 8.0
_SHORTEST_TRY, _LONGEST_TRY = 0.12, 3.0  # seconds on one cell
_ENOUGH_SECONDS = 0.4  # of a cell's whole runs, for their mean
_WARMING_SHARE = 0.2  # of a try, whose pace says little about the rest of the run
_MOST_SAMPLE_RUNS = 200  # that are kept to learn a run's size on disk


class Cost(NamedTuple):
    cpu_seconds: float
    seconds: float  # for which it holds a worker


class Costs:
    """Sums of effort and time for each kind of run that has been measured."""

    def __init__(self) -> None:
        self._sums: defaultdict[Hashable, np.ndarray] = defaultdict(lambda: np.zeros(3))

    def learn(self, cell: Cell, cost: Cost) -> None:
        for kind in _kinds(cell):
            self._sums[kind] += effort_of(cell), *cost

    def knows(self, cell: Cell) -> bool:
        """Whether its configuration was measured on an instance of like size."""
        return _kinds(cell)[1] in self._sums

    def of(self, cell: Cell) -> Cost:
        """Of one run: its effort, at the pace of the most similar runs that were measured."""
        known = (self._sums[kind] for kind in _kinds(cell) if kind in self._sums)
        effort, cpu_seconds, seconds = next(known, np.ones(3)).tolist()
        return Cost(cpu_seconds * effort_of(cell) / effort, seconds * effort_of(cell) / effort)


def _kinds(cell: Cell) -> tuple[Hashable, ...]:
    """From the cell itself to its algorithm on any instance."""
    configuration, size = cell.configuration, cell.instance.machines.bit_length()
    return (
        (configuration.id, cell.instance.id),
        (configuration.id, size),
        (configuration.algorithm, size),
        configuration.algorithm,
    )


class Pilot:
    """Does runs, or their beginnings, in this process, and stores none.

    Attributes
    ----------
    samples
        Some runs with their results, which may be those of a beginning.
    notes
        What the user must know to judge the costs.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._scale_of = cache(scale_of)
        self.samples: list[tuple[Run, Result]] = []
        self.notes: dict[str, None] = {}

    def measure(self, cells: Sequence[Cell], costs: Costs, share: float = 1.0) -> None:
        """Try as many cells as this share of the time allows, and each algorithm at least once."""
        tried: set[str] = set()
        left = share * PILOT_SECONDS
        for number, cell in enumerate(_in_pilot_order(cells)):
            algorithm, started = cell.configuration.algorithm, time.monotonic()
            if left < 0 and algorithm in tried:
                break
            seconds = min(max(left / (len(cells) - number), _SHORTEST_TRY), _LONGEST_TRY)
            try:
                if algorithm not in tried:  # compiling it takes nothing from the pilot's time
                    tried.add(algorithm)
                    self.start(next(self._study.plan.runs([cell]))).close()
                    started = time.monotonic()
                if cost := self._try_cell(cell, seconds):
                    costs.learn(cell, cost)
            except MrlpError as error:
                self.notes[f"A pilot run failed, so its time is a guess: {error}"] = None
            left -= time.monotonic() - started

    def start(self, run: Run) -> "Search":
        from mrlp.search.starting import start_search

        instance = self._study.instances[run.cell.instance.id]
        configuration = self._study.configurations[run.cell.configuration.id]
        scale = self._scale_of(instance)
        return start_search(instance, configuration, run.cell.budget, run.seed, scale)

    def _try_cell(self, cell: Cell, seconds: float) -> Cost | None:
        found, until = [], time.monotonic() + min(seconds, _ENOUGH_SECONDS)
        for run in self._study.plan.runs([cell]):
            with closing(self.start(run)) as search:
                if cost := self._try_run(search, seconds):
                    found.append(cost)
                    if len(self.samples) < _MOST_SAMPLE_RUNS:
                        self.samples.append((run, search.result()))
            if time.monotonic() > until:
                break
        return Cost(*np.mean(found, axis=0).tolist()) if found else None

    def _try_run(self, search: "Search", seconds: float) -> Cost | None:
        """A run that does not end in time is taken to go on at its latest pace."""
        algorithm = search.algorithm
        _work_until_progress(search, _WARMING_SHARE * seconds)
        early_share, early = search.share_done, _spent(search)
        _work_until_progress(search, (1 - _WARMING_SHARE) * seconds)
        share, spent = search.share_done, _spent(search)
        if search.finished:
            return spent
        if not search.evaluations or share == early_share:
            self.notes[f"{algorithm.name} is too slow for a pilot, so its time is a guess."] = None
            return None
        if algorithm.proves or algorithm.command:
            self.notes[f"{algorithm.name} takes less if it ends before its budget is spent."] = None
        rest = (1 - share) / (share - early_share)
        return Cost(*(now + rest * (now - then) for now, then in zip(spent, early, strict=True)))


def _work_until_progress(search: "Search", seconds: float) -> None:
    """A plug-in may take a while to evaluate anything."""
    evaluations, limit = search.evaluations, search.seconds + _LONGEST_TRY
    search.work(seconds)
    while search.evaluations == evaluations and search.seconds < limit and not search.finished:
        search.work(_SHORTEST_TRY)


def _spent(search: "Search") -> Cost:
    """As on a core of its own, since the machine that plans may be busy."""
    algorithm, budget = search.algorithm, search.budget
    by_the_clock = budget.seconds and not budget.cpu_seconds
    # A program's CPU time is known only at its end.
    if by_the_clock or (algorithm.command and not search.finished):
        return Cost(search.seconds, search.seconds)
    may_wait = algorithm.name not in BUILT_IN
    return Cost(search.cpu_seconds, search.seconds if may_wait else search.cpu_seconds)


def _in_pilot_order(cells: Sequence[Cell]) -> list[Cell]:
    """Every algorithm first. After that, a random order that favours where the time goes."""
    draw = random.Random(0).expovariate
    shuffled = sorted(cells, key=lambda cell: draw(effort_of(cell) ** 0.5))
    seen: Counter[Hashable] = Counter()
    ranks = []
    for cell in shuffled:
        _, similar, _, algorithm = _kinds(cell)
        ranks.append((seen[algorithm] > 0, seen[similar]))
        seen.update([algorithm, similar])
    return [shuffled[k] for k in sorted(range(len(ranks)), key=ranks.__getitem__)]
