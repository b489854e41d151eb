"""The numbers of the stored runs, from which every table follows."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from mrlp.analysis.measures.fronts import (
    FlatFronts,
    Points,
    PooledFront,
    front_of,
    indices_by_key,
    lie_on,
)
from mrlp.analysis.measures.indicators import INDICATORS, OF_NO_FRONT, ReferenceFront
from mrlp.analysis.reading.plants import plant_numbers
from mrlp.analysis.reading.selection import STAGES, Indices, Selection
from mrlp.store.manifest import Manifest

_STORED_NUMBERS = ["replication", "seed", "evaluations", "seconds", "area", "cost"]
_STORED_NUMBERS += ["least_area", "least_cost", "quality", "proven", "feasible", "cpu_seconds"]


class MeasuredRuns:
    """Runs go by their index in the `selection`. Each part is read when first asked for."""

    def __init__(self, selection: Selection, references: Mapping[str, Points]) -> None:
        self.selection, self.references = selection, references

    @cached_property
    def plants(self) -> list[int]:
        """Each instance's plant. Variants of one plant share a number."""
        return plant_numbers(self.selection)

    @cached_property
    def pooled(self) -> list[PooledFront]:
        pooled = [PooledFront(i.objective == "cost") for i in self.selection.instances]
        for indices, rows in self.selection.scan(["front"]):
            fronts = FlatFronts.of(rows["front"])
            for instance, which in indices_by_key(self.selection.instance[indices][fronts.run]):
                pooled[instance].add(fronts, which, indices)
        for front in pooled:
            front.finish()
        return pooled

    @cached_property
    def reference_fronts(self) -> dict[int, ReferenceFront]:
        """By the index of each instance on which a run found a feasible layout."""
        found = {}
        for index, pooled in enumerate(self.pooled):
            if len(pooled.points):
                points = self.references.get(self.selection.instances[index].name, pooled.points)
                found[index] = ReferenceFront(
                    points[front_of(points, pooled.cost_only)], pooled.cost_only
                )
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
        """Of each finished run: numbers for its CPU model and its folder, and `tuned_on`."""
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
        }
        return pd.DataFrame(columns, index=indices)

    @cached_property
    def fronts(self) -> dict[int, Points]:
        """Each finished run's front, without layouts."""
        found: dict[int, Points] = {}
        for indices, rows in self.selection.scan(["front"]):
            found.update(zip(indices.tolist(), FlatFronts.of(rows["front"]).each(), strict=True))
        return found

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
        return self.selection.describe(first).assign(
            synthetic=synthetic[self.selection.instance[first]],
            runs=np.repeat(np.array(list(map(len, samples)), int), np.array(sizes, int)),
        )

    def nested(self, column: str, fields: list[str]) -> pd.DataFrame:
        """One row per entry of each run's front or trace."""
        frames = []
        for indices, rows in self.selection.scan(["replication", column]):
            run = np.repeat(np.arange(len(rows)), rows[column].value_lengths().to_numpy())
            flat = pa.RecordBatch.from_struct_array(rows[column].flatten()).to_pandas()
            of_run = rows.select(["run_id", "replication"]).take(run).to_pandas()
            frames.append(pd.concat([of_run, flat], axis=1).set_index(indices[run]))
        columns = ["run_id", "instance", "configuration", "stage", "replication", *fields]
        if not frames:
            return pd.DataFrame(columns=columns)
        frame = pd.concat(frames).sort_index(kind="stable")
        return self.selection.describe(frame.index).join(frame.reset_index(drop=True))[columns]

    @cached_property
    def _measured(self) -> tuple[pd.DataFrame, list[Indices]]:
        reference_fronts, frames = self.reference_fronts, []
        finders = [np.zeros(len(pooled.run), int) for pooled in self.pooled]
        for indices, rows in self.selection.scan([*_STORED_NUMBERS, "front"]):
            fronts, instances = FlatFronts.of(rows["front"]), self.selection.instance[indices]
            frame = rows.select(_STORED_NUMBERS).to_pandas().set_index(indices)
            frame[list(INDICATORS)] = [
                reference_fronts[i].measure(front) if len(front) else OF_NO_FRONT
                for i, front in zip(instances.tolist(), fronts.each(), strict=True)
            ]
            frame["points"], contributed = np.diff(fronts.starts), np.zeros(len(indices), int)
            for instance, which in indices_by_key(instances[fronts.run]):
                pooled = self.pooled[instance]
                equal = lie_on(fronts.points[which], pooled.points, pooled.cost_only)
                np.add.at(finders[instance], equal[equal >= 0], 1)
                np.add.at(contributed, fronts.run[which[equal >= 0]], 1)
            frames.append(frame.assign(pareto_points=contributed))
        columns = [*_STORED_NUMBERS, *INDICATORS, "points", "pareto_points"]
        empty = pd.DataFrame(columns=columns, index=np.zeros(0, int), dtype=float)
        measured = pd.concat(frames).sort_index() if frames else empty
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
