"""Best-known costs from a user's CSV file."""

import logging
import re
from collections import defaultdict
from pathlib import Path, PureWindowsPath

from mrlp.errors import InputError, at
from mrlp.problem.instance import Instance
from mrlp.study.number_table import Record, read_records

_log = logging.getLogger(__name__)


def best_known_costs(path: Path, instances: list[Instance]) -> dict[str, float]:
    """Costs by instance id. A value for other `rows` or another `machine_gap` does not count."""
    with at(path):
        by_name = defaultdict(list)
        for record in read_records(path, ("instance", "file"), ("cost",)):
            file = PureWindowsPath(record.text("instance", "file"))
            for name in {record.text("instance", "file"), file.name, file.stem}:
                by_name[name].append(record)
        costs, without = {}, []
        for instance in instances:
            named = by_name[instance.name] or by_name[re.sub(r" \(\d+ rows?\)$", "", instance.name)]
            records = [record for record in named if _applies(record, instance)]
            if len({record.number("cost") for record in records}) > 1:
                lines = " and ".join(str(record.line) for record in records[:2])
                raise InputError(f"lines {lines} give different costs for {instance.name}")
            if records and records[0].number("cost") > 0:
                costs[instance.id] = records[0].number("cost")
            else:
                without.append(instance.name + " at its rows and gap" * bool(named))
    if without:
        _log.warning(
            "%s has no cost for: %s.", path, ", ".join(without[:8]) + ", ..." * (len(without) > 8)
        )
    return costs


def _applies(record: Record, instance: Instance) -> bool:
    if instance.name.endswith((" row)", " rows)")) and not record.text("rows"):
        return record.text("instance", "file") == instance.name
    return bool(record.text("cost")) and all(
        record.number(setting) == getattr(instance, setting)
        for setting in ("rows", "machine_gap")
        if record.text(setting)
    )
