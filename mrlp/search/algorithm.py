"""An algorithm's description, and a configuration of it. Neither needs numba."""

import json
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from mrlp.errors import InputError, at, unknown
from mrlp.problem.instance import Instance
from mrlp.problem.layout import NO_CURRENT, Layout, parse_allowed_layout
from mrlp.search.parameters import Parameter, Value
from mrlp.search.programs.command import placeholders
from mrlp.search.tuned_model import beyond_tuned_model
from mrlp.search.user_files import version_of
from mrlp.search.user_functions import UserFunction, find_function

if TYPE_CHECKING:
    from mrlp.search.plugins.portable import PortableFunction

Check = Callable[[Instance, Mapping[str, Value]], None]
Entry = tuple["Algorithm", dict[str, object]]

WHOLE_LAYOUT = "a whole layout"
PRINTED_LAYOUT = "a layout that it prints"
MOST_SEARCHES = 1024  # whose fronts are merged
START = "start"
DETERMINISTIC = "deterministic"
_START = Parameter(None, str)  # a layout, or "current"


@dataclass(frozen=True)
class Algorithm:
    """All that the rest of mrlp knows of an algorithm. Nothing tests for its name."""

    name: str
    version: str  # part of every run's id: it must change whenever results do
    search: str  # the `Search` as "module:Class". It needs numba, so only a run imports it
    parameters: Mapping[str, Parameter]
    default_evaluations: int | str | Callable[[Instance], int] = "500n^2"
    lacks: Callable[[Instance], str | None] = beyond_tuned_model  # names what it does not support
    check: Check | None = None  # refuses a size or a combination of parameters
    evaluation: str = WHOLE_LAYOUT  # what it counts as one evaluation
    pace: Callable[[Instance], float] | None = None  # about the seconds that one takes
    proves: bool = False  # it ends with a proof, which several searches would only repeat
    has_parts: bool = False  # with `part` and `parts`, a search takes a part of the front
    sources: Mapping[str, bytes] = field(default_factory=dict, repr=False)  # a user's files
    command: tuple[str, ...] = ()  # of a program
    function: "PortableFunction | None" = None  # of a plug-in that was given as an object
    fixed: Mapping[str, str] = field(default_factory=dict)  # a plug-in's other arguments: types
    deterministic: bool = False  # as its user declares: the seed does not matter
    folder: Path = field(default=Path(), compare=False)  # of the functions that parameters name
    # A function is read once for a study, so that an edit does not reach a sweep under way.
    found: dict[str, UserFunction] | None = field(default=None, repr=False, compare=False)
    base: "Algorithm | None" = None  # itself, without the functions of a configuration

    def for_entry(self, entry: Mapping[str, object], folder: Path) -> "Entry":
        """The algorithm as a study's entry declares it, and the keys that are left."""
        others = dict(entry)
        declared = self.deterministic
        if DETERMINISTIC in others and DETERMINISTIC not in self.parameters:
            with at(DETERMINISTIC):
                declared = bool(Parameter(False, bool).check(others.pop(DETERMINISTIC)))
        return replace(self, deterministic=declared, folder=folder, found={}), others

    def user_function(self, name: str) -> UserFunction:
        """The plug-in itself, or a function that a parameter of its configuration names."""
        return UserFunction(name, self.version, self.sources)

    @property
    def accepted(self) -> Mapping[str, Parameter]:
        """Its own parameters, and `start` unless it gives that name a meaning of its own."""
        return {**self.parameters, START: self.parameters.get(START, _START)}

    def parameter(self, name: str) -> Parameter:
        if name in self.fixed:
            raise InputError(
                f"{name} cannot be set, since its default in {self.name} is a {self.fixed[name]};"
                " that of a parameter is a number, text, True, False or None"
            )
        if name not in self.accepted:
            raise InputError(unknown(f"{self.name} parameter", name, self.accepted))
        return self.accepted[name]

    def check_budget(self, unit: str) -> None:
        """Refuse a budget in a unit that a program cannot be told."""
        other = "seconds" if unit == "evaluations" else "evaluations"
        if other in placeholders(self.command):
            raise InputError(
                f"the command of {self.name} has {{{other}}}, but the budget is in {unit}"
            )

    def configure(self, given: Mapping[str, object]) -> "Configuration":
        values = {
            name: parameter.default
            for name, parameter in self.parameters.items()
            if parameter.default is not None and parameter.listed
        }
        for name, value in given.items():
            parameter = self.parameter(name)
            with at(name):
                values[name] = parameter.check(value)
        values = {name: values[name] for name in self.accepted if name in values}
        return Configuration((self.base or self)._with_functions_of(values), values)

    def _with_functions_of(self, values: Mapping[str, Value]) -> "Algorithm":
        """The users' functions that values name become part of the sources and the version."""
        found = {} if self.found is None else self.found
        sources: dict[str, bytes] = {}
        for name, parameter in self.parameters.items():
            if parameter.names_function(values.get(name)):
                function = str(values[name])
                if function not in found:
                    with at(f"{name}: {function}"):
                        found[function] = find_function(function, self.folder)
                sources |= found[function].sources
        if not sources:
            return self
        version = version_of(sources | {self.name: self.version.encode()})
        return replace(self, version=version, sources=sources, base=self)


@dataclass(frozen=True)
class Configuration:
    """An algorithm with its parameters as written: `NP = "n"` is one configuration."""

    algorithm: Algorithm
    values: Mapping[str, Value]

    @cached_property
    def identity(self) -> str:
        """Defaults are left out, so that a parameter added to an algorithm keeps old run ids."""
        defaults = self.algorithm.accepted
        changed = {k: v for k, v in self.values.items() if repr(v) != repr(defaults[k].default)}
        return json.dumps([self.algorithm.name, self.algorithm.version, changed], sort_keys=True)

    def check_budget(self, unit: str) -> None:
        """Refuse a budget in a unit that the algorithm or a parameter cannot work with."""
        self.algorithm.check_budget(unit)
        for name in self.values:
            if self.algorithm.parameter(name).needs_evaluations and unit != "evaluations":
                raise InputError(
                    f"{name} needs a budget in evaluations, since a run that follows the clock"
                    " cannot be repeated"
                )

    def resolve(self, instance: Instance) -> dict[str, Value]:
        """The algorithm's own parameters for an instance, or `InputError` if they do not fit."""
        last = vars(self).get("_last_resolved")  # the runs of a cell follow each other
        if last is None or last[0]() is not instance:
            last = vars(self)["_last_resolved"] = weakref.ref(instance), self._resolve(instance)
        return dict(last[1])

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.algorithm, self.values)

    def _resolve(self, instance: Instance) -> dict[str, Value]:
        if feature := self.algorithm.lacks(instance):
            raise InputError(f"{self.algorithm.name} does not support {feature}")
        self.start_on(instance)
        resolved = {}
        for name, parameter in self.algorithm.parameters.items():
            if name in self.values:
                with at(name):
                    resolved[name] = parameter.resolve(self.values[name], instance.n)
        if self.algorithm.check:
            self.algorithm.check(instance, resolved)
        return resolved

    def split(self, searches: int) -> list["Configuration"]:
        """One configuration for each of several searches whose fronts will be merged.

        An algorithm without parts is only repeated, so each search needs a seed of its own.
        """
        if searches == 1 or not self.algorithm.has_parts:
            return [self] * searches
        return [
            self.algorithm.configure({**self.values, "part": part, "parts": searches})
            for part in range(1, searches + 1)
        ]

    @property
    def has_start(self) -> bool:
        return START in self.values and START not in self.algorithm.parameters

    def start_on(self, instance: Instance) -> Layout | None:
        """The layout that a search of this instance starts from, if one is given."""
        if not self.has_start:
            return None
        with at(START):
            text = instance.current if self.values[START] == "current" else self.values[START]
            if text is None:
                raise InputError(NO_CURRENT)
            return parse_allowed_layout(str(text), instance)
