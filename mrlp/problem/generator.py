"""Synthetic instances at the scale of the paper's test problems."""

import random

from mrlp.errors import InputError
from mrlp.problem import limits
from mrlp.problem.instance import Instance, Machine, Product


def generate(
    *, machines: int, products: int, rows: int, seed: int = 1, name: str | None = None
) -> Instance:
    """Make a synthetic instance; the same arguments always give the same one.

    Widths and lengths are uniform in [1, 5.5] and gaps are 1. A route visits between
    min(n/2, 10) and min(n, 20) distinct machines.
    """
    if machines < 2 or products < 1 or seed < 0:
        raise InputError("machines must be 2 or more, products 1 or more, and the seed 0 or more")
    limits.check_count("machines", machines, limits.MACHINES)
    limits.check_count("products", products, limits.PRODUCTS)
    # Only `random()` is promised to give the same numbers in every version of Python.
    uniform = random.Random(seed).random

    def between(low: int, high: int) -> int:
        return low + int(uniform() * (high - low + 1))

    def route() -> tuple[str, ...]:
        length = between(max(2, min(machines // 2, 10)), min(machines, 20))
        visited: dict[str, None] = {}
        while len(visited) < length:
            visited[f"M{between(1, machines)}"] = None
        return tuple(visited)

    return Instance(
        name=name or f"synth-{machines}x{products}x{rows}-seed{seed}",
        synthetic=True,
        rows=rows,
        machine_gap=1.0,
        row_gap=1.0,
        machines=tuple(
            Machine(f"M{m}", between(100, 550) / 100, between(100, 550) / 100)
            for m in range(1, machines + 1)
        ),
        products=tuple(Product(f"P{p}", route()) for p in range(1, products + 1)),
    )
