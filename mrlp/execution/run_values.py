"""The one number of a run on which a study's stop or a sweep's choice rests."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mrlp.store.folder import Folder
from mrlp.store.run_table import PartReader, columns_with_values, values_on_axes
from mrlp.study.plan import Plan

QUALITY = "quality"


class RunValues:
    """Reads each run's quality, or its least value of an objective.

    Without a `score`, it is what the findings test: a lone objective, or else the quality.
    """

    def __init__(self, plan: Plan, score: str | None = None) -> None:
        self._axes: dict[str, int | None] = {}  # by instance id; None for the quality
        for instance in plan.instances:
            objectives = instance.objectives
            name = score or (objectives.names[0] if objectives.single else QUALITY)
            axes = [axis.name for axis in objectives.axes]
            self._axes[instance.id] = None if name == QUALITY else axes.index(name)
        self._needs_traces = any(axis is not None for axis in self._axes.values())

    def stored_in(self, folder: Folder) -> Iterator[tuple[str, float]]:
        traces = columns_with_values("trace") if self._needs_traces else []
        for part in PartReader(folder):
            for rows in part.batches(["run_id", "instance_id", QUALITY, *traces]):
                yield from self.of(rows)

    def of(self, rows: pa.RecordBatch) -> Iterator[tuple[str, float]]:
        """By run id. An objective is infinite in a run that found nothing feasible."""
        if self._needs_traces:  # a trace ends on the least values
            ends = np.cumsum(rows["trace"].value_lengths().to_numpy()) - 1
            least = values_on_axes(rows, "trace")[ends].tolist()
        columns = (rows[name].to_pylist() for name in ("run_id", "instance_id", QUALITY))
        for row, (run_id, instance_id, quality) in enumerate(zip(*columns, strict=True)):
            axis = self._axes.get(instance_id)
            yield run_id, quality if axis is None else least[row][axis]
