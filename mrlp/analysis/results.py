"""A study's results as pandas frames, worked out from the stored runs when first asked for."""

import copy
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Self

import pandas as pd

from mrlp.analysis.claims.comparisons import Comparisons
from mrlp.analysis.claims.paired_runs import paired_fronts, paired_runs
from mrlp.analysis.claims.records import Claims, Comparison, LeftOut
from mrlp.analysis.measures import attainment
from mrlp.analysis.measures.anytime import TARGETS, Anytime
from mrlp.analysis.measures.catalog import Measure, checked_measure, measure_on
from mrlp.analysis.measures.common_budget import RunsAt
from mrlp.analysis.measures.indicators import INDICATORS
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.measures.reference import Reference, read_reference
from mrlp.analysis.reading.selection import ResultsFolder, Selection, in_pooling_order
from mrlp.analysis.sweeps.conclusions import SweepConclusions, sweep_table
from mrlp.analysis.sweeps.effects import effect_table
from mrlp.analysis.sweeps.sobol import sobol_table
from mrlp.analysis.sweeps.verdict import ablation_table, instance_verdict_table
from mrlp.analysis.tables import comparisons as comparison_tables
from mrlp.analysis.tables import fronts as front_tables
from mrlp.analysis.tables import instances as instance_tables
from mrlp.analysis.tables import published as published_tables
from mrlp.analysis.tables import runs as run_tables
from mrlp.analysis.tables import series as series_tables
from mrlp.analysis.tables import summary as summary_tables
from mrlp.analysis.tables.iohprofiler import write_iohprofiler
from mrlp.analysis.tables.notebook import results_html
from mrlp.analysis.tables.row_counts import row_count_table
from mrlp.errors import InputError, quoted
from mrlp.files.paths import PathLike
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Objectives
from mrlp.store.folder import Folder
from mrlp.store.locations import open_folder
from mrlp.study.plan import Published


class Results:
    """The tables and the claims of a study or a sweep, from `load_results`.

    Tables are pandas frames, whose columns docs/tables.md describes. A sweep's are empty for a
    study, and those of several sweeps are stacked, with a `sweep` column.
    """

    def __init__(
        self,
        sources: Sequence[ResultsFolder],
        reference: Reference | None = None,
        *,
        stored_tables: Mapping[str, pd.DataFrame] | None = None,
    ) -> None:
        # `pareto` and `summary` as a folder holds them. If they are current, no run need be read.
        self._stored_tables = stored_tables or {}
        self._sources = in_pooling_order(sources)
        self._given = list(sources)
        self._measure: Measure | None = None
        self._references = {}
        if reference is not None:
            self._references = read_reference(reference, objectives_of(self))

    def __repr__(self) -> str:
        return f"<Results of {self.name} in {', '.join(self.folders)}>"

    def _repr_html_(self) -> str:
        return results_html(
            self.name, self.folders, self.overview, self.overall_tests, self.caveats
        )

    @property
    def name(self) -> str:
        """The study's name, or the names of the pooled studies."""
        return " + ".join(dict.fromkeys(source.manifest.plan.name for source in self._sources))

    @property
    def folders(self) -> tuple[str, ...]:
        """The names of the results folders. An address is shown without its keys."""
        return tuple(str(source.folder) for source in self._given)

    @property
    def measure(self) -> str:
        """The name of the measure that tests and ranks compare."""
        return measure_on(self._measure).name

    @property
    def left_out(self) -> LeftOut:
        """How many stored runs are `repeated`, `unplanned`, or `untested` since they chose."""
        return self._selection.stored.left_out

    def measure_on(self, instance: str) -> str:
        """What the tests on one instance compare.

        Parameters
        ----------
        instance
            Its name in `instances`.

        Returns
        -------
        str
            The chosen measure; or else its objective if it has only one, and otherwise `quality`.
        """
        objectives = self._selection.objectives[self._selection.instance_called(instance)]
        return measure_on(self._measure, objectives).name

    def with_measure(self, measure: str) -> Self:
        """The same results, with tests, ranks and claims by another measure.

        Parameters
        ----------
        measure
            `quality`, `hypervolume`, `hypervolume_ratio`, `igd_plus`, `epsilon`, `least_area` (or
            `area`), `least_cost` (or `cost`), `gap_percent`, `seconds` or `evaluations`. Unless
            one is chosen, it is quality, and on an instance with a single objective that one.

        Returns
        -------
        Results
            A copy, which shares the runs that have been read.

        Raises
        ------
        InputError
            If there is no such measure, or no best-known cost for `gap_percent`.
        """
        changed = self._without_tables()
        changed._measure = checked_measure(measure, self._selection.objective_names)
        if measure == "gap_percent" and self.instances["best_known"].isna().all():
            raise InputError("measure: gap_percent needs best-known costs, and the study has none")
        return changed

    def with_labels(self, labels: Mapping[str, str]) -> Self:
        """The same results, with other names for configurations in every table and claim.

        Parameters
        ----------
        labels
            New names by the names in `configurations`. The others keep theirs.

        Returns
        -------
        Results
            A copy, which shares the runs that have been read.

        Raises
        ------
        InputError
            If a name is unknown, or two configurations would have the same.
        """
        changed = self._without_tables()
        changed._selection = self._selection.relabelled(labels)
        changed._measured = copy.copy(self._measured)
        changed._measured.selection = changed._selection
        return changed

    @cached_property
    def instances(self) -> pd.DataFrame:
        """One row per instance."""
        return instance_tables.instance_table(self._selection)

    @cached_property
    def configurations(self) -> pd.DataFrame:
        """One row per configuration, with a column per parameter."""
        return summary_tables.configuration_table(self._selection)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row per finished run, in plan order, with its answer and its indicators."""
        return run_tables.run_table(self._measured, self.configurations)

    @cached_property
    def fronts(self) -> pd.DataFrame:
        """One row per point of each run's front."""
        return self._measured.nested("front", [*self._selection.objective_names, "layout"])

    @cached_property
    def traces(self) -> pd.DataFrame:
        """One row per run and mark: the least area, the least cost and the quality until then."""
        names = self._selection.objective_names
        return self._measured.nested("trace", ["evaluations", *names, "quality", "seconds"])

    @cached_property
    def pareto(self) -> pd.DataFrame:
        """One row per point of each instance's pooled front, with the first run that found it."""
        if "pareto" in self._stored_tables:
            return self._stored_tables["pareto"]
        return front_tables.pareto_table(self._measured)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row per instance and configuration: counts of runs, and statistics of those done."""
        if "summary" in self._stored_tables:
            return self._stored_tables["summary"]
        return summary_tables.summary_table(self._measured, self.failures["run_id"])

    @cached_property
    def failures(self) -> pd.DataFrame:
        """One row per planned run that failed and has not succeeded since."""
        return run_tables.failure_table(self._measured)

    @cached_property
    def series(self) -> pd.DataFrame:
        """One row per value that a run recorded, with its `series` and the `evaluations` then."""
        return series_tables.series_table(self._selection)

    @cached_property
    def output(self) -> pd.DataFrame:
        """One row per finished run of a plug-in or a program that printed, with the end of that."""
        return run_tables.output_table(self._selection)

    @cached_property
    def overview(self) -> pd.DataFrame:
        """One row per instance: counts of runs, its pooled front's ends and knee, and its gap."""
        return instance_tables.overview_table(self._selection, self.summary, self.pareto)

    @cached_property
    def normalisation(self) -> pd.DataFrame:
        """One row per instance with runs: the scales of its indicators and of its quality."""
        return instance_tables.normalisation_table(self._measured)

    @cached_property
    def configuration_fronts(self) -> pd.DataFrame:
        """One row per point of each configuration's pooled front on each instance."""
        return front_tables.configuration_fronts(self._measured)

    @cached_property
    def side_by_side(self) -> pd.DataFrame:
        """The paper's Table 4: fronts with their non-dominated points, and TP1's published ones."""
        return front_tables.side_by_side(self._measured, self.configuration_fronts)

    @cached_property
    def times(self) -> pd.DataFrame:
        """The paper's Table 5: search time per run."""
        return summary_tables.time_table(self._measured)

    @cached_property
    def medians(self) -> pd.DataFrame:
        """One row per instance, configuration and stage: medians with 95% intervals."""
        return summary_tables.median_table(self._measured)

    @cached_property
    def gaps(self) -> pd.DataFrame:
        """One row per configuration and stage: its mean gap to the best-known costs."""
        return summary_tables.gap_table(self._measured)

    @cached_property
    def published(self) -> pd.DataFrame:
        """One row per instance and published source or configuration: best, mean, gap and time."""
        return published_tables.published_table(self._measured, self._anytime)

    @cached_property
    def published_counts(self) -> pd.DataFrame:
        """One row per source and configuration: the published results it reached and beat."""
        return published_tables.count_table(self.published)

    @cached_property
    def records(self) -> pd.DataFrame:
        """One row per layout that beats all published values, by the plain evaluator too."""
        return published_tables.record_table(self._selection, self.published, self.pareto)

    @cached_property
    def attainment(self) -> pd.DataFrame:
        """The corners of each configuration's best, median and worst attainment surface."""
        return attainment.attainment_table(self._measured)

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """The quartiles of each configuration's traces, over its budget's own unit."""
        return self._anytime.convergence()

    @property
    def claims(self) -> tuple[Claims, ...]:
        """For each stage and budget, the records that tests, ranks and findings are made from."""
        return tuple(each.claims for each in self._comparisons)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Paired tests of configurations on each instance, over its seeds."""
        lines = ((c.stage, c.budget, line) for c in self.claims for line in c.by_instance)
        return comparison_tables.instance_test_table(lines, self._selection)

    @cached_property
    def overall_tests(self) -> pd.DataFrame:
        """Paired tests of configurations over plants; with one instance, over its seeds."""
        return comparison_tables.overall_test_table(self.claims, self._selection)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Friedman's mean ranks over plants, with his test and the critical difference."""
        return comparison_tables.rank_table(self.claims)

    @cached_property
    def caveats(self) -> pd.DataFrame:
        """One row per comparison and reason why it may mislead, such as unequal work."""
        return comparison_tables.caveat_table(self.claims)

    def against(self, configuration: str) -> pd.DataFrame:
        """One configuration against each other one, on each instance.

        Parameters
        ----------
        configuration
            Its name in `configurations`.

        Returns
        -------
        pandas.DataFrame
            The columns and the outcomes of `tests`, with this configuration always `first`.
        """
        self._selection.contender_called(configuration)
        lines = (
            (each.runs.stage, each.runs.budget, line)
            for each in self._comparisons
            if configuration in each.runs.labels
            for line in each.against(configuration)
        )
        return comparison_tables.instance_test_table(lines, self._selection)

    @cached_property
    def row_counts(self) -> pd.DataFrame:
        """One row per number of rows of each plant that was run with several."""
        return row_count_table(self._measured)

    @cached_property
    def sweeps(self) -> pd.DataFrame:
        """One row per sweep, with the names of its baseline and its best configuration."""
        return sweep_table(self._conclusions, self._selection)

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

    def attainment_difference(self, instance: str, first: str, second: str) -> pd.DataFrame:
        """The shares of two configurations' paired runs that reach each place of a grid.

        Parameters
        ----------
        instance
            Its name in `instances`.
        first, second
            Names in `configurations`.

        Returns
        -------
        pandas.DataFrame
            One row per place, with both shares and their difference.
        """
        index = self._selection.instance_called(instance)
        pair = map(self._selection.contender_called, (first, second))
        fronts = paired_fronts(self._measured, index, *pair)
        return attainment.difference_of(*fronts, self._selection.objectives[index])

    def time_to_target(
        self, measure: str = "quality", targets: Collection[float] = TARGETS
    ) -> pd.DataFrame:
        """Success rates and expected running times, by instance, configuration and target.

        Parameters
        ----------
        measure
            `quality`, `least_area` or `least_cost`. Traces hold no fronts, so quality stands for
            the indicators. An instance with a single objective always has that one.
        targets
            How far each target falls short of the instance's best value, in percent of it.

        Returns
        -------
        pandas.DataFrame
            One row per target, with the columns that docs/anytime.md describes.
        """
        return self._anytime.time_to_target(measure, targets)

    def ecdf(
        self,
        measure: str = "quality",
        targets: Collection[float] = TARGETS,
        configurations: Collection[str] | None = None,
    ) -> pd.DataFrame:
        """The share of runs and targets that each configuration has reached, over its budget.

        Parameters
        ----------
        measure, targets
            As for `time_to_target`.
        configurations
            By default, all. Only the instances count on which all of them have a run.

        Returns
        -------
        pandas.DataFrame
            The `share` that a `configuration` has reached when it has `spent` so much of `unit`.
        """
        if isinstance(configurations, str) or not isinstance(configurations, Collection | None):
            raise InputError(f"configurations: give a list of names, not {quoted(configurations)}")
        called = self._selection.contender_called
        chosen = None if configurations is None else set(map(called, configurations))
        return self._anytime.ecdf(measure, targets, chosen)

    def export_iohprofiler(self, folder: PathLike, measure: str = "quality") -> None:
        """Write the traces for IOHanalyzer and `iohinspector`.

        Parameters
        ----------
        folder
            A path or an `s3://` address.
        measure
            What `raw_y` holds, as for `time_to_target`.
        """
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"give the folder as a path, not as {quoted(folder)}")
        export_traces(self, open_folder(folder), measure)

    def load_instance(self, name: str) -> Instance:
        """An instance as it was run, from the results folder.

        Parameters
        ----------
        name
            Its name in `instances`.

        Returns
        -------
        Instance
            With the study's rows, gaps and distance.
        """
        return self._selection.load(self._selection.instance_called(name))

    def _without_tables(self) -> Self:
        """A copy that keeps the runs, and works out each table again."""
        fresh = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(fresh, name)
        fresh._selection, fresh._measured = self._selection, self._measured
        fresh._stored_tables = {}
        return fresh

    def _stacked(self, frame_of: Callable[[SweepConclusions], pd.DataFrame]) -> pd.DataFrame:
        frames = {str(sweep.folder): frame_of(sweep) for sweep in self._conclusions}
        frames = {folder: frame for folder, frame in frames.items() if len(frame.columns)}
        if len(self._conclusions) > 1 and frames:
            return pd.concat(frames, names=["sweep"]).reset_index(level=0).reset_index(drop=True)
        return next(iter(frames.values()), pd.DataFrame()).copy()

    @cached_property
    def _selection(self) -> Selection:
        return Selection(self._sources)

    @cached_property
    def _measured(self) -> MeasuredRuns:
        return MeasuredRuns(self._selection, self._references)

    @cached_property
    def _anytime(self) -> Anytime:
        return Anytime(self._measured)

    @cached_property
    def _comparisons(self) -> list[Comparisons]:
        if len(self._selection.contenders) < 2:  # spares reading the runs
            return []
        every = list(paired_runs(self._measured, self._measure))
        stages = [runs.stage for runs in every]
        settled: dict[tuple[str, str, str | None], Comparison] = {}
        if self._measure is None and "confirmation" in stages:
            for sweep in self._conclusions:
                settled |= sweep.settled(self._selection)
        return [
            Comparisons(
                runs, 1 / stages.count(runs.stage), {} if runs.stage == "study" else settled
            )
            for runs in every
        ]

    @cached_property
    def _conclusions(self) -> list[SweepConclusions]:
        """A sweep's conclusions rest on its own runs, whatever it is pooled with."""
        found = {}
        for source in self._sources:
            if source.manifest.plan.sweep:
                measured = self._measured
                if len(self._sources) > 1:
                    measured = MeasuredRuns(Selection([source]), self._references)
                found[str(source.folder)] = SweepConclusions(source, measured)
        return list(found.values())


# What mrlp's own packages ask of `Results`. As functions, they are no part of its public face.


def sources_of(results: Results) -> list[ResultsFolder]:
    """The open folders with their manifests, in the order in which they were given."""
    return results._given


def series_curves_of(results: Results, labels: list[str]) -> pd.DataFrame:
    """The course of what some configurations recorded, without reading that of the others."""
    return series_tables.series_curves(series_tables.series_table(results._selection, labels))


def objectives_of(results: Results) -> dict[str, Objectives]:
    """By the instance's name."""
    names = [instance.name for instance in results._selection.instances]
    return dict(zip(names, results._selection.objectives, strict=True))


def published_of(results: Results) -> dict[str, list[Published]]:
    """By the instance's name."""
    selection = results._selection
    found = published_tables.published_by_instance(selection)
    return {selection.instances[index].name: entries for index, entries in found.items()}


def conclusions_of(results: Results) -> list[SweepConclusions]:
    """The claims of each sweep among the results."""
    return results._conclusions


def results_at(results: Results, budget: object) -> Results:
    """Only `runs`, and the tables and claims that follow from them, are at that budget."""
    if results.measure in INDICATORS:
        problem = f"traces hold no fronts, and so no {results.measure}"
        raise InputError(f"at: {problem}; compare by quality or by an objective")
    cut = results._without_tables()
    cut._measured = RunsAt(results._measured, budget)
    cut._selection = cut._measured.selection
    return cut


def is_cut(results: Results) -> bool:
    return isinstance(results._measured, RunsAt)


def reference_doubts(results: Results) -> list[str]:
    return results._measured.reference_doubts


def export_traces(results: Results, folder: Folder, measure: str) -> None:
    write_iohprofiler(results._anytime, measure, folder)
