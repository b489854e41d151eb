"""The axis of a swept parameter: its levels, and the level of each trial."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from mrlp.analysis.sweeps.runs import Design, Floats
from mrlp.analysis.tables.summary import column_of
from mrlp.errors import InputError
from mrlp.search.parameters import Scaled

_MOST_LEVELS, _MOST_BINS, _FEWEST_BINS = 12, 8, 4
_NARROWEST_BIN = 0.35  # of a whole one; a narrower one at an end joins its neighbour


class Axis:
    """A parameter's levels are its values in order, or bins of its range if it takes many.

    Attributes
    ----------
    labels, values
        Each level's name, and its value on a numeric axis; NaN if it has none.
    level, coordinate
        Each trial's level, or -1, and its value on a numeric axis, or NaN. The baseline need not
        lie on the axis: `NP = "n"` has no place between 5 and 200.
    at_baseline
        Whether each trial leaves the parameter as the baseline has it, or does not use it.
    scale, suffix
        How to draw the axis, and the power of n that its numbers are factors of.
    """

    def __init__(self, name: str, trials: pd.DataFrame, design: Design) -> None:
        column, entry = trials[column_of(name)], design.space[name]
        written = column.astype(str).fillna("none").to_numpy()
        self.name = name
        self.at_baseline = (written == written[0]) | column.isna().to_numpy()
        self.scale: Literal["linear", "log", "choices"] = "choices"
        self._edges: Floats | None = None
        factors, powers = np.array([_as_number(value) for value in column.tolist()]).T
        ends = None
        if isinstance(entry, Mapping) and "low" in entry:
            ends = Scaled.of(entry["low"]), Scaled.of(entry["high"])
            self.scale, used = "log" if entry.get("log") else "linear", {ends[0].power}
        else:
            used = set(np.nan_to_num(powers[1:][column.notna()[1:]], nan=-1).tolist())
        numeric = len(used) == 1 and -1 not in used
        power = int(min(used)) if numeric else 0
        self.suffix = str(Scaled(1, power).written()) if power else ""
        on_axis = numeric & (powers == power) & ((factors > 0) | (self.scale != "log"))
        self.coordinate = np.where(on_axis, factors, np.nan)
        # The baseline of a Sobol sweep is no part of the design, so it adds no level.
        counted = np.arange(len(trials)) >= (design.method == "sobol")
        self.values = np.unique(factors[on_axis & counted])
        self.labels = [self.written(value) for value in self.values]
        if ends and design.method != "grid" and len(self.values) > _MOST_LEVELS:
            self._bin(ends[0].factor, ends[1].factor)
        self.level = np.array([self.level_of(value) for value in self.coordinate.tolist()], int)
        if not ends or design.method == "grid":
            others = list(dict.fromkeys(written[~on_axis & counted]))
            if isinstance(entry, list):  # in the file's order, not in that in which they were tried
                order = {str(choice): index for index, choice in enumerate(entry)}
                others.sort(key=lambda label: order.get(label, -1))
            for label in others:
                self.level[~on_axis & (written == label)] = len(self.labels)
                self.labels.append(label)
            self.values = np.append(self.values, [np.nan] * len(others))

    def level_of(self, value: float) -> int:
        """The level that a number falls in, or -1."""
        if self._edges is not None:
            inside = self._edges[0] <= value <= self._edges[-1]
            return int(self._edges[1:-1].searchsorted(value, side="right")) if inside else -1
        level = int(self.values.searchsorted(value))
        return level if level < len(self.values) and self.values[level] == value else -1

    def written(self, value: float) -> str:
        """A number on the axis as a sweep file would have it."""
        return self.suffix if self.suffix and value == 1 else f"{value:.10g}{self.suffix}"

    def _bin(self, low: float, high: float) -> None:
        edges = self._edges = _round_edges(low, high, self.scale == "log")
        self.labels = [f"{a:.10g}–{b:.10g}{self.suffix}" for a, b in pairwise(edges)]
        if self.scale == "log":
            self.values = np.sqrt(edges[1:] * edges[:-1])
        else:
            self.values = (edges[1:] + edges[:-1]) / 2


def axes_of(trials: pd.DataFrame, design: Design) -> list[Axis]:
    """The axes of the parameters that took more than one level."""
    names = [name for name in design.space if column_of(name) in trials and len(trials)]
    axes = [Axis(name, trials, design) for name in names]
    return [axis for axis in axes if len(axis.labels) > 1]


def _as_number(value: object) -> tuple[float, float]:
    """A factor and a power of n, or NaN. A column that mixes kinds holds its numbers as text."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return math.nan, math.nan
    try:
        try:
            return Scaled.of(float(value))
        except ValueError:
            return Scaled.of(value)
    except InputError:
        return math.nan, math.nan


def _round_edges(low: float, high: float, log: bool) -> Floats:
    """The ends of a range, with round numbers between them."""
    if log:
        first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
        sparsest = math.ceil((last - first) / _MOST_BINS)
        for digits, stride in [((1, 2, 5), 1), ((1, 3), 1), ((1,), sparsest)]:
            marks = np.array(
                [float(f"{d}e{e}") for e in range(first, last, stride) for d in digits]
            )
            margin = 10 ** (_NARROWEST_BIN * stride / len(digits))
            inner = marks[(marks > low * margin) & (marks < high / margin)]
            if _FEWEST_BINS <= len(inner) + 1 <= _MOST_BINS:
                return np.array([low, *inner, high], float)
    least = (high - low) / _MOST_BINS
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(unit * multiple for multiple in (1, 2, 2.5, 5, 10) if unit * multiple >= least)
    steps = range(math.ceil(low / step + _NARROWEST_BIN), math.ceil(high / step - _NARROWEST_BIN))
    return np.array([low, *(float(f"{k * step:.12g}") for k in steps), high], float)
