"""A user's own objective: what it is given, and how its answer is checked."""

import math
import numbers
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mrlp.errors import InputError, quoted


class FloorArrays(NamedTuple):
    """What an own objective is given: arrays by machine, in the instance's order.

    Attributes
    ----------
    x, y, row
        Each machine's centre, and its row, counted from 1.
    length, width
        Its size along the row and across it, as it is turned.
    flows
        The total flow between each two machines, as a symmetric matrix.
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    row: NDArray[np.int64]
    length: NDArray[np.float64]
    width: NDArray[np.float64]
    flows: NDArray[np.float64]


class Code(Protocol):
    """A user's function with its files. A later layer finds it, so this one runs no loader."""

    @property
    def sources(self) -> Mapping[str, bytes]: ...

    def load(self) -> Callable[..., object]: ...


@dataclass(frozen=True)
class OwnObjective:
    """One version of `module:function`. Read from results it has no code, so reading runs none."""

    name: str
    version: str
    code: Code | None = field(default=None, compare=False, repr=False)

    @property
    def sources(self) -> Mapping[str, bytes]:
        return self.code.sources if self.code else {}

    def function(self) -> Callable[..., object]:
        if self.code is None:
            raise InputError(f"the code of the objective {quoted(self.name)} is not loaded")
        return self.code.load()


def own_value(own: OwnObjective, floor: FloorArrays, layout: str) -> float:
    """The objective's value, or an error that gives the layout and the user's line."""
    function = own.function()
    function = getattr(function, "py_func", function)  # compiled code knows no lines
    code = getattr(function, "__code__", None)
    line = code.co_firstlineno if code else None
    try:
        with np.errstate(all="ignore"):
            value = function(floor)
    except (Exception, SystemExit) as error:
        problem = f"raised {type(error).__name__}: {error}"
        for frame in traceback.extract_tb(error.__traceback__):
            if code and frame.filename == code.co_filename:
                line = frame.lineno
    else:
        if isinstance(value, numbers.Real | np.bool_) and math.isfinite(value):
            return float(value)
        shown = value if isinstance(value, float) else quoted(value)
        problem = f"returned {shown}, which is not one finite number"
    place = f" ({Path(code.co_filename).name}, line {line})" if code else ""
    raise InputError(f"the objective {own.name}{place} {problem}; the layout was {layout}")
