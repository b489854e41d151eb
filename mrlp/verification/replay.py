"""Doing a stored run again, to see that it gives the same bits."""

from pathlib import Path

import numpy as np

from mrlp.files.toml_file import parse_toml
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import RIM
from mrlp.search.algorithm import Algorithm
from mrlp.search.catalog import BUILT_IN
from mrlp.search.plugins.loading import FUNCTION_FILE, load_plugin
from mrlp.search.result import Result, TracePoint
from mrlp.search.user_files import ENTRY_FILE
from mrlp.store.folder import Folder
from mrlp.store.manifest import plugin_folder
from mrlp.store.run_table import result_of
from mrlp.study.plan import PlannedConfiguration, Run
from mrlp.verification.run_checks import StoredRun


class NotReplayable(Exception):
    """The message says why."""


def replay(
    run: Run, instance: Instance, row: StoredRun, folder: Folder, plugins: Path | None
) -> list[str]:
    """The parts in which a new run differs from the stored one."""
    from mrlp.search.starting import start_search

    planned, name = run.cell.configuration, run.cell.configuration.algorithm
    algorithm = BUILT_IN.get(name) or _plugin(planned, folder, plugins)
    if algorithm.version != planned.version:
        raise NotReplayable(f"they were made by another version of {name}")
    configuration, scale = algorithm.configure(planned.parameters), run.cell.instance.scale
    assert scale
    search = start_search(instance, configuration, run.cell.budget, run.seed, scale)
    if run.cell.budget.seconds:  # a timed run repeats from the evaluations that it reached
        search.limit = max(1, row["evaluations"])
    stored, outside = result_of(row), set()
    try:
        for mark in stored.trace[:-1]:
            search.advance(mark.evaluations)
            if instance.objectives.lies_outside(np.column_stack(search.points()[:2]), scale).any():
                outside.add(mark.evaluations)
        search.advance(search.limit)
    except Exception as error:
        search.close()
        return [f"outcome ({type(error).__name__}: {error})"]
    return _differences(search.result(), stored, outside)


def _differences(again: Result, stored: Result, outside: set[int]) -> list[str]:
    """`outside` has the evaluations at which the front reached out of the box of quality.

    Formats 1 and 2 scored such a front lower. Only a run's last front is stored, so its earlier
    qualities cannot be mended on reading.
    """

    def repeats(new: TracePoint, old: TracePoint) -> bool:
        slack = 2 * RIM if old.evaluations in outside else 0.0
        return (new.evaluations, new.least) == (old.evaluations, old.least) and abs(
            new.quality - old.quality
        ) <= slack

    same = {
        "evaluations": again.evaluations == stored.evaluations,
        "answer": again.answer == stored.answer,
        "proven": again.proven == stored.proven,
        "front": again.front == stored.front,
        "trace": len(again.trace) == len(stored.trace)
        and all(map(repeats, again.trace, stored.trace)),
    }
    return [part for part, holds in same.items() if not holds]


def _plugin(planned: PlannedConfiguration, folder: Folder, plugins: Path | None) -> Algorithm:
    name, stored = planned.algorithm, plugin_folder(planned.version)
    if ":" not in name:
        raise NotReplayable(f"{name} is a program, whose layouts may depend on the clock")
    if folder.read(f"{stored}/{FUNCTION_FILE}") is not None:
        raise NotReplayable(f"{name} was given as a function, not as a file")
    if plugins is None:
        raise NotReplayable(f"{name} is a plug-in; name the folder of its code with --plugins")
    entry = parse_toml((folder.read(f"{stored}/{ENTRY_FILE}") or b"").decode(errors="replace"))
    return load_plugin(name, plugins, entry.get("files"))
