"""How many rows a plant should have, from instances that differ in nothing else."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mrlp.analysis.fronts import front_of, knee
from mrlp.analysis.measurements import Measurements
from mrlp.analysis.selection import Selection

_COLUMNS = ["plant", "instance", "synthetic", "rows", "planned", "runs", "least_area", "least_cost"]
_COLUMNS += ["joint_points", "has_least_area", "has_least_cost", "has_knee"]


def row_count_table(measured: Measurements) -> pd.DataFrame:
    selection, rows = measured.selection, []
    planned = np.bincount(selection.instance, minlength=len(selection.instances))
    done = np.bincount(selection.instance[measured.runs.index], minlength=len(planned))
    for name, places in _plants(selection):
        fronts = [measured.pooled[place] for place in places]
        points = np.concatenate([front.points for front in fronts])
        if not len(points):
            continue
        owners = np.repeat(places, [len(front.points) for front in fronts])
        joint = front_of(points, fronts[0].cost_only)
        # A point that several row counts reach belongs to the fewest rows.
        same = np.isclose(points[joint, None], points, rtol=1e-10, atol=0)
        owner = owners[(same[..., 1] & (same[..., 0] | fronts[0].cost_only)).argmax(axis=1)]
        marks = owner[[0, -1, knee(points[joint])]]
        for place, front in zip(places, fronts, strict=True):
            instance = selection.instances[place]
            least = front.points.min(axis=0) if len(front.points) else (np.nan, np.nan)
            described = name, instance.name, instance.synthetic, instance.rows
            share = int((owner == place).sum())
            rows.append((*described, planned[place], done[place], *least, share, *(marks == place)))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _plants(selection: Selection) -> Iterator[tuple[str, list[int]]]:
    """A name for each plant with several row counts, and its instances by ascending rows."""
    alike, plants = defaultdict(list), defaultdict(list)
    for place, instance in enumerate(selection.instances):
        alike[instance.machines, instance.pairs].append(place)
    for places in alike.values():
        if len({selection.instances[place].rows for place in places}) > 1:
            for place in places:
                plants[selection.load(place).override(rows=1).id].append(place)
    names = set()
    for key, places in plants.items():
        if len(places) > 1:
            name = re.sub(r" \(\d+ rows?\)", "", selection.instances[places[0]].name)
            name = f"{name} [{key[:6]}]" if name in names else name
            names.add(name)
            yield name, sorted(places, key=lambda place: selection.instances[place].rows)
