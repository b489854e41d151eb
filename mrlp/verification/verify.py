"""Checking a results folder without trusting anything that a search computed."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from mrlp.analysis.reading.selection import ResultsFolder
from mrlp.analysis.results import Results
from mrlp.errors import InputError, quoted
from mrlp.execution.sequential import wrong_stops
from mrlp.files.paths import PathLike, at_home
from mrlp.problem.instance import Instance
from mrlp.search.own_objectives import with_objectives
from mrlp.search.scale import scale_of
from mrlp.store import tables
from mrlp.store.folder import Folder
from mrlp.store.locations import open_folder
from mrlp.store.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    Manifest,
    is_retired,
    read_instance,
    read_manifest,
)
from mrlp.store.run_table import SCHEMA, PartReader, is_sync_copy, result_of
from mrlp.study.plan import PlannedInstance, Run
from mrlp.verification.replay import NotReplayable, replay
from mrlp.verification.rescoring import rebuilt_tables
from mrlp.verification.run_checks import (
    TOLERANCE,
    InstanceChecks,
    StoredRun,
    faults_against_plan,
    is_complete,
)

_MOST_PROBLEMS = 200
_REPLAYS, _REPLAY_SECONDS = 10, 120.0  # in all, unless the user sets the number of replays


@dataclass(frozen=True)
class Verification:
    """What `verify` checked, and what it found.

    Attributes
    ----------
    runs, layouts, replayed
        How many runs were read, layouts evaluated again, and runs done again.
    problems
        A sentence for each fault, up to 200.
    notes
        What could not be checked, and why.
    """

    runs: int
    layouts: int
    replayed: int
    problems: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether there is no problem."""
        return not self.problems


def verify(
    folder: PathLike, *, replays: int | None = None, plugins: PathLike | None = None
) -> Verification:
    """Work out every stored number again, look for missing runs, and replay a sample.

    Parameters
    ----------
    folder
        A results folder, as a path or an `s3://` address.
    replays
        How many runs to do again and compare bit for bit. By default 10, fewer if they are long.
    plugins
        The folder with the study's plug-ins. Without it, none of the user's code is run.

    Returns
    -------
    Verification
        The counts, the problems, and notes on what could not be checked.

    Raises
    ------
    InputError
        If the folder holds no results, or another argument is not valid.
    """
    if replays is not None and (not isinstance(replays, Integral) or replays < 0):
        raise InputError(f"replays: must be 0 or more, not {quoted(replays)}")
    code = None if plugins is None else at_home(plugins)
    if code is not None and not code.is_dir():
        raise InputError(f"plugins: there is no folder {plugins}")
    opened = open_folder(folder)
    audit = _Audit(opened, read_manifest(opened), _REPLAYS if replays is None else replays, code)
    audit.check_runs()
    if not audit.problems:
        audit.check_derived_tables()
        audit.problems += wrong_stops(audit.manifest.plan, opened)
    replayed = audit.replay(_REPLAY_SECONDS if replays is None else math.inf)
    problems = audit.problems[:_MOST_PROBLEMS]
    if len(audit.problems) > _MOST_PROBLEMS:
        problems.append("There are more problems than these.")
    return Verification(
        len(audit.files_of), audit.layouts, replayed, tuple(problems), tuple(audit.notes)
    )


class _Audit:
    def __init__(
        self, folder: Folder, manifest: Manifest, replays: int, plugins: Path | None
    ) -> None:
        self.folder, self.manifest, self._plugins = folder, manifest, plugins
        self.planned = {run.id: run for run in manifest.plan.runs()}
        self.problems: list[str] = []
        self.notes: list[str] = []
        self.layouts = 0
        self._mended = 0  # runs whose quality is stored by the rule of an older format
        self.files_of: dict[str, list[str]] = defaultdict(list)
        self._instances = {instance.id: instance for instance in manifest.plan.instances}
        shipped = [run for run in self.planned.values() if not is_retired(run.cell.configuration)]
        self._sample = _sample(shipped, replays)
        self._sampled_rows: dict[str, StoredRun] = {}
        self._checks = lru_cache(256)(self._checks_for)

    def check_runs(self) -> None:
        reader, replaced, altered = PartReader(self.folder, check_hash=False), set(), []
        for part in reader:
            replaced.update(part.replaces)
            if part.altered:
                altered.append(part.name)
            for rows in part.batches(SCHEMA.names):
                for row in rows.to_pylist():
                    self.files_of[row["run_id"]].append(part.name)
                    faults = list(self._faults_of(row))
                    if row["run_id"] in self._sample and is_complete(row):
                        self._sampled_rows[row["run_id"]] = row
                    if len(self.problems) <= _MOST_PROBLEMS:
                        self.problems += (
                            f"runs/{part.name}, run {row['run_id']}: {f}" for f in faults
                        )
        self._mended = reader.mended
        self.problems[:0] = [
            *(f"runs/{name} was changed after it was written." for name in altered),
            *(f"runs/{name} is damaged: {cause}." for name, cause in reader.damaged.items()),
            *self._gaps_and_repeats(replaced),
        ]

    def check_derived_tables(self) -> None:
        results = Results([ResultsFolder(self.folder, self.manifest)])
        rebuilt = {tables.PARETO: results.pareto, tables.SUMMARY: results.summary}
        if self.manifest.plan.sweep:
            rebuilt |= dict.fromkeys([tables.TRIALS, tables.SOBOL, tables.VERDICT])
            with suppress(LookupError, ValueError, TypeError):  # the trials fit no runs
                rebuilt |= dict(rebuilt_tables(results))
        older = self.manifest.format < FORMAT_VERSION
        for name in filter(self.folder.sizes().__contains__, rebuilt):
            table, frame = tables.read_table(self.folder, name), rebuilt[name]
            if table is not None and frame is not None:
                stored = table.to_pandas()
                if tables.agree(stored, frame, TOLERANCE):
                    continue
                if older and name == tables.VERDICT and _agree_but_for_correction(stored, frame):
                    self.notes.append(
                        f"The outcomes and intervals in {name} were not checked: an older mrlp"
                        " corrected for fewer tests. Running again rewrites it."
                    )
                    continue
                if older and self._mended and _agree_but_for_quality(name, stored, frame):
                    self.notes.append(
                        f"The scores in {name} were not checked: an older mrlp misjudged the"
                        f" quality of {self._mended:,} of the runs. Running again rewrites it."
                    )
                    continue
            self.problems.append(f"{name} does not follow from the runs; delete it and run again.")

    def replay(self, seconds: float) -> int:
        count, skipped = 0, Counter[str]()
        older = self.manifest.first_format < FORMAT_VERSION
        for run_id in filter(self._sampled_rows.__contains__, self._sample):
            run, stored = self.planned[run_id], result_of(self._sampled_rows[run_id])
            checks = self._checks(run.cell.instance.id)
            if checks is None:
                continue
            try:
                if stored.seconds > seconds:
                    raise NotReplayable(
                        "they take long; ask for a number of replays to include them"
                    )
                differing = replay(run, checks.instance, stored, self.folder, self._plugins, older)
            except NotReplayable as reason:
                skipped[str(reason)] += 1
                continue
            count, seconds = count + 1, seconds - stored.seconds
            if differing:
                self.problems.append(
                    f"run {run_id} ({run}) replays with another {', '.join(differing)}."
                )
        self.notes += (
            f"{n} of the sampled runs were not replayed: {why}." for why, n in skipped.items()
        )
        self.notes += self._retired()
        return count

    def _retired(self) -> Iterator[str]:
        stored = (run.cell.configuration for i, run in self.planned.items() if i in self.files_of)
        retired = Counter((c.algorithm, c.version) for c in stored if is_retired(c))
        for (name, version), runs in retired.items():
            yield (
                f"Cannot replay the runs of {name} ({runs:,}): they were made by its version"
                f" {version}, which this mrlp does not ship. All else was checked."
            )

    def _gaps_and_repeats(self, replaced: set[str]) -> Iterator[str]:
        missing = [run for run in self.planned.values() if run.id not in self.files_of]
        if missing:
            share = f"{len(missing):,} of {len(self.planned):,}"
            yield f"{share} runs are missing or failed, such as: {missing[0]}."
        elif not self.manifest.plan.finished:
            yield f"The {'sweep' if self.manifest.plan.sweep else 'study'} is not finished."
        current = {
            run_id: [name for name in files if name not in replaced and not is_sync_copy(name)]
            for run_id, files in self.files_of.items()
            if len(files) > 1
        }
        repeated = [run_id for run_id, files in current.items() if len(files) > 1]
        if repeated:
            files = " and ".join(current[repeated[0]][:2])
            yield (
                f"{len(repeated):,} runs are duplicates, such as {repeated[0]} in {files}. Running"
                " the study again removes them."
            )

    def _faults_of(self, row: StoredRun) -> Iterator[str]:
        if not is_complete(row):
            yield "its front or trace is incomplete."
            return
        if run := self.planned.get(row["run_id"]):
            yield from faults_against_plan(row, run)
        if checks := self._checks(row["instance_id"]):
            self.layouts += 1 + len(row["front"])
            yield from checks.faults(row)

    def _checks_for(self, instance_id: str) -> InstanceChecks | None:
        try:
            instance = self._with_code(read_instance(self.folder, instance_id))
        except InputError as error:
            self._note_once(f"{error}.")
            return None
        planned = self._instances.get(instance_id)
        if all(own.code for own in instance.functions):
            scale = scale_of(instance)
        elif planned:
            scale = planned.scale
        else:  # its runs are superseded, and nothing gives their box
            return None
        if planned:
            facts = PlannedInstance.of(instance, planned.best_known, planned.scale)
            facts = replace(facts, current=planned.current and facts.current)
            facts = replace(facts, name=planned.name, synthetic=planned.synthetic)
            if facts != planned or not np.allclose(planned.scale, scale, TOLERANCE, 0):
                self._note_once(
                    f"{MANIFEST}: the size, the objective or the box of quality of {planned.name}"
                    " does not follow from its file."
                )
        return InstanceChecks(instance, scale)

    def _with_code(self, instance: Instance) -> Instance:
        """With the user's own objectives, if `plugins` has them as they were."""
        if not instance.functions:
            return instance
        why = "name the folder of its code with --plugins"
        try:
            if self._plugins:
                loaded = with_objectives(instance, None, folder=self._plugins)
                if loaded.id == instance.id:
                    return loaded
                why = "its code has changed"
        except InputError as error:
            why = str(error)
        note = f"The values of {' and '.join(instance.objectives.own)} were not checked: {why}."
        if note not in self.notes:
            self.notes.append(note)
        return instance

    def _note_once(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)


def _agree_but_for_correction(stored: pd.DataFrame, rebuilt: pd.DataFrame) -> bool:
    corrected = ["outcome", "difference_low", "difference_high", "p_holm", "confidence", "needed"]
    return tables.agree(stored.drop(columns=corrected, errors="ignore"), rebuilt, TOLERANCE)


def _agree_but_for_quality(name: str, stored: pd.DataFrame, rebuilt: pd.DataFrame) -> bool:
    """All of a sweep's own tables rests on the quality."""
    others = stored.drop(columns=stored.filter(like="quality").columns)
    is_of_sweep = name not in (tables.PARETO, tables.SUMMARY)
    return is_of_sweep or tables.agree(others, rebuilt, TOLERANCE)


def _sample(runs: list[Run], count: int) -> dict[str, None]:
    """A fresh draw each time, which starts with one run of each algorithm."""
    shuffled = random.sample(runs, len(runs))
    one_each = {run.cell.configuration.algorithm: run for run in shuffled}
    ids = dict.fromkeys(run.id for run in [*one_each.values(), *shuffled[:count]])
    return dict.fromkeys(list(ids)[:count])
