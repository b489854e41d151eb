"""Getting a sweep's trials run: all at once for a fixed design, and round by round for a race."""

import logging
import math
from collections import deque
from itertools import chain

from mrlp.search.algorithm import Configuration
from mrlp.study.plan import Block
from mrlp.sweep.confirmation import ablation_path
from mrlp.sweep.history import Round, history_for
from mrlp.sweep.racing import Race
from mrlp.sweep.records import TrialLog
from mrlp.sweep.run_order import RunOrder
from mrlp.sweep.scoring import ScoreBoard
from mrlp.sweep.sweep_file import Sweep
from mrlp.sweep.trial import Trial

# Runs differ in length, so a round needs about two for each worker to keep them all busy.
_RUNS_PER_WORKER = 2
_ROUNDS_QUEUED = 1.5  # on average: the older of two rounds is half done

_log = logging.getLogger(__name__)


class DesignRunner:
    """A grid or Sobol sweep, in which every trial has every run."""

    def __init__(self, sweep: Sweep, board: ScoreBoard) -> None:
        self._sweep, self._board = sweep, board
        self._finished: list[Trial] = []

    def run(self, log: TrialLog) -> None:
        sweep = self._sweep
        design = [sweep.baseline, *sweep.design]
        # A Sobol design keeps the points that cannot be run, since its groups go by position.
        admitted = {number: c for number, c in enumerate(design) if number == 0 or sweep.admits(c)}
        indices = dict(zip(admitted, self._board.add(list(admitted.values())), strict=True))
        blocks = tuple(map(self._block, range(len(self._board.plan.configurations))))
        for block in blocks:  # one by one, so that trials end in their order
            self._board.submit([block], blocks)
        for number, configuration in enumerate(design):
            self._board.show_progress(f"{number:,}/{len(design):,} trials", share_planned=1)
            trial = Trial(number, configuration)
            if number in indices:
                trial.count(*self._board.wait_for([self._block(indices[number])]))
            else:
                trial.state = "skipped"
            self._finished.append(trial)
            if self._board.has_worked:  # before that, the stored table may list more trials
                log.save_if_due()

    def trials(self) -> list[Trial]:
        return self._finished

    def winner(self) -> Trial | None:
        """The best score, and the earliest of equals. None if there is no baseline to beat."""
        if self._finished[0].state != "complete":
            return None
        complete = (trial for trial in self._finished if trial.state == "complete")
        return max(complete, key=lambda trial: trial.score)

    def path_to(self, winner: Trial) -> list[Configuration]:
        return [self._sweep.baseline, winner.configuration]

    def _block(self, index: int) -> Block:
        return Block("trial", range(self._sweep.tuned_on), [index], 1, self._sweep.replications)


class RaceRunner:
    """A tuning sweep. It keeps the plan, and the race's history in it, in step with the race."""

    def __init__(self, sweep: Sweep, board: ScoreBoard) -> None:
        self._sweep, self._board = sweep, board
        self._race = Race(sweep, history_for(sweep, board.store))
        self._order = RunOrder(sweep.tuned_on, sweep.study.plan.seed)
        self._indices: list[int] = []  # of each trial's configuration in the plan
        self._submitted = Round()
        self._planned: dict[int, list[Block]] = {}  # by index, which dropped trials may share
        self._under_way: deque[dict[int, list[Block]]] = deque()  # each round's runs, by trial
        self._warned_of_idling = False

    def run(self, log: TrialLog) -> None:
        race = self._race
        self._start(race.history.rounds)
        while race.searching:
            self._count_rounds(log, leave=1)
            self._start([race.search_round(self._board.work_if_busy)])
            self._warn_if_idle()
        self._count_rounds(log, leave=0)
        while allotted := race.final_round():
            self._start([allotted])
            self._count_rounds(log, leave=0)
        self._note_history()

    def trials(self) -> list[Trial]:
        return self._race.settle()

    def winner(self) -> Trial | None:
        return self._race.winner()

    def path_to(self, winner: Trial) -> list[Configuration]:
        sweep, history = self._sweep, self._race.history
        if not sweep.ablation_instances:
            return [sweep.baseline, winner.configuration]
        if not history.path or history.path[-1].identity != winner.configuration.identity:
            history.path = ablation_path(sweep, winner.configuration, self._race.regression())
            self._note_history()
        return history.path

    def _start(self, rounds: list[Round]) -> None:
        """Put rounds into the plan, and queue the runs that are not stored."""
        new_trials = self._race.trials[len(self._indices) :]
        self._indices += self._board.add([trial.configuration for trial in new_trials])
        added: list[Block] = []
        for allotted in rounds:
            self._under_way.append({})
            for number, runs in allotted.items():
                index, counted = self._indices[number], self._submitted.get(number, 0)
                self._under_way[-1][number] = self._blocks(number, counted, runs)
                planned = sum(map(len, self._planned.get(index, [])))
                added += self._blocks(number, planned, runs)
                self._planned[index] = self._blocks(number, 0, max(planned, runs))
            self._submitted |= allotted
        self._note_history()
        self._board.submit(added, chain.from_iterable(self._planned.values()))

    def _note_history(self) -> None:
        configurations = self._board.plan.configurations
        ids = [configurations[index].id for index in self._indices]
        self._board.note(race=self._race.history.encode(ids))

    def _blocks(self, number: int, start: int, stop: int) -> list[Block]:
        identity = self._race.trials[number].configuration.identity
        return list(self._order.blocks(self._indices[number], identity, start, stop))

    def _count_rounds(self, log: TrialLog, *, leave: int) -> None:
        while len(self._under_way) > leave:
            self._show_progress()
            for number, blocks in self._under_way.popleft().items():
                self._race.trials[number].count(*self._board.wait_for(blocks))
            if len(self._under_way) <= 1:  # before that, the stored table may list more trials
                log.save_if_due()

    def _show_progress(self) -> None:
        sweep, race = self._sweep, self._race
        share = len(race.trials) / sweep.trials if race.searching or sweep.table.runs else 1.0
        if sweep.table.runs:
            share = max(share, race.runs_planned / sweep.table.runs)
        stage = "trials" if race.searching else "trials, testing the best"
        self._board.show_progress(f"{len(race.trials):,} {stage}", share_planned=min(share, 1))

    def _warn_if_idle(self) -> None:
        race, workers = self._race, self._board.capacity
        queued = _ROUNDS_QUEUED * race.round_size * race.runs_per_new_trial
        if queued < workers and race.searching and not self._warned_of_idling:
            self._warned_of_idling = True
            enough = 2 * math.ceil(_RUNS_PER_WORKER * workers / race.runs_per_new_trial)
            _log.warning(
                "With parallel = %d, only about %d of %d workers have a run. To keep them busy, set"
                " parallel = %d in [sweep] and run it again; the trials so far are kept.",
                self._sweep.table.parallel, queued, workers, enough,
            )  # fmt: skip
