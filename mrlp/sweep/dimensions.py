"""The dimensions of a sweep: ranges and lists of choices."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

from optuna import distributions

from mrlp.errors import InputError, at, quoted
from mrlp.files.toml_file import Schema, validate
from mrlp.search.parameters import Parameter, Scaled, Value

_MOST_POINTS = 10_000


class _RangeTable(Schema):
    low: object
    high: object
    log: bool = False
    points: int | None = None
    step: object = None


@dataclass(frozen=True)
class Range:
    """Numbers from `low` to `high`; with a `power`, factors of n to that power."""

    low: float
    high: float
    log: bool
    points: int | None
    power: int
    whole: bool
    step: Decimal | None = None  # between the only values that it takes

    def value(self, coordinate: float) -> Value:
        """Four digits are plenty, and hide the last bits in which CPUs may differ."""
        if self.step:
            steps = round((coordinate - self.low) / float(self.step))
            stepped = _decimal(self.low) + steps * self.step
            return int(stepped) if self.whole else Scaled(float(stepped), self.power).written()
        if self.whole:
            return round(coordinate)
        digits = 4 + max(
            0, math.floor(math.log10(max(-self.low, self.high) / (self.high - self.low)))
        )
        rounded = min(max(float(f"{coordinate:.{digits}g}"), self.low), self.high)
        return Scaled(rounded, self.power).written()

    def coordinate(self, value: Value) -> float | None:
        """The number that Optuna sees, or None if the value is not of this range's form."""
        try:
            scaled = Scaled.of(value)
        except InputError:  # a plug-in's parameter may take both numbers and words
            return None
        return scaled.factor if scaled.power == self.power else None

    def __contains__(self, value: Value) -> bool:
        number = self.coordinate(value)
        if number is None or (self.whole and number != int(number)):
            return False
        if self.step and self.coordinate(self.value(number)) != number:
            return False
        return self.low <= number <= self.high

    def share_of(self, value: Value) -> float:
        """0 at `low` and 1 at `high`; NaN for a value that has no place on this axis."""
        number = self.coordinate(value)
        if number is None or (self.log and number <= 0):
            return math.nan
        if self.log:
            return math.log(number / self.low) / math.log(self.high / self.low)
        return (number - self.low) / (self.high - self.low)

    def at_share(self, share: float) -> Value:
        """A uniform share in [0, 1) gives a uniform value, or a log-uniform one."""
        margin = float(self.step or self.whole) / 2
        number = self._between(self.low - margin, self.high + margin, share)
        return self.value(min(max(number, self.low), self.high))

    def grid(self, points: int) -> list[Value]:
        count = self.points or points
        values = (self._between(self.low, self.high, k / (count - 1)) for k in range(count))
        return list(dict.fromkeys(map(self.value, values)))

    def distribution(self, including: float | None = None) -> distributions.BaseDistribution:
        ends = [self.low, self.high] if including is None else [self.low, self.high, including]
        log = self.log and min(ends) > 0
        if self.whole:
            return distributions.IntDistribution(int(min(ends)), int(max(ends)), log)
        return distributions.FloatDistribution(min(ends), max(ends), log)

    def _between(self, low: float, high: float, share: float) -> float:
        return float(low * (high / low) ** share if self.log else low + (high - low) * share)


@dataclass(frozen=True)
class Choices:
    values: tuple[Value, ...]

    @property
    def points(self) -> int:
        return len(self.values)

    def value(self, coordinate: Value) -> Value:
        return self.values[self.values.index(coordinate)]

    def coordinate(self, value: Value) -> Value:
        return value

    def __contains__(self, value: Value) -> bool:
        return value in self.values

    def share_of(self, value: Value) -> float:
        return (self.values.index(value) + 0.5) / len(self.values) if value in self else math.nan

    def at_share(self, share: float) -> Value:
        return self.values[int(share * len(self.values))]

    def grid(self, points: int) -> list[Value]:
        return list(self.values)

    def distribution(self, including: Value | None = None) -> distributions.BaseDistribution:
        extra = [] if including is None or including in self.values else [including]
        return distributions.CategoricalDistribution([*self.values, *extra])


Dimension = Range | Choices


def dimension_of(written: object, parameter: Parameter, baseline: Value | None = None) -> Dimension:
    if isinstance(written, dict) and written.keys() in ({"choices"}, {"values"}):
        [written] = written.values()
    if isinstance(written, list) and written:
        choices = [parameter.check(choice) for choice in written]
        _check_distinct(choices if baseline is None else [*choices, baseline])
        return Choices(tuple(dict.fromkeys(choices)))
    if not isinstance(written, dict):
        raise InputError(f"must be a list or {{ low = ..., high = ... }}, not {quoted(written)}")
    if parameter.kind in (str, bool):
        raise InputError("it is not a number, so give a list of its choices")
    table = validate(_RangeTable, written)
    with at("low"):
        low = Scaled.of(parameter.check(table.low))
    with at("high"):
        high = Scaled.of(parameter.check(table.high))
    if low.power != high.power:
        raise InputError("low and high must both be numbers, or both scale with n in the same way")
    if low.factor >= high.factor:
        raise InputError(f"low must be below high, but {table.low} is not below {table.high}")
    if table.log and low.factor <= 0:
        raise InputError("log = true needs a low above 0")
    if table.points is not None and not 2 <= table.points <= _MOST_POINTS:
        raise InputError(f"points: must lie between 2 and {_MOST_POINTS:,}, not {table.points}")
    # A program's parameter has no type, so its other values tell whether it is whole.
    fractions = [each for each in (baseline, table.step) if isinstance(each, float) and each % 1]
    whole = isinstance(low.factor, int) and isinstance(high.factor, int) and not fractions
    bounds = Range(low.factor, high.factor, table.log, table.points, low.power, whole)
    if table.step is None:
        return bounds
    with at("step"):
        kind = int if parameter.kind is int else float
        return _in_steps(bounds, Scaled.of(Parameter(None, kind).check(table.step)))


def _in_steps(bounds: Range, step: Scaled) -> Range:
    if bounds.log or bounds.points:
        raise InputError("it goes with neither log nor points")
    if step.factor <= 0 or step.power != bounds.power:
        raise InputError("must be above 0, and scale with n as low and high do")
    size, span = _decimal(step.factor), _decimal(bounds.high) - _decimal(bounds.low)
    if span / size >= _MOST_POINTS:
        raise InputError(f"it gives more than {_MOST_POINTS:,} values")
    if span % size:
        raise InputError(f"no number of steps of {step.written()} leads from low to high")
    return replace(bounds, step=size, points=int(span / size) + 1)


def _decimal(number: float) -> Decimal:
    """The number as it was written, so that three steps of 0.1 make 0.3."""
    return Decimal(repr(number))


def _check_distinct(values: list[Value]) -> None:
    """Python, and so Optuna, takes false for 0 and true for 1."""
    numbers = [value for value in values if not isinstance(value, bool)]
    for value in values:
        if isinstance(value, bool) and value in numbers:
            word = str(value).lower()
            raise InputError(
                f'a sweep cannot tell {word} from {int(value)}; write "{word}" instead'
            )
