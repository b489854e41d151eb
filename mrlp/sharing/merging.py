"""`mrlp merge`: one results folder of the parts of a study."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pyarrow as pa

from mrlp.analysis.reading.selection import ResultsFolder, in_pooling_order
from mrlp.analysis.results import Results
from mrlp.errors import InputError
from mrlp.execution.campaign import with_stored_tables
from mrlp.files.paths import PathLike
from mrlp.store import tables
from mrlp.store.checkpoints import Checkpoints, checkpointed_runs
from mrlp.store.folder import Folder
from mrlp.store.inputs import stored_inputs
from mrlp.store.locations import open_folder
from mrlp.store.manifest import MANIFEST, Manifest, find_manifest, read_manifest
from mrlp.store.run_files import RunFiles
from mrlp.store.run_table import SCHEMA, PartReader
from mrlp.store.writer import DERIVED, refuse_foreign_files
from mrlp.study.plan import Plan, joined

CONFLICTS = "conflicts.parquet"
_OUTCOME = ["evaluations", "layout", "area", "cost", "least_area", "least_cost", "quality"]
_MOST_NAMED = 10

T = TypeVar("T")

_log = logging.getLogger(__name__)


def merge(*folders: PathLike, out: PathLike) -> Results:
    """Make one results folder of a study's shards, or of copies that did different runs.

    A run that two folders hold with different outcomes, as timed runs have, is named in a warning.
    The folder that was begun first counts, and the other outcome goes to `conflicts.parquet`.

    Parameters
    ----------
    *folders
        Paths or `s3://` addresses. They are only read.
    out
        The folder to write. Runs that it holds already stay, so a merge can be repeated.

    Returns
    -------
    Results
        The tables of the whole study. Running the study on `out` does any missing runs.

    Raises
    ------
    InputError
        If the folders are not of one study.
    """
    if not folders or not all(isinstance(each, str | os.PathLike) for each in folders):
        raise InputError("give the results folders to merge, each as a path")
    opened, target = [open_folder(folder) for folder in folders], open_folder(out)
    sources = in_pooling_order([ResultsFolder(each, read_manifest(each)) for each in opened])
    _check_one_study(sources)
    with target.lock():
        if earlier := find_manifest(target):
            sources.insert(0, ResultsFolder(target, earlier))
            _check_one_study(sources)
        else:
            refuse_foreign_files(target)
        manifest, run_files = _joined_manifest([s.manifest for s in sources]), RunFiles(target)
        for name in DERIVED:
            target.delete(name)
        stored = run_files.scan(before_losing_runs=lambda: None)
        # The study file is that of the part with the most replications, so it comes last.
        for source in sorted(sources, key=lambda each: each.manifest.plan.most_replications):
            for name, content in stored_inputs(source.folder, source.manifest).items():
                target.write(name, content)
        target.write(MANIFEST, manifest.encode())
        run_files.upgrade()
        for rows in _new_runs(sources, target, manifest.plan, stored):
            run_files.add(rows)
            run_files.merge_like_sized()
        run_files.merge_small()
        _carry_over_unfinished(sources, target, stored)
        return with_stored_tables(target)


def _check_one_study(sources: Sequence[ResultsFolder]) -> None:
    def facts(source: ResultsFolder) -> dict[str, object]:
        plan = source.manifest.plan
        if plan.sweep or any(block.seed is not None for block in plan.blocks):
            raise InputError(
                f"{source.folder} holds no study, so it cannot be merged; `mrlp report` pools any"
                " folders"
            )
        return {
            "seed": plan.seed,
            "budget": plan.budget,
            "instances": [(each.id, each.current) for each in plan.instances],
            "configurations": [(each.id, each.deterministic) for each in plan.configurations],
            "replications, margin or control": (list(plan.looks), plan.margin, plan.control),
        }

    first = facts(sources[0])
    for source in sources:
        if differing := [key for key, value in facts(source).items() if value != first[key]]:
            raise InputError(
                f"{sources[0].folder} and {source.folder} are not parts of one study: they differ"
                f" in their {' and '.join(differing)}. `mrlp report` pools different studies"
            )


def _joined_manifest(parts: Sequence[Manifest]) -> Manifest:
    plans = sorted((part.plan for part in parts), key=lambda plan: -plan.most_replications)
    return replace(
        parts[0],
        plan=joined(plans),
        invocations=_distinct([each for part in parts for each in part.invocations]),
        earlier_trials=_distinct([each for part in parts for each in part.earlier_trials]),
        retired=_distinct([each for part in parts for each in part.retired]),
        first_format=min(part.first_format for part in parts),
    )


def _distinct(items: list[T]) -> list[T]:
    return list({repr(item): item for item in items}.values())


def _new_runs(
    sources: Sequence[ResultsFolder], target: Folder, plan: Plan, stored: set[str]
) -> Iterator[list[pa.RecordBatch]]:
    """Of each file, the runs that are not in `stored`, which gains them."""
    outcomes: dict[str, tuple[int, Folder]] = {}
    conflicts, rivals = [], {}
    for source in sources:
        reader = PartReader(source.folder)
        for part in reader:
            new = []
            for rows in part.batches(SCHEMA.names):
                is_new, differs = [], []
                found = zip(*(rows[name].to_pylist() for name in _OUTCOME), strict=True)
                for run_id, outcome in zip(rows["run_id"].to_pylist(), found, strict=True):
                    own = hash(repr(outcome))
                    first, holder = outcomes.setdefault(run_id, (own, source.folder))
                    is_new.append(run_id not in stored)
                    differs.append(own != first)
                    stored.add(run_id)
                    if own != first:
                        rivals[run_id] = f"kept from {holder}, not from {source.folder}"
                new += [rows.filter(is_new)] if any(is_new) else []
                conflicts += [rows.filter(differs)] if any(differs) else []
            if new:
                yield new
        for name, cause in reader.damaged.items():
            _log.warning("%s/runs/%s is left out: %s.", source.folder, name, cause)
    if conflicts:
        tables.write_table(target, CONFLICTS, pa.Table.from_batches(conflicts))
        names = {run.id: f" ({run})" for run in plan.runs() if run.id in rivals}
        lines = [f"  {i}{names.get(i, '')}: {rivals[i]}" for i in list(rivals)[:_MOST_NAMED]]
        _log.warning(
            "Runs that conflict, having different outcomes in two folders: %d. All outcomes that"
            " were not kept are in %s/%s.\n%s",
            len(rivals), target, CONFLICTS, "\n".join(lines),
        )  # fmt: skip


def _carry_over_unfinished(
    sources: Sequence[ResultsFolder], target: Folder, stored: set[str]
) -> None:
    """The failures and checkpoints of the runs that no folder has finished."""
    failures: dict[str, Any] = {}
    checkpoints = Checkpoints(target)
    for source in sources:
        failures |= tables.read_failures(source.folder)
        saved = Checkpoints(source.folder)
        for run_id in sorted(checkpointed_runs(source.folder) - stored, key=saved.file_of):
            if run_id not in checkpoints and (state := saved.read(run_id)):
                checkpoints.save(run_id, state)
        for write in checkpoints.writes():
            write()
    tables.write_failures(target, [row for i, row in failures.items() if i not in stored])
