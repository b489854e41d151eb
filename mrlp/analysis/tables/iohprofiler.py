"""Traces in IOHprofiler's format, which IOHanalyzer and `iohinspector` read."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from mrlp.analysis.measures.anytime import Anytime, StoredTrace, is_feasible, traced_value
from mrlp.analysis.measures.catalog import checked_measure
from mrlp.analysis.reading.selection import STAGES, TESTED_STAGES
from mrlp.problem.objectives import Objectives
from mrlp.store.folder import Folder

_FORMAT_VERSION = "0.3.15"  # of IOHexperimenter, whose files these follow
_LONGEST_NAME = 40
_INDEX = "files.txt"
_OWN_FILE = re.compile(
    r"^\d+-[\w-]*/(?:data_[\w-]+/)?IOHprofiler_[\w-]+\.(?:json|dat)$", re.MULTILINE
)


def write_iohprofiler(anytime: Anytime, measure: str, folder: Folder) -> None:
    """Replaces an earlier export, whose runs a reader of the folder would otherwise count too."""
    earlier, written = (folder.read(_INDEX) or b"").decode(errors="replace"), []
    for name, text in _files(anytime, measure):
        folder.write(name, text.encode())
        written.append(name)
    for name in set(_OWN_FILE.findall(earlier)).difference(written):
        folder.delete(name)
    folder.write(_INDEX, "".join(f"{name}\n" for name in written).encode())


def _files(anytime: Anytime, measure: str) -> Iterator[tuple[str, str]]:
    """Each file's relative name and text: a folder per configuration, a function per instance."""
    selection = anytime.measured.selection
    checked_measure(measure, selection.objective_names)
    worst = cache(partial(_worst_value, anytime))
    for sample in anytime.measured.samples:
        stage = STAGES[selection.stage[sample[0]]]
        if stage not in TESTED_STAGES:
            continue
        index, contender = int(selection.instance[sample[0]]), int(selection.contender[sample[0]])
        instance, label = selection.instances[index], selection.labels[contender]
        name = label if stage == "study" else f"{label} ({stage})"
        objectives = selection.objectives[index]
        traced = traced_value(measure, objectives)
        traces = [anytime.traces[run] for run in sample.tolist()]
        timed = not any(np.isnan(trace["seconds"]).any() for trace in traces)
        attributes = ["evaluations", "raw_y", "seconds"] if timed else ["evaluations", "raw_y"]
        runs = [_records(trace, traced, worst(index, traced), objectives) for trace in traces]
        folder, function = (
            f"{contender + 1}-{_as_file_name(name)}",
            f"f{index + 1}_{_as_file_name(instance.name)}",
        )
        if stage != "study":
            folder += "-confirmed"  # a long name is cut before its stage
        path = f"data_{function}/IOHprofiler_f{index + 1}_DIM{instance.machines}.dat"
        scenario = {"dimension": instance.machines, "path": path, "runs": list(map(_summary, runs))}
        description = {
            "version": _FORMAT_VERSION,
            "suite": "mrlp",
            "function_id": index + 1,
            "function_name": instance.name,
            "maximization": traced == "quality",
            "algorithm": {"name": name, "info": str(selection.contenders[contender].budget)},
            "attributes": attributes,
            "scenarios": [scenario],
        }
        yield f"{folder}/IOHprofiler_{function}.json", json.dumps(description, indent=1) + "\n"
        yield f"{folder}/{path}", "".join(_lines(run, attributes) for run in runs)


_Record = tuple[int, float, float]


def _worst_value(anytime: Anytime, instance: int, traced: str) -> float:
    """A finite value that no record on the instance is worse than; readers refuse infinity."""
    selection = anytime.measured.selection
    if traced == "quality":
        return 0.0
    axes = [axis.name for axis in selection.objectives[instance].axes]
    _, most = selection.instances[instance].scale.sides[axes.index(traced)]
    runs = np.flatnonzero((selection.instance == instance) & (selection.stored.origin >= 0))
    values = np.concatenate([anytime.traces[run][traced] for run in runs.tolist()])
    return float(values.max(where=np.isfinite(values), initial=most))


def _records(
    trace: StoredTrace, traced: str, worst: float, objectives: Objectives
) -> list[_Record]:
    """Readers find the start of a run by evaluation 1, so each has exactly one such record."""
    values = np.where(is_feasible(trace, objectives), trace[traced], worst)
    counts, first = np.unique(trace["evaluations"].astype(int), return_index=True)
    records = list(
        zip(counts.tolist(), values[first].tolist(), trace["seconds"][first].tolist(), strict=True)
    )
    return records if counts[0] == 1 else [(1, worst, 0.0), *records]


def _summary(records: Sequence[_Record]) -> dict[str, object]:
    evaluations, value, _ = records[-1]
    found_at = next(count for count, other, _ in records if other == value)
    return {"instance": 1, "evals": evaluations, "best": {"evals": found_at, "y": value, "x": []}}


def _lines(records: Sequence[_Record], attributes: Sequence[str]) -> str:
    rows = [attributes, *(map(repr, record[: len(attributes)]) for record in records)]
    return "".join(" ".join(row) + "\n" for row in rows)


def _as_file_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:_LONGEST_NAME]
