"""The tuner's decisions: which trials to add, and which get more runs.

A race goes in rounds. A round of the search adds trials with a few runs each, and gives about as
many runs again to the elite: the trials that lead, or may yet lead. It is planned from all rounds
but the last one, which is still running. So workers always have work, and yet no decision depends
on timing. The final rounds halve the elite until two trials remain.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from mrlp.analysis.sweeps.scores import Scores, adjusted_scores
from mrlp.search.algorithm import Configuration
from mrlp.study.plan import seed_of
from mrlp.sweep.history import History, Round
from mrlp.sweep.optuna_study import RANDOM_TRIALS, Proposer
from mrlp.sweep.regression import Regression
from mrlp.sweep.sweep_file import Sweep
from mrlp.sweep.trial import Trial

_OPTIMISM = 2.0  # standard errors by which a trial may still be better than its estimate
_FEWEST_FINAL_RUNS = 12  # that a finalist should gain in a round
_REMEMBERED = 150  # the regression takes so many of the most tested trials, and of the latest
_MOST_NEW_TRIALS = 1000  # in a round, since the regression's time grows with the cube


class Race:
    """Plans rounds from the runs that its trials have counted. It does no runs itself."""

    def __init__(self, sweep: Sweep, history: History) -> None:
        self._sweep, self.history = sweep, history
        self.trials = [Trial(k, each) for k, each in enumerate(history.configurations)]
        for stored in history.rounds:
            self._note(stored)
        self._tried = {configuration.identity for configuration in history.configurations}

    @property
    def runs_planned(self) -> int:
        return sum(trial.planned for trial in self.trials)

    @property
    def searching(self) -> bool:
        return self.history.search_rounds is None

    @property
    def round_size(self) -> int:
        """The new trials in a round of the search. Two rounds are under way."""
        return min(math.ceil(self._sweep.table.parallel / 2), _MOST_NEW_TRIALS)

    @property
    def runs_per_new_trial(self) -> int:
        """Its own and, in a race, as many for the elite."""
        return self._sweep.first_runs(len(self.trials)) * (2 if self._sweep.table.racing else 1)

    def search_round(self, keep_working: Callable[[], None] = lambda: None) -> Round:
        """All rounds but the last must be counted. `keep_working` is called between proposals."""
        sweep, size = self._sweep, self.round_size
        first, each = self._sweep.first_runs(len(self.trials)), self.runs_per_new_trial
        allotted = Round()
        if not self.trials:
            allotted[self._enter(sweep.baseline)] = sweep.baseline_runs
        left = sweep.search_runs - self.runs_planned - sum(allotted.values())
        room = min(sweep.trials - len(self.trials), left // each)
        candidates = self._candidates()
        regression = Regression(sweep.space, candidates) if candidates else None
        added = 0
        for configuration in self._proposals(max(0, min(size, room)), candidates, regression):
            allotted[self._enter(configuration)] = first
            added += 1
            keep_working()
        if regression:
            allotted |= self._promotions(candidates, regression, added * first, first)
        if added < size:
            self.history.search_rounds = len(self.history.rounds)
        return self._record(allotted)

    def final_round(self) -> Round | None:
        """All rounds must be counted. None when the race is over."""
        candidates, last = self._candidates(), self.history.last_final_round
        # If the last two both failed, the next best take their place.
        decided = last and len(last) <= 2 and any(self.trials[k].state != "failed" for k in last)
        if self.history.over or not candidates or decided:
            self.history.over = True
            if self.history.winner is None and self.trials[0].state != "failed":
                self.history.winner = self._best_finisher().number
            return None
        regression = Regression(self._sweep.space, candidates)
        count = self._finalists() if last is None else max(2, math.ceil(len(last) / 2))
        merit = regression.means + (regression.errors if count > 2 else 0)
        finalists = [candidates[k] for k in _descending(merit)[:count]]
        runs = self._final_runs(finalists)
        return self._record({trial.number: max(trial.planned, runs) for trial in finalists})

    def settle(self) -> list[Trial]:
        """The trials that have counted runs, each with its state as things stand."""
        finalists = {trial.number for trial in self._finishers()}
        counted = [trial for trial in self.trials if trial.runs]
        for trial in counted:
            if trial.state != "failed":
                trial.state = "complete" if trial.number in finalists | {0} else "pruned"
        return counted

    def winner(self) -> Trial | None:
        """None until the race is over, and if there is no baseline to beat."""
        return None if self.history.winner is None else self.trials[self.history.winner]

    def regression(self) -> Regression:
        return Regression(self._sweep.space, self._candidates())

    def _best_finisher(self) -> Trial:
        """By adjusted score; the earliest of equals."""
        trials = self.trials
        means = adjusted_scores([t.instances for t in trials], [t.scores for t in trials]).means
        return max(self._finishers() or trials[:1], key=lambda trial: means[trial.number])

    def _finishers(self) -> list[Trial]:
        """The last two finalists, and all that had every run which `replications` allows."""
        last = self.history.last_final_round or {}
        return [
            trial
            for trial in self.trials
            if (trial.number in last or trial.runs >= self._sweep.most_trial_runs)
            and trial.state != "failed"
        ]

    def _candidates(self) -> list[Trial]:
        sound = [
            trial
            for trial in self.trials
            if trial.runs and trial.state != "failed" and trial.number not in self.history.dropped
        ]
        latest = max(_REMEMBERED, min(self._sweep.table.parallel, _MOST_NEW_TRIALS))
        older = sorted(sound[:-latest], key=lambda trial: (trial.runs, trial.number))
        return sorted(older[-_REMEMBERED:], key=lambda trial: trial.number) + sound[-latest:]

    def _proposals(
        self, count: int, candidates: list[Trial], regression: Regression | None
    ) -> Iterator[Configuration]:
        """Stored proposals and starts come first. Then TPE and the regression take turns.

        TPE searches the whole space. The regression is better at the last steps to a hill's top.
        """
        proposer, informed = None, len(candidates) >= RANDOM_TRIALS
        for _ in range(count):
            seed = seed_of(self._sweep.study.plan.seed, "trial", len(self.trials))
            known: Iterable[Configuration] = self.history.waiting
            if regression and informed and len(self.trials) % 2:
                known = itertools.chain(known, regression.promising(seed))
            configuration = next(filter(self._is_wanted, known), None)
            if configuration is None:
                proposer = proposer or self._proposer(candidates, regression)
                configuration = proposer.propose(seed, self._is_wanted)
            if configuration is None:
                return
            if proposer:
                proposer.avoid(configuration)
            yield configuration

    def _proposer(self, candidates: list[Trial], regression: Regression | None) -> Proposer:
        """TPE gets the regression's estimates, in which a few runs count for only a few."""
        means = regression.means.tolist() if regression else []
        estimates = [(t.configuration, mean) for t, mean in zip(candidates, means, strict=True)]
        failed = [trial for trial in self.trials if trial.state == "failed"][-_REMEMBERED:]
        estimates += [(trial.configuration, min(means, default=0.0) - 1) for trial in failed]
        under_way = [trial.configuration for trial in self.trials if not trial.runs]
        return Proposer(self._sweep.space, estimates, under_way)

    def _is_wanted(self, configuration: Configuration) -> bool:
        return configuration.identity not in self._tried and self._sweep.admits(configuration)

    def _promotions(
        self, candidates: list[Trial], regression: Regression, runs: int, first: int
    ) -> Round:
        """More runs for the leader, and for those with the best chance to pass it."""
        means, hopes = regression.means, regression.means + _OPTIMISM * regression.errors
        leader = int(means.argmax())
        allotted = Round()
        for k in [leader, *_descending(hopes)]:
            trial = candidates[k]
            if runs <= 0 or hopes[k] < means[leader]:
                break
            more = min(first, runs, self._sweep.most_trial_runs - trial.planned)
            if more > 0 and trial.planned == trial.runs and trial.number not in allotted:
                allotted[trial.number] = trial.planned + more
                runs -= more
        return allotted

    def _finalists(self) -> int:
        """As many as the budget can test well, and a power of two."""
        budget, count = self._sweep.table.runs, 4
        if not budget:
            return max(4, min(64, (1 << (len(self.trials) // 4).bit_length()) // 2))
        left = budget - self.runs_planned
        while 2 * count * math.log2(2 * count) * _FEWEST_FINAL_RUNS <= left:
            count *= 2
        return count

    def _final_runs(self, finalists: Sequence[Trial]) -> int:
        """The runs that each finalist is brought up to."""
        budget, most = self._sweep.table.runs, self._sweep.most_trial_runs
        rounds_left = max(1, math.ceil(math.log2(len(finalists))))
        if not budget:
            return math.ceil(most / (1 << (rounds_left - 1)))
        if len(finalists) == 1:
            return 0
        runs = max(0, budget - self.runs_planned) // rounds_left
        had = np.sort([trial.planned for trial in finalists])
        # Spent on the k least tested alone, the runs would bring them to these levels.
        levels = (runs + had.cumsum()) // np.arange(1, len(had) + 1)
        return min(most, int(levels.min()))

    def _enter(self, configuration: Configuration) -> int:
        self.trials.append(Trial(len(self.trials), configuration))
        self._tried.add(configuration.identity)
        return len(self.trials) - 1

    def _record(self, allotted: Round) -> Round:
        self.history.configurations = [trial.configuration for trial in self.trials]
        self.history.rounds.append(allotted)
        self._note(allotted)
        return allotted

    def _note(self, allotted: Round) -> None:
        for number, runs in allotted.items():
            self.trials[number].planned = runs


def _descending(values: Scores) -> list[int]:
    return list(np.argsort(np.negative(values), kind="stable").tolist())
