"""Reading the layouts that a program prints, fast enough not to hold it up."""

import numpy as np

from mrlp.problem.instance import Instance
from mrlp.problem.layout import Layout, parse_allowed_layout
from mrlp.search.kernels.codes import LOWEST_KEY
from mrlp.search.kernels.lanes import Floats

_SEPARATORS = bytes.maketrans(b"-,\t", b"   ")
_NEXT_ROW, _NEXT_LINE = -1, -2


def keys_of_lines(lines: list[bytes], instance: Instance) -> Floats | None:
    """The keys of lines that are all valid layouts by number; None if any is something else."""
    text = b"\n".join([*lines, b""]).translate(_SEPARATORS)
    if text.translate(None, b"0123456789 /\n"):
        return None
    marked = text.replace(b"/", b" %d " % _NEXT_ROW).replace(b"\n", b" %d " % _NEXT_LINE)
    numbers, n, count = np.fromstring(marked, sep=" "), instance.n, len(lines)
    if len(numbers) != count * (n + instance.rows):
        return None
    table = numbers.reshape(count, -1)
    table, ends = table[:, :-1], table[:, -1]
    is_machine = table > 0
    if (
        (ends != _NEXT_LINE).any()
        or (is_machine.sum(axis=1) != n).any()
        or not table.all()
        or table.max() > n
    ):
        return None
    rows = np.cumsum(~is_machine, axis=1)[is_machine].reshape(count, n)
    machines = table[is_machine].astype(np.intp).reshape(count, n) - 1
    keys = np.zeros((count, n))
    keys[np.arange(count)[:, None], machines] = LOWEST_KEY + rows + (np.arange(n) + 0.5) / n
    rows_used = 1 + np.count_nonzero(np.diff(rows), axis=1)
    if not keys.all() or not (instance.empty_rows or (rows_used == instance.rows).all()):
        return None
    return keys


def layout_of_line(line: bytes, instance: Instance) -> Layout:
    """One layout in any written form, or an `InputError` that says what is wrong."""
    text = line.decode("utf-8-sig", errors="replace")
    return parse_allowed_layout(text, instance)
