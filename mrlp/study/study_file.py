"""Study files, and the keys that sweep files share with them."""

import itertools
import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, Self, cast

from pydantic import BeforeValidator, Field, PrivateAttr

from mrlp.errors import InputError, at, quoted
from mrlp.files.paths import typed_path
from mrlp.files.table import listed
from mrlp.files.toml_file import Schema, validate
from mrlp.problem.distances import Distance
from mrlp.problem.instance import Instance, ObjectiveKey
from mrlp.problem.objectives import Scale
from mrlp.problem.values import check_name
from mrlp.search.algorithm import START, Algorithm, Configuration
from mrlp.search.catalog import BUILT_IN, algorithm_of
from mrlp.search.own_objectives import ObjectiveLike, with_objectives
from mrlp.search.parameters import BudgetRule
from mrlp.search.scale import scale_of
from mrlp.study.best_known import best_known_costs
from mrlp.study.comparing import control_among, looks_of, share_of
from mrlp.study.instance_list import load_instances
from mrlp.study.plan import Plan, PlannedConfiguration, PlannedInstance, Published, check_size
from mrlp.study.published import least_costs, read_published
from mrlp.study.source import StudyLike, StudySource, read_source

_INSTANCE_KEYS = {"machine_gap", "row_gap", "distance", "objective", "spaces", "max_moved"}

_log = logging.getLogger(__name__)


def as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


class _BudgetTable(Schema):
    evaluations: object = None
    seconds: object = None
    cpu_seconds: object = None


class CommonKeys(Schema):
    name: str | None = None
    instances: Annotated[list[object], BeforeValidator(as_list), Field(min_length=1)]
    replications: int = Field(10, ge=1)
    seed: int = Field(1, ge=0)
    budget: _BudgetTable = _BudgetTable.model_construct(evaluations="500n^2")
    rows: Annotated[list[int], BeforeValidator(as_list), Field(min_length=1)] = []  # noqa: RUF012
    machine_gap: float | None = None
    row_gap: float | None = None
    distance: Distance | None = None
    objective: ObjectiveKey | None = None
    objectives: Annotated[list[object], BeforeValidator(as_list), Field(min_length=1)] = []  # noqa: RUF012
    spaces: bool | None = None
    max_moved: int | None = Field(None, ge=0)
    best_known: str | None = None
    published: Annotated[list[str], BeforeValidator(as_list)] = []  # noqa: RUF012
    plugins: str = "."
    time_limit: float | None = Field(None, gt=0, allow_inf_nan=False)
    checkpoint_seconds: float = Field(60, gt=0, allow_inf_nan=False)
    _overridden: dict[str, set[str]] = PrivateAttr(default_factory=dict)
    _of_suites: list[Published] = PrivateAttr(default_factory=list)
    _without_current: list[str] = PrivateAttr(default_factory=list)  # which `rows` has dropped

    def code_folder(self, folder: Path) -> Path:
        """Where the files of plug-ins and programs are."""
        if not (plugins := folder / typed_path(self.plugins)).is_dir():
            raise InputError(f"plugins: there is no folder {plugins}")
        return plugins

    def load(self, entries: list[object], folder: Path) -> list[Instance]:
        if self.objective and self.objectives:
            raise InputError("give either objective or objectives")
        settings = self.model_dump(include=_INSTANCE_KEYS)
        objectives = cast("list[ObjectiveLike]", self.objectives) or None
        minimising = partial(
            with_objectives, objectives=objectives, folder=self.code_folder(folder)
        )
        loaded = load_instances(entries, folder, self.rows, settings, minimising)
        self._overridden |= {each.instance.id: each.changed for each in loaded}
        self._without_current += [i.name for i, _, changed, _ in loaded if "current" in changed]
        self._of_suites += [entry for each in loaded for entry in each.published]
        return [each.instance for each in loaded]

    def check_starts(self, configurations: Iterable[Configuration]) -> None:
        if self._without_current and any(c.values.get(START) == "current" for c in configurations):
            raise InputError(f"start: {self._why_no_current()}")

    def idle_keys(self, study: "Study", configurations: Iterable[Configuration]) -> Iterator[str]:
        """What the file says that has no effect on this study, each with the reason."""
        algorithms = [configuration.algorithm for configuration in configurations]
        reasons = {}
        instances = study.instances.values()
        if not any(a.sources for a in algorithms) and not any(i.functions for i in instances):
            reasons["plugins"] = "no code is read from a file"
        if not any(algorithm.name in BUILT_IN for algorithm in algorithms):
            reasons["checkpoint_seconds"] = "plug-ins and programs have no checkpoints"
        if all(instance.rows == 1 or instance.bands for instance in instances):
            reasons["row_gap"] = "every instance has bands or only one row"
        if all(algorithm.deterministic for algorithm in algorithms) and self.replications > 1:
            reasons["replications"] = "a deterministic algorithm runs once on each instance"
        for key, reason in reasons.items():
            if key in self.model_fields_set and getattr(self, key) not in (0, "."):
                yield f"{key} has no effect: {reason}"
        if self._without_current:
            yield f"rows: {self._why_no_current()}"

    def _why_no_current(self) -> str:
        names = listed(self._without_current)
        return f"the current layout does not fit another number of rows; it is dropped from {names}"

    def known_costs(self, instances: list[Instance], folder: Path) -> dict[str, float]:
        if not self.best_known:
            return {}
        return best_known_costs(folder / typed_path(self.best_known), instances, self._overridden)

    def published_results(self, instances: list[Instance], folder: Path) -> list[Published]:
        paths = [folder / typed_path(name) for name in self.published]
        own = (read_published(path, instances, self._overridden) for path in paths)
        return [*self._of_suites, *itertools.chain(*own)]


class _StudyFile(CommonKeys):
    algorithms: list[object] = Field(min_length=1)
    margin: object = None
    control: str | None = None


@dataclass(frozen=True)
class Study:
    """A plan with all that its runs need, by id. `text` is the file as the user wrote it."""

    plan: Plan
    text: str
    time_limit: float | None
    checkpoint_seconds: float
    instances: Mapping[str, Instance]
    configurations: Mapping[str, Configuration] = field(default_factory=dict)

    def with_plan(self, **changes: Any) -> Self:
        return replace(self, plan=replace(self.plan, **changes))

    def with_configurations(self, more: Iterable[Configuration], label: str | None = None) -> Self:
        """The study with those that it lacks, each checked against every instance."""
        planned, configurations = list(self.plan.configurations), dict(self.configurations)
        for configuration in more:
            entry = PlannedConfiguration.of(configuration, label)
            if entry.id not in configurations:
                self.check(configuration)
                planned.append(entry)
                configurations[entry.id] = configuration
        grown = replace(self, configurations=configurations)
        return grown.with_plan(configurations=tuple(planned))

    def scaled(self, known: Mapping[str, Scale]) -> Self:
        """The study with the scale of each instance, measured where it is not known."""
        return self.with_plan(
            instances=tuple(
                replace(each, scale=known.get(each.id) or scale_of(self.instances[each.id]))
                for each in self.plan.instances
            )
        )

    def index_of(self, configuration: Configuration) -> int:
        """Its place among the plan's configurations."""
        return self._indices[PlannedConfiguration.of(configuration).id]

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {planned.id: index for index, planned in enumerate(self.plan.configurations)}

    def check(self, configuration: Configuration) -> None:
        configuration.check_budget(self.plan.budget.unit)
        for instance in self.instances.values():
            with at(f"on {instance.name}"):
                configuration.resolve(instance)


def load_study(given: StudyLike) -> Study:
    source = read_source(given, "study")
    with at(source.place):
        data = source.data
        if "sweep" in data:
            raise InputError("this is a sweep file; use `mrlp sweep`")
        if isinstance(data.get("algorithms"), dict):
            raise InputError("algorithms: write [[algorithms]], in double brackets")
        looks: tuple[int, ...] = ()
        if isinstance(written := data.get("replications"), dict):
            with at("replications"):
                looks = looks_of(written)
            data = data | {"replications": looks[-1]}  # the limits hold for the most
        keys, folder = validate(_StudyFile, data), source.folder
        grids = [
            _Grid.of(entry, number, keys, folder) for number, entry in enumerate(keys.algorithms, 1)
        ]
        count = sum(math.prod(map(len, grid.axes.values())) for grid in grids)
        check_size(configurations=count, runs=count * keys.replications)
        with at("instances"):
            instances = keys.load(keys.instances, folder)
        check_size(
            instances=len(instances),
            configurations=count,
            runs=len(instances) * count * keys.replications,
        )
        study = new_study(keys, source, instances)
        for grid in grids:
            with at(grid.place):
                configurations = list(grid.configurations())
                keys.check_starts(configurations)
                study = study.with_configurations(configurations, grid.label)
        distinct = len(study.configurations)
        if distinct < count:
            repeats = count - distinct
            _log.warning("%s repeats %d configurations; each is run once.", source.place, repeats)
        for problem in keys.idle_keys(study, study.configurations.values()):
            _log.warning("%s: %s.", source.place, problem)
        return replace(study, plan=_with_comparisons(study.plan, keys, looks))


def _with_comparisons(plan: Plan, keys: _StudyFile, looks: tuple[int, ...]) -> Plan:
    """The plan with its first runs, and with what its comparisons depend on."""
    sequential, instances = len(looks) > 1, range(len(plan.instances))
    asked = {"replications": sequential, "margin": keys.margin, "control": keys.control}
    for key, value in asked.items():
        if value and len(plan.configurations) == 1:
            raise InputError(f"{key}: this is for comparisons, but there is one configuration")
    if keys.margin is not None:
        with at("margin"):
            plan = replace(plan, margin=share_of(keys.margin))
    if keys.control is not None:
        with at("control"):
            plan = replace(plan, control=control_among(plan.configurations, keys.control))
    if sequential and not all(each.deterministic for each in plan.configurations):
        plan = replace(plan, looks=looks, growing=instances)
        if not plan.margin:
            _log.warning("Without a margin, configurations that are alike run to `most`.")
    return plan.with_seeds(dict.fromkeys(instances, looks[0] if looks else keys.replications))


def new_study(keys: CommonKeys, source: StudySource, instances: list[Instance]) -> Study:
    """A study with no configurations yet."""
    name = source.name if keys.name is None else keys.name
    check_name(name)
    with at("budget"):
        budget = BudgetRule.of(**vars(keys.budget))
        longest = max(budget.resolve(instance.n).seconds or 0 for instance in instances)
    if keys.time_limit is not None and keys.time_limit <= longest:
        raise InputError(f"time_limit: must be above the budget of {longest:g} seconds")
    with at("best_known"):
        known = keys.known_costs(instances, source.folder)
    with at("published"):
        published = keys.published_results(instances, source.folder)
    known = least_costs(published, known)
    planned = [PlannedInstance.of(instance, known.get(instance.id)) for instance in instances]
    plan = Plan(name, keys.seed, budget, tuple(planned), published=published)
    by_id = {instance.id: instance for instance in instances}
    return Study(plan, source.text, keys.time_limit, keys.checkpoint_seconds, by_id)


@dataclass(frozen=True)
class _Grid:
    """One `[[algorithms]]` entry."""

    place: str
    algorithm: Algorithm
    label: str | None
    axes: dict[str, list[object]]

    @classmethod
    def of(cls, entry: object, number: int, keys: CommonKeys, folder: Path) -> "_Grid":
        with at(place := f"algorithms, entry {number}"):
            if isinstance(entry, str) or callable(entry):
                entry = {"name": entry}
            if not isinstance(entry, dict):
                raise InputError(f"must be a table such as {{ key = value }}, not {quoted(entry)}")
            label = entry.get("label")
            if label is not None and not isinstance(label, str):
                raise InputError(f"label: must be text, not {quoted(label)}")
            for text in (entry.get("name"), label):
                if isinstance(text, str):
                    check_name(text)
            algorithm, others = algorithm_of(entry, keys.code_folder(folder))
            axes = {key: as_list(value) for key, value in others.items() if key != "label"}
            for key, values in axes.items():
                algorithm.parameter(key)
                if not values:
                    raise InputError(f"{key}: must not be empty")
            return cls(place, algorithm, label, axes)

    def configurations(self) -> Iterator[Configuration]:
        for values in itertools.product(*self.axes.values()):
            yield self.algorithm.configure(dict(zip(self.axes, values, strict=True)))
