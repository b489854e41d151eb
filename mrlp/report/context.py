"""The results that a report is about, with the choices that all of its sections share."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from mrlp.analysis.measures.anytime import TARGETS
from mrlp.analysis.measures.catalog import Measure, measure_called
from mrlp.analysis.results import Results, objectives_of, published_of, series_curves_of
from mrlp.errors import InputError, unknown
from mrlp.report.document import Column
from mrlp.report.figures.series import Series, configuration_style, told_apart
from mrlp.report.prose.objective_words import axes_in
from mrlp.report.prose.wording import counted, listed, marked

_MOST_SERIES = 8
_MOST_NAMED = 4  # of the configurations that a figure leaves out


class ReportContext:
    """Figures draw the `shown` configurations, each in its own one of the `styles`.

    They are the user's `chosen` ones in the user's order, or else the best in the study's order.
    """

    def __init__(
        self,
        results: Results,
        chosen: Iterable[str] = (),
        colours: Mapping[str, str] | None = None,
        targets: tuple[float, ...] = TARGETS,
    ) -> None:
        self.results, self.targets = results, targets
        self.overview = results.overview.set_index("instance", drop=False)
        self.objectives = objectives_of(results)  # by instance
        self.published = published_of(results)  # by instance
        every = self.objectives.values()
        self.axes = axes_in(every)
        self.singles = list(dict.fromkeys(each for each in every if each.single))
        self.labels: list[str] = results.configurations["configuration"].tolist()
        self._synthetic = self.overview["synthetic"].to_dict()
        self.synthetic_note = " (with synthetic instances)" if any(self._synthetic.values()) else ""
        self._grouped: dict[int, DataFrameGroupBy] = {}
        self._roles: dict[str, str] = {}
        medians = results.medians
        self._confirmed = set(medians.loc[medians["stage"] == "confirmation", "configuration"])
        for sweep in results.sweeps.itertuples():
            self._roles[sweep.best] = "winner" if sweep.best in self._confirmed else "best trial"
            self._roles[sweep.baseline] = "baseline"
        self.chosen = list(dict.fromkeys(x for name in chosen for x in self._matching(name)))
        self.shown = self._stages_of(self.chosen) if self.chosen else self._best()
        described = results.configurations.set_index("configuration").loc[list(self.shown)]
        styles = {
            label: configuration_style(row["algorithm"], json.loads(row["parameters"]))
            for label, row in described.iterrows()
        }
        for name, colour in (colours or {}).items():
            for label in styles.keys() & self._matching(name):
                styles[label] = styles[label]._replace(colour=colour)
        self.styles = told_apart(styles)
        self.instance_column = Column(
            "Instance",
            lambda row: self.instance_label(row["instance"]),
            numeric=False,
            link=lambda row: {"instance": row["instance"]},
        )

    def instance_label(self, instance: str) -> str:
        return marked(instance, self._synthetic[instance])

    def label(self, configuration: str) -> str:
        role = self._roles.get(configuration)
        return f"{role}: {configuration}" if role else configuration

    def measure_on(self, instance: str) -> Measure:
        return measure_called(self.results.measure_on(instance))

    def rows_of(self, frame: pd.DataFrame, instance: str) -> pd.DataFrame:
        """One instance's part of a frame. Each frame is grouped once, however many ask."""
        if id(frame) not in self._grouped:
            self._grouped[id(frame)] = frame.groupby("instance")  # holds the frame, so its id stays
        return frame.iloc[self._grouped[id(frame)].indices.get(instance, [])]

    def runs_on(self, instance: str) -> pd.DataFrame:
        """Its runs with the measure as `value`, in which an infeasible run is the worst."""
        runs, measure = self.rows_of(self.results.runs, instance), self.measure_on(instance)
        worst = 0.0 if measure.higher_is_better else math.inf
        return runs.assign(value=runs[measure.column].astype(float).where(runs["feasible"], worst))

    @cached_property
    def time_to_target(self) -> pd.DataFrame:
        return self.results.time_to_target(self.results.measure, self.targets)

    @cached_property
    def series_curves(self) -> pd.DataFrame:
        return series_curves_of(self.results, list(self.shown))

    def series(self, rows: pd.DataFrame) -> list[Series]:
        """Some rows, split by shown configuration."""
        found, labels, stages = [], rows["configuration"].to_numpy(), rows["stage"].to_numpy()
        for label, stage in self.shown.items():
            if len(own := np.flatnonzero((labels == label) & (stages == stage))):
                found.append(Series(self.label(label), self.styles[label], rows.take(own)))
        return found

    def left_out(self, present: Iterable[str], among: Iterable[str] | None = None) -> str:
        """A note, with a blank in front, that names the configurations which are not present."""
        seen, every = set(present), self.labels if among is None else list(dict.fromkeys(among))
        absent = [label for label in every if label not in seen]
        if len(absent) > _MOST_NAMED:
            return f" {len(absent):,} of {counted(len(every), 'configuration')} are not shown."
        return f" Not shown: {listed(absent)}." if absent else ""

    def _matching(self, name: str) -> list[str]:
        """A configuration by its name, or all of a grid by the name that they start with."""
        if name in self.labels:
            return [name]
        if grid := [label for label in self.labels if label.startswith(f"{name} ")]:
            return grid
        raise InputError(unknown("configuration", name, self.labels))

    def _stages_of(self, labels: Iterable[str]) -> dict[str, str]:
        """The stage whose runs stand for each configuration that has any."""
        done = set(self.results.medians[["configuration", "stage"]].itertuples(index=False))
        stages = ("ablation", "trial", "confirmation", "study")  # a later one is preferred
        return {label: stage for label in labels for stage in stages if (label, stage) in done}

    def _best(self) -> dict[str, str]:
        best: dict[str, str] = {}
        for pairs in zip_longest(*self._candidates()):
            for label, stage in filter(None, pairs):
                if len(best) < _MOST_SERIES:
                    best.setdefault(label, stage)
        return {label: best[label] for label in self.labels if label in best}

    def _candidates(self) -> Iterator[list[tuple[str, str]]]:
        """Each sweep's best and baseline, then the configurations of each budget, best first."""
        results = self.results
        done = results.medians[["configuration", "stage"]].drop_duplicates()
        for sweep in results.sweeps.itertuples():
            pair = [label for label in (sweep.best, sweep.baseline) if pd.notna(label)]
            stage = "confirmation" if self._confirmed.issuperset(pair) else "trial"
            yield [(label, stage) for label in pair]
        studied = done.loc[done["stage"] == "study", "configuration"]
        planned = results.configurations[results.configurations["configuration"].isin(studied)]
        ranks = results.ranks[results.ranks["stage"] == "study"]
        rank_of = dict(zip(ranks["configuration"], ranks["mean_rank"], strict=True))
        for _, labels in planned.groupby("budget", sort=False)["configuration"]:
            ordered = sorted(labels, key=lambda label: rank_of.get(label, len(planned)))
            yield [(label, "study") for label in ordered]
