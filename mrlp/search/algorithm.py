"""An algorithm's description, and a configuration of it. Neither needs numba."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from mrlp.errors import InputError, at, unknown
from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout, parse_allowed_layout
from mrlp.search.parameters import Parameter, Value
from mrlp.search.programs.command import placeholders
from mrlp.search.tuned_model import beyond_tuned_model

if TYPE_CHECKING:
    from mrlp.search.plugins.portable import PortableFunction

Check = Callable[[Instance, Mapping[str, Value]], None]

WHOLE_LAYOUT = "a whole layout"
PRINTED_LAYOUT = "a layout that it prints"
MOST_SEARCHES = 1024  # whose fronts are merged
START = "start"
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

    @property
    def accepted(self) -> Mapping[str, Parameter]:
        """Its own parameters, and `start` unless it gives that name a meaning of its own."""
        return {**self.parameters, START: self.parameters.get(START, _START)}

    def parameter(self, name: str) -> Parameter:
        if name not in self.accepted:
            raise InputError(unknown(f"{self.name} parameter", name, self.accepted))
        return self.accepted[name]

    def check_budget(self, unit: str) -> None:
        """Refuse a budget in a unit that a program cannot be told."""
        other = "evaluations" if unit == "seconds" else "seconds"
        if other in placeholders(self.command):
            raise InputError(
                f"the command of {self.name} has {{{other}}}, but the budget is in {unit}"
            )

    def configure(self, given: Mapping[str, object]) -> "Configuration":
        values = {name: p.default for name, p in self.parameters.items() if p.default is not None}
        for name, value in given.items():
            parameter = self.parameter(name)
            with at(name):
                values[name] = parameter.check(value)
        return Configuration(self, {name: values[name] for name in self.accepted if name in values})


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

    def resolve(self, instance: Instance) -> dict[str, Value]:
        """The algorithm's own parameters for an instance, or `InputError` if they do not fit."""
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
                raise InputError("the instance has no current layout; give it the key `current`")
            return parse_allowed_layout(str(text), instance)
