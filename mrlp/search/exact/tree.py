"""A depth-first walk through the tree of partial layouts. An evaluation is one node.

Each of the first n levels gives a machine its row, the widest machine first. Each of the next n
places a machine in the unfinished row that is shortest so far. Until a feasible layout is known,
the walk is a branch and bound on the violation, so it ends with the nearest layout if none is.
"""

from typing import NamedTuple

import numpy as np

from mrlp.search.exact.bounds import (
    Outline,
    Partial,
    least_area,
    least_cost,
    least_violation,
    queueing_cost,
)
from mrlp.search.kernels.archive import SIZE, VIOLATION, Archive, is_new, offer, room_in
from mrlp.search.kernels.floor import Coordinates, gap_between, locate
from mrlp.search.kernels.instance_data import NONE, InstanceData
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.lanes import Integers, Machines

_AS_NEAR = 1 - 1e-6  # violations this close count as equal, so that ties are not explored


class Path(NamedTuple):
    """The way to the node that is judged next."""

    depth: Integers  # one number: the levels decided
    choice: Integers  # [level]: a row, or from level n on a machine
    left_of: Integers  # [machine]: its neighbour once placed, or NONE
    in_row: Integers  # [row]: how many machines it has been given
    widest_first: Integers


def new_path(data: InstanceData) -> Path:
    sizes = 1, 2 * data.n, data.n, data.rows
    depth, choice, left_of, in_row = (np.zeros(size, np.int64) for size in sizes)
    return Path(depth, choice, left_of, in_row, np.argsort(-data.width, kind="stable"))


@inline
def _next_row(data: InstanceData, path: Path, after: int) -> int:
    empty = 0
    for t in range(data.rows):
        empty += path.in_row[t] == 0
    needed_elsewhere = not data.empty_rows and empty == data.n - path.depth[0]
    rows_alike = not (data.metric.y_weight or data.constraints.pins_rows)
    for t in range(after + 1, data.rows):
        # The order of the rows changes neither objective, so they are opened in turn.
        if rows_alike and t > data.rows - empty:
            break
        if not (needed_elsewhere and path.in_row[t]):
            return t
    return NONE


@inline
def _next_machine(data: InstanceData, partial: Partial, outline: Outline, after: int) -> int:
    row = NONE
    if after == NONE:
        for m in range(data.n):
            t = partial.row_of[m]
            if not partial.placed[m] and (row == NONE or outline.edge[t] < outline.edge[row]):
                row = t
    else:
        row = partial.row_of[after]
    for m in range(after + 1, data.n):
        if partial.row_of[m] == row and not partial.placed[m]:
            return m
    return NONE


@helper
def _descend(
    data: InstanceData, path: Path, partial: Partial, outline: Outline, after: int
) -> bool:
    """Go to the child that follows the choice `after`, if there is one."""
    level = path.depth[0]
    if level < data.n:
        choice = _next_row(data, path, after)
        if choice == NONE:
            return False
        partial.row_of[path.widest_first[level]] = choice
        path.in_row[choice] += 1
    else:
        choice = _next_machine(data, partial, outline, after)
        if choice == NONE:
            return False
        row, start = partial.row_of[choice], 0.0
        left = path.left_of[choice] = partial.last[row]
        if left != NONE:
            start = partial.end[left] + gap_between(data, left, choice)
        partial.x[choice] = start + data.length[choice] / 2
        partial.end[choice] = start + data.length[choice]
        partial.placed[choice], partial.last[row] = 1, choice
    path.choice[level], path.depth[0] = choice, level + 1
    return True


@inline
def _ascend(data: InstanceData, path: Path, partial: Partial) -> int:
    """Take the last choice back, and return it."""
    level = path.depth[0] = path.depth[0] - 1
    choice: int = path.choice[level]
    if level < data.n:
        partial.row_of[path.widest_first[level]] = NONE
        path.in_row[choice] -= 1
    else:
        partial.placed[choice] = 0
        partial.last[partial.row_of[choice]] = path.left_of[choice]
    return choice


@inline
def _write(data: InstanceData, path: Path, partial: Partial, layout: Machines) -> None:
    end = 0
    for t in range(data.rows):
        end += path.in_row[t]
        layout[data.n + t], m = end, partial.last[t]
        for k in range(path.in_row[t]):
            layout[end - 1 - k], m = m, path.left_of[m]


@kernel
def explore(
    data: InstanceData, path: Path, partial: Partial, outline: Outline, found: Coordinates,
    archive: Archive, nodes: int,
) -> int:  # fmt: skip
    """Judge up to this many nodes, and return how many. The walk ends back at depth 0.

    The way down to the first layout counts as one node, so that any budget gives an answer.
    """
    judged = 0
    while judged < nodes and room_in(archive):
        area, cost = least_area(data, partial, outline), least_cost(data, partial, outline)
        promising = is_new(data, archive, area, cost)
        if promising and data.constrained:
            allowed = 0.0 if archive.counts[SIZE] else archive.nearest[VIOLATION] * _AS_NEAR
            promising = least_violation(data, partial, outline, path.left_of) <= allowed
        if promising and path.depth[0] == 2 * data.n:
            _write(data, path, partial, found.layout)
            locate(data, found)
            offer(data, archive, area, cost, found)
            promising = False
        elif promising and path.depth[0] > data.n:
            promising = is_new(data, archive, area, cost + queueing_cost(data, partial, outline))
        judged += 1 if archive.counts[SIZE] or archive.nearest[VIOLATION] < np.inf else 0
        if not promising and not path.depth[0]:  # nothing can beat the start layout
            return judged
        after = NONE if promising else _ascend(data, path, partial)
        while not _descend(data, path, partial, outline, after):
            if not path.depth[0]:
                return judged
            after = _ascend(data, path, partial)
    return judged
