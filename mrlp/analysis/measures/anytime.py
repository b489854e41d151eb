"""How runs improve while they spend their budget: convergence, and the time to reach a target.

Success rates, expected running times and ECDFs are those of IOHanalyzer (Wang, Vermetten, Ye,
Doerr and Bäck 2022). Time is counted in the budget's own unit.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrlp.analysis.measures.catalog import checked_measure, least, measure_called
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.selection import STAGES, TESTED_STAGES
from mrlp.errors import InputError, quoted
from mrlp.problem.objectives import COST, SAME_WITHIN, Indices, Objectives
from mrlp.search.parameters import Budget, BudgetRule
from mrlp.store.run_table import columns_with_values

Floats = NDArray[np.float64]
# One run's records in the order of time; the last is its result. The keys are `evaluations`,
# `seconds` (NaN if the run did not note them), each objective's name and `quality`.
StoredTrace = dict[str, Floats]
TimeUnit = Literal["evaluations", "seconds"]

# How far a target falls short of the best value, in percent of it.
TARGETS: tuple[float, ...] = (50.0, 20.0, 10.0, 5.0, 2.0, 1.0, 0.5, 0.2, 0.1, 0.0)
_MOST_TARGETS, _MOST_PERCENT = 200, 1e6
_FROM_ZERO = ("evaluations", "seconds", "quality")  # the objectives start at infinity
_POINTS_PER_DOUBLING, _ECDF_POINTS = 2, 120
# Logarithmic axes start no earlier than at these shares of the budget.
_EARLIEST_POINT, _EARLIEST_ECDF_POINT = 1e-6, 1e-9


class _Hits(NamedTuple):
    """When the runs of one sample first reached each target."""

    sample: Indices
    unit: TimeUnit
    traced: str
    targets: Floats
    times: Floats  # [run, target]; inf where the run never did. Runs that failed come last
    spent: Floats  # by each run in all


def traced_value(measure: str, objectives: Objectives) -> str:
    """What stands for a measure over time. Traces hold no fronts, and so no indicators."""
    if objectives.single:
        return str(objectives)
    objective = measure_called(measure).objective
    return objective if objective in objectives.names else "quality"


def is_feasible(trace: StoredTrace, objectives: Objectives) -> NDArray[np.bool_]:
    """Whether a feasible layout has been found by each record."""
    return np.isfinite(trace[objectives.names[-1]])


def checked_targets(targets: object) -> tuple[float, ...]:
    """The percentages, each once, from the easiest to the hardest."""
    if isinstance(targets, str) or not isinstance(targets, Collection):
        raise InputError(f"targets: give a list of percentages, not {quoted(targets)}")
    if not 0 < len(targets) <= _MOST_TARGETS:
        raise InputError(f"targets: give 1 to {_MOST_TARGETS} of them, not {len(targets):,}")
    for target in targets:
        if (
            isinstance(target, bool)
            or not isinstance(target, Real)
            or not 0 <= float(target) < _MOST_PERCENT
        ):
            raise InputError(f"targets: each must be a percentage from 0, not {quoted(target)}")
    return tuple(sorted(set(map(float, targets)), reverse=True))


class Anytime:
    """Reads the traces once, for all the tables that follow from them."""

    def __init__(self, measured: MeasuredRuns) -> None:
        self.measured, self._selection = measured, measured.selection
        self._traced = [*self._selection.objective_names, "quality"]

    @cached_property
    def traces(self) -> dict[int, StoredTrace]:
        """By the run's index: its regular marks, and if it is timed the improvements between them.

        Counted in evaluations, a plug-in notes them far more often, and would seem quicker for it.
        """
        return self.with_improvements(timed_only=True)

    def with_improvements(self, *, timed_only: bool) -> dict[int, StoredTrace]:
        merged, selection = dict(self._marks), self._selection
        wanted = [each.budget.timed or not timed_only for each in selection.contenders]
        for index, improvements in self._read("improvements") if any(wanted) else ():
            if wanted[selection.contender[index]] and len(improvements["evaluations"]):
                records = {key: np.r_[improvements[key], own] for key, own in merged[index].items()}
                # An improvement has the exact time, so of two records of one count it comes first.
                order = np.argsort(records["evaluations"], kind="stable")
                merged[index] = {key: values[order] for key, values in records.items()}
        return merged

    def convergence(self) -> pd.DataFrame:
        samples = self.measured.samples
        units = [self._unit_of(sample) for sample in samples]
        parts = list(map(self._convergence_of, samples, units))
        sizes = list(map(len, parts))
        names = [f"{key}{end}" for key in self._traced for end in ("_q1", "", "_q3")]
        names = ["evaluations", *names, "seconds"]
        table = pd.DataFrame(np.concatenate([np.zeros((0, len(names))), *parts]), columns=names)
        table = table.astype({"evaluations": int}).assign(
            unit=np.repeat(np.array(units, str), sizes)
        )
        return self.measured.of_samples(samples, sizes).join(table)

    def time_to_target(self, measure: str, targets: Collection[float]) -> pd.DataFrame:
        targets = checked_targets(targets)
        found, rows = list(self._hits(measure, targets)), []
        for hits in found:
            successes = np.isfinite(hits.times).sum(axis=0)
            # A run that fails counts with all that it spent, as if it were started again.
            spent = np.minimum(hits.times, hits.spent[:, None]).sum(axis=0)
            ert = np.where(successes > 0, spent / np.maximum(successes, 1), np.inf)
            shared = str(self._rule(hits.sample)), hits.unit, hits.traced
            rates = successes / len(hits.times)
            by_target = zip(targets, hits.targets, successes, rates, ert, strict=True)
            rows += [(*shared, *numbers) for numbers in by_target]
        columns = ["budget", "unit", "traced", "target_percent", "target"]
        table = pd.DataFrame(rows, columns=[*columns, "successes", "success_rate", "ert"])
        return self.measured.of_samples([hits.sample for hits in found], len(targets)).join(table)

    def ecdf(
        self, measure: str, targets: Collection[float], contenders: Collection[int] | None = None
    ) -> pd.DataFrame:
        """Each instance has an equal say, and only those count that all the curves have."""
        selection, rows = self._selection, []
        groups: dict[tuple[str, str, TimeUnit], dict[int, dict[int, _Hits]]] = {}
        for hits in self._hits(measure, checked_targets(targets)):
            run = hits.sample[0]
            if contenders is None or selection.contender[run] in contenders:
                key = STAGES[selection.stage[run]], str(self._rule(hits.sample)), hits.unit
                own = groups.setdefault(key, {}).setdefault(int(selection.contender[run]), {})
                own[int(selection.instance[run])] = hits
        for key, curves in groups.items():
            shared = sorted(set.intersection(*map(set, curves.values())))
            if not shared:
                continue
            grid = self._ecdf_grid(
                [own[instance] for own in curves.values() for instance in shared]
            )
            for contender in sorted(curves):
                times = [np.sort(curves[contender][instance].times, None) for instance in shared]
                shares = np.mean([t.searchsorted(grid, "right") / len(t) for t in times], axis=0)
                described = *key, selection.labels[contender], len(shared)
                rows += [(*described, *point) for point in zip(grid, shares, strict=True)]
        columns = ["stage", "budget", "unit", "configuration", "instances", "spent", "share"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def _marks(self) -> dict[int, StoredTrace]:
        return dict(self._read("trace"))

    def _read(self, column: str) -> Iterator[tuple[int, StoredTrace]]:
        keys = [*_FROM_ZERO, *self._selection.objective_names]
        for indices, rows in self._selection.scan(columns_with_values(column)):
            run, values = self._selection.values_of(indices, rows, column)
            records = np.vstack([*map(rows[column].flatten().field, _FROM_ZERO), values.T])
            parts = np.split(records, run.searchsorted(indices[1:]), axis=1)
            for index, part in zip(indices.tolist(), parts, strict=True):
                yield index, dict(zip(keys, part, strict=True))

    def _rule(self, sample: Indices) -> BudgetRule:
        return self._selection.contenders[int(self._selection.contender[sample[0]])].budget

    def _budget(self, sample: Indices) -> Budget:
        instance = self._selection.instances[int(self._selection.instance[sample[0]])]
        return self._rule(sample).resolve(instance.machines)

    def _unit_of(self, sample: Indices) -> TimeUnit:
        """The budget's, unless that is seconds and a run's trace lacks them."""
        seconds = (self.traces[run]["seconds"] for run in sample.tolist())
        timed = self._budget(sample).seconds and not any(np.isnan(s).any() for s in seconds)
        return "seconds" if timed else "evaluations"

    def _convergence_of(self, sample: Indices, unit: TimeUnit) -> Floats:
        """Rows of evaluations, the three quartiles of each traced value, and seconds."""
        traces, budget = [self.traces[run] for run in sample.tolist()], self._budget(sample)
        if unit == "seconds":
            assert budget.seconds
            grid = _grid_of_seconds(traces, budget.seconds)
        else:
            grid = _grid_of_marks([self._marks[run] for run in sample.tolist()], budget.evaluations)
        reached = [_records_at(trace, unit, grid) for trace in traces]
        spread = dict(zip(traces[0], quartiles(np.array(reached)).transpose(1, 2, 0), strict=True))
        evaluations = grid if unit == "evaluations" else spread["evaluations"][:, 1].round()
        seconds = grid if unit == "seconds" else spread["seconds"][:, 1]
        return np.column_stack([evaluations, *(spread[key] for key in self._traced), seconds])

    def _hits(self, measure: str, percents: Sequence[float]) -> Iterator[_Hits]:
        """A sweep's trials are left out: they are chosen, and raced, on the very runs they have."""
        selection, runs = self._selection, self.measured.runs
        names = selection.objective_names
        checked_measure(measure, names)
        by_instance = runs.groupby(selection.instance[runs.index])
        bests = by_instance.agg(dict.fromkeys(least(names), "min") | {"quality": "max"})
        bests.columns = self._traced
        failures = Counter(map(self._cell_of, self.measured.failed_seeds.index))
        for sample in self.measured.samples:
            if STAGES[selection.stage[sample[0]]] not in TESTED_STAGES:
                continue
            index = selection.instance[sample[0]]
            instance, unit = selection.instances[index], self._unit_of(sample)
            objectives = selection.objectives[index]
            traced = traced_value(measure, objectives)
            best = bests.loc[index, traced]
            if traced == COST.name and instance.best_known is not None:
                best = instance.best_known
            sign = -1 if traced == "quality" else 1
            targets = best * (1 + sign * np.sign(best) * np.array(percents) / 100)
            traces = [self.traces[run] for run in sample.tolist()]
            times = np.array([_first_times(t, unit, traced, targets, objectives) for t in traces])
            spent = np.array([trace[unit][-1] for trace in traces])
            # A run that ended in an error reached nothing. What it spent is not stored.
            failed = failures[self._cell_of(sample[0])]
            times = np.r_[times, np.full((failed, len(targets)), np.inf)]
            spent = np.r_[spent, np.full(failed, spent.mean())]
            yield _Hits(sample, unit, traced, targets, times, spent)

    def _cell_of(self, run: int) -> tuple[int, int, int]:
        selection = self._selection
        return selection.instance[run], selection.contender[run], selection.stage[run]

    def _ecdf_grid(self, found: Sequence[_Hits]) -> Floats:
        """From a little before the first success to the end of the longest budget or run."""
        unit = found[0].unit
        end = max(
            max(hits.spent.max(), getattr(self._budget(hits.sample), unit) or 0) for hits in found
        )
        start = max(min(end, *(hits.times.min() for hits in found)) / 2, end * _EARLIEST_ECDF_POINT)
        grid = np.geomspace(start, end, _ECDF_POINTS)
        return grid if unit == "seconds" else np.unique(grid.round().clip(1))


def _records_at(trace: StoredTrace, unit: TimeUnit, grid: Floats) -> Floats:
    """A run is the worst until its first record, and keeps its result once it has ended."""
    before = [0 if key in _FROM_ZERO else np.inf for key in trace]
    records = np.column_stack([before, list(trace.values())])
    return np.asarray(records[:, trace[unit].searchsorted(grid, "right")])


def _first_times(
    trace: StoredTrace, unit: TimeUnit, traced: str, targets: Floats, objectives: Objectives
) -> Floats:
    values, slack = trace[traced][:, None], SAME_WITHIN * np.abs(targets)
    reached = values >= targets - slack if traced == "quality" else values <= targets + slack
    reached &= is_feasible(trace, objectives)[:, None]
    return np.asarray(np.where(reached, trace[unit][:, None], np.inf).min(axis=0))


def _grid_of_seconds(traces: Sequence[StoredTrace], budget: float) -> Floats:
    """Fixed shares of the budget, from when the quartiles exist to when the last run has ended."""
    firsts = [trace["seconds"][0] for trace in traces]
    start = max(budget * _EARLIEST_POINT, float(np.quantile(firsts, 0.75, method="higher")))
    steps = max(0, math.floor(_POINTS_PER_DOUBLING * math.log2(budget / start)))
    grid = budget * 2 ** (-np.arange(steps, 0, -1) / _POINTS_PER_DOUBLING)
    end = max(budget, *(trace["seconds"][-1] for trace in traces))
    return np.append(grid[grid >= start], end)


def _grid_of_marks(traces: Sequence[StoredTrace], budget: int | None) -> Floats:
    # A run records a mark a little after it is due, so the latest record of each is the mark.
    marks = np.zeros(max(len(trace["evaluations"]) for trace in traces))
    for trace in traces:
        own = marks[: len(trace["evaluations"])]
        np.maximum(own, trace["evaluations"], out=own)
    if budget:
        return np.unique(np.r_[marks[marks >= marks[0]], max(budget, marks[0])])
    # Timed runs end at different counts, and those that went on are a biased few.
    return np.unique(marks[marks <= min(trace["evaluations"][-1] for trace in traces)])


def quartiles(values: Floats) -> Floats:
    """Along the first axis, as `numpy.quantile` interpolates; but that makes NaN of infinities."""
    ordered = np.sort(values, axis=0)
    indices = np.array([0.25, 0.5, 0.75]) * (len(values) - 1)
    below, above = ordered[np.floor(indices).astype(int)], ordered[np.ceil(indices).astype(int)]
    shares = (indices % 1).reshape(-1, *[1] * (values.ndim - 1))
    gaps = np.subtract(above, below, out=np.zeros_like(below), where=above != below)
    return np.asarray(below + gaps * shares)
