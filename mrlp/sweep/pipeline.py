"""The trials of a sweep, kept in flight so that timing cannot change them.

Trial t is proposed when trial t − `parallel` and all before it have been told, however long the
others take. Nothing but the stored runs is needed to resume: the sweep is played again from the
start, and a run that is stored ends at once.
"""

from collections import deque

import numpy as np

from mrlp.execution.campaign import Campaign
from mrlp.study.plan import Block
from mrlp.sweep.optuna_study import Proposer
from mrlp.sweep.racing import clearly_worse, stages
from mrlp.sweep.scoring import ScoreBoard
from mrlp.sweep.sweep_file import Sweep
from mrlp.sweep.trial import Trial

_FIXED_TRIALS_IN_FLIGHT = 1000


class Pipeline:
    def __init__(self, sweep: Sweep, campaign: Campaign, board: ScoreBoard) -> None:
        self._sweep, self._campaign, self._board = sweep, campaign, board
        self._proposer = Proposer(sweep) if sweep.method == "tpe" else None
        self._width = sweep.table.parallel if self._proposer else _FIXED_TRIALS_IN_FLIGHT
        self._in_flight: deque[Trial] = deque()
        self.finished: list[Trial] = []
        self.best: Trial | None = None  # among the complete trials; the earliest of equals

    @property
    def unproposed(self) -> int:
        return self._sweep.trials - len(self.finished) - len(self._in_flight)

    @property
    def done(self) -> bool:
        return len(self.finished) == self._sweep.trials

    def advance(self) -> None:
        """Do all that can be done without waiting for a run."""
        for trial in self._in_flight:
            self._judge(trial)
        while not self.done:
            while self.unproposed and len(self._in_flight) < self._width:
                self._propose()
            self._judge(self._in_flight[0])
            if self._in_flight[0].state == "running":
                return
            self._retire(self._in_flight.popleft())

    def _propose(self) -> None:
        sweep, number = self._sweep, self._sweep.trials - self.unproposed
        configuration, counts, rival = sweep.baseline, [sweep.replications], None
        if number and self._proposer:
            configuration = sweep.configure(self._proposer.ask(number))
            if sweep.table.racing:
                counts = stages(sweep.tuned_on, sweep.replications)
                rival = self.best or (self.finished or self._in_flight)[0]
        elif number:
            configuration = sweep.configure(sweep.settings[number - 1])
        trial = Trial(number, configuration, sweep.study.add(configuration), counts, rival)
        self._in_flight.append(trial)
        self._start_stage(trial)
        self._judge(trial)

    def _start_stage(self, trial: Trial) -> None:
        blocks, instances = self._sweep.study.plan.blocks, range(self._sweep.tuned_on)
        wanted = Block("trial", instances, [trial.place], 1, trial.stages.pop(0))
        # Block k is all the runs of configuration k, which two trials may share.
        if trial.place == len(blocks):
            blocks.append(Block("trial", instances, [trial.place], 1, 0))
        if (had := blocks[trial.place].last) < wanted.last:
            blocks[trial.place] = wanted
            self._campaign.extend(Block("trial", instances, [trial.place], had + 1, wanted.last))
        trial.run_ids = self._board.run_ids(wanted)
        trial.awaited = trial.run_ids.copy()

    def _judge(self, trial: Trial) -> None:
        rival = trial.rival
        while trial.state == "running" and not (rival and rival.state == "running"):
            while trial.awaited and self._board.has(trial.awaited[-1]):
                trial.awaited.pop()
            if trial.awaited:
                return
            trial.scores = self._board.scores(range(self._sweep.tuned_on), trial.run_ids)
            trial.run_ids = []
            if np.isnan(trial.scores).any():
                trial.state = "failed"
            elif not trial.stages:
                trial.state = "complete"
            elif rival and rival.state == "complete" and clearly_worse(trial.scores, rival.scores):
                trial.state = "pruned"
            else:
                self._start_stage(trial)

    def _retire(self, trial: Trial) -> None:
        if self._proposer:
            self._proposer.tell(trial)
        if trial.state == "complete" and (self.best is None or trial.score > self.best.score):
            self.best = trial
        self.finished.append(trial)
