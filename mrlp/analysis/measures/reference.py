"""Reference fronts that users supply."""

import logging
import os
from collections import defaultdict
from collections.abc import Mapping
from math import isfinite
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.paths import PathLike, at_home
from mrlp.files.table import StoredNumber, listed
from mrlp.problem.objectives import AREA, COST, Objectives, Points
from mrlp.study.number_table import Record, headerless_records, read_records
from mrlp.study.plan import PlannedInstance

Reference = PathLike | Mapping[str, PathLike]

_PARETO = "pareto.parquet"
_KINDS = ("txt", "pf", "csv")  # of two files with one name, the later counts
_PRINTED_WITHIN = 0.01  # as a share, by which a rounded area may fall short of the true one
_OTHER_UNITS = 5  # no search finds so many times less than a front that is worth a reference

_log = logging.getLogger(__name__)


def read_reference(reference: Reference, instances: Mapping[str, Objectives]) -> dict[str, Points]:
    """Points by instance name, from CSV files with a column for each axis of a front.

    `reference` maps names to files; or is one file, with an `instance` column if there are several
    instances; or is a folder of files called `NAME.csv`, `NAME.front.csv`, `NAME.pf` or `NAME.txt`.
    A file may also have two numbers on each line and no header, or be a study's `pareto.parquet`.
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
    if os.path.isfile(path / _PARETO):  # noqa: PTH113 - unlike Path's, it never raises
        path /= _PARETO
    if not os.path.isdir(path):  # noqa: PTH112 - as above
        return _read(path, instances)
    found = (file for kind in _KINDS for file in path.glob(f"*.{kind}"))
    files = {file.stem.removesuffix(".front"): file for file in found}
    if not files.keys() & set(names):
        raise InputError(f"{path}: no file is named after an instance, as {names[0]}.csv would be")
    if others := sorted(files[name].name for name in files.keys() - set(names)):
        _log.warning("%s: not used, since no instance has the name: %s", path, listed(others, 5))
    return read_reference({name: files[name] for name in names if name in files}, instances)


def doubt_about(
    reference: Points, found: Points, instance: PlannedInstance, reached: bool
) -> str | None:
    """Why a reference front cannot be that of an instance, whose runs have `found` this front.

    `reached` says whether any run has a hypervolume above 0.
    """
    for column in instance.objectives.columns:
        axis = instance.objectives.axes[column]
        given, best = reference[:, column].min(), found[:, column].min()
        bound = instance.scale.sides[column][0]
        if axis == AREA and given < (1 - _PRINTED_WITHIN) * bound:
            return f"it has an area of {given:,.6g}, but the machines alone take {bound:,.6g}"
        if given > _OTHER_UNITS * best > 0:
            return f"its least {axis.name} is {given:,.6g}, but the runs found {best:,.6g}"
    return None if reached else "no run comes near it, so that every hypervolume is 0"


def _read(path: Path, instances: Mapping[str, Objectives]) -> dict[str, Points]:
    names, axes = list(instances), {name: each.axes for name, each in instances.items()}
    shared = [axis for axis in axes[names[0]] if all(axis in own for own in axes.values())]
    with at(path):
        named = [name for name in names if name == path.stem.removesuffix(".front")]
        default = names[0] if len(names) == 1 else "".join(named)
        points, others = defaultdict(list), set()
        columns = [axis.name.lower() for axis in axes.get(default, shared)]
        if path.suffix == ".parquet":
            records = _stored_front(path)
        else:
            header = ((axis.name.lower(),) for axis in shared)
            records = headerless_records(path, columns) or read_records(path, *header)
        for record in records:
            if not (name := record.text("instance") or default):
                raise InputError("there are several instances; name one, as in tp1=front.csv")
            if name not in axes:
                others.add(name)
            else:
                points[name].append(
                    [
                        record.number(axis.name.lower(), signed=axis not in (AREA, COST))
                        for axis in axes[name]
                    ]
                )
        if not points:
            raise InputError(f"it has no point for {', '.join(names[:5])}")
        if others:
            unused = listed(sorted(others), 5)
            _log.warning("%s: lines not used, since no instance has the name: %s", path, unused)
        return {name: np.array(own) for name, own in points.items()}


def _stored_front(path: Path) -> list[Record]:
    try:
        rows = pq.read_table(path).to_pylist()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read it as a table of fronts ({error})") from None

    def cell(value: object) -> str:
        return (
            StoredNumber(repr(value))
            if isinstance(value, float) and isfinite(value)
            else str(value)
        )

    cells = ({key.lower(): cell(value) for key, value in row.items()} for row in rows)
    return [Record(line, own, {"."}) for line, own in enumerate(cells, 1)]
