"""The frames of `Results` that sweeps give."""

from collections.abc import Callable
from functools import cached_property

import pandas as pd

from mrlp.analysis.cached_tables import CachedTables
from mrlp.analysis.measures.measurements import Measurements
from mrlp.analysis.reading.selection import Selection
from mrlp.analysis.sweeps.conclusions import SweepConclusions
from mrlp.analysis.sweeps.effects import effect_table
from mrlp.analysis.sweeps.sobol import sobol_table
from mrlp.analysis.sweeps.verdict import ablation_table, instance_verdict_table

_COLUMNS = ["sweep", "name", "algorithm", "method", "score", "planned_trials", "finished"]
_COLUMNS += ["baseline", "best"]


class SweepFrames(CachedTables):
    """They are empty for a study. Those of several sweeps are stacked, with a `sweep` column."""

    @cached_property
    def sweeps(self) -> pd.DataFrame:
        """One row per sweep, with the names of its baseline and its best configuration."""
        labels: dict[tuple[str | None, object], str] = {
            (contender.configuration.id, contender.budget): label
            for contender, label in zip(
                self._selection.contenders, self._selection.labels, strict=True
            )
        }
        rows = [
            (
                str(sweep.folder),
                sweep.plan.name,
                sweep.design.algorithm,
                sweep.design.method,
                sweep.design.score,
                sweep.planned_trials,
                sweep.finished,
                labels.get((sweep.baseline_id, sweep.plan.budget)),
                labels.get((sweep.best_id, sweep.plan.budget)),
            )
            for sweep in self._conclusions
        ]
        return pd.DataFrame(rows, columns=_COLUMNS)

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A sweep's finished trials. Empty for a study."""
        return self._stacked(lambda sweep: sweep.trials)

    @cached_property
    def response_curves(self) -> pd.DataFrame:
        """A sweep's score at each level of each parameter, with a 95% interval."""
        return self._stacked(lambda sweep: sweep.responses.curve_table(by_instance=False))

    @cached_property
    def response_curves_by_instance(self) -> pd.DataFrame:
        """The same curves on each instance."""
        return self._stacked(lambda sweep: sweep.responses.curve_table(by_instance=True))

    @cached_property
    def response_surfaces(self) -> pd.DataFrame:
        """A sweep's score at each pair of levels of each pair of parameters."""
        return self._stacked(lambda sweep: sweep.responses.surface_table(by_instance=False))

    @cached_property
    def response_surfaces_by_instance(self) -> pd.DataFrame:
        """The same surfaces on each instance."""
        return self._stacked(lambda sweep: sweep.responses.surface_table(by_instance=True))

    @cached_property
    def effects(self) -> pd.DataFrame:
        """Each parameter's largest effect in a grid or Sobol sweep, overall and by instance."""
        return self._stacked(lambda sweep: effect_table(sweep.effects))

    @cached_property
    def sobol(self) -> pd.DataFrame:
        """A finished Sobol sweep's indices, one row per parameter. Otherwise empty."""
        return self._stacked(SweepConclusions.sobol_table)

    @cached_property
    def sobol_by_instance(self) -> pd.DataFrame:
        """The same indices on each instance."""
        return self._stacked(lambda sweep: sobol_table(sweep.sensitivities[1:]))

    @cached_property
    def verdict(self) -> pd.DataFrame:
        """A finished sweep's winner against its baseline, on fresh seeds. Otherwise empty."""
        return self._stacked(SweepConclusions.verdict_table)

    @cached_property
    def verdict_by_instance(self) -> pd.DataFrame:
        """The same comparison on each instance."""
        return self._stacked(lambda sweep: instance_verdict_table(sweep.verdicts))

    @cached_property
    def ablation(self) -> pd.DataFrame:
        """One row per change on the path from a sweep's baseline to its winner."""
        return self._stacked(lambda sweep: ablation_table(sweep.ablation))

    @cached_property
    def _conclusions(self) -> list[SweepConclusions]:
        """A sweep's conclusions rest on its own runs, whatever it is pooled with."""
        found = {}
        for source in self._sources:
            if source.manifest.plan.sweep:
                measured = self._measured
                if len(self._sources) > 1:
                    measured = Measurements(Selection([source]), measured.references)
                found[str(source.folder)] = SweepConclusions(source, measured)
        return list(found.values())

    def _stacked(self, frame_of: Callable[[SweepConclusions], pd.DataFrame]) -> pd.DataFrame:
        frames = {str(sweep.folder): frame_of(sweep) for sweep in self._conclusions}
        frames = {folder: frame for folder, frame in frames.items() if len(frame.columns)}
        if len(self._conclusions) > 1 and frames:
            return pd.concat(frames, names=["sweep"]).reset_index(level=0).reset_index(drop=True)
        return next(iter(frames.values()), pd.DataFrame()).copy()


def conclusions_of(results: SweepFrames) -> list[SweepConclusions]:
    """The claims of each sweep among the results."""
    return results._conclusions
