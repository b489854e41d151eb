"""The `instances` of a study file: built-in names, suites, paths, globs and generated families."""

import glob
import logging
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from mrlp.errors import InputError, at, quoted, unknown
from mrlp.files.paths import typed_path
from mrlp.files.table import listed
from mrlp.files.toml_file import validate
from mrlp.formats.loading import load_instance
from mrlp.formats.suites.catalog import PREFIX, files_named, is_suite
from mrlp.problem.instance import SETTINGS, Instance
from mrlp.problem.paper import built_in_names
from mrlp.study.families import Family
from mrlp.study.plan import Published, check_size, rows_suffix
from mrlp.study.published import of_suite, suite_rows

InstanceSource = (
    str | Path | Instance
)  # a built-in name, a suite's file, a file or a generated plant

_log = logging.getLogger(__name__)


class Listed(NamedTuple):
    instance: Instance
    source: InstanceSource
    changed: set[str]  # the settings in which it differs from its file
    published: list[Published]  # its suites' values, if it is the problem that they are for


def load_instances(
    entries: Sequence[object],
    folder: Path,
    rows: Sequence[int],
    settings: Mapping[str, Any],
    with_objectives: Callable[[Instance], Instance] = lambda instance: instance,
    *,
    warn: bool = True,
) -> list[Listed]:
    """Each distinct instance once, under a name of its own; one for each row count, if given."""
    sources: dict[InstanceSource, None] = {}
    log = _log.warning if warn else _log.debug
    for number, entry in enumerate(entries, 1):
        before = len(sources)
        if isinstance(entry, Instance):
            sources[entry] = None
        elif isinstance(entry, str | PathLike):
            sources |= dict.fromkeys(_expand(str(entry), folder))
        else:
            with at(f"entry {number}"):
                sources |= dict.fromkeys(_generated(entry, len(sources)))
                if rows and isinstance(entry, dict) and "rows" in entry:
                    log("The study's rows replace those of its family, entry %d.", number)
        if len(sources) == before:
            log("Entry %d of the instances repeats others; each is run once.", number)
    check_size(instances=len(sources) * max(1, len(rows)))
    found: dict[str, tuple[Instance, InstanceSource, set[str]]] = {}
    published: dict[str, list[Published]] = defaultdict(list)
    repeated: dict[str, None] = {}
    for source in sources:
        own = load_instance(source)
        with at(own.name):
            loaded = with_objectives(load_instance(own, **settings))
        counts = rows or (suite_rows(str(source)) if is_suite(source) else [loaded.rows])
        for count in counts:
            name = loaded.name + rows_suffix(count) if len(counts) > 1 else None
            instance = load_instance(
                loaded.override(name=name), rows=None if count == loaded.rows else count
            )
            if is_suite(source) and loaded.id == own.id:
                published[instance.id] += of_suite(str(source), instance)
            if instance.id in found and is_suite(source):
                repeated[_name_of(source)] = None
            elif instance.id in found:
                names = _name_of(source), _name_of(found[instance.id][1])
                log("%s is the same instance as %s; it is run once.", *names)
            changed = {key for key in SETTINGS if getattr(instance, key) != getattr(own, key)}
            if own.current and not instance.current:
                changed.add("current")
            found.setdefault(instance.id, (instance, source, changed))
    if repeated:
        log("These repeat other instances, and are run once: %s.", listed(repeated, 3))
    if bare := [
        i.name for i, source, _ in found.values() if is_suite(source) and not published[i.id]
    ]:
        log("No value is published for the study's settings of: %s.", listed(bare))
    uses = Counter(instance.name for instance, *_ in found.values())
    return [
        Listed(
            instance if uses[instance.name] == 1 else _named_apart(instance, source, folder),
            source,
            changed,
            published[instance.id],
        )
        for instance, source, changed in found.values()
    ]


def _generated(entry: object, listed_before: int) -> list[Instance]:
    if not isinstance(entry, dict):
        raise InputError(
            "must be a name, a file or a family such as { generate = 10, machines = [16, 30] },"
            f" not {quoted(entry)}"
        )
    family = validate(Family, entry)
    check_size(instances=listed_before + family.generate)
    return family.plants()


def _name_of(source: InstanceSource) -> str:
    return source.name if isinstance(source, Instance) else str(source)


def _named_apart(instance: Instance, source: InstanceSource, folder: Path) -> Instance:
    if isinstance(source, str):
        suite = source.removeprefix(PREFIX).partition("/")[0]
        return instance.override(name=f"{suite}/{instance.name}" if is_suite(source) else None)
    # A path from elsewhere would tell of this machine in every table.
    if isinstance(source, Instance) or not source.is_relative_to(folder):
        return instance.override(name=f"{instance.name[:180]} [{instance.id[:6]}]")
    file = source.relative_to(folder)
    return instance.override(name=f"{instance.name[:100]} ({file.as_posix()[-90:]})")


def _expand(entry: str, folder: Path) -> Sequence[str | Path]:
    if entry in built_in_names():
        return [entry]
    if is_suite(entry):
        suite, stems = files_named(entry)
        return [f"{PREFIX}{suite.name}/{stem}" for stem in stems]
    if "\0" in entry:
        raise InputError(unknown("instance or file", entry, built_in_names()))
    pattern = typed_path(entry)
    if not re.search(r"[*?\[]", entry) or (folder / pattern).exists():
        return [folder / pattern]
    matches = glob.glob(str(pattern), root_dir=folder, recursive=True)  # noqa: PTH207 - may be absolute
    files = [
        folder / match for match in sorted(matches, key=_natural) if (folder / match).is_file()
    ]
    if not files:
        raise InputError(f"no file matches {quoted(entry)} in {folder.resolve()}")
    return files


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name)
