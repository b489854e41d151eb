"""Sequential replications: each instance gets more seeds until its comparisons are decided.

How far an instance goes is a function of its runs' outcomes alone. So neither timing, workers nor
kills can change it, and a resumed study works it out again from the stored runs.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mrlp.analysis.statistics.family import Floats
from mrlp.analysis.statistics.sequential import is_decided
from mrlp.execution.campaign import Campaign
from mrlp.execution.run_values import RunValues
from mrlp.execution.scheduling.pace import effort_of
from mrlp.execution.scheduling.scheduler import EndedRuns
from mrlp.store.folder import Folder
from mrlp.store.tables import read_failures
from mrlp.study.plan import Cell, Plan


class Stops:
    """Knows the value of each run that has ended, which is NaN for one that failed."""

    def __init__(self, plan: Plan, folder: Folder) -> None:
        self._plan, self._reader = plan, RunValues(plan)
        self._values = dict.fromkeys(read_failures(folder), math.nan)
        self._values.update(self._reader.stored_in(folder))
        self._undecided: dict[str, int] = {}  # by instance id, its last look that is known to be

    def take(self, ended: EndedRuns) -> list[str]:
        """Note these runs, and return the id of each one's instance."""
        instances = [failure.run.cell.instance.id for failure in ended.failures]
        self._values.update((failure.run.id, math.nan) for failure in ended.failures)
        for rows in ended.rows:
            instances += (own := rows["instance_id"].to_pylist())
            for (run_id, value), instance_id in zip(self._reader.of(rows), own, strict=True):
                if run_id in self._values:  # it had failed, so earlier looks may end otherwise
                    self._undecided.pop(instance_id, None)
                self._values[run_id] = value
        return instances

    def values(self, instance: int, seeds: int) -> Floats:
        """[configuration, seed], NaN where a run has not ended well."""
        values = np.empty((len(self._plan.configurations), seeds))
        for row, cell in zip(values, _cells(self._plan, instance, 1, seeds), strict=True):
            # The one run of a deterministic configuration fills its row.
            row[:] = [self._values.get(run.id, math.nan) for run in self._plan.runs([cell])]
        return values

    def advanced(self, plan: Plan, instances: Iterable[int]) -> Plan:
        """The plan with these instances at their stops, or at the first looks that lack runs."""
        seeds, growing = plan.seeds, set(plan.growing)
        for instance in instances:
            seeds[instance], stopped = self._reach(instance)
            if stopped:
                growing.discard(instance)
            else:
                growing.add(instance)
        return replace(plan.with_seeds(seeds), growing=sorted(growing))

    def _reach(self, instance: int) -> tuple[int, bool]:
        plan, instance_id = self._plan, self._plan.instances[instance].id
        for look in plan.looks:
            if look <= self._undecided.get(instance_id, 0):
                continue
            if any(
                run.id not in self._values for run in plan.runs(_cells(plan, instance, 1, look))
            ):
                return look, False
            values = self.values(instance, look)
            hopeless = np.isnan(values).all()
            if look == plan.looks[-1] or hopeless or is_decided(plan, instance, values):
                break
            self._undecided[instance_id] = look
        return look, True


def _cells(plan: Plan, instance: int, first: int, last: int) -> Iterable[Cell]:
    return plan.cells(plan.study_blocks([instance], range(len(plan.configurations)), first, last))


def run_sequentially(campaign: Campaign) -> None:
    """Instances go on independently, so workers never wait for the slowest."""
    plan, store = campaign.study.plan, campaign.store
    stops, indices = Stops(plan, store.folder), {i.id: k for k, i in enumerate(plan.instances)}
    queued = dict.fromkeys(plan.seeds, 0)  # the last replication of each instance
    under_way: Counter[int] = Counter()
    efforts = {i: sum(map(effort_of, _cells(plan, i, 2, 2))) for i in queued}  # of a further seed
    due = set(queued)
    while due or campaign.busy:
        if due:
            plan = stops.advanced(plan, due)
            seeds = plan.seeds
            cells = [cell for i in sorted(due) for cell in _cells(plan, i, queued[i] + 1, seeds[i])]
            queued |= seeds
            missing = (run for run in plan.runs(cells) if run.id not in store.done)
            under_way.update(indices[run.cell.instance.id] for run in missing)
            store.replan(replace(campaign.study, plan=plan))
            campaign.submit(cells)
            counts, most = campaign.counts, plan.most_replications
            counts.note = f"{len(seeds) - len(plan.growing)}/{len(seeds)} instances ended"
            # So the time left is an upper bound, which only falls.
            counts.effort_to_come = sum(efforts[i] * (most - seeds[i]) for i in plan.growing)
        ended = [indices[each] for each in stops.take(campaign.step())] if campaign.busy else []
        under_way.subtract(ended)
        due = {instance for instance in ended if not under_way[instance]}


def wrong_stops(plan: Plan, folder: Folder) -> Iterator[str]:
    """For `verify`: each instance that has ended elsewhere than its stored runs say."""
    ended = {k: seeds for k, seeds in plan.seeds.items() if plan.looks and k not in plan.growing}
    if ended:
        again = Stops(plan, folder).advanced(plan, ended)
        seeds = again.seeds
        for instance, had in ended.items():
            # An earlier look that lacks runs is a matter of missing runs.
            if seeds[instance] > had or (seeds[instance] < had and instance not in again.growing):
                name = plan.instances[instance].name
                yield f"{name} stopped at {had} seeds, but its runs give another stop."
