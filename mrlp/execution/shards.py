"""A study's runs, divided among commands that do not talk to each other."""

import heapq
import logging
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from mrlp.errors import InputError, at, quoted
from mrlp.execution.placement import check_whole_number
from mrlp.execution.scheduling.pace import effort_of
from mrlp.study.plan import Block, Plan, Shard

MOST_SHARDS = 10_000
_PIECES_PER_SHARD = 8  # with fewer, the shares may differ by more than an eighth

_log = logging.getLogger(__name__)


def shard_of(plan: Plan, given: object) -> Plan:
    """The share "K/N" or (K, N). It follows from the plan alone, so all commands agree on it."""
    with at("shard"):
        number, parts = _numbers(given)
    if plan.looks:
        own = list(_own_instances(plan, number, parts))
        share = replace(plan.with_seeds(dict.fromkeys(own, plan.looks[0])), growing=sorted(own))
    else:
        share = replace(plan, blocks=tuple(_own_blocks(plan, number, parts)))
    if not share.blocks:
        pieces = "instances, which a sequential study keeps whole" if plan.looks else "runs"
        _log.warning("Shard %d has nothing to do: there are more shards than %s.", number, pieces)
    return replace(share, shard=Shard(number, parts, plan.most_replications))


def _numbers(given: object) -> tuple[int, int]:
    if isinstance(given, str) and re.fullmatch(r"\s*\d{1,9}\s*/\s*\d{1,9}\s*", given):
        given = tuple(map(int, given.split("/")))
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"must be K/N, such as 2/4 for the second of four, not {quoted(given)}")
    number, parts = given
    check_whole_number("N of K/N", parts, 1, MOST_SHARDS)
    check_whole_number("K of K/N", number, 1, parts)
    return int(number), int(parts)


def _own_instances(plan: Plan, number: int, parts: int) -> Iterator[int]:
    """An instance's stop depends on all its runs, so one shard does them."""
    loads = _Loads(parts)
    for instance, effort in _longest_first(plan):
        if number in loads.deal(effort, 1):
            yield instance


def _own_blocks(plan: Plan, number: int, parts: int) -> Iterator[Block]:
    """The configurations of one seed stay together, unless that leaves too few pieces.

    Shares are then even however much the algorithms' speeds differ, and timed runs that are
    compared with each other meet the same machine.
    """
    seeds, count, loads = plan.most_replications, len(plan.configurations), _Loads(parts)
    groups = min(count, math.ceil(_PIECES_PER_SHARD * parts / (len(plan.instances) * seeds)))
    ends = [count * group // groups for group in range(groups + 1)]
    for instance, effort in _longest_first(plan):
        for start, stop in pairwise(ends):
            once = all(each.deterministic for each in plan.configurations[start:stop])
            dealt = loads.deal(effort * (stop - start), 1 if once else seeds)
            before = sum(taken for shard, taken in dealt.items() if shard < number)
            last = before + dealt[number]
            yield from plan.study_blocks([instance], range(start, stop), before + 1, last)


def _longest_first(plan: Plan) -> list[tuple[int, float]]:
    """Each instance with the effort of one run on it."""
    cells = plan.cells([Block("study", range(len(plan.instances)), [0], 1, 1)])
    return sorted(enumerate(map(effort_of, cells)), key=lambda each: -each[1])


class _Loads:
    """Gives each piece of work to the shard that has least (Graham, 1969)."""

    def __init__(self, parts: int) -> None:
        self._heap = [(0.0, number) for number in range(1, parts + 1)]

    def deal(self, effort: float, pieces: int) -> Counter[int]:
        """How many of these equal pieces each shard gets."""
        dealt: Counter[int] = Counter()
        for _ in range(pieces):
            load, number = self._heap[0]
            heapq.heapreplace(self._heap, (load + effort, number))
            dealt[number] += 1
        return dealt
