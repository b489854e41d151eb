"""Sweep files."""

import logging
import math
import random
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, cast

from pydantic import BeforeValidator, Field

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.toml_file import Schema, validate
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import BUILT_IN as OBJECTIVES
from mrlp.search.algorithm import Configuration
from mrlp.search.catalog import find_algorithm
from mrlp.study.plan import MOST_CONFIGURATIONS, MOST_RUNS, SweepSettings, check_size
from mrlp.study.source import StudyLike, read_source
from mrlp.study.study_file import CommonKeys, Study, as_list, new_study
from mrlp.sweep.designs import grid_design, sobol_design
from mrlp.sweep.dimensions import Choices
from mrlp.sweep.idle_keys import idle_keys
from mrlp.sweep.run_order import SCREENING_INSTANCES
from mrlp.sweep.space import Space, space_of

FEWEST_RUNS = 3  # of a trial in a race
_USUAL_TRIALS = 100
_SEARCH_SHARE = 0.8  # of a budget of runs; the final rounds get the rest
_USUAL_CONFIRMATIONS, _FEWEST_CONFIRMATIONS, _CONFIRMING_PAIRS = 20, 3, 120
_HELD_OUT_SEED = 2
_SETTINGS_SAMPLED = 1000
# They are recorded only where given, so that a sweep without them matches its stored settings.
_OPTIONAL_KEYS = {"runs", "starts", "forbidden", "ablation"}
# They describe the algorithm, and are not recorded: its version is a hash of its code.
_CODE_KEYS = {"command", "files", "deterministic"}

_log = logging.getLogger(__name__)

Entries = Annotated[list[object], BeforeValidator(as_list)]


class SweepTable(Schema):
    algorithm: object  # a name or, in a dict, a function
    command: object = None
    files: object = None
    deterministic: bool | None = None
    method: Literal["tpe", "grid", "sobol"] = "tpe"
    trials: int | None = Field(None, ge=1)
    runs: int | None = Field(None, ge=20)
    baseline: dict[str, object] = Field(default_factory=dict)
    starts: Entries = Field(default_factory=list)
    holdout: Entries = Field(default_factory=list)
    score: str = "quality"
    racing: bool = True
    parallel: int = Field(8, ge=1)
    confirmations: int | None = Field(None, ge=1)
    ablation: bool = True
    forbidden: Entries = Field(default_factory=list)
    space: dict[str, object] = Field(min_length=1)


class _SweepFile(CommonKeys):
    sweep: SweepTable


@dataclass
class Sweep:
    """The plan lists the `tuned_on` instances first, then the held-out ones."""

    study: Study
    table: SweepTable
    space: Space
    tuned_on: int
    replications: int
    most_trial_runs: int
    starts: list[Configuration] = field(default_factory=list)
    design: list[Configuration] = field(default_factory=list)  # grid and Sobol, after the baseline
    _rejection_told: bool = False

    @property
    def method(self) -> str:
        return self.table.method

    @property
    def baseline(self) -> Configuration:
        return self.space.baseline

    @property
    def trials(self) -> int:
        """The most that there can be."""
        if self.method != "tpe":
            return 1 + len(self.design)
        if self.table.runs and not self.table.trials:
            fewest = min(FEWEST_RUNS, self.most_trial_runs)
            room = MOST_CONFIGURATIONS - len(self.space.dimensions)
            return min(self.table.runs // fewest, room)
        return self.table.trials or _USUAL_TRIALS

    @property
    def baseline_runs(self) -> int:
        """Its runs before it is raced like any other trial."""
        if self.table.runs and self.table.racing:
            return min(SCREENING_INSTANCES, self.most_trial_runs, self.table.runs // 4)
        return self.most_trial_runs

    def first_runs(self, earlier_trials: int) -> int:
        """A long search looks more closely at each trial. So does one that may try only a few."""
        most = self.most_trial_runs
        if not self.table.racing:
            return most
        least = FEWEST_RUNS if self.table.runs else max(FEWEST_RUNS, math.isqrt(most))
        return min(most, min(least, SCREENING_INSTANCES) + earlier_trials // 100)

    @property
    def expected_race_runs(self) -> int:
        """The elite gets about as many as the new trials, or else all that `runs` leaves."""
        axes = self.space.dimensions.values()
        counts = (axis.points if isinstance(axis, Choices) or axis.step else None for axis in axes)
        settings = math.prod(count or self.trials for count in counts)
        trials = min(self.trials, 1 + settings)
        most = trials * self.most_trial_runs
        return min(most, self.table.runs or 2 * sum(map(self.first_runs, range(trials))))

    @property
    def search_runs(self) -> int:
        """The runs after which a race adds no trial."""
        if not self.table.runs:
            return 2 * MOST_RUNS  # more than any plan holds, so `trials` ends the search
        return int(self.table.runs * (_SEARCH_SHARE if self.table.racing else 1))

    @property
    def confirmations(self) -> int:
        """Fresh seeds for each instance. By default they do not dwarf a budget of runs."""
        if self.baseline.algorithm.deterministic:
            return 1
        if self.table.confirmations or not self.table.runs:
            return self.table.confirmations or _USUAL_CONFIRMATIONS
        enough = math.ceil(_CONFIRMING_PAIRS / len(self.study.instances))
        return max(_FEWEST_CONFIRMATIONS, min(_USUAL_CONFIRMATIONS, enough))

    @property
    def ablation_instances(self) -> range:
        """The held-out instances if there are any, and otherwise the others."""
        if self.method != "tpe" or not self.table.ablation:
            return range(0)
        return range(self.tuned_on, len(self.study.instances)) or range(self.tuned_on)

    @property
    def most_runs(self) -> int:
        trying = min(self.trials * self.most_trial_runs, self.table.runs or math.inf)
        steps = (len(self.space.dimensions) - 1) * len(self.ablation_instances)
        return int(trying) + self.confirmations * (2 * len(self.study.instances) + steps)

    @cached_property
    def settings(self) -> SweepSettings:
        """The table as the manifest records it."""
        unset = _OPTIONAL_KEYS - self.table.model_fields_set
        settings = self.table.model_dump(exclude=unset | _CODE_KEYS) | {
            "algorithm": self.baseline.algorithm.name,
            "trials": self.trials,
            "confirmations": self.confirmations,
            "replications": self.replications if self.most_trial_runs < MOST_RUNS else None,
            "baseline": dict(self.baseline.values),
            "holdout": [instance.name for instance in self.study.plan.instances[self.tuned_on :]],
            "version": self.baseline.algorithm.version,
        }
        return cast("SweepSettings", settings)

    def objection_to(self, configuration: Configuration) -> str | None:
        """Why it cannot be run: it is forbidden, or the algorithm rejects it on some instance."""
        if self.space.forbids(configuration):
            return "it is forbidden"
        try:
            self.study.check(configuration)
        except InputError as error:
            return str(error)
        return None

    def admits(self, configuration: Configuration) -> bool:
        """Whether it can be run. The user is told of the first that the algorithm rejects."""
        objection = self.objection_to(configuration)
        if objection and not self._rejection_told and not self.space.forbids(configuration):
            self._rejection_told = True
            name = self.baseline.algorithm.name
            _log.warning("Settings that %s rejects are skipped, such as one %s.", name, objection)
        return objection is None


def load_sweep(given: StudyLike) -> Sweep:
    source = read_source(given, "sweep")
    with at(source.place):
        data = source.data
        if "algorithms" in data and "sweep" not in data:
            raise InputError("this is a study file; use `mrlp run`")
        if isinstance(data.get("replications"), dict):
            raise InputError("replications: a sweep takes one number; only studies have a range")
        keys, folder = validate(_SweepFile, data), source.folder
        table = keys.sweep
        check_size(configurations=table.trials or 0, runs=table.runs or 0)
        with at("sweep, algorithm"):
            code = table.model_dump(include=_CODE_KEYS, exclude_none=True)
            algorithm = find_algorithm({"name": table.algorithm, **code}, keys.code_folder(folder))
        with at("sweep, baseline"):
            baseline = algorithm.configure(table.baseline)
        space = space_of(baseline, table.space, table.forbidden)
        baseline = space.baseline  # it has the defaults of the swept parameters too
        with at("instances"):
            instances = keys.load(keys.instances, folder)
        with at("sweep, holdout"):
            held_out = _held_out(keys, folder, instances)
        study = new_study(keys, source, instances + held_out)
        for objectives in {instance.objectives for instance in study.instances.values()}:
            if table.score not in (scores := ("quality", *objectives.names)):
                if table.score not in OBJECTIVES:
                    raise InputError(f"sweep, score: {unknown('value', table.score, scores)}")
                alone = " alone" if objectives.single else ""
                raise InputError(
                    f"sweep, score: {table.score} makes no sense where the objective is"
                    f" {objectives}{alone}"
                )
        keys.check_starts([baseline])
        with at("sweep, baseline"):
            study = study.with_configurations([baseline])
        replications = 1 if algorithm.deterministic else keys.replications
        most = _most_trial_runs(keys, len(instances) * replications, algorithm.deterministic)
        sweep = Sweep(study, table, space, len(instances), replications, most)
        _add_known_trials(sweep)
        check_size(
            instances=len(study.instances), configurations=sweep.trials, runs=sweep.most_runs
        )
    lists = {name: axis for name, axis in space.dimensions.items() if isinstance(axis, Choices)}
    with at(source.place):  # a choice may name a function of the user's
        choices = [algorithm.configure({k: v}) for k, axis in lists.items() for v in axis.values]
    for problem in keys.idle_keys(study, [baseline, *choices]):
        _log.warning("%s: %s.", source.place, problem)
    for problem in idle_keys(sweep):
        _log.warning("%s: sweep, %s.", source.place, problem)
    return sweep


def _held_out(keys: _SweepFile, folder: Path, tuned_on: list[Instance]) -> list[Instance]:
    entries = [
        {"seed": _HELD_OUT_SEED} | entry if isinstance(entry, dict) else entry
        for entry in keys.sweep.holdout
    ]
    ids, names = {i.id for i in tuned_on}, {i.name for i in tuned_on}
    held_out = []
    for instance in keys.load(entries, folder):
        if instance.id not in ids:
            renamed = f"{instance.name} (holdout)" if instance.name in names else None
            held_out.append(instance.override(name=renamed))
        elif keys.sweep.method == "tpe":
            raise InputError(f"{instance.name} is also among the instances, so it is not held out")
        else:  # released grid and Sobol files may say so, and must keep running
            _log.warning("%s is also among the instances, so it is not held out.", instance.name)
    return held_out


def _most_trial_runs(keys: _SweepFile, every: int, deterministic: bool) -> int:
    table = keys.sweep
    for key in ("runs", "starts"):
        if getattr(table, key) and table.method != "tpe":
            raise InputError(f"sweep, {key}: only the tpe method takes this key")
    if table.runs and not table.racing and table.runs < 2 * every:
        raise InputError(f"sweep, runs: without racing, two trials alone take {2 * every:,} runs")
    unlimited = table.runs and table.racing and "replications" not in keys.model_fields_set
    return MOST_RUNS if unlimited and not deterministic else every


def _add_known_trials(sweep: Sweep) -> None:
    table, space, seed = sweep.table, sweep.space, sweep.study.plan.seed
    if table.method == "grid":
        every = grid_design(space, table.trials)
        check_size(configurations=len(every), runs=len(every) * sweep.most_trial_runs)
        _check_some_can_run(sweep, every)
        sweep.design = list(filter(sweep.admits, every))
    elif table.method == "sobol":
        sweep.design = list(sobol_design(space, table.trials or _USUAL_TRIALS, seed))
        check_size(configurations=sweep.trials, runs=sweep.most_runs)
        _check_some_can_run(sweep, sweep.design)
    else:
        uniform = random.Random(seed).random
        shares = ([uniform() for _ in space.dimensions] for _ in range(_SETTINGS_SAMPLED))
        _check_some_can_run(sweep, map(space.at_shares, shares))
        for number, entry in enumerate(table.starts, 1):
            with at(f"sweep, starts, entry {number}"):
                sweep.starts.append(_start_of(entry, sweep))


def _check_some_can_run(sweep: Sweep, configurations: Iterable[Configuration]) -> None:
    objection = None
    for configuration in configurations:
        if (objection := sweep.objection_to(configuration)) is None:
            return
    if objection:
        raise InputError(f"sweep, space: no setting was found that can be run: {objection}")


def _start_of(entry: object, sweep: Sweep) -> Configuration:
    if not isinstance(entry, dict):
        raise InputError(f"must be a table such as {{ parameter = value }}, not {quoted(entry)}")
    dimensions = sweep.space.dimensions
    if unswept := entry.keys() - dimensions.keys():
        raise InputError(unknown("swept parameter", min(unswept), dimensions))
    given = sweep.baseline.algorithm.configure(entry).values
    for name in entry:
        if given[name] not in dimensions[name]:
            raise InputError(f"{name}: {quoted(entry[name])} lies outside the space")
    configuration = sweep.space.configure({name: given[name] for name in entry})
    if objection := sweep.objection_to(configuration):
        raise InputError(objection)
    return configuration
