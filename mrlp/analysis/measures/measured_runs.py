"""The numbers of the stored runs, from which every table follows."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from mrlp.analysis.measures.catalog import least
from mrlp.analysis.measures.fronts import FoundLayouts, indices_by_key
from mrlp.analysis.measures.indicators import INDICATORS, OF_NO_FRONT, ReferenceFront
from mrlp.analysis.reading.plants import plant_numbers
from mrlp.analysis.reading.selection import STAGES, Selection
from mrlp.problem.objectives import Indices, Points
from mrlp.store.manifest import Manifest
from mrlp.store.run_table import columns_with_values

_EFFORT = ["replication", "seed", "evaluations", "seconds"]
_OUTCOME = ["quality", "proven", "feasible", "cpu_seconds"]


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
        return found

    @property
    def runs(self) -> pd.DataFrame:
        """The numbers of each finished run, under the run's index."""
        return self._measured[0]

    @property
    def finders(self) -> list[Indices]:
        """For each instance, how many runs found each point of its pooled front."""
        return self._measured[1]

    @cached_property
    def circumstances(self) -> pd.DataFrame:
        """Of each finished run: numbers for its CPU model and folder, `tuned_on` and `outside`."""
        selection, indices = self.selection, self.runs.index.to_numpy()
        models = [_cpu_models(source.manifest) for source in selection.sources]
        processor = np.full(len(selection.instance), "", object)
        for found, rows in selection.scan(["host"]):
            known = models[selection.stored.origin[found[0]]]
            processor[found] = [known.get(host, host) for host in rows["host"].to_pylist()]
        columns = {
            "processor": pd.factorize(processor[indices])[0],
            "folder": selection.stored.origin[indices],
            "tuned_on": selection.tuned_on[indices],
            "outside": self.share_outside[indices] == 1,
        }
        return pd.DataFrame(columns, index=indices)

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
            yield (
                indices,
                rows,
                FoundLayouts(points, values, rows["front"].flatten().field("layout"), run),
            )

    @cached_property
    def share_outside(self) -> Points:
        """By a run's index, the share of its front that lies outside the instance's box."""
        selection = self.selection
        points, outside = np.zeros((2, len(selection.instance)))
        for _, _, found in self._scan_fronts():
            np.add.at(points, found.run, 1)
            for k, which in indices_by_key(selection.instance[found.run]):
                beyond = selection.objectives[k].lies_outside(
                    found.points[which], selection.instances[k].scale
                )
                np.add.at(outside, found.run[which[beyond]], 1)
        return np.asarray(outside / np.maximum(points, 1))

    @cached_property
    def _measured(self) -> tuple[pd.DataFrame, list[Indices]]:
        selection, names = self.selection, self.selection.objective_names
        columns = [
            *_EFFORT,
            *names,
            *least(names),
            *_OUTCOME,
            *INDICATORS,
            "points",
            "pareto_points",
        ]
        reference_fronts, frames = self.reference_fronts, []
        finders = [np.zeros(len(pooled.run), int) for pooled in self.pooled]
        for indices, rows, found in self._scan_fronts(
            *_EFFORT, *_OUTCOME, *columns_with_values("answer")
        ):
            frame = rows.select([*_EFFORT, *_OUTCOME]).to_pandas().set_index(indices)
            _, answers = selection.values_of(indices, rows, "answer")
            row, ends = indices.searchsorted(found.run), np.where(np.isnan(answers), np.nan, np.inf)
            np.fmin.at(ends, row, found.values)
            frame[[*names, *least(names)]] = np.c_[answers, ends]
            fronts = np.split(found.points, found.run.searchsorted(indices[1:]))
            frame[list(INDICATORS)] = [
                reference_fronts[k].measure(front) if len(front) else OF_NO_FRONT
                for k, front in zip(selection.instance[indices].tolist(), fronts, strict=True)
            ]
            contributed = np.zeros(len(indices), int)
            for k, which in indices_by_key(selection.instance[found.run]):
                equal = selection.objectives[k].lie_on(found.points[which], self.pooled[k].points)
                np.add.at(finders[k], equal[equal >= 0], 1)
                np.add.at(contributed, row[which[equal >= 0]], 1)
            frames.append(frame.assign(points=list(map(len, fronts)), pareto_points=contributed))
        empty = pd.DataFrame(columns=columns, index=np.zeros(0, int), dtype=float)
        measured = pd.concat(frames).sort_index()[columns] if frames else empty
        known = np.array([instance.best_known for instance in self.selection.instances], float)
        if not np.isnan(known).all():
            of_run = known[self.selection.instance[measured.index]]
            measured["gap_percent"] = 100 * (measured["least_cost"] / of_run - 1)
        return measured, finders


def _cpu_models(manifest: Manifest) -> dict[str, str]:
    """By host."""
    models: dict[str, str] = {}
    for invocation in manifest.invocations:
        models |= {invocation["host"]: invocation["cpu"]} | invocation["nodes"]
    return models
