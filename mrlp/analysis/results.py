"""A study's results as pandas frames, worked out from the stored runs when first asked for."""

import json
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mrlp.analysis.fronts import FlatFronts, PooledFront, front_of, groups_of, knee, lie_on
from mrlp.analysis.indicators import INDICATORS, Yardstick
from mrlp.analysis.reference import Reference, read_reference
from mrlp.analysis.selection import STAGES, Selection, Source
from mrlp.analysis.summary import parameter_columns, summarise
from mrlp.errors import InputError
from mrlp.problem.files import PathLike
from mrlp.study import tables
from mrlp.study.locations import open_folder
from mrlp.study.manifest import read_manifest

_STORED_NUMBERS = ["replication", "seed", "evaluations", "seconds", "area", "cost"]
_STORED_NUMBERS += ["least_area", "least_cost", "quality", "proven"]


def load_results(*folders: PathLike, reference: Reference | None = None) -> "Results":
    """Open one results folder, finished or not, or pool several; no run counts twice.

    Indicators are measured against each instance's pooled front, or against its `reference`: a CSV
    file with the columns `area` and `cost`, a folder of them, or a mapping from instance names.
    """
    if not folders:
        raise InputError("give at least one results folder")
    opened = [open_folder(folder) for folder in folders]
    return Results([Source(folder, read_manifest(folder)) for folder in opened], reference)


class Results:
    """The tables of a study or a sweep. docs/api.md describes their columns."""

    def __init__(self, sources: Sequence[Source], reference: Reference | None = None) -> None:
        self._sources = sources
        self._given = {}
        if reference is not None:
            self._given = read_reference(reference, [i.name for i in self._selection.instances])

    def __repr__(self) -> str:
        return f"<Results of {self.name} in {', '.join(self.folders)}>"

    @property
    def name(self) -> str:
        return " + ".join(dict.fromkeys(source.manifest.plan.name for source in self._sources))

    @property
    def folders(self) -> tuple[str, ...]:
        return tuple(str(source.folder) for source in self._sources)

    @cached_property
    def instances(self) -> pd.DataFrame:
        """One row per instance."""
        keys = ("machines", "rows", "objective", "synthetic", "best_known")
        rows = [
            {"instance": i.name, "instance_id": i.id} | {key: getattr(i, key) for key in keys}
            for i in self._selection.instances
        ]
        return pd.DataFrame(rows).astype({"best_known": float})

    @cached_property
    def configurations(self) -> pd.DataFrame:
        """One row per configuration, with a column per parameter."""
        planned = [contender.configuration for contender in self._selection.contenders]
        frame = pd.DataFrame(
            {
                "configuration": self._selection.labels,
                "algorithm": [configuration.algorithm for configuration in planned],
                "parameters": [json.dumps(configuration.parameters) for configuration in planned],
                "budget": [str(contender.budget) for contender in self._selection.contenders],
            }
        )
        return frame.join(
            parameter_columns([configuration.parameters for configuration in planned])
        )

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row per finished run, in plan order, with its answer and its indicators."""
        stored = self._gather(["layout"]).set_index("place")
        runs = self._measured.join(stored, how="inner")
        chosen = self.configurations.iloc[self._selection.contender[runs.index]]
        described = self._described(runs.index.to_numpy()).assign(
            algorithm=chosen["algorithm"].to_numpy(), parameters=chosen["parameters"].to_numpy()
        )
        runs = runs.reset_index(drop=True)
        return pd.concat([runs[["run_id"]], described, runs.drop(columns="run_id")], axis=1)

    @cached_property
    def fronts(self) -> pd.DataFrame:
        """One row per point of each run's front."""
        return self._nested("front", ["area", "cost", "layout"])

    @cached_property
    def traces(self) -> pd.DataFrame:
        """One row per run and mark: the least area, the least cost and the quality until then."""
        return self._nested("trace", ["evaluations", "area", "cost", "quality"])

    @cached_property
    def pareto(self) -> pd.DataFrame:
        """One row per point of each instance's pooled front, with the first run that found it."""
        ids, rows = list(self._selection.place), []
        for instance, pooled, finders in zip(
            self._selection.instances, self._pooled, self._finders, strict=True
        ):
            bend = knee(pooled.points) if len(pooled.run) else None
            for k, run in enumerate(pooled.run):
                label = self._selection.labels[self._selection.contender[run]]
                point = (*pooled.points[k], pooled.layouts[k], ids[run], label)
                rows.append((instance.name, *point, finders[k], k == bend, instance.synthetic))
        kinds = {"instance": str, "area": float, "cost": float, "layout": str, "run_id": str}
        kinds |= {"configuration": str, "found_by": int, "knee": bool, "synthetic": bool}
        return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row per instance and configuration: counts of runs, and statistics of those done."""
        failed = [self._selection.place[run_id] for run_id in self.failures["run_id"]]
        return summarise(
            self._selection, self._measured, failed, self.instances, self.configurations
        )

    @cached_property
    def failures(self) -> pd.DataFrame:
        """One row per planned run that failed and has not succeeded since."""
        found: dict[str, Any] = {}
        for source in self._sources:
            found |= tables.read_failures(source.folder)
        places = self._selection.place if found else {}
        planned = sorted((places[i], i) for i in found if i in places)
        planned = [(place, i) for place, i in planned if place not in self._measured.index]
        frame = pd.DataFrame(
            [found[i] for _, i in planned], columns=["run_id", "replication", "error", "details"]
        )
        if not planned:
            return frame.reindex(columns=["instance", "configuration", "stage", *frame.columns])
        return self._described(np.array([place for place, _ in planned])).join(frame)

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A sweep's finished trials. Empty for a study."""
        return self._stored(tables.TRIALS)

    @cached_property
    def sobol(self) -> pd.DataFrame:
        """A finished Sobol sweep's indices, one row per parameter. Otherwise empty."""
        return self._stored(tables.SOBOL)

    @cached_property
    def verdict(self) -> pd.DataFrame:
        """A finished tuning sweep's winner against its baseline. Otherwise empty."""
        return self._stored(tables.VERDICT)

    @cached_property
    def _selection(self) -> Selection:
        return Selection(self._sources)

    @cached_property
    def _pooled(self) -> list[PooledFront]:
        pooled = [PooledFront(i.objective == "cost") for i in self._selection.instances]
        for places, rows in self._selection.scan(["front"]):
            fronts = FlatFronts.of(rows["front"])
            for instance, which in groups_of(self._selection.instance[places][fronts.run]):
                pooled[instance].add(fronts, which, places)
        for front in pooled:
            front.finish()
        return pooled

    @cached_property
    def _yardsticks(self) -> dict[int, Yardstick]:
        """By the place of each instance that has a finished run."""
        found = {}
        for place, pooled in enumerate(self._pooled):
            if len(pooled.points):
                points = self._given.get(self._selection.instances[place].name, pooled.points)
                found[place] = Yardstick(
                    points[front_of(points, pooled.cost_only)], pooled.cost_only
                )
        return found

    @property
    def _measured(self) -> pd.DataFrame:
        """The numbers of each finished run, indexed by its place."""
        return self._measurements[0]

    @property
    def _finders(self) -> list[Any]:
        """For each instance, how many runs found each point of its pooled front."""
        return self._measurements[1]

    @cached_property
    def _measurements(self) -> tuple[pd.DataFrame, list[Any]]:
        yardsticks, frames = self._yardsticks, []
        finders = [np.zeros(len(pooled.run), int) for pooled in self._pooled]
        for places, rows in self._selection.scan([*_STORED_NUMBERS, "front"]):
            fronts, instances = FlatFronts.of(rows["front"]), self._selection.instance[places]
            each = np.split(fronts.points, fronts.starts[1:-1])
            frame = rows.select(_STORED_NUMBERS).to_pandas().set_index(places)
            frame[list(INDICATORS)] = [
                yardsticks[i].measure(f) for i, f in zip(instances.tolist(), each, strict=True)
            ]
            frame["points"], contributed = np.diff(fronts.starts), np.zeros(len(places), int)
            for instance, which in groups_of(instances[fronts.run]):
                pooled = self._pooled[instance]
                equal = lie_on(fronts.points[which], pooled.points, pooled.cost_only)
                np.add.at(finders[instance], equal[equal >= 0], 1)
                np.add.at(contributed, fronts.run[which[equal >= 0]], 1)
            frames.append(frame.assign(pareto_points=contributed))
        columns = [*_STORED_NUMBERS, *INDICATORS, "points", "pareto_points"]
        empty = pd.DataFrame(columns=columns, index=np.zeros(0, int), dtype=float)
        measured = pd.concat(frames).sort_index() if frames else empty
        known = self.instances["best_known"].to_numpy()[self._selection.instance[measured.index]]
        if self.instances["best_known"].notna().any():
            measured["gap_percent"] = 100 * (measured["least_cost"] / known - 1)
        return measured, finders

    def _described(self, places: Any) -> pd.DataFrame:
        selection = self._selection
        names = {
            "instance": ([i.name for i in selection.instances], selection.instance),
            "configuration": (selection.labels, selection.contender),
            "stage": (STAGES, selection.stage),
        }
        return pd.DataFrame(
            {
                key: pd.array(list(texts), str).take(codes[places])
                for key, (texts, codes) in names.items()
            }
        )

    def _gather(self, columns: list[str]) -> pd.DataFrame:
        scanned = self._selection.scan(columns)
        frames = [rows.to_pandas().assign(place=places) for places, rows in scanned]
        return pd.concat(frames) if frames else pd.DataFrame(columns=["run_id", *columns, "place"])

    def _nested(self, column: str, fields: list[str]) -> pd.DataFrame:
        frames = []
        for places, rows in self._selection.scan(["replication", column]):
            run = np.repeat(np.arange(len(rows)), rows[column].value_lengths().to_numpy())
            flat = pa.RecordBatch.from_struct_array(rows[column].flatten()).to_pandas()
            of_run = rows.select(["run_id", "replication"]).take(run).to_pandas()
            frames.append(pd.concat([of_run, flat], axis=1).set_index(places[run]))
        columns = ["run_id", "instance", "configuration", "stage", "replication", *fields]
        if not frames:
            return pd.DataFrame(columns=columns)
        frame = pd.concat(frames).sort_index(kind="stable")
        return self._described(frame.index).join(frame.reset_index(drop=True))[columns]

    def _stored(self, name: str) -> pd.DataFrame:
        """A sweep's own table. Those of several sweeps are stacked, with a `sweep` column."""
        found = {str(s.folder): tables.read_table(s.folder, name) for s in self._sources}
        frames = {folder: table.to_pandas() for folder, table in found.items() if table is not None}
        if len(frames) > 1:
            return pd.concat(frames, names=["sweep"]).reset_index(level=0).reset_index(drop=True)
        return next(iter(frames.values()), pd.DataFrame())
