"""An algorithm's description, and a configuration of it. Neither needs numba."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mrlp.errors import InputError, at, unknown
from mrlp.problem.instance import Instance
from mrlp.search.parameters import Parameter, Value

Check = Callable[[Instance, Mapping[str, Any]], None]


@dataclass(frozen=True)
class Algorithm:
    name: str
    version: str  # part of every run's id: it must change whenever results do
    search: str  # the `Search` class as `module:name`, imported only when a run starts
    parameters: Mapping[str, Parameter]
    default_evaluations: int | str = "500n^2"
    check: Check | None = None  # refuses an instance or a combination of parameters
    sources: Mapping[str, bytes] = field(default_factory=dict, repr=False)  # a plug-in's files

    def parameter(self, name: str) -> Parameter:
        if name not in self.parameters:
            raise InputError(unknown(f"{self.name} parameter", name, self.parameters))
        return self.parameters[name]

    def configure(self, given: Mapping[str, object]) -> "Configuration":
        values = {name: p.default for name, p in self.parameters.items() if p.default is not None}
        for name, value in given.items():
            parameter = self.parameter(name)
            with at(name):
                values[name] = parameter.check(value)
        return Configuration(
            self, {name: values[name] for name in self.parameters if name in values}
        )


@dataclass(frozen=True)
class Configuration:
    """An algorithm with its parameters as written: `NP = "n"` is one configuration."""

    algorithm: Algorithm
    values: Mapping[str, Value]

    @cached_property
    def identity(self) -> str:
        """Defaults are left out, so that a parameter added to an algorithm keeps old run ids."""
        defaults = self.algorithm.parameters
        changed = {k: v for k, v in self.values.items() if repr(v) != repr(defaults[k].default)}
        return json.dumps([self.algorithm.name, self.algorithm.version, changed], sort_keys=True)

    def resolve(self, instance: Instance) -> dict[str, Any]:
        """The parameters for one instance. Raises `InputError` if the two do not go together."""
        resolved = {}
        for name, value in self.values.items():
            with at(name):
                resolved[name] = self.algorithm.parameters[name].resolve(value, instance.n)
        if self.algorithm.check:
            self.algorithm.check(instance, resolved)
        return resolved
