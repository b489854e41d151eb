"""Parameters and budgets as users write them, which may scale with the number of machines."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.problem.values import plain

Value = bool | int | float | str

MOST_EVALUATIONS = 10**15
# Keys of a study's entries, and columns beside the parameters in its tables.
RESERVED_NAMES = {"name", "label", "instance", "algorithm", "replication", "seed", "trial", "score"}
_NUMBER = r"(?:\d{1,18}\.?\d{0,18}|\.\d{1,18})(?:e[-+]?\d{1,2})?"
_SCALED = re.compile(rf"\s*(?:({_NUMBER})\s*\*?\s*)?n\s*(?:(?:\^|\*\*)\s*([1-4]))?\s*", re.ASCII)


class Scaled(NamedTuple):
    """`factor` × n to the `power`; a plain number has power 0."""

    factor: float
    power: int

    @classmethod
    def of(cls, value: Value) -> "Scaled":
        if isinstance(value, str) and (match := _SCALED.fullmatch(value.replace("²", "^2"))):
            return cls(float(match[1] or 1), int(match[2] or 1))
        if isinstance(value, str | bool) or not -1e300 < value < 1e300:
            raise InputError(f'must be a number or a form such as "2n", not {quoted(value)}')
        return cls(value, 0)

    def written(self) -> Value:
        if not self.power:
            return self.factor
        factor = "" if self.factor == 1 else repr(float(self.factor)).removesuffix(".0")
        return factor + ("n" if self.power == 1 else f"n^{self.power}")

    def at(self, n: int) -> float:
        return float(Decimal(repr(self.factor)) * n**self.power)  # so that 0.35 × 10 is 3.5


@dataclass(frozen=True)
class Parameter:
    """The values that one parameter takes. `kind` is `object` where anything goes."""

    default: Value | None
    kind: type
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    takes_function: bool = False  # a user's `module:function`, besides the choices
    listed: bool = True  # whether a configuration's values hold its default
    needs_evaluations: bool = False  # as the budget's unit, if it is given

    def names_function(self, value: object) -> bool:
        return self.takes_function and isinstance(value, str) and ":" in value

    def check(self, value: object) -> Value:
        """The one way to write `value`, so that equal settings give equal run ids."""
        value = plain(value)
        if not isinstance(value, Value):
            raise InputError(f"must be a number, text, true or false, not {quoted(value)}")
        if self.choices and value not in self.choices and not self.names_function(value):
            own = " (your own is written module:function)" if self.takes_function else ""
            raise InputError(unknown("value", value, self.choices) + own)
        if self.kind in (int, float):
            return self._check_number(Scaled.of(value))
        if not isinstance(value, self.kind):
            wanted = "true or false" if self.kind is bool else "text"
            raise InputError(f"must be {wanted}, not {quoted(value)}")
        return Scaled.of(value).factor if isinstance(value, float) else value

    def resolve(self, value: Value, n: int) -> Value:
        """The value for n machines. A scaled count is rounded, halves up, and raised to `low`."""
        if not isinstance(value, str) or self.kind is str or not _SCALED.fullmatch(value):
            return value
        number = Scaled.of(value).at(n)
        if self.kind is int:
            number = max(math.floor(number + 0.5), self.low)
        elif self.kind is object and number.is_integer():
            return int(number)
        with at(f"{value} at {n} machines"):
            return self._check_number(Scaled(number, 0))

    def _check_number(self, number: Scaled) -> Value:
        if number.power:
            if number.factor <= 0:
                raise InputError(f"must be above 0, not {quoted(number.written())}")
            return number.written()
        value = number.factor
        if not self.low <= value <= self.high:
            raise InputError(
                f"must lie between {self.low:g} and {self.high:g}, not {quoted(value)}"
            )
        if self.kind is int and value != int(value):
            raise InputError(f"must be a whole number, not {value}")
        return int(value) if self.kind is int else float(value) + 0.0


_BUDGET_UNITS = {
    "evaluations": Parameter(None, int, 1, MOST_EVALUATIONS),
    "seconds": Parameter(None, float, 1e-3, 1e9),
    "cpu_seconds": Parameter(None, float, 1e-3, 1e9),
}


@dataclass(frozen=True)
class Budget:
    """What one run may spend: a number of evaluations, or seconds of search. The other is None.

    If the seconds are those of the processor, `cpu_seconds` holds them too.
    """

    evaluations: int | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None


@dataclass(frozen=True)
class BudgetRule:
    """A budget as written, such as `evaluations = "500n^2"`."""

    unit: str
    amount: Value

    @classmethod
    def of(
        cls, evaluations: object = None, seconds: object = None, cpu_seconds: object = None
    ) -> "BudgetRule":
        amounts = zip(_BUDGET_UNITS, (evaluations, seconds, cpu_seconds), strict=True)
        given = [(unit, amount) for unit, amount in amounts if amount is not None]
        if len(given) != 1:
            raise InputError("give either evaluations or seconds or cpu_seconds")
        [(unit, amount)] = given
        with at(unit):
            return cls(unit, _BUDGET_UNITS[unit].check(amount))

    def resolve(self, n: int) -> Budget:
        with at(self.unit):
            amount = _BUDGET_UNITS[self.unit].resolve(self.amount, n)
        if not self.timed:
            return Budget(int(amount))
        return Budget(None, float(amount), float(amount) if self.unit == "cpu_seconds" else None)

    @property
    def timed(self) -> bool:
        return self.unit != "evaluations"

    def __str__(self) -> str:
        return f"{self.amount} {self.unit}"
