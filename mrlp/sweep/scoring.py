"""Doing a sweep's runs, and giving each its score."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from mrlp.analysis.sweeps.scores import run_scores
from mrlp.execution.campaign import Campaign
from mrlp.execution.run_values import RunValues
from mrlp.search.algorithm import Configuration
from mrlp.study.plan import Block, Plan


class ScoreBoard:
    """Knows every run that has ended, in this invocation or an earlier one. A failure is NaN."""

    def __init__(self, campaign: Campaign, score: str) -> None:
        self._campaign, self._score = campaign, score
        self.store, self.has_worked = campaign.store, False
        self._indices = {instance.id: k for k, instance in enumerate(self.plan.instances)}
        self._reader = RunValues(self.plan, score)
        self._values = dict(self._reader.stored_in(self.store.folder))

    @property
    def plan(self) -> Plan:
        return self._campaign.study.plan

    @property
    def capacity(self) -> int:
        """The workers that the pool could have."""
        return self._campaign.counts.capacity

    def show_progress(self, note: str, *, share_planned: float) -> None:
        self._campaign.counts.note = note
        self._campaign.expect_more(1 / share_planned - 1)

    def add(self, configurations: Sequence[Configuration]) -> list[int]:
        """Put configurations into the plan, and return their indices."""
        study = self._campaign.study.with_configurations(configurations)
        self.store.replan(study)
        return list(map(study.index_of, configurations))

    def note(self, **entries: object) -> None:
        """Put entries into the plan's `SweepRecord`."""
        record = {**(self.plan.sweep or {}), **entries}
        self.store.replan(self._campaign.study.with_plan(sweep=record))

    def submit(self, new: Iterable[Block], every: Iterable[Block]) -> None:
        """Queue the `new` runs, with which the plan has `every` one of these."""
        self.store.replan(self._campaign.study.with_plan(blocks=tuple(every)))
        self._campaign.submit(self.plan.cells(new))

    def work_if_busy(self) -> None:
        """Let the workers go on for a moment."""
        if not self._campaign.busy:
            return
        outcome, self.has_worked = self._campaign.step(), True
        for rows in outcome.rows:
            self._values.update(self._reader.of(rows))
        self._values.update((failure.run.id, math.nan) for failure in outcome.failures)

    def wait_for(self, blocks: Sequence[Block]) -> tuple[list[int], list[float]]:
        """Work until these runs have ended, and return the instance and the score of each."""
        runs = list(self.plan.runs(self.plan.cells(blocks)))
        for run in runs:
            while run.id not in self._values:
                assert self._campaign.busy, f"{run} was never queued"
                self.work_if_busy()
        instances = [self._indices[run.cell.instance.id] for run in runs]
        values = np.array([self._values[run.id] for run in runs])
        return instances, run_scores(self._score, values, self.plan.instances, instances).tolist()
