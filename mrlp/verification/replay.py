"""Doing a stored run again, to see that it gives the same bits."""

from pathlib import Path

import numpy as np

from mrlp.errors import InputError
from mrlp.files.toml_file import parse_toml
from mrlp.problem.instance import Instance
from mrlp.problem.objectives import RIM
from mrlp.search.algorithm import Algorithm, Configuration
from mrlp.search.catalog import BUILT_IN
from mrlp.search.parameters import MOST_EVALUATIONS, Budget
from mrlp.search.plugins.loading import FUNCTION_FILE, load_plugin
from mrlp.search.result import Result, TracePoint
from mrlp.search.user_files import ENTRY_FILE
from mrlp.store.folder import Folder
from mrlp.store.manifest import own_functions, plugin_folder
from mrlp.study.plan import PlannedConfiguration, Run


class NotReplayable(Exception):
    """The message says why."""


def replay(
    run: Run, instance: Instance, stored: Result, folder: Folder, plugins: Path | None, older: bool
) -> list[str]:
    """The parts in which a new run differs from the stored one.

    An `older` run may be of format 1 or 2, which scored a front lower if it reached out of the box.
    Only its last front is stored, so reading cannot mend its earlier qualities exactly.
    """
    if not all(own.code for own in instance.functions):
        raise NotReplayable("they need the code of their objective")
    planned, name = run.cell.configuration, run.cell.configuration.algorithm
    algorithm = (
        _built_in(planned, plugins) if name in BUILT_IN else _plugin(planned, folder, plugins)
    )
    try:
        configuration = algorithm.configure(planned.parameters)
    except InputError as error:
        raise NotReplayable(f"{name}: {error}") from None
    if configuration.algorithm.version != planned.version:
        raise NotReplayable(f"they were made by another version of {name}")
    differing = _repeat(run, instance, configuration, run.cell.budget, stored, older)
    if differing and older and algorithm.proves and instance.rows == 1:
        # Older releases never left the tree for the subsets, as a budget in evaluations does not.
        nodes = min(run.cell.budget.evaluations or MOST_EVALUATIONS, MOST_EVALUATIONS - 1)
        return _repeat(run, instance, configuration, Budget(nodes), stored, older)
    return differing


def _repeat(
    run: Run,
    instance: Instance,
    configuration: Configuration,
    budget: Budget,
    stored: Result,
    older: bool,
) -> list[str]:
    from mrlp.search.starting import start_search

    scale = run.cell.instance.scale
    search = start_search(instance, configuration, budget, run.seed, scale)
    if run.cell.budget.seconds:  # a timed run repeats from the evaluations that it reached
        search.limit = max(1, stored.evaluations)
    slack: dict[int, float] = {}  # of the trace's quality, by evaluations
    try:
        for mark in stored.trace[:-1] if older else ():
            search.advance(mark.evaluations)
            if instance.objectives.lies_outside(np.column_stack(search.points()[:2]), scale).any():
                slack[mark.evaluations] = 2 * RIM
        search.advance(search.limit)
    except Exception as error:
        search.close()
        return [f"outcome ({type(error).__name__}: {error})"]
    return _differences(search.result(), stored, slack)


def _differences(again: Result, stored: Result, slack: dict[int, float]) -> list[str]:
    def same_mark(new: TracePoint, old: TracePoint) -> bool:
        same_place = (new.evaluations, new.least) == (old.evaluations, old.least)
        return same_place and abs(new.quality - old.quality) <= slack.get(old.evaluations, 0.0)

    parts = ("evaluations", "answer", "proven", "front")
    differing = [part for part in parts if getattr(again, part) != getattr(stored, part)]
    if not differing and [p.values for p in again.front] != [p.values for p in stored.front]:
        differing.append("front")
    if len(again.trace) != len(stored.trace) or not all(map(same_mark, again.trace, stored.trace)):
        differing.append("trace")
    return differing


def _built_in(planned: PlannedConfiguration, plugins: Path | None) -> Algorithm:
    algorithm = BUILT_IN[planned.algorithm]
    if plugins:
        return algorithm.for_entry({}, plugins)[0]
    if functions := own_functions(planned):
        raise NotReplayable(f"they use {functions[0]}; name the folder of its code with --plugins")
    return algorithm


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
