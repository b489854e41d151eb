"""The numbers of the stored runs, from which every table follows."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from mrlp.analysis.measures.catalog import least
from mrlp.analysis.measures.fronts import FoundLayouts, indices_by_key
from mrlp.analysis.measures.indicators import INDICATORS, OF_NO_FRONT, ReferenceFront
from mrlp.analysis.measures.reference import doubt_about
from mrlp.analysis.reading.plants import plant_numbers
from mrlp.analysis.reading.selection import STAGES, Selection
from mrlp.problem.objectives import Indices, Points
from mrlp.store.manifest import Manifest
from mrlp.store.run_table import columns_with_values
from mrlp.store.tables import read_failures
from mrlp.study.plan import seed_of

_EFFORT = ["replication", "seed", "evaluations", "seconds"]
_OUTCOME = ["quality", "proven", "feasible", "cpu_seconds"]
_CIRCUMSTANCES = ["host", "points_outside"]

_log = logging.getLogger(__name__)


class MeasuredRuns:
    """Runs go by their index in the `selection`. Each part is read when first asked for."""

    def __init__(self, selection: Selection, references: Mapping[str, Points]) -> None:
        self.selection, self.references = selection, references

    @cached_property
    def plants(self) -> list[int]:
        """Each instance's plant. Variants of one plant share a number."""
        return plant_numbers(self.selection)

    @cached_property
    def pooled(self) -> list[FoundLayouts]:
        """Each instance's front of all its runs."""
        selection = self.selection
        values = np.zeros((0, len(selection.objective_names)))
        nothing = FoundLayouts(values[:, :2], values, pa.array([], pa.string()), np.zeros(0, int))
        pooled = [nothing] * len(selection.instances)
        for _, _, found in self._scan_fronts():
            for k, which in indices_by_key(selection.instance[found.run]):
                pooled[k] = pooled[k].pooled_with(found.take(which), selection.objectives[k])
        return [
            exact.take(objectives.front_of(exact.points))
            for exact, objectives in zip(pooled, selection.objectives, strict=True)
        ]

    @cached_property
    def reference_fronts(self) -> dict[int, ReferenceFront]:
        """By the index of each instance on which a run found a feasible layout."""
        found = {}
        for index, pooled in enumerate(self.pooled):
            if len(pooled.points):
                points = self.references.get(self.selection.instances[index].name, pooled.points)
                objectives = self.selection.objectives[index]
                found[index] = ReferenceFront(points[objectives.front_of(points)], objectives)
        for doubt in self._doubts(found):
            _log.warning("%s", doubt)
        return found

    @property
    def reference_doubts(self) -> list[str]:
        """A sentence for each of the user's reference fronts that does not fit its instance."""
        return list(self._doubts(self.reference_fronts)) if self.references else []

    def _doubts(self, fronts: Mapping[int, ReferenceFront]) -> Iterator[str]:
        for index, front in fronts.items():
            instance, found = self.selection.instances[index], self.pooled[index].points
            if (given := self.references.get(instance.name)) is None:
                continue
            if doubt := doubt_about(given, found, instance, reached=front.measure(found)[0] > 0):
                yield (
                    f"Check the units of the reference front of {instance.name}: {doubt}."
                    " Hypervolume, IGD+ and epsilon against it may mislead."
                )

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The numbers of each finished run, under the run's index."""
        runs = self._measured[0].drop(columns=_CIRCUMSTANCES)
        known = np.array([instance.best_known for instance in self.selection.instances], float)
        if not np.isnan(known).all():
            of_run = known[self.selection.instance[runs.index]]
            runs["gap_percent"] = 100 * (runs["least_cost"] / of_run - 1)
        return runs

    @cached_property
    def failed_seeds(self) -> pd.Series:
        """The seed of each run that failed and has not succeeded since, under the run's index."""
        selection, seeds = self.selection, {}
        for source in selection.sources:
            for run_id, failure in read_failures(source.folder).items():
                if (index := selection.index_of.get(run_id)) is not None:
                    instance = selection.instances[selection.instance[index]].id
                    seed = source.manifest.plan.seed
                    seeds[index] = seed_of(seed, instance, failure["replication"])
        return pd.Series(seeds, np.array(list(seeds), int), int).drop(
            self.runs.index, errors="ignore"
        )

    @property
    def finders(self) -> list[Indices]:
        """For each instance, how many runs found each point of its pooled front."""
        return self._measured[1]

    @cached_property
    def circumstances(self) -> pd.DataFrame:
        """Of each finished run: numbers for its CPU model and its folder, and `tuned_on`.

        Also how many points of its front lie outside the instance's box, and whether all do.
        """
        selection, found = self.selection, self._measured[0][_CIRCUMSTANCES]
        folders = selection.stored.origin[found.index]
        models = [_cpu_models(source.manifest) for source in selection.sources]
        cpus = [models[k].get(host, host) for k, host in zip(folders, found["host"], strict=True)]
        return found.assign(
            processor=pd.factorize(np.array(cpus, object))[0],
            folder=folders,
            tuned_on=selection.tuned_on[found.index],
            outside=found["points_outside"] >= self.runs["points"].clip(lower=1),
        )

    @cached_property
    def fronts(self) -> dict[int, Points]:
        """Each finished run's front, with a column for each of the selection's objective names."""
        fronts: dict[int, Points] = {}
        for indices, _, found in self._scan_fronts():
            each = np.split(found.values, found.run.searchsorted(indices[1:]))
            fronts.update(zip(indices.tolist(), each, strict=True))
        return fronts

    def points_of(self, runs: Indices) -> list[Points]:
        """The fronts of some runs, on the axes of their instances."""
        axes = self.selection.axes[self.selection.instance[runs]]
        return [self.fronts[run][:, own] for run, own in zip(runs.tolist(), axes, strict=True)]

    @cached_property
    def samples(self) -> list[Indices]:
        """The finished runs, grouped by instance, configuration and stage."""
        selection, indices = self.selection, self.runs.index.to_numpy()
        cell = selection.instance.astype(np.int64) * len(selection.contenders) + selection.contender
        keys = (cell * len(STAGES) + selection.stage)[indices]
        return [indices[which] for _, which in indices_by_key(keys)]

    def of_samples(
        self, samples: Sequence[Indices], sizes: Sequence[int] | int = 1
    ) -> pd.DataFrame:
        """The columns that say what each sample is, repeated `sizes` times."""
        first = np.repeat(np.array([sample[0] for sample in samples], int), np.array(sizes, int))
        synthetic = np.array([instance.synthetic for instance in self.selection.instances])
        runs = np.repeat(np.array(list(map(len, samples)), int), np.array(sizes, int))
        columns = {"synthetic": synthetic[self.selection.instance[first]], "runs": runs}
        return self.selection.described(pd.DataFrame(columns, index=first))

    def stacked(self, values: Sequence[Points]) -> pd.DataFrame:
        """Arrays like those of `fronts`, one below the other."""
        names = self.selection.objective_names
        return pd.DataFrame(np.concatenate([np.zeros((0, len(names))), *values]), columns=names)

    def nested(self, column: str, fields: list[str]) -> pd.DataFrame:
        """One row per entry of each run's front or trace."""
        selection, frames = self.selection, []
        for indices, rows in selection.scan(["replication", *columns_with_values(column)]):
            run, values = selection.values_of(indices, rows, column)
            flat = pa.RecordBatch.from_struct_array(rows[column].flatten()).to_pandas()
            flat[selection.objective_names] = values
            of_run = rows.select(["run_id", "replication"]).take(indices.searchsorted(run))
            frames.append(of_run.to_pandas().join(flat).set_index(run))
        columns = ["run_id", "instance", "configuration", "stage", "replication", *fields]
        if not frames:
            return pd.DataFrame(columns=columns)
        return self.selection.described(pd.concat(frames).sort_index(kind="stable"))[columns]

    def _scan_fronts(self, *columns: str) -> Iterator[tuple[Indices, pa.RecordBatch, FoundLayouts]]:
        selection = self.selection
        for indices, rows in selection.scan([*columns, *columns_with_values("front")]):
            run, values = selection.values_of(indices, rows, "front")
            points = np.take_along_axis(values, selection.axes[selection.instance[run]], axis=1)
            texts = rows["front"].flatten().field("layout")
            yield indices, rows, FoundLayouts(points, values, texts, run)

    @cached_property
    def _measured(self) -> tuple[pd.DataFrame, list[Indices]]:
        """One pass over the runs gives `runs`, `circumstances` and `finders`."""
        selection, names = self.selection, self.selection.objective_names
        stored, on_axes = [*_EFFORT, *_OUTCOME, "host"], [*names, *least(names)]
        finders, frames = [np.zeros(len(pooled.run), int) for pooled in self.pooled], []
        for indices, rows, found in self._scan_fronts(*stored, *columns_with_values("answer")):
            frame = rows.select(stored).to_pandas().set_index(indices)
            row = indices.searchsorted(found.run)
            _, answers = selection.values_of(indices, rows, "answer")
            ends = np.where(np.isnan(answers), np.nan, np.inf)
            np.fmin.at(ends, row, found.values)
            frame[on_axes] = np.c_[answers, ends]
            indicators = np.tile(OF_NO_FRONT, (len(indices), 1))
            contributed, outside = np.zeros((2, len(indices)), int)
            for k, which in indices_by_key(selection.instance[found.run]):
                objectives, points = selection.objectives[k], found.points[which]
                owners, starts = np.unique(row[which], return_index=True)
                indicators[owners] = self.reference_fronts[k].measure_all(points, starts)
                equal = objectives.lie_on(points, self.pooled[k].points)
                np.add.at(finders[k], equal[equal >= 0], 1)
                np.add.at(contributed, row[which[equal >= 0]], 1)
                beyond = objectives.lies_outside(points, selection.instances[k].scale)
                np.add.at(outside, row[which[beyond]], 1)
            frame[list(INDICATORS)] = indicators
            frame["points"] = np.bincount(row, minlength=len(indices))
            frames.append(frame.assign(pareto_points=contributed, points_outside=outside))
        columns = [*_EFFORT, *on_axes, *_OUTCOME, *INDICATORS, "points", "pareto_points"]
        columns += _CIRCUMSTANCES
        empty = pd.DataFrame(columns=columns, index=np.zeros(0, int), dtype=float)
        return pd.concat(frames).sort_index()[columns] if frames else empty, finders


def _cpu_models(manifest: Manifest) -> dict[str, str]:
    """By host."""
    models: dict[str, str] = {}
    for invocation in manifest.invocations:
        models |= {invocation["host"]: invocation["cpu"]} | invocation["nodes"]
    return models
