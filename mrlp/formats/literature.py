"""The row-layout literature's files: [rows,] n, n lengths and an n × n flow matrix."""

import re
from collections.abc import Mapping
from itertools import accumulate, islice

from mrlp.errors import InputError, quoted
from mrlp.problem import limits
from mrlp.problem.instance import Flow, Instance, Machine

_WORD = re.compile(r"[^,;\s]+")
_NUMBER = re.compile(r"([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_COMMENT = re.compile(r"(#|%|//).*")
_COMMENT_LINES = re.compile(r"(?:\s*+(?:#|%|//).*+)*+\s*+")
_FORM = "a file of [rows,] n, n lengths and an n × n flow matrix"


def looks_like_literature(text: str) -> bool:
    comments = _COMMENT_LINES.match(text)
    assert comments
    first_line = _COMMENT.sub("", text[comments.end() :][:1000].partition("\n")[0])
    return first_line[:1].isdigit() and "=" not in first_line


def parse_literature(text: str, name: str) -> Instance:
    """The files give no widths, so every width is 1 and cost is the only objective."""
    text = _COMMENT.sub("", text)
    words = _WORD.findall(text)
    rows, n, start = _header(words, text)
    end = start + n + n * n
    value_of = {}
    for word in dict.fromkeys(words[:end]):
        if not _NUMBER.fullmatch(word):
            raise _not_a_number(word, _line_of(words.index(word), text))
        value_of[word] = float(word)
    numbers = [value_of[word] for word in words[start:end]]
    machines = tuple(Machine(str(m + 1), 1.0, numbers[m]) for m in range(n))
    matrix = [numbers[n * (a + 1) : n * (a + 2)] for a in range(n)]
    flows = _flows(matrix, [machine.name for machine in machines])
    if end < len(words):
        _check_edge_list(text, _line_of(end, text), flows)
    return Instance(
        name=name,
        rows=rows,
        machines=machines,
        flows=flows,
        distance="horizontal",
        objective="cost",
        empty_rows=False,
    )


def _header(words: list[str], text: str) -> tuple[int, int, int]:
    """The rows, the machines and where the lengths start. The count of numbers tells the form."""
    head = [int(word) if re.fullmatch("[0-9]{1,9}", word) else -1 for word in words[:2]]
    forms = {start + n + n * n: (start, n) for start, n in enumerate(head, 1) if n > 0}
    end = len(words) if len(words) in forms else _start_of_edges(text, forms)
    if end is not None:
        start, n = forms[end]
        limits.check_count("machines", n, limits.MACHINES)
        return (head[0] if start == 2 else 1), n, start
    if word := next((word for word in dict.fromkeys(words) if not _NUMBER.fullmatch(word)), None):
        raise _not_a_number(word, _line_of(words.index(word), text))
    for n in (n for n in head if n > 2):
        if len(words) - 2 * n * n in (1, 2):
            found = f"two {n} × {n} matrices and no lengths, as a quadratic assignment problem does"
            raise InputError(f"it holds {found}; {_FORM} is needed")
        if 1 <= len(words) - 2 * n * n - n <= 4:
            raise InputError(
                f"it holds {n} lengths and two {n} × {n} matrices, so one is a clearance matrix;"
                f" {_FORM} is needed. Give clearances in the native format, or as --machine-gap"
            )
    _check_lengths(text, head)
    expected = " or ".join(f"{count:,} for {n:,} machines" for count, (_, n) in forms.items())
    raise InputError(
        f"it holds {len(words):,} values, but {_FORM} has {expected or 'a whole number in front'}"
    )


def _check_lengths(text: str, head: list[int]) -> None:
    """If the file ends in a whole matrix with a row on each line, the lengths are at fault."""
    lines = enumerate(map(_WORD.findall, text.split("\n")), 1)
    counts = [(number, len(words)) for number, words in lines if words]
    for start, n in enumerate(head, 1):
        if 1 < n < len(counts) and all(count == n for _, count in counts[-n:]):
            lengths = sum(count for _, count in counts[:-n]) - start
            if lengths > 0:
                line = counts[-n - 1][0]
                raise InputError(f"line {line}: there are {lengths} lengths for {n} machines")
            raise InputError(f"it has no lengths before its {n} × {n} matrix; {_FORM} is needed")


def _start_of_edges(text: str, forms: Mapping[int, tuple[int, int]]) -> int | None:
    """The number of words before an edge list, if one follows a matrix with a row on each line."""
    lines = [words for line in text.split("\n") if (words := _WORD.findall(line))]
    counts = list(map(len, lines))
    for line, end in enumerate(accumulate(counts), 1):
        if end in forms:
            n, rest = forms[end][1], lines[line:]
            machines = set(map(str, range(n + 1)))
            # A title and a count may come before the edges.
            edges = [words for k, words in enumerate(rest) if k > 1 or len(words) == 3]
            are_edges = all(len(words) == 3 and {*words[:2]} <= machines for words in edges)
            if counts[max(0, line - n) : line] == [n] * n and edges and are_edges:
                return end
    return None


def _check_edge_list(text: str, first_line: int, flows: tuple[Flow, ...]) -> None:
    """Lines of `a b flow` after the matrix add nothing, so they must say what it says."""
    edges: list[tuple[int, float, float, float]] = []
    for number, line in enumerate(text.split("\n")[first_line - 1 :], first_line):
        words = _WORD.findall(line)
        if len(words) == 3 and all(map(_NUMBER.fullmatch, words)):
            edges.append((number, float(words[0]), float(words[1]), float(words[2])))
        elif words and (edges or (len(words) > 1 and _NUMBER.fullmatch(words[0]))):
            raise InputError(f"line {number}: only lines of 'a b flow' may follow the matrix")
    amounts = {frozenset([float(a), float(b)]): amount for a, b, amount in flows}
    shift = 1 if any(0 in edge[1:3] for edge in edges) else 0  # machines may count from 0
    for number, a, b, amount in edges:
        if (expected := amounts.get(frozenset([a + shift, b + shift]), 0.0)) != amount:
            raise InputError(
                f"line {number}: as an edge after the matrix, it gives machines {a:g} and {b:g} the"
                f" flow {amount:g}, but the matrix has {expected:g}. A second matrix, such as one"
                " of clearances, cannot be read"
            )


def _line_of(word: int, text: str) -> int:
    found = next(islice(_WORD.finditer(text), word, None))
    return text.count("\n", 0, found.start()) + 1


def _not_a_number(word: str, line: int) -> InputError:
    return InputError(f"line {line}: {quoted(word)} is not a number of 0 or more")


def _flows(matrix: list[list[float]], names: list[str]) -> tuple[Flow, ...]:
    if not any(any(row[a + 1 :]) for a, row in enumerate(matrix)):
        matrix = [list(column) for column in zip(*matrix, strict=True)]  # lower-triangular
    triangular = not any(any(row[:a]) for a, row in enumerate(matrix))
    count = sum(len(row) - a - 1 - row[a + 1 :].count(0) for a, row in enumerate(matrix))
    limits.check_count("flows", count, limits.FLOWS)
    flows = []
    for a, row in enumerate(matrix):
        for b in range(a + 1, len(row)):
            if not triangular and row[b] != matrix[b][a]:
                raise InputError(
                    f"the flow matrix is neither symmetric nor triangular: row {a + 1}, column"
                    f" {b + 1} is {row[b]:g}, but row {b + 1}, column {a + 1} is {matrix[b][a]:g}"
                )
            if row[b]:
                flows.append(Flow(names[a], names[b], row[b]))
    return tuple(flows)
