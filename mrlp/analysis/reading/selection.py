"""The runs that one or more results folders ask for, each counted once."""

import copy
import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from mrlp.analysis.claims.records import LeftOut
from mrlp.analysis.reading.labels import Contender, labels_of, named_apart
from mrlp.errors import InputError, at, quoted, unknown
from mrlp.problem.instance import Instance
from mrlp.problem.limits import NAME_LENGTH
from mrlp.problem.objectives import AREA, COST, Indices, Points
from mrlp.problem.values import check_name
from mrlp.search.parameters import Budget, BudgetRule
from mrlp.store.folder import Folder
from mrlp.store.manifest import Manifest, read_instance
from mrlp.store.run_table import PartReader, values_on_axes
from mrlp.study.plan import Cell, Plan, PlannedInstance, Run

STAGES = ("study", "trial", "confirmation", "ablation")
TESTED_STAGES = ("study", "confirmation")  # on the others, a sweep chooses among settings

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ResultsFolder:
    """A folder with its manifest, which is read once, since a running study may change it."""

    folder: Folder
    manifest: Manifest


class StoredRuns(NamedTuple):
    origin: Indices  # the index among the sources of each run's folder; -1 if none has it
    left_out: LeftOut


class Selection:
    """The planned runs of some folders. A run's *index* is its number in plan order.

    Attributes
    ----------
    sources
        The folders, as `in_pooling_order` gives them.
    instances, contenders, labels
        All that is planned, each once, and the contenders' names.
    objectives, objective_names
        Those of each instance; and the names on the axes of any of them, after area and cost.
    axes
        Where each instance's two axes are among `objective_names`, as [instance, axis].
    index_of
        Each run's index, by its id.
    instance, contender, stage
        For each run, an index into `instances`, `contenders` and `STAGES`.
    in_trial, tuned_on
        For each run, whether a sweep tried its configuration on its instance: with the run's seed,
        and with any.
    """

    def __init__(self, sources: Sequence[ResultsFolder]) -> None:
        self.sources = sources
        self._damaged: set[str] = set()
        planned = [
            (instance, source.folder)
            for source in sources
            for plan in (source.manifest.plan, *source.manifest.retired)
            for instance in plan.instances
        ]
        self._folder_with = {instance.id: folder for instance, folder in reversed(planned)}
        self.instances = named_apart(_merged_instances(instance for instance, _ in planned))
        self.objectives = [instance.objectives for instance in self.instances]
        axes = [AREA, COST, *(axis for each in self.objectives for axis in each.axes)]
        self.objective_names = list(dict.fromkeys(axis.name for axis in axes))
        positions = [self.objective_names.index(axis.name) for axis in axes[2:]]
        self.axes = np.array(positions, int).reshape(-1, 2)
        self.index_of: dict[str, int] = {}
        self._number_runs()
        self.labels = labels_of(self.contenders)

    def _number_runs(self) -> None:
        instances = {instance.id: index for index, instance in enumerate(self.instances)}
        contenders: dict[tuple[str, BudgetRule], int] = {}
        rules: dict[tuple[str, Budget], BudgetRule] = {}
        self.contenders: list[Contender] = []
        trials, cells, counts, in_trial = _Trials(self.sources), [], [], []
        for plan, cell, runs, retired in self._runs_that_count():
            # One budget written in two ways, such as 2n^2 and 288, must not split a sample.
            rule = rules.setdefault((cell.instance.id, cell.budget), plan.budget)
            new = [run for run in runs if run.id not in self.index_of]
            if not new:
                continue
            self.index_of |= {run.id: index for index, run in enumerate(new, len(self.index_of))}
            contender = contenders.setdefault((cell.configuration.id, rule), len(contenders))
            if contender == len(self.contenders):
                self.contenders.append(Contender(cell.configuration, rule, retired))
            tried, stage = trials.replications(cell), STAGES.index(cell.stage)
            in_trial += [run.replication <= tried.get(plan.seed, 0) for run in new]
            cells.append((instances[cell.instance.id], contender, stage, bool(tried)))
            counts.append(len(new))
        table = np.repeat(np.array(cells, np.int32).reshape(-1, 4), counts, axis=0)
        self.instance, self.contender, self.stage, tuned_on = table.T
        self.in_trial, self.tuned_on = np.array(in_trial, bool), tuned_on.astype(bool)

    def _runs_that_count(self) -> Iterator[tuple[Plan, Cell, Iterable[Run], bool]]:
        """All planned runs; then the stored ones of retired plans, whose others will never come."""
        for plan in (source.manifest.plan for source in self.sources):
            for cell in plan.cells():
                yield plan, cell, plan.runs([cell]), False
        for source in (source for source in self.sources if source.manifest.retired):
            stored = {i for rows in self._batches(source, []) for i in rows["run_id"].to_pylist()}
            for plan in source.manifest.retired:
                for cell in plan.cells():
                    yield plan, cell, [run for run in plan.runs([cell]) if run.id in stored], True

    def instance_called(self, name: str) -> int:
        return _index_of("instance", name, [instance.name for instance in self.instances])

    def contender_called(self, label: str) -> int:
        return _index_of("configuration", label, self.labels)

    def relabelled(self, labels: Mapping[str, str]) -> Self:
        if not isinstance(labels, Mapping):
            raise InputError(f"labels: give new names by old ones, not {quoted(labels)}")
        changed = copy.copy(self)
        changed.labels = list(self.labels)
        with at("labels"):
            for old, new in labels.items():
                if not isinstance(new, str):
                    raise InputError(f"the name for {quoted(old)} must be text, not {quoted(new)}")
                check_name(new)
                changed.labels[self.contender_called(old)] = new
            for label, uses in Counter(changed.labels).items():
                if uses > 1:
                    raise InputError(f"{uses} configurations would be called {quoted(label)}")
        return changed

    def load(self, instance: int) -> Instance:
        planned = self.instances[instance]
        loaded = read_instance(self._folder_with[planned.id], planned.id)
        return loaded.override(name=planned.name[-NAME_LENGTH:], synthetic=planned.synthetic)

    def described(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table under runs' indices, with their instance, configuration and stage in front."""
        names = {
            "instance": ([instance.name for instance in self.instances], self.instance),
            "configuration": (self.labels, self.contender),
            "stage": (list(STAGES), self.stage),
        }
        known = {
            key: pd.array(texts, str).take(of[table.index]) for key, (texts, of) in names.items()
        }
        return pd.DataFrame(known).join(table.reset_index(drop=True))

    def scan(self, columns: Sequence[str]) -> Iterator[tuple[Indices, pa.RecordBatch]]:
        """The runs of `stored`, each once, with their indices."""
        unread = self.stored.origin.copy()
        for number, source in enumerate(self.sources):
            for rows in self._batches(source, columns):
                indices, positions = self._planned_among(rows)
                new = unread[indices] == number
                unread[indices[new]] = -1
                if new.any():
                    yield indices[new], rows.take(positions[new])

    @cached_property
    def stored(self) -> StoredRuns:
        """Found once, so that all tables hold the same runs while a study goes on."""
        origin, outcome = np.full(len(self.index_of), -1), np.full(len(self.index_of), np.nan)
        timed = np.array([each.budget.timed for each in self.contenders], bool)
        repeated: set[tuple[int, float]] = set()
        unplanned: set[str] = set()
        for number, source in enumerate(self.sources):
            for rows in self._batches(source, ["seconds", "quality"]):
                unplanned.update(i for i in rows["run_id"].to_pylist() if i not in self.index_of)
                indices, positions = self._planned_among(rows)
                # Timed runs differ in their seconds even where they find the same front.
                seconds, quality = (
                    rows[name].to_numpy()[positions] for name in ("seconds", "quality")
                )
                found = np.where(timed[self.contender[indices]], seconds, quality)
                new = origin[indices] < 0
                origin[indices[new]], outcome[indices[new]] = number, found[new]
                other = outcome[indices] != found
                repeated.update(zip(indices[other].tolist(), found[other].tolist(), strict=True))
        if repeated:
            _log.warning(
                "Runs left out: %d. Another folder holds the same runs with other outcomes, as"
                " timed runs have. To pool more runs, give each study a seed of its own.",
                len(repeated),
            )
        tested = np.isin(self.stage, [STAGES.index(stage) for stage in TESTED_STAGES])
        untested = int((self.in_trial & tested & (origin >= 0)).sum())
        return StoredRuns(origin, LeftOut(len(repeated), len(unplanned), untested))

    def values_of(
        self, indices: Indices, rows: pa.RecordBatch, part: str
    ) -> tuple[Indices, Points]:
        """The run and the values of each point of a scanned "answer", "front", "trace" or so.

        The values have a column for each of `objective_names`, NaN where an instance lacks it.
        """
        run = indices if part == "answer" else indices[rows[part].value_parent_indices()]
        points = rows.to_struct_array() if part == "answer" else rows[part].flatten()
        values = np.full((len(run), len(self.objective_names)), np.nan)
        values[:, :2] = np.column_stack([points.field(AREA.name), points.field(COST.name)])
        np.put_along_axis(values, self.axes[self.instance[run]], values_on_axes(rows, part), axis=1)
        return run, values

    def frame(self, columns: Sequence[str]) -> pd.DataFrame:
        """`run_id` and some more plain columns of the stored runs, under their indices."""
        parts = [rows.to_pandas().set_index(indices) for indices, rows in self.scan(columns)]
        empty = pd.DataFrame(columns=["run_id", *columns], index=np.zeros(0, int))
        return pd.concat(parts).sort_index() if parts else empty

    def _planned_among(self, rows: pa.RecordBatch) -> tuple[Indices, Indices]:
        """The indices of a batch's planned runs, and the first row of each."""
        found = np.array([self.index_of.get(i, -1) for i in rows["run_id"].to_pylist()], int)
        indices, positions = np.unique(found, return_index=True)
        return indices[indices >= 0], positions[indices >= 0]

    def _batches(self, source: ResultsFolder, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        reader = PartReader(source.folder)
        for part in reader:
            yield from part.batches(["run_id", *columns])
        for name, cause in reader.damaged.items():
            if (file := f"{source.folder}/runs/{name}") not in self._damaged:
                _log.warning("%s is damaged: %s. Its runs count as missing.", file, cause)
                self._damaged.add(file)


def in_pooling_order(sources: Sequence[ResultsFolder]) -> list[ResultsFolder]:
    """Studies before sweeps, and the earlier before the later, in whatever order they were given.

    A run is taken from the first folder that has it, so its outcome has no say in that.
    """

    def key(source: ResultsFolder) -> tuple[bool, str, str, str]:
        plan, invocations = source.manifest.plan, source.manifest.invocations
        started = invocations[0]["started"] if invocations else ""
        return plan.sweep is not None, started, plan.name, str(source.folder)

    return sorted(sources, key=key)


def _merged_instances(planned: Iterable[PlannedInstance]) -> list[PlannedInstance]:
    """Each with its first name, and the lowest best-known cost that a folder gives."""
    merged: dict[str, PlannedInstance] = {}
    for instance in planned:
        first = merged.get(instance.id, instance)
        known = {cost for cost in (first.best_known, instance.best_known) if cost is not None}
        if len(known) > 1:
            _log.warning(
                "The folders' best-known costs of %s differ; the lower counts.", first.name
            )
        synthetic = first.synthetic or instance.synthetic
        merged[first.id] = replace(first, best_known=min(known, default=None), synthetic=synthetic)
    return list(merged.values())


class _Trials:
    """What the sweeps among some folders have tried."""

    def __init__(self, sources: Sequence[ResultsFolder]) -> None:
        self._sweeps = [
            (runs.seed, set(runs.instances), set(runs.configurations), runs.last)
            for source in sources
            for runs in source.manifest.trial_runs()
        ]

    def replications(self, cell: Cell) -> dict[int, int]:
        """By study seed, the last replication on which the cell's configuration was tried.

        The budget plays no part, because a longer run continues a shorter one with its seed.
        """
        found: dict[int, int] = {}
        for seed, instances, configurations, last in self._sweeps:
            if cell.instance.id in instances and cell.configuration.id in configurations:
                found[seed] = max(last, found.get(seed, 0))
        return found


def _index_of(kind: str, name: str, names: list[str]) -> int:
    if name not in names:
        raise InputError(unknown(kind, name, names))
    return names.index(name)
