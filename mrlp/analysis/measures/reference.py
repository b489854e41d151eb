"""Reference fronts that users supply."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.paths import PathLike, at_home
from mrlp.problem.objectives import AREA, COST, Objectives, Points
from mrlp.study.number_table import read_records

Reference = PathLike | Mapping[str, PathLike]


def read_reference(reference: Reference, instances: Mapping[str, Objectives]) -> dict[str, Points]:
    """Points by instance name, from CSV files with a column for each axis of a front.

    `reference` maps names to files; or is one file, with an `instance` column if there are several
    instances; or is a folder of files called `NAME.csv` or `NAME.front.csv`.
    """
    names = list(instances)
    for file in reference.values() if isinstance(reference, Mapping) else [reference]:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"reference: give the path of a CSV file, not {quoted(file)}")
    if isinstance(reference, Mapping):
        for name in reference.keys() - set(names):
            raise InputError(f"reference: {unknown('instance', name, names)}")
        return {
            name: _read(at_home(file), {name: instances[name]})[name]
            for name, file in reference.items()
        }
    path = at_home(reference)
    if not os.path.isdir(path):  # noqa: PTH112 - unlike Path's, it never raises
        return _read(path, instances)
    files = {
        file.name.removesuffix(".csv").removesuffix(".front"): file for file in path.glob("*.csv")
    }
    if not files.keys() & set(names):
        raise InputError(f"{path}: no file is named after an instance, as {names[0]}.csv would be")
    return read_reference({name: files[name] for name in names if name in files}, instances)


def _read(path: Path, instances: Mapping[str, Objectives]) -> dict[str, Points]:
    names, axes = list(instances), {name: each.axes for name, each in instances.items()}
    shared = [axis for axis in axes[names[0]] if all(axis in own for own in axes.values())]
    with at(path):
        named = [name for name in names if name == path.stem.removesuffix(".front")]
        default = names[0] if len(names) == 1 else "".join(named)
        points = defaultdict(list)
        for record in read_records(path, *((axis.name.lower(),) for axis in shared)):
            if not (name := record.text("instance") or default):
                raise InputError("there are several instances; name one, as in tp1=front.csv")
            if name in axes:
                points[name].append(
                    [
                        record.number(axis.name.lower(), signed=axis not in (AREA, COST))
                        for axis in axes[name]
                    ]
                )
        if not points:
            raise InputError(f"it has no point for {', '.join(names[:5])}")
        return {name: np.array(own) for name, own in points.items()}
