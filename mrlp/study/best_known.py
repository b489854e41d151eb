"""Best-known costs from a user's CSV file."""

import logging
import re
from collections import defaultdict
from collections.abc import Mapping, Set
from pathlib import Path, PureWindowsPath

from mrlp.errors import InputError, at
from mrlp.files.table import listed
from mrlp.problem.instance import Instance
from mrlp.study.number_table import Record, read_records
from mrlp.study.plan import rows_suffix

_SETTINGS = ("rows", "machine_gap", "row_gap", "distance")

_log = logging.getLogger(__name__)


def best_known_costs(
    path: Path, instances: list[Instance], overridden: Mapping[str, Set[str]]
) -> dict[str, float]:
    """Costs by instance id. A value is for the settings in its line, or else the instance's own."""
    with at(path):
        by_name = defaultdict(list)
        for record in read_records(path, ("instance", "file"), ("cost",)):
            file = PureWindowsPath(record.text("instance", "file"))
            bare = re.sub(r"(?i)\.(toml|txt|dat|csv)$", "", file.name)
            for name in {record.text("instance", "file"), file.name, bare}:
                by_name[name].append(record)
        costs, without = {}, []
        for instance in instances:
            without_rows = instance.name.removesuffix(rows_suffix(instance.rows))
            named = by_name[instance.name] or by_name[without_rows]
            records = [
                record for record in named if _applies(record, instance, overridden[instance.id])
            ]
            if len({record.number("cost") for record in records}) > 1:
                lines = " and ".join(str(record.line) for record in records[:2])
                raise InputError(f"lines {lines} give different costs for {instance.name}")
            if records and records[0].number("cost") > 0:
                costs[instance.id] = records[0].number("cost")
            else:
                settings = " at its rows, gaps and distance" if named else ""
                without.append(instance.name + settings)
    if without:
        _log.warning("%s has no cost for: %s.", path, listed(without))
    return costs


def _applies(record: Record, instance: Instance, overridden: Set[str]) -> bool:
    if record.text("instance", "file").endswith(rows_suffix(instance.rows)):
        overridden = overridden - {"rows"}
    for setting in _SETTINGS:
        if setting == "row_gap" and not instance.distance_rule.metric.y_weight:
            continue
        if record.text(setting):
            stated = (
                record.text(setting).lower() if setting == "distance" else record.number(setting)
            )
            if stated != getattr(instance, setting):
                return False
        elif setting in overridden:
            return False
    return bool(record.text("cost"))
