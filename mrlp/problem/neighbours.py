"""Pairs of neighbours, joined into the chains that must stand in a row."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from mrlp.errors import InputError, quoted
from mrlp.files.table import listed


def neighbour_groups(
    n: int, pairs: Iterable[tuple[int, int]], name: Callable[[int], str] = str
) -> tuple[tuple[int, ...], ...]:
    """Each chain from its lower end to the other, then each of the other machines alone.

    Pairs that branch or close a ring are refused.
    """
    beside: dict[int, list[int]] = defaultdict(list)
    for a, b in pairs:
        beside[a].append(b)
        beside[b].append(a)
    for machine, others in beside.items():
        if len(others) > 2:
            wanted = listed([quoted(name(m)) for m in others])
            raise InputError(f"{quoted(name(machine))} has two sides, but must be beside {wanted}")
    alone = [(m,) for m in range(n) if m not in beside]
    chains = []
    for end in sorted(machine for machine, others in beside.items() if len(others) == 1):
        if end in beside:
            chain = [end]
            while onward := [m for m in beside.pop(chain[-1]) if m in beside]:
                chain.append(onward[0])
            chains.append(tuple(chain))
    if beside:
        ring = listed([quoted(name(m)) for m in sorted(beside)])
        raise InputError(f"{ring} form a ring, but a row has two ends")
    return (*chains, *alone)
