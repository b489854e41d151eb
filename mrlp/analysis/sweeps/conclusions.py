"""All that follows from one sweep, worked out from its runs when first asked for."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from mrlp.analysis.claims.caveats import caveats_of
from mrlp.analysis.claims.comparisons import Settled
from mrlp.analysis.claims.paired_runs import paired_runs
from mrlp.analysis.claims.records import Caveat, CaveatKind
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.labels import value_text
from mrlp.analysis.reading.selection import ResultsFolder, Selection
from mrlp.analysis.sweeps import sobol, verdict
from mrlp.analysis.sweeps.effects import Effect, effects_of
from mrlp.analysis.sweeps.intervals import SHARES
from mrlp.analysis.sweeps.responses import Responses
from mrlp.analysis.sweeps.runs import Design, SweepRuns, planned_runs, read_runs
from mrlp.analysis.sweeps.scores import adjusted_scores
from mrlp.problem.objectives import RIM
from mrlp.store import format_1, tables

_ONE_RULE_SINCE = 3  # the format from which scores follow `Objectives.quality`


class SweepConclusions:
    """The claims of one sweep. `measured` holds the runs of its folder alone."""

    def __init__(self, source: ResultsFolder, measured: MeasuredRuns) -> None:
        self.folder, self.plan, self._measured = source.folder, source.manifest.plan, measured
        assert self.plan.sweep
        record, settings = self.plan.sweep, self.plan.sweep["settings"]
        self.design = Design(
            settings["algorithm"], settings["method"], settings["score"], settings["space"]
        )
        self.planned_trials = settings["trials"]
        self.finished = record["finished"]
        self.baseline_id = record["baseline"]
        self.winner_id = record["winner"]
        self._has_older_scores = source.manifest.first_format < _ONE_RULE_SINCE
        self._path = record.get("ablation") or []
        self._parameters = {each.id: each.parameters for each in self.plan.configurations}

    @cached_property
    def outdated(self) -> bool:
        """Whether the stored tables may hold scores that are blind to what lies outside the box."""
        return self._has_older_scores and bool(self._measured.circumstances["points_outside"].any())

    @cached_property
    def trials(self) -> pd.DataFrame:
        stored = format_1.read_trials(self.folder, self.plan)
        return self.rescored(stored) if len(stored) and self.outdated else stored

    def rescored(self, trials: pd.DataFrame) -> pd.DataFrame:
        """The trials with the scores that follow from the runs."""
        # Trials with one configuration share its runs, and one that was dropped has the earliest.
        planned = planned_runs(self.plan, self._measured, "trial")
        planned = planned.sort_values("replication", kind="stable")
        rows = planned.groupby("configuration").indices
        own = [
            planned.iloc[rows.get(identity, [])[:runs]]
            for identity, runs in zip(trials["configuration_id"], trials["runs"], strict=True)
        ]
        instances, scores = (
            [each[key].to_numpy() for each in own] for key in ("instance", "score")
        )
        means = [each.mean() if len(each) else np.nan for each in scores]
        rebuilt = trials.assign(score=means, runs=list(map(len, own)))
        if "adjusted_score" in trials:
            rebuilt["adjusted_score"] = adjusted_scores(instances, scores).means
        return rebuilt

    @cached_property
    def trial_ids(self) -> list[str]:
        return list(self.trials.get("configuration_id", []))

    @cached_property
    def best_trial(self) -> int | None:
        """The row of the winner, or else of the complete trial with the highest score, if any."""
        if self.trials.empty:
            return None
        complete = (self.trials["state"] == "complete").to_numpy()
        if self.winner_id in self.trial_ids:
            own = np.array(self.trial_ids) == self.winner_id
            return int(np.argmax(own & complete if (own & complete).any() else own))
        scores = self.trials.get("adjusted_score", self.trials["score"]).where(complete)
        return int(scores.argmax()) if scores.notna().any() else None

    @property
    def best_id(self) -> str | None:
        found = None if self.best_trial is None else self.trial_ids[self.best_trial]
        return self.winner_id or found

    @property
    def baseline_won(self) -> bool:
        return self.finished and self.winner_id == self.baseline_id

    def setting_text(self, configuration_id: str) -> str:
        """Such as "F = 0.5, NP = 2n": the swept values that the configuration has."""
        values = self._parameters.get(configuration_id, {})
        swept = (name for name in self.design.space if name in values)
        return ", ".join(f"{name} = {value_text(values[name])}" for name in swept)

    @cached_property
    def trial_runs(self) -> SweepRuns:
        """By trial, on the tuning instances."""
        raced = self.design.method == "tpe"
        runs = read_runs(self.plan, self._measured, "trial", self.trial_ids, averaged=raced)
        return runs.on([k for k, instance in enumerate(runs.instances) if not instance.held_out])

    @cached_property
    def responses(self) -> Responses:
        return Responses(self.trials, self.trial_runs, self.design)

    @cached_property
    def effects(self) -> list[Effect]:
        return effects_of(self.responses)

    @cached_property
    def sensitivities(self) -> list[sobol.Sensitivity]:
        """Those of the mean score, then of each instance; none but for a finished Sobol sweep."""
        if self.design.method != "sobol" or not self.finished or self.trials.empty:
            return []
        return sobol.sensitivities(self.trial_runs, list(self.design.space))

    @cached_property
    def confirmation(self) -> verdict.Confirmation:
        if not self.finished or not self.winner_id or self.baseline_won:
            return verdict.Confirmation([], None)
        ids = self._path or [self.baseline_id, self.winner_id]
        path, share = [self._parameters[each] for each in ids], SHARES[self.design.method].verdict
        return verdict.confirmation_of(self._confirmed(ids), path, self.design.score, share)

    @property
    def verdicts(self) -> list[verdict.Verdict]:
        return self.confirmation.verdicts

    def settled(self, selection: Selection) -> Settled:
        """The verdict's comparisons under a selection's labels, for other tables to repeat."""
        if not self.verdicts:
            return {}
        labels, main = _labels_of(selection), self.verdicts[-1]
        winner, baseline = (
            labels.get((i, self.plan.budget), "") for i in (self.winner_id, self.baseline_id)
        )
        lines = [line for each in self.verdicts for line in each.by_instance]
        general = replace(lines[0], instance=None, difference=main.difference)
        found = {}
        for line in [*lines, replace(general, over_seeds=main.unit == "seeds")]:
            own = replace(line, measure=verdict.score_name(line.measure))
            found[winner, baseline, line.instance] = own
            found[baseline, winner, line.instance] = replace(
                own, difference=own.difference.swapped()
            )
        return found

    @cached_property
    def caveats(self) -> tuple[Caveat, ...]:
        """Why the verdict may mislead, with the winner as the first side."""
        runs = next(paired_runs(self._measured, None), None) if self.verdicts else None
        if runs is None:
            return ()
        selection, sides = self._measured.selection, [self.winner_id or "", self.baseline_id]
        ids = [contender.configuration.id for contender in selection.contenders]
        pair = [runs.labels.index(selection.labels[ids.index(side)]) for side in sides]
        by_quality = self.design.score == "quality"
        # The verdict says for itself which of its instances were tuned on.
        found = caveats_of(runs, pair, runs.instances, by_quality=by_quality)
        kept = [caveat for caveat in found if caveat.kind != CaveatKind.TUNED_ON]
        scores = self._confirmed(sides).scores
        in_rim = ((scores > 0) & (scores < RIM)).sum(axis=(1, 2))
        if not by_quality and in_rim.any():  # a score by an objective looks at its axis alone
            kept.append(Caveat(CaveatKind.OUTSIDE_BOX, *in_rim.tolist()))
        return tuple(kept)

    @property
    def ablation(self) -> verdict.Ablation | None:
        """None if there is no path, or if its only step is the verdict."""
        return self.confirmation.ablation

    def verdict_table(self) -> pd.DataFrame:
        if self.baseline_won:
            table = pd.DataFrame([{"comparison": "none", "outcome": "baseline won"}])
        elif (table := verdict.verdict_table(self.verdicts)).empty:
            return table
        table.insert(0, "winner", self.setting_text(self.winner_id or ""))
        row = self.best_trial
        table.insert(0, "trial", None if row is None else self.trials["trial"].iloc[row])
        return table

    def sobol_table(self) -> pd.DataFrame:
        return sobol.sobol_table(self.sensitivities[:1]).drop(columns="instance", errors="ignore")

    def tables_to_store(self) -> dict[str, pd.DataFrame]:
        """Copies for other programs to read. Reports work from the runs."""
        found = {tables.SOBOL: self.sobol_table(), tables.VERDICT: self.verdict_table()}
        return {name: table for name, table in found.items() if len(table)}

    def _confirmed(self, ids: list[str]) -> SweepRuns:
        return read_runs(self.plan, self._measured, "confirmation", ids)

    def stored(self, name: str) -> pd.DataFrame:
        table = tables.read_table(self.folder, name)
        return pd.DataFrame() if table is None else table.to_pandas()


def _labels_of(selection: Selection) -> dict[tuple[str | None, object], str]:
    """By a configuration's id and its budget."""
    return {
        (contender.configuration.id, contender.budget): label
        for contender, label in zip(selection.contenders, selection.labels, strict=True)
    }


def sweep_table(sweeps: list[SweepConclusions], selection: Selection) -> pd.DataFrame:
    label_of = _labels_of(selection)
    rows = [
        (
            *(str(sweep.folder), sweep.plan.name, sweep.design.algorithm, sweep.design.method),
            *(sweep.design.score, sweep.planned_trials, sweep.finished),
            *(label_of.get((i, sweep.plan.budget)) for i in (sweep.baseline_id, sweep.best_id)),
        )
        for sweep in sweeps
    ]
    columns = ["sweep", "name", "algorithm", "method", "score", "planned_trials", "finished"]
    return pd.DataFrame(rows, columns=[*columns, "baseline", "best"])
