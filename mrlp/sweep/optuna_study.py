"""Optuna's two jobs: proposing trials, and a journal that optuna-dashboard opens."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import optuna
from optuna.storages.journal import BaseJournalBackend
from optuna.trial import FrozenTrial, TrialState

from mrlp.study.plan import seed_of
from mrlp.sweep.designs import Setting
from mrlp.sweep.space import Range
from mrlp.sweep.sweep_file import Sweep
from mrlp.sweep.trial import Trial

_STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}


@contextmanager
def quiet_optuna() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)


class Proposer:
    """TPE, as a function of the seed, the trial's number and the trials told so far."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._study = optuna.create_study(direction="maximize")
        self._space = {name: dimension.distribution() for name, dimension in sweep.space.items()}
        self._asked: dict[int, optuna.Trial] = {}

    def ask(self, number: int) -> Setting:
        # A sampler's generator is not stored, so one that lived on would differ after a resume.
        seed = seed_of(self._sweep.study.plan.seed, "trial", number) % 2**32
        self._study.sampler = optuna.samplers.TPESampler(seed=seed)
        asked = self._asked[number] = self._study.ask(self._space)
        return {name: self._sweep.space[name].value(x) for name, x in asked.params.items()}

    def tell(self, trial: Trial) -> None:
        asked = self._asked.pop(trial.number, None)
        if asked is None:  # the baseline, from which TPE can learn only if it lies in the space
            finished = _finished(self._sweep, trial)
            if finished.distributions == self._space:
                self._study.add_trial(finished)
        elif trial.state == "complete":
            self._study.tell(asked, trial.score)
        else:
            if trial.state == "pruned":
                asked.report(trial.score, step=trial.scores.shape[1])
            self._study.tell(asked, state=_STATES[trial.state])


class _Lines(BaseJournalBackend):
    def __init__(self) -> None:
        self.lines: list[str] = []

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.lines[log_number_from:]]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self.lines += (json.dumps(log) + "\n" for log in logs)


class Journal:
    """Finished trials only, written whole: no torn line, stale lock or RUNNING trial can remain."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._lines = sweep, _Lines()
        storage = optuna.storages.JournalStorage(self._lines)
        name = sweep.study.plan.name
        self._study = optuna.create_study(storage=storage, study_name=name, direction="maximize")

    def add(self, trial: Trial) -> None:
        self._study.add_trial(_finished(self._sweep, trial))

    def encode(self) -> bytes:
        return "".join(self._lines.lines).encode()


def _finished(sweep: Sweep, trial: Trial) -> FrozenTrial:
    values = trial.configuration.values
    found = {
        name: sweep.space[name].coordinate(values[name]) for name in sweep.space if name in values
    }
    coordinates = {name: x for name, x in found.items() if x is not None}
    # Optuna refuses two lists of choices for one parameter, so all trials get the baseline's too.
    extras = {
        name: x if isinstance(sweep.space[name], Range) else sweep.baseline.values.get(name)
        for name, x in coordinates.items()
    }
    scored = trial.state != "failed"
    return optuna.trial.create_trial(
        state=_STATES[trial.state],
        value=trial.score if scored else None,
        params=coordinates,
        distributions={name: sweep.space[name].distribution(x) for name, x in extras.items()},
        intermediate_values={trial.scores.shape[1]: trial.score} if scored else {},
        user_attrs={"parameters": dict(values), "baseline": trial.number == 0},
    )
