"""How many rows a plant should have, from instances that differ in nothing else."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mrlp.analysis.measures.catalog import least
from mrlp.analysis.measures.indicators import ReferenceFront
from mrlp.analysis.measures.measured_runs import MeasuredRuns
from mrlp.analysis.reading.selection import Selection
from mrlp.problem.objectives import Indices

_SAME_RATIO = 1e-9


def row_count_table(measured: MeasuredRuns) -> pd.DataFrame:
    selection, rows = measured.selection, []
    planned = np.bincount(selection.instance, minlength=len(selection.instances))
    for name, indices in _plants(selection):
        done = np.bincount(selection.instance[measured.runs.index], minlength=len(planned))
        if any(len(measured.pooled[index].points) for index in indices):
            compared = _compared(measured, indices, done[indices])
            for index, figures in zip(indices, compared, strict=True):
                instance = selection.instances[index]
                described = name, instance.name, instance.synthetic, instance.rows
                rows.append((*described, planned[index], done[index], *figures))
    ends = least(selection.objective_names)
    columns = ["plant", "instance", "synthetic", "rows", "planned", "runs", *ends]
    columns += ["hypervolume_ratio", "joint_points", "with_empty_row"]
    return pd.DataFrame(rows, columns=[*columns, *(f"has_{end}" for end in ends), "best"])


def _compared(
    measured: MeasuredRuns, instances: list[int], done: Indices
) -> Iterator[tuple[object, ...]]:
    """Each front against their joint front. Of equals, the first, with the fewest rows, counts."""
    selection, fronts = measured.selection, [measured.pooled[index] for index in instances]
    objectives, axes = selection.objectives[instances[0]], selection.axes[instances[0]]
    points = np.concatenate([front.points for front in fronts])
    layouts = np.concatenate([front.texts.to_numpy(zero_copy_only=False) for front in fronts])
    owners = np.repeat(np.arange(len(fronts)), [len(front.points) for front in fronts])
    joint = points[objectives.front_of(points)]
    equal = objectives.lie_on(points, joint)
    firsts = np.array([np.argmax(equal == k) for k in range(len(joint))])
    reference_front = ReferenceFront(joint, objectives)
    ratios = [
        reference_front.measure(front.points)[1] if len(front.points) else 0.0 if runs else np.nan
        for front, runs in zip(fronts, done, strict=True)
    ]
    best = np.argmax(np.array(ratios) >= np.nanmax(ratios) - _SAME_RATIO)
    has_least = np.zeros((len(fronts), len(selection.objective_names)), bool)
    has_least[owners[firsts[[0, -1]]], axes] = True
    for k, front in enumerate(fronts):
        ends = np.fmin.reduce(front.values, initial=np.nan)
        own = layouts[firsts[owners[firsts] == k]]
        sparse = sum(not all(map(str.strip, layout.split("/"))) for layout in own)
        yield *ends, ratios[k], len(own), sparse, *has_least[k], k == best


def _plants(selection: Selection) -> Iterator[tuple[str, list[int]]]:
    """A name for each plant with several row counts, and its instances by ascending rows."""
    alike, plants = defaultdict(list), defaultdict(list)
    for index, instance in enumerate(selection.instances):
        alike[instance.machines, instance.pairs].append(index)
    for indices in alike.values():
        if len({selection.instances[index].rows for index in indices}) > 1:
            for index in indices:
                plants[selection.load(index).plant_id].append(index)
    names = set()
    for key, indices in plants.items():
        if len(indices) > 1:
            name = selection.instances[indices[0]].name_without_rows
            name = f"{name} [{key[:6]}]" if name in names else name
            names.add(name)
            yield name, sorted(indices, key=lambda index: selection.instances[index].rows)
