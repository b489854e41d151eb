"""The runs that a study or a sweep is expected to need, and those that its folder holds."""

import itertools
import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from mrlp.execution.sequential import Stops
from mrlp.planning.costs import Cost, Costs
from mrlp.search.algorithm import Configuration
from mrlp.store.folder import Folder
from mrlp.store.manifest import find_manifest
from mrlp.store.run_table import PartReader
from mrlp.study.plan import Block, Cell, Plan
from mrlp.study.study_file import Study
from mrlp.sweep.sweep_file import Sweep

_SETTINGS_TRIED = 1000
_SETTINGS_SAMPLED = 30  # they stand for those that a race will propose
_RUNS_QUEUED_PER_TRIAL = 4  # of a race's `parallel` trials
_SIZE_KEYS = {"trials", "runs", "parallel"}  # a race goes on after an edit of these


@dataclass(frozen=True)
class Workload:
    """`left` has the runs to come in each cell; in a sweep, their expected number.

    `certain` is the part of it that a sequential study does even if every instance stops at once.
    `at_once` is how many runs can be under way together.
    """

    study: Study
    stored: int
    left: list[tuple[Cell, float]]
    certain: list[tuple[Cell, float]]
    at_once: float
    why_at_once: str = "there are no more runs"


class StoredRuns:
    """The runs of a results folder, which need not exist."""

    def __init__(self, folder: Folder) -> None:
        self.folder, self.costs, self.bytes = folder, Costs(), 0
        self._costs: dict[str, Cost] = {}
        for part in PartReader(folder):
            self.bytes += part.size
            for rows in part.batches(["run_id", "cpu_seconds", "seconds"]):
                for run_id, cpu, seconds in zip(*rows.to_pydict().values(), strict=True):
                    self._costs[run_id] = Cost(cpu or seconds, seconds)

    def __len__(self) -> int:
        return len(self._costs)

    def missing(self, plan: Plan, cells: Iterable[Cell]) -> Iterator[tuple[Cell, float]]:
        """Each cell with the number of its runs that are not stored. The others give its cost."""
        for cell in cells:
            runs = plan.runs([cell]) if self._costs else ()
            found = [self._costs[run.id] for run in runs if run.id in self._costs]
            if found:
                means = (math.fsum(column) / len(found) for column in zip(*found, strict=True))
                self.costs.learn(cell, Cost(*means))
            yield cell, len(cell.replications) - len(found)


def workload_of_study(study: Study, stored: StoredRuns) -> Workload:
    plan = study.plan
    if plan.looks:
        plan = Stops(plan, stored.folder).advanced(plan, plan.seeds)
    largest = plan.at_most()
    left = list(stored.missing(largest, largest.cells()))
    certain = list(stored.missing(plan, plan.cells())) if plan.growing else left
    work = Workload(
        replace(study, plan=plan), len(largest) - round(count(left)), left, certain, count(certain)
    )
    return replace(work, why_at_once="a look has no more runs") if plan.growing else work


def workload_of_sweep(sweep: Sweep, stored: StoredRuns) -> Workload:
    """The winner is not known, so the trials' settings stand in for it, each with a share."""
    is_race = sweep.method == "tpe"
    settings = _sampled_settings(sweep) if is_race else filter(sweep.admits, sweep.design)
    study = sweep.study.with_configurations(settings)
    plan, tuned_on = study.plan, range(sweep.tuned_on)
    everywhere, trials = range(len(plan.instances)), range(len(plan.configurations))

    def spread(runs: float, instances: range, among: range) -> list[tuple[Cell, float]]:
        block = Block("trial", instances, among, 1, sweep.replications)
        return [(cell, runs / (len(instances) * len(among))) for cell in plan.cells([block])]

    if is_race:
        trying = spread(sweep.expected_race_runs, tuned_on, trials)
    else:
        block = Block("trial", tuned_on, trials, 1, sweep.replications)
        trying = list(stored.missing(plan, plan.cells([block])))
    sample, fresh = trials[:: math.ceil(len(trials) / _SETTINGS_SAMPLED)], sweep.confirmations
    steps = (len(sweep.space.dimensions) - 1) * len(sweep.ablation_instances)
    testing = [
        *spread(fresh * len(everywhere), everywhere, trials[:1]),
        *spread(fresh * len(everywhere), everywhere, sample),
        *spread(fresh * steps, sweep.ablation_instances, sample),
    ]
    done, finished = _earlier_runs(sweep, stored)
    if is_race:
        left = _without(done, trying + testing)
    else:
        tried = len(block) - round(count(trying))
        left, done = trying + _without(max(0, done - tried), testing), max(done, tried)
    left = [] if finished else left
    if not is_race:
        return Workload(study, done, left, left, count(left))
    at_once = _RUNS_QUEUED_PER_TRIAL * sweep.table.parallel
    why = "a race queues no more runs, unless you raise `parallel`"
    return Workload(study, done, left, left, at_once, why)


def count(work: Iterable[tuple[Cell, float]]) -> float:
    return math.fsum(runs for _, runs in work)


def _without(done: int, work: list[tuple[Cell, float]]) -> list[tuple[Cell, float]]:
    share_left = max(0.0, 1 - done / count(work))
    return [(cell, runs * share_left) for cell, runs in work]


def _sampled_settings(sweep: Sweep) -> Iterator[Configuration]:
    uniform, space = random.Random(0).random, sweep.space
    drawn = (space.at_shares([uniform() for _ in space.dimensions]) for _ in range(_SETTINGS_TRIED))
    return itertools.islice(filter(sweep.admits, drawn), _SETTINGS_SAMPLED)


def _earlier_runs(sweep: Sweep, stored: StoredRuns) -> tuple[int, bool]:
    """How many runs the folder holds of this same sweep, and whether they are all of it."""
    manifest, plan = find_manifest(stored.folder), sweep.study.plan
    if not manifest or not (record := manifest.plan.sweep):
        return 0, False
    old, settings = manifest.plan, record["settings"]
    keys = settings.keys() | sweep.settings.keys()
    edited = {key for key in keys if settings.get(key) != sweep.settings.get(key)}
    before, now = ((p.seed, p.budget, [i.id for i in p.instances]) for p in (old, plan))
    if before != now or edited - (_SIZE_KEYS if sweep.method == "tpe" else set()):
        return 0, False
    missing = round(count(stored.missing(old, old.cells())))
    return len(old) - missing, old.finished and not edited and not missing
