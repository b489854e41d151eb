"""How a sweep's score responds to one parameter, and to two."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrlp.analysis.sweeps.axes import Axis, axes_of
from mrlp.analysis.sweeps.intervals import seed_margins, squared_error, student
from mrlp.analysis.sweeps.runs import Design, Floats, SweepRuns

_PAPER_SETTING = {"F": 0.9, "CR": 0.1}
_FEWEST_GROUPS_AT_A_LEVEL = 4
_TIMES_NOISE, _LEAST_INTERACTION = 6, 0.05  # the second is a share of the cells' variance
_CURVE_COLUMNS = ["parameter", "level", "position", "score", "score_min", "score_max", "trials"]
_CURVE_COLUMNS += ["baseline", "score_low", "score_high", "hypervolume_ratio", "value"]
_SURFACE_COLUMNS = ["x", "y", "x_level", "y_level", "x_position", "y_position", "score", "trials"]
_SURFACE_COLUMNS += ["baseline", "paper", "held", "hypervolume_ratio"]


class Curve:
    """The runs at those levels of one parameter that have any, in a grid or a Sobol sweep.

    Attributes
    ----------
    levels
        The indices on the `axis` that the arrays' first axis stands for.
    by_seed
        Mean scores [level, instance, replication].
    by_group
        In a Sobol sweep, what each group adds to the mean score, as [level, instance, group].
    groups
        In a Sobol sweep, how many groups have a trial at each level.
    sizes
        Means [level, instance, replication, `size_columns`].
    """

    def __init__(
        self, axis: Axis, used: NDArray[np.bool_], runs: SweepRuns, design: Design
    ) -> None:
        trials = np.flatnonzero(used & (axis.level >= 0))
        self.axis = axis
        self.levels, level = np.unique(axis.level[trials], return_inverse=True)
        self.by_seed = _means_by(level, runs.scores[trials])
        self.sizes = _means_by(level, runs.sizes[trials])
        self.by_group: Floats | None = None
        self.groups = np.bincount(level)
        if design.method == "sobol":
            numbers, group = np.unique((trials - 1) // (len(design.space) + 2), return_inverse=True)
            residuals = runs.scores[trials].mean(axis=2) - self.by_seed.mean(axis=2)[level]
            shares = len(numbers) / np.bincount(level)[level, None]
            sums = np.zeros((len(self.levels), len(numbers), len(runs.instances)))
            np.add.at(sums, (level, group), residuals * shares)
            self.groups = np.bincount(np.unique(level * len(numbers) + group) // len(numbers))
            # A level's residuals are taken from its own mean, which makes them too small.
            scale = np.sqrt(self.groups / np.maximum(self.groups - 1, 1))
            self.by_group = sums.transpose(0, 2, 1) * scale[:, None, None]

    @property
    def supported(self) -> NDArray[np.bool_]:
        """Whether each level has trials enough for an interval."""
        return (self.groups >= _FEWEST_GROUPS_AT_A_LEVEL) | (self.by_group is None)

    def intervals(self) -> tuple[Floats, Floats]:
        """The ends of 95% intervals [level, the mean of all instances and then each]."""
        by_seed = with_overall(self.by_seed)
        below, above = seed_margins(by_seed)
        if self.by_group is not None:
            critical = np.array([student(count - 1) for count in self.groups.tolist()])
            critical[~self.supported] = np.nan
            margin = critical[:, None] * np.sqrt(squared_error(with_overall(self.by_group)))
            below, above = np.hypot(below, margin), np.hypot(above, margin)
        return by_seed.mean(axis=2) - below, by_seed.mean(axis=2) + above


class Responses:
    """A grid holds the other parameters at the baseline, and other methods average over them."""

    def __init__(self, trials: pd.DataFrame, runs: SweepRuns, design: Design) -> None:
        self.axes, self.runs = axes_of(trials, design), runs
        self.design, self._trials = design, trials
        # Pruned trials count, or poor regions would vanish. A Sobol design has no baseline.
        self._scored = np.array(trials["score"].notna()) if len(trials) else np.zeros(0, bool)
        self._scored[:1] &= design.method != "sobol"
        self.curves: list[Curve] = []
        if design.method != "tpe":  # a tuner chooses where to look, which voids any interval
            self._scored &= ~np.isnan(runs.scores).any(axis=(1, 2))
            used = [(axis, self._used_by_curve(axis)) for axis in self.axes]
            self.curves = [
                Curve(axis, mask, runs, design)
                for axis, mask in used
                if (mask & (axis.level >= 0)).any()
            ]

    def curve_table(self, *, by_instance: bool) -> pd.DataFrame:
        frames = [self._curve_rows(axis, by_instance) for axis in self.axes]
        return _stacked(frames, _CURVE_COLUMNS, by_instance)

    def surface_table(self, *, by_instance: bool) -> pd.DataFrame:
        frames = [self._surface_rows(x, y, by_instance) for x, y in combinations(self.axes, 2)]
        return _stacked(frames, _SURFACE_COLUMNS, by_instance)

    def interacting(self) -> Iterator[tuple[str, str]]:
        """A grid's pairs whose cells are far from sums of two effects. This is no test."""
        noise = [squared_error(curve.by_seed.mean(axis=1)).mean() for curve in self.curves]
        for x, y in combinations(self.axes, 2) if self.design.method == "grid" and noise else ():
            cells = self._surface_rows(x, y, by_instance=False)
            table = cells.pivot(index="x_position", columns="y_position", values="score")
            # A baseline that is not among the grid's values fills one line of cells at most.
            table = table.dropna(thresh=2).dropna(axis=1, thresh=2).to_numpy(float)
            if min(table.shape) > 1:
                rest = table - table.mean(axis=0) - table.mean(axis=1)[:, None] + table.mean()
                by_chance = np.mean(noise) * (len(table) - 1) * (table.shape[1] - 1) / table.size
                if rest.var() > _TIMES_NOISE * by_chance + _LEAST_INTERACTION * table.var():
                    yield x.name, y.name

    def _used_by_curve(self, axis: Axis) -> NDArray[np.bool_]:
        held = [other.at_baseline for other in self._held_axes(axis)]
        return np.asarray(np.all([self._scored, *held], axis=0))

    def _held_axes(self, *shown: Axis) -> Iterator[Axis]:
        return (axis for axis in self.axes if self.design.method == "grid" and axis not in shown)

    def _curve_rows(self, axis: Axis, by_instance: bool) -> pd.DataFrame:
        count, level = len(axis.labels), np.where(self._used_by_curve(axis), axis.level, -1)
        table = self._summary(level, count, by_instance)
        position = table["cell"].to_numpy()
        ends = np.full((2, count, 1 + len(self.runs.instances)), np.nan)
        for curve in self.curves:
            if curve.axis is axis:
                ends[:, curve.levels] = curve.intervals()
        low, high = ends[:, :, 1:] if by_instance else ends[:, :, :1]
        return table.assign(
            parameter=axis.name,
            level=np.array(axis.labels)[position],
            position=position,
            baseline=position == axis.level[0],
            score_low=low.T.ravel(),
            score_high=high.T.ravel(),
            value=axis.values[position],
        )

    def _surface_rows(self, x: Axis, y: Axis, by_instance: bool) -> pd.DataFrame:
        """A grid averages over a parameter whose baseline is not among its values."""
        used, held = self._scored & (x.level >= 0) & (y.level >= 0), []
        for other in self._held_axes(x, y):
            in_grid = (other.at_baseline & ~x.at_baseline & ~y.at_baseline).any()
            used &= other.at_baseline == in_grid
            if in_grid:
                held.append(f"{other.name} = {other.labels[other.level[0]]}")
        height = len(y.labels)
        cell = np.where(used, x.level * height + y.level, -1)
        table = self._summary(cell, len(x.labels) * height, by_instance)
        i, j = np.divmod(table["cell"].to_numpy(), height)
        paper = -1, -1
        if self.design.algorithm == "de" and {x.name, y.name} == set(_PAPER_SETTING):
            paper = x.level_of(_PAPER_SETTING[x.name]), y.level_of(_PAPER_SETTING[y.name])
        return table.assign(
            x=x.name,
            y=y.name,
            x_level=np.array(x.labels)[i],
            y_level=np.array(y.labels)[j],
            x_position=i,
            y_position=j,
            baseline=(i == x.level[0]) & (j == y.level[0]),
            paper=(i == paper[0]) & (j == paper[1]),
            held=", ".join(held),
        )

    def _summary(self, cell: NDArray[np.int64], cells: int, by_instance: bool) -> pd.DataFrame:
        """The trials in each cell, on each instance or on all together. Cell -1 is left out."""
        names = [instance.name for instance in self.runs.instances] if by_instance else [""]
        scores, ratios = known_mean(self.runs.scores), known_mean(self.runs.sizes[..., 0])
        if not by_instance:
            scores, ratios = self._trials["score"].to_numpy(), known_mean(ratios)
        grouped = pd.DataFrame(scores).groupby(cell)
        figures = {
            "score": grouped.mean(),
            "score_min": grouped.min(),
            "score_max": grouped.max(),
            "trials": grouped.count().reindex(range(cells), fill_value=0),
            "hypervolume_ratio": pd.DataFrame(ratios).groupby(cell).mean(),
        }
        return pd.DataFrame(
            {
                key: found.reindex(range(cells)).to_numpy().T.ravel()
                for key, found in figures.items()
            }
        ).assign(instance=np.repeat(names, cells), cell=np.tile(np.arange(cells), len(names)))


def with_overall(values: Floats) -> Floats:
    """[level, instance, unit], with the mean of all instances put before the first of them."""
    return np.concatenate([values.mean(axis=1, keepdims=True), values], axis=1)


def known_mean(values: Floats) -> Floats:
    """The mean over the last axis without NaN, and NaN with no warning where that leaves none."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, values, 0).sum(axis=-1) / known.sum(axis=-1))


def _means_by(level: NDArray[np.int64], values: Floats) -> Floats:
    order, counts = np.argsort(level, kind="stable"), np.bincount(level)
    sums = np.add.reduceat(values[order], np.cumsum(counts) - counts)
    return np.asarray((sums.T / counts).T)


def _stacked(frames: Sequence[pd.DataFrame], columns: list[str], by_instance: bool) -> pd.DataFrame:
    columns = ["instance", *columns] if by_instance else columns
    return (
        pd.concat(frames, ignore_index=True)[columns] if frames else pd.DataFrame(columns=columns)
    )
