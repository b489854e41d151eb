"""Repair: making a layout keep its pinned rows, its pinned ends and its neighbours.

Machines that must be neighbours form a group, which moves as one to where its head stands.
Limits on the floor and on midpoints are left to the search. A feasible layout stays as it is.
"""

from typing import NamedTuple

import numpy as np

from mrlp.problem.neighbours import neighbour_groups
from mrlp.search.kernels.instance_data import FIRST, LAST, NONE, PARTNER, PINNED_ROW, InstanceData
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.lanes import Integers, Machines

MEMBERS, TAIL, NEXT, PREVIOUS = range(LAST + 1, LAST + 5)
_ORDER, _PLACE, _ROW, _LEFT_END, _RIGHT_END, _CURSOR = range(6)


class Groups(NamedTuple):
    # [machine, PINNED_ROW | FIRST | LAST | MEMBERS | TAIL | NEXT | PREVIOUS]. The first five are
    # of the group that the machine heads, if it has MEMBERS. Empty if nothing is to repair.
    links: Integers
    work: Integers


def no_groups() -> Groups:
    return Groups(np.zeros((0, 0), np.int64), np.zeros((0, 0), np.int64))


def groups_of(data: InstanceData) -> Groups:
    """Each search needs its own, since `repair` writes to them."""
    if not data.constrained:
        return no_groups()
    rules = data.constraints.rules
    links = np.full((data.n, PREVIOUS + 1), NONE, np.int64)
    links[:, [FIRST, LAST, MEMBERS]] = 0
    pairs = [(a, b) for a, two in enumerate(rules[:, PARTNER:].tolist()) for b in two if b > a]
    for members in map(list, neighbour_groups(data.n, pairs)):
        if rules[members[-1], FIRST] or rules[members[0], LAST]:
            members.reverse()
        head, tail = members[0], members[-1]
        row = rules[members, PINNED_ROW].max()
        links[head, :NEXT] = row, rules[head, FIRST], rules[tail, LAST], len(members), tail
        links[members[:-1], NEXT], links[members[1:], PREVIOUS] = members[1:], members[:-1]
    return Groups(links, np.zeros((_CURSOR + 1, data.n), np.int64))


@inline
def _fits(groups: Groups, head: int, t: int) -> bool:
    """Whether the ends that a group needs are free in a row, and no group needs all of the row."""
    left, right = groups.work[_LEFT_END, t], groups.work[_RIGHT_END, t]
    left_taken = groups.links[head, FIRST] != 0 and left != NONE
    right_taken = groups.links[head, LAST] != 0 and right != NONE
    return not (left_taken or right_taken or (left == right and left != NONE))


@inline
def _choose_row(data: InstanceData, groups: Groups, head: int) -> None:
    """Give a group its pinned row, or else the first from its own on in which it fits."""
    links, work = groups
    t = links[head, PINNED_ROW]
    if t == NONE:
        t = work[_ROW, head]
        for _ in range(data.rows):
            if _fits(groups, head, t):
                break
            t = t + 1 if t + 1 < data.rows else 0
    if _fits(groups, head, t):
        if links[head, FIRST]:
            work[_LEFT_END, t] = head
        if links[head, LAST]:
            work[_RIGHT_END, t] = head
    work[_ROW, head] = t
    work[_CURSOR, t] += links[head, MEMBERS]


@inline
def _append(groups: Groups, head: int, layout: Machines) -> None:
    links, work = groups
    t, tail = work[_ROW, head], links[head, TAIL]
    may_turn = not (links[head, FIRST] or links[head, LAST])
    turned = may_turn and work[_PLACE, tail] < work[_PLACE, head]
    m = tail if turned else head
    while m != NONE:
        layout[work[_CURSOR, t]] = m
        work[_CURSOR, t] += 1
        m = links[m, PREVIOUS if turned else NEXT]


@kernel
def repair(data: InstanceData, groups: Groups, layout: Machines) -> None:
    """Repair a layout of a constrained instance in place. This may leave a row empty."""
    links, work = groups
    t = 0
    for p in range(data.n):
        while p == layout[data.n + t]:
            t += 1
        m = layout[p]
        work[_ORDER, p], work[_PLACE, m], work[_ROW, m] = m, p, t
    for t in range(data.rows):
        work[_LEFT_END, t], work[_RIGHT_END, t], work[_CURSOR, t] = NONE, NONE, 0
    for turn in range(3):  # groups with less choice go first
        for m in range(data.n):
            at_an_end = links[m, FIRST] | links[m, LAST]
            own_turn = 0 if links[m, PINNED_ROW] != NONE else 1 if at_an_end else 2
            if links[m, MEMBERS] and own_turn == turn:
                _choose_row(data, groups, m)
    end = 0
    for t in range(data.rows):
        work[_CURSOR, t], end = end, end + work[_CURSOR, t]
        layout[data.n + t] = end
        if work[_LEFT_END, t] != NONE:
            _append(groups, work[_LEFT_END, t], layout)
    for p in range(data.n):
        m = work[_ORDER, p]
        t = work[_ROW, m]
        if links[m, MEMBERS] and m != work[_LEFT_END, t] and m != work[_RIGHT_END, t]:
            _append(groups, m, layout)
    for t in range(data.rows):
        if work[_RIGHT_END, t] != NONE and work[_RIGHT_END, t] != work[_LEFT_END, t]:
            _append(groups, work[_RIGHT_END, t], layout)
