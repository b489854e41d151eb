"""The walk through the tree of partial layouts, depth first.

Each of the first n levels gives a machine its row, the widest machine first. Each of the next n
places a machine in the unfinished row that is shortest so far.
"""

from typing import NamedTuple

import numpy as np

from mrlp.search.exact.bounds import NONE, Outline, Partial, least_area, least_cost, queueing_cost
from mrlp.search.kernels.archive import Archive, insert, is_new, room_in
from mrlp.search.kernels.jit import helper, inline, kernel
from mrlp.search.kernels.lanes import Integers, Machines
from mrlp.search.kernels.plant import HORIZONTAL, Plant


class Path(NamedTuple):
    """The way to the node that is judged next."""

    depth: Integers  # one number: the levels decided
    choice: Integers  # [level]: a row, or from level n on a machine
    left_of: Integers  # [machine]: its neighbour once placed, or NONE
    in_row: Integers  # [row]: how many machines it has been given
    widest_first: Integers


def new_path(plant: Plant) -> Path:
    sizes = 1, 2 * plant.n, plant.n, plant.rows
    depth, choice, left_of, in_row = (np.zeros(size, np.int64) for size in sizes)
    return Path(depth, choice, left_of, in_row, np.argsort(-plant.width, kind="stable"))


@inline
def _next_row(plant: Plant, path: Path, after: int) -> int:
    empty = 0
    for t in range(plant.rows):
        empty += path.in_row[t] == 0
    needed_elsewhere = not plant.empty_rows and empty == plant.n - path.depth[0]
    for t in range(after + 1, plant.rows):
        # The order of the rows changes neither objective, so they are opened in turn.
        if plant.distance == HORIZONTAL and t > plant.rows - empty:
            break
        if not (needed_elsewhere and path.in_row[t]):
            return t
    return NONE


@inline
def _next_machine(plant: Plant, partial: Partial, outline: Outline, after: int) -> int:
    row = NONE
    if after == NONE:
        for m in range(plant.n):
            t = partial.row_of[m]
            if not partial.placed[m] and (row == NONE or outline.edge[t] < outline.edge[row]):
                row = t
    else:
        row = partial.row_of[after]
    for m in range(after + 1, plant.n):
        if partial.row_of[m] == row and not partial.placed[m]:
            return m
    return NONE


@helper
def _descend(plant: Plant, path: Path, partial: Partial, outline: Outline, after: int) -> bool:
    """Go to the child that follows the choice `after`, if there is one."""
    level = path.depth[0]
    if level < plant.n:
        choice = _next_row(plant, path, after)
        if choice == NONE:
            return False
        partial.row_of[path.widest_first[level]] = choice
        path.in_row[choice] += 1
    else:
        choice = _next_machine(plant, partial, outline, after)
        if choice == NONE:
            return False
        row, start = partial.row_of[choice], 0.0
        left = path.left_of[choice] = partial.last[row]
        if left != NONE:
            extra = plant.extra_gap[left, choice] if plant.extra_gap.shape[0] else 0.0
            start = partial.end[left] + (plant.machine_gap + extra)
        partial.x[choice] = start + plant.length[choice] / 2
        partial.end[choice] = start + plant.length[choice]
        partial.placed[choice], partial.last[row] = 1, choice
    path.choice[level], path.depth[0] = choice, level + 1
    return True


@inline
def _ascend(plant: Plant, path: Path, partial: Partial) -> int:
    """Take the last choice back, and return it."""
    level = path.depth[0] = path.depth[0] - 1
    choice: int = path.choice[level]
    if level < plant.n:
        partial.row_of[path.widest_first[level]] = NONE
        path.in_row[choice] -= 1
    else:
        partial.placed[choice] = 0
        partial.last[partial.row_of[choice]] = path.left_of[choice]
    return choice


@inline
def _write(plant: Plant, path: Path, partial: Partial, layout: Machines) -> None:
    end = 0
    for t in range(plant.rows):
        end += path.in_row[t]
        layout[plant.n + t], m = end, partial.last[t]
        for k in range(path.in_row[t]):
            layout[end - 1 - k], m = m, path.left_of[m]


@kernel
def explore(
    plant: Plant, path: Path, partial: Partial, outline: Outline, archive: Archive, nodes: int
) -> int:
    """Judge up to this many nodes, and return how many. The walk ends back at depth 0.

    The way down to the first layout counts as one node, so that any budget gives a front.
    """
    judged = 0
    while judged < nodes and room_in(archive):
        area, cost = least_area(plant, partial, outline), least_cost(plant, partial, outline)
        promising = is_new(plant, archive, area, cost)
        if promising and path.depth[0] == 2 * plant.n:
            _write(plant, path, partial, archive.layouts[insert(plant, archive, area, cost)])
            promising = False
        elif promising and path.depth[0] > plant.n:
            promising = is_new(plant, archive, area, cost + queueing_cost(plant, partial, outline))
        judged += 1 if archive.cost[0] < np.inf else 0
        after = NONE if promising else _ascend(plant, path, partial)
        while not _descend(plant, path, partial, outline, after):
            if not path.depth[0]:
                return judged
            after = _ascend(plant, path, partial)
    return judged
