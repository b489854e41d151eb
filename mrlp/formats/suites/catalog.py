"""The suites by name. `data/NAME.csv` has each case's file, checksum and published figures."""

import csv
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
        table = resources.files("mrlp.formats.suites").joinpath("data", f"{self.name}.csv")
        cases: dict[str, list[Case]] = {}
        for case in csv.DictReader(table.read_text(encoding="utf-8").splitlines()):
            cases.setdefault(PurePosixPath(case["path"]).stem, []).append(case)
        return cases


SUITES = {
    suite.name: suite
    for suite in [
        Suite(
            "single-row",
            "one row",
            "vcoppe/csrflp-dd",
            "8ad6162f118799e0d816070dcb0d331dd00e7a2f",
            "Schwiddessen (2020)",
        ),
        Suite(
            "space-free",
            "2 to 5 rows without spaces",
            "rmartinsanta/ac-SFMRFLP",
            "a661afc1a2203c4375fef23bb22b5229a886cb48",
            "rmartinsanta/ac-SFMRFLP",
        ),
        Suite(
            "double-row",
            "two rows with spaces",
            "GRAFO-URJC/DRFLP",
            "a708f9faac6bc87b1b1f99e6aef3675e62d6f884",
            "doi:10.1162/evco_a_00317",
        ),
        Suite(
            "double-row-clearances",
            "two rows with spaces, clearances and an aisle",
            "xiaofanke/A-Hybrid-Niching-Memetic-Algorithm-for-MDRLP",
            "5b9609ab38550e35d378611309bb230375c7f5b7",
            "xiaofanke's repository",
        ),
        Suite(
            "equidistant",
            "equal lengths in 2 to 5 rows with spaces",
            "QYseu/MREFLP",
            "99cc61066f90a21a8a8bd4236b612f59f8b8417b",
            "Sun et al. (2026)",
        ),
        Suite(
            "grid-closeness",
            "a full grid; cost against closeness",
            "NicolasRodriguezUribe/BO-MREFLP",
            "df3c84bee2c56e14a9c0a42c1f67b47f02bc22b5",
            "doi:10.1016/j.asoc.2024.111897",
        ),
        Suite(
            "single-row-closeness",
            "one row; cost against closeness",
            "ArezooAmiriJKU/Multi-objective-single-row-facility-layout-problems",
            "ca67479f88abd726f1744f5abe7b8f4250b75d55",
            "ArezooAmiriJKU's repository",
        ),
    ]
}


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
