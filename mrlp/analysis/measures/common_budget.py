"""Runs as they stood at a common budget, from their traces. Traces hold no fronts or layouts."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from mrlp.analysis.measures.anytime import Anytime, StoredTrace, is_feasible
from mrlp.analysis.measures.catalog import least
from mrlp.analysis.measures.indicators import INDICATORS
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.errors import InputError, at, quoted
from mrlp.problem.objectives import RIM
from mrlp.search.parameters import BudgetRule


class RunsAt(MeasuredRuns):
    """Each run has the values of its last record within the budget, and NaN for all else."""

    def __init__(self, whole: MeasuredRuns, budget: object) -> None:
        selection = copy.copy(whole.selection)
        with at("at"):
            if any(source.manifest.plan.sweep for source in selection.sources):
                raise InputError("a sweep chose by whole runs, so only studies can be cut short")
            self.rule = _rule(budget, {each.budget.unit for each in selection.contenders})
        selection.contenders = [replace(each, budget=self.rule) for each in selection.contenders]
        super().__init__(selection, {})
        self._whole = whole

    @cached_property
    def runs(self) -> pd.DataFrame:
        runs, names = self._whole.runs.copy(), self.selection.objective_names
        traces = Anytime(self._whole).with_improvements(timed_only=False)
        columns = ["quality", *least(names), "evaluations", "feasible", "share"]
        with at(f"at {self.rule}"):
            records = [self._record(run, traces[run]) for run in runs.index.tolist()]
        found = pd.DataFrame(records, runs.index, columns)
        runs[["seconds", "cpu_seconds"]] = runs[["seconds", "cpu_seconds"]].mul(
            found["share"], axis=0
        )
        if "gap_percent" in runs:
            known = np.array([each.best_known for each in self.selection.instances], float)
            runs["gap_percent"] = 100 * (
                found["least_cost"] / known[self.selection.instance[runs.index]] - 1
            )
        runs[[*names, *INDICATORS]] = np.nan
        return runs.assign(**found.drop(columns="share"))

    @cached_property
    def circumstances(self) -> pd.DataFrame:
        quality = self.runs["quality"]
        return self._whole.circumstances.assign(outside=(quality > 0) & (quality < RIM))

    def _record(self, run: int, trace: StoredTrace) -> list[float]:
        """A line of `runs`, and the share of the run's time that had passed."""
        selection, unit = self._whole.selection, "seconds" if self.rule.timed else "evaluations"
        instance, contender = selection.instances[selection.instance[run]], selection.contender[run]
        own, spent = selection.contenders[contender].budget, trace[unit]
        limit, budget = (
            getattr(rule.resolve(instance.machines), unit) for rule in (self.rule, own)
        )
        who = f"a run of {selection.labels[contender]} on {instance.name}"
        by_cpu = {rule.unit == "cpu_seconds" for rule in (own, self.rule)}
        if self.rule.timed and (len(by_cpu) > 1 or np.isnan(spent).any()):
            raise InputError(f"the trace of {who} does not count {self.rule.unit}")
        if limit > max(spent[-1], budget or 0) and not self._whole.runs.at[run, "proven"]:
            raise InputError(f"{who} ended at {spent[-1]:,.10g} {unit}; choose at most that")
        # A run that has this very budget counts whole, even if its last step went beyond it.
        within = np.flatnonzero((spent <= limit) | (limit == budget))
        if not len(within):
            raise InputError(f"{who} has no record before {spent.min():,.10g} {unit}")
        last = within[-1]
        feasible = is_feasible(trace, instance.objectives)[last]
        # Improvements are noted when they happen, and the clock runs on after the last.
        passed = limit if self.rule.timed and limit != budget else trace["seconds"][last]
        share = min(passed / trace["seconds"][-1], 1) if trace["seconds"][-1] else 1
        values = [trace[name][last] for name in ("quality", *selection.objective_names)]
        return [*values, int(trace["evaluations"][last]), feasible, share]


def _rule(budget: object, units: set[str]) -> BudgetRule:
    """From an amount, such as 2000 or "50n^2", which may be followed by its unit."""
    amount, _, unit = str(budget).strip().partition(" ")
    if not unit and len(units) > 1:
        raise InputError(f"the budgets differ in unit; name one, as in '{amount} seconds'")
    if (unit := unit.strip() or min(units)) not in ("evaluations", "seconds", "cpu_seconds"):
        raise InputError(f"the unit is evaluations, seconds or cpu_seconds, not {quoted(unit)}")
    try:
        number: float | str = float(amount)
    except ValueError:
        number = amount
    return BudgetRule.of(**{unit: number})
