"""The space of a sweep: its dimensions, when each applies, and which combinations are forbidden."""

import graphlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.toml_file import Schema, validate
from mrlp.search.algorithm import Configuration
from mrlp.search.parameters import Parameter, Scaled, Value
from mrlp.sweep.dimensions import Choices, Dimension, Range, dimension_of

Setting = dict[str, Value]
Condition = dict[str, Dimension]  # it holds if each of these parameters lies among its values


@dataclass(frozen=True)
class Space:
    """Parameters that are not swept, or whose condition does not hold, are the baseline's."""

    baseline: Configuration
    dimensions: dict[str, Dimension]
    conditions: dict[str, Condition]  # each comes after those that it depends on
    forbidden: list[Condition]

    def configure(self, setting: Mapping[str, Value]) -> Configuration:
        active = self.active({**self.baseline.values, **setting})
        return self.baseline.algorithm.configure({**self.baseline.values, **active})

    def at_shares(self, shares: Iterable[float]) -> Configuration:
        """The configuration at a point of the unit cube."""
        pairs = zip(self.dimensions.items(), shares, strict=True)
        return self.configure({name: axis.at_share(share) for (name, axis), share in pairs})

    def active(self, values: Mapping[str, Value]) -> Setting:
        """The values without those of parameters whose condition does not hold."""
        active = dict(values)
        for name, condition in self.conditions.items():
            if not _holds(condition, active):
                active.pop(name, None)
        return active

    def forbids(self, configuration: Configuration) -> bool:
        active = self.active(configuration.values)
        return any(_holds(condition, active) for condition in self.forbidden)

    def spans(self, configuration: Configuration) -> bool:
        """Whether the dimensions can give this configuration."""
        active = self.active(configuration.values)
        swept = {name: active[name] for name in self.dimensions if name in active}
        inside = all(value in self.dimensions[name] for name, value in swept.items())
        return inside and self.configure(swept).identity == configuration.identity


def _holds(condition: Condition, values: Mapping[str, Value]) -> bool:
    return all(name in values and values[name] in among for name, among in condition.items())


def space_of(
    baseline: Configuration, written: Mapping[str, object], forbidden: Sequence[object]
) -> Space:
    """Read a sweep file's `space` and `forbidden`."""
    dimensions, conditions = {}, {}
    baseline = _with_defaults(baseline, written)
    for name, entry in written.items():
        with at(f"sweep, space, {name}"):
            if isinstance(entry, dict) and "when" in entry:
                with at("when"):
                    conditions[name] = _condition_of(entry["when"], baseline)
                entry = {key: value for key, value in entry.items() if key != "when"}
            parameter = baseline.algorithm.parameter(name)
            dimensions[name] = dimension_of(entry, parameter, baseline.values.get(name))
            for function in filter(parameter.names_function, dimensions[name].grid(2)):
                baseline.algorithm.configure({name: function})  # reads its files, once
    rules = []
    for number, entry in enumerate(forbidden, 1):
        with at(f"sweep, forbidden, entry {number}"):
            rules.append(_condition_of(entry, baseline))
            _check_bounds_apply(rules[-1], dimensions)
    for name, condition in conditions.items():
        with at(f"sweep, space, {name}: when"):
            _check_bounds_apply(condition, dimensions)
    baseline = _with_defaults(baseline, [name for rule in rules for name in rule])
    return Space(baseline, dimensions, _in_order(conditions, dimensions), rules)


def _with_defaults(baseline: Configuration, names: Iterable[str]) -> Configuration:
    """The same configuration, whose values hold these parameters even if they are not listed."""
    known = baseline.algorithm.parameters
    defaults = {
        name: known[name].default for name in names if name in known and not known[name].listed
    }
    unlisted = {name: default for name, default in defaults.items() if default is not None}
    return baseline.algorithm.configure(unlisted | dict(baseline.values)) if unlisted else baseline


def _check_bounds_apply(condition: Condition, dimensions: Mapping[str, Dimension]) -> None:
    """A bound of 8 would never apply to "2n", and the user would not learn of it."""
    for name, bounds in condition.items():
        if isinstance(bounds, Range) and name in dimensions:
            values = dimensions[name].grid(2)
            if all(bounds.coordinate(value) is None for value in values):
                raise InputError(
                    f"{name}: write the bounds in the form of the swept values, such as"
                    f" {quoted(values[-1])}"
                )


def _in_order(conditions: dict[str, Condition], swept: Iterable[str]) -> dict[str, Condition]:
    for name, condition in conditions.items():
        for other in condition.keys() - set(swept):
            problem = unknown("swept parameter", other, swept)
            raise InputError(f"sweep, space, {name}: when: {problem}")
    try:
        order = list(graphlib.TopologicalSorter(conditions).static_order())
    except graphlib.CycleError as error:
        circle = ", ".join(error.args[1][1:])
        raise InputError(f"sweep, space: the conditions on {circle} form a circle") from None
    return {name: conditions[name] for name in order if name in conditions}


class _BoundsTable(Schema):
    low: object = None
    high: object = None


def _condition_of(written: object, baseline: Configuration) -> Condition:
    if not isinstance(written, dict) or not written:
        raise InputError(f"must be a table such as {{ parameter = value }}, not {quoted(written)}")
    condition: Condition = {}
    for name, values in written.items():
        parameter = baseline.algorithm.parameter(name)
        with at(name):
            if isinstance(values, dict):
                condition[name] = _bounds_of(values, parameter)
            elif values == []:
                raise InputError("must not be empty")
            else:
                listed = values if isinstance(values, list) else [values]
                condition[name] = Choices(tuple(map(parameter.check, listed)))
    return condition


def _bounds_of(written: dict[str, object], parameter: Parameter) -> Range:
    if parameter.kind in (str, bool):
        raise InputError("it is not a number, so give a value or a list of values")
    table = validate(_BoundsTable, written)
    low, high = (
        None if end is None else Scaled.of(parameter.check(end)) for end in (table.low, table.high)
    )
    powers = {end.power for end in (low, high) if end}
    if len(powers) != 1:
        raise InputError("give low, high or both; both must scale with n in the same way")
    least, most = low.factor if low else -math.inf, high.factor if high else math.inf
    if least > most:
        raise InputError(f"low must not be above high, but {table.low} is above {table.high}")
    return Range(least, most, log=False, points=None, power=powers.pop(), whole=False)
