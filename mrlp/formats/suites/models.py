"""The instance that a suite's file stands for.

The checksum settles what a file holds, so nothing is guessed, as it must be in a user's file.
Whatever follows the matrix is ignored, and only a matrix's upper triangle counts.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import Any

from mrlp.errors import InputError
from mrlp.formats.suites.catalog import PREFIX, files_named
from mrlp.formats.suites.fetching import contents_of
from mrlp.problem.instance import Clearance, Closeness, Flow, Instance, Machine

_NUMBER = re.compile(rb"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_NUMBERS_IN_FRONT = {"space-free": 2, "double-row-clearances": 3}  # elsewhere, only n
_WITH_SPACES = ("double-row", "double-row-clearances", "equidistant")


def suite_instance(entry: str) -> Instance:
    """The instance of `suite:NAME/STEM`, with the fewest rows for which a value is published."""
    suite, stems = files_named(entry)
    if len(stems) > 1:
        example = f"{PREFIX}{suite.name}/{stems[0]}"
        raise InputError(f"{entry} has {len(stems)} files; name one, such as {example}")
    case = suite.cases[stems[0]][0]
    sizes = int(case["machines"]), int(case["rows"])
    return _instance(suite.name, stems[0], *sizes, *contents_of(suite, stems[0]))


@lru_cache(maxsize=1024)  # a study is read again for its results folder
def _instance(suite: str, name: str, n: int, rows: int, *files: bytes) -> Instance:
    first, *second = ([float(word) for word in _NUMBER.findall(file)] for file in files)
    body = first[_NUMBERS_IN_FRONT.get(suite, 1) :]
    # Some files of equal lengths lack a few of them, so the matrix is counted from its end.
    lengths, flows = body[:n], body[: n + n * n][-n * n :]
    keys: dict[str, Any] = {"objective": "cost", "distance": "horizontal"}
    keys["spaces"] = keys["empty_rows"] = suite in _WITH_SPACES
    width = 1.0
    if suite in ("equidistant", "grid-closeness"):
        lengths = [1.0] * n
    if suite == "grid-closeness":
        keys |= {"distance": "rectilinear", "max_length": n / rows, "empty_rows": True}
    if suite == "double-row-clearances":
        least, flows = list(_pairs(flows, n)), body[n + n * n :]
        least += [(b, a, gap) for a, b, gap in least]
        keys["clearances"] = tuple(map(Clearance._make, least))
        if aisle := first[2]:  # as the machines' width, it lies between the rows' centre lines
            keys["distance"], width = "rectilinear", aisle
    if second:
        keys["closeness"] = tuple(map(Closeness._make, _pairs(second[0][1 + n :], n)))
        keys["objectives"] = ("cost", "closeness")
    machines = tuple(Machine(str(m), width, length) for m, length in enumerate(lengths, 1))
    amounts = tuple(map(Flow._make, _pairs(flows, n)))
    return Instance(name=name, rows=rows, machines=machines, flows=amounts, **keys)


def _pairs(matrix: list[float], n: int) -> Iterator[tuple[str, str, float]]:
    names = [str(m + 1) for m in range(n)]
    for a, b in combinations(range(n), 2):
        if value := matrix[a * n + b]:
            yield names[a], names[b], value
