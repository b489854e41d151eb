"""The suites by name. `data/NAME.csv` has each case's file, checksum and published figures."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from importlib import resources
from pathlib import PurePosixPath

from mrlp.errors import InputError, unknown

PREFIX = "suite:"

Case = dict[str, str]  # a line of a suite's table


@dataclass(frozen=True)
class Suite:
    """A public set of benchmark files, with the best values that are published for them.

    Attributes
    ----------
    name, problem
        What follows `suite:` in a study, and its model in words.
    repository, commit
        Where on GitHub its files are.
    source
        Whose values these are.
    """

    name: str
    problem: str
    repository: str
    commit: str
    source: str

    @cached_property
    def cases(self) -> dict[str, list[Case]]:
        """By the file's stem, its lines of the table of values: one for each number of rows."""
        cases: dict[str, list[Case]] = {}
        for case in _table(self.name):
            cases.setdefault(PurePosixPath(case["path"]).stem, []).append(case)
        return cases


def _table(name: str) -> Iterator[dict[str, str]]:
    file = resources.files("mrlp.formats.suites").joinpath("data", f"{name}.csv")
    return csv.DictReader(file.read_text(encoding="utf-8").splitlines())


SUITES = {line["name"]: Suite(**line) for line in _table("suites")}


def is_suite(entry: object) -> bool:
    return isinstance(entry, str) and entry.startswith(PREFIX)


def files_named(entry: str) -> tuple[Suite, list[str]]:
    """The suite and the stems that `suite:NAME` or `suite:NAME/STEM` names. `*` is a wildcard."""
    name, _, pattern = entry.removeprefix(PREFIX).partition("/")
    if name not in SUITES:
        raise InputError(unknown("suite", name, SUITES))
    suite = SUITES[name]
    stems = [stem for stem in suite.cases if fnmatchcase(stem, pattern.removesuffix(".txt") or "*")]
    if not stems:
        raise InputError(f"{PREFIX}{name}: {unknown('file', pattern, suite.cases)}")
    return suite, stems
