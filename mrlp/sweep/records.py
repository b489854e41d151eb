"""What a sweep writes beside its runs: the trials, the journal and the winner's study file."""

import time
from collections.abc import Callable

import pandas as pd

from mrlp.analysis.sweeps.scores import adjusted_scores
from mrlp.analysis.tables.summary import column_of, parameter_columns
from mrlp.files.toml_file import toml_value
from mrlp.problem import paper
from mrlp.search.user_files import ENTRY_FILE
from mrlp.store import tables
from mrlp.store.manifest import instance_file, plugin_folder
from mrlp.store.writer import JOURNAL, WINNER, Store
from mrlp.study.plan import PlannedConfiguration
from mrlp.sweep.dimensions import Range
from mrlp.sweep.optuna_study import journal_of
from mrlp.sweep.sweep_file import Sweep
from mrlp.sweep.trial import Trial

_WINNER_CODE = plugin_folder("winner")
_LEAST_PAUSE = 5.0  # seconds between two saves
_PAUSE_PER_SECOND_SPENT = 50  # so that saving thousands of trials takes little of the driver's time


class TrialLog:
    """Keeps `trials.parquet` and Optuna's journal in step with a sweep's trials."""

    def __init__(self, sweep: Sweep, store: Store, trials: Callable[[], list[Trial]]) -> None:
        self._sweep, self._store, self._trials = sweep, store, trials
        self._due = time.monotonic()

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        started, sweep, trials = time.process_time(), self._sweep, self._trials()
        frame = _frame(sweep, trials)
        values = frame.get("adjusted_score", frame["score"])
        self._store.make_way_for_trials()
        self._store.write_file(
            JOURNAL, journal_of(sweep.study.plan.name, sweep.space, trials, values)
        )
        self._store.write_file(tables.TRIALS, tables.encode_frame(frame))
        pause = _PAUSE_PER_SECOND_SPENT * (time.process_time() - started)
        self._due = time.monotonic() + max(_LEAST_PAUSE, pause)


def _frame(sweep: Sweep, trials: list[Trial]) -> pd.DataFrame:
    dimensions = sweep.space.dimensions
    settings = [
        {
            name: t.configuration.values[name]
            for name in dimensions
            if name in t.configuration.values
        }
        for t in trials
    ]
    frame = pd.DataFrame({"trial": range(len(trials))}).join(parameter_columns(settings))
    frame["score"] = pd.Series([trial.score for trial in trials], dtype=float)
    frame["state"] = pd.Series([trial.state for trial in trials], dtype=str)
    frame["runs"] = pd.Series([trial.runs for trial in trials], dtype=int)
    frame["baseline"] = frame["trial"] == 0
    for name, dimension in dimensions.items():
        if isinstance(dimension, Range) and dimension.power:
            factors = [dimension.coordinate(s[name]) if name in s else None for s in settings]
            frame[f"{column_of(name)}_factor"] = pd.Series(factors, dtype=float)
    ids = [PlannedConfiguration.of(t.configuration).id if t.runs else "" for t in trials]
    frame["configuration_id"] = pd.Series(ids, dtype=str)
    if sweep.method == "tpe":
        adjusted = adjusted_scores([t.instances for t in trials], [t.scores for t in trials])
        frame["adjusted_score"] = adjusted.means
    return frame


def winner_files(sweep: Sweep, winner: Trial) -> dict[str, bytes]:
    """By name, a study that reads its instances and any code from the results folder."""
    plan, algorithm = sweep.study.plan, winner.configuration.algorithm
    built_in = {(name, paper.built_in(name).id) for name in paper.built_in_names()}
    keys = {
        "name": f"{plan.name[:190]}-winner",
        "instances": [
            i.name if (i.name, i.id) in built_in else instance_file(i.id) for i in plan.instances
        ],
        "replications": sweep.replications,
        "seed": plan.seed + 1,
        "budget": {plan.budget.unit: plan.budget.amount},
    }
    code: dict[str, bytes] = {}
    first = next(iter(sweep.study.instances.values()))
    if first.functions:  # an instance file names no code, and a study has one folder for it
        keys |= {"objectives": first.objectives.names, "plugins": _WINNER_CODE}
        for sources in (algorithm.sources, *(f.code.sources for f in first.functions if f.code)):
            code |= {f"{_WINNER_CODE}/{name}": content for name, content in sources.items()}
    elif algorithm.sources:
        keys["plugins"] = plugin_folder(algorithm.version)
    entry = {"name": algorithm.name, **winner.configuration.values}
    if algorithm.deterministic:
        entry["deterministic"] = True
    lines = [
        f"# The sweep's best configuration, trial {winner.number}.",
        "# The seed is new, because the runs that chose it would flatter it.",
        *(f"{key} = {toml_value(value)}" for key, value in keys.items()),
        "\n[[algorithms]]",
        *(
            f"{key if key.isascii() else toml_value(key)} = {toml_value(value)}"
            for key, value in entry.items()
        ),
    ]
    text = "\n".join([*lines, ""]).encode() + algorithm.sources.get(ENTRY_FILE, b"")
    return code | {WINNER: text}
