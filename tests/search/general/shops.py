"""Small random shops with any of the model's keys, and layouts of them."""

import random
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrlp.errors import InputError
from mrlp.problem.instance import (
    DISTANCES,
    Apart,
    Blocked,
    Clearance,
    Closeness,
    Flow,
    Instance,
    Machine,
    Pin,
)
from mrlp.problem.layout import SpacedLayout, format_layout


class Own(NamedTuple):
    """An own objective that needs no file."""

    code: Callable
    version = "1"

    @property
    def name(self):
        return f"shops:{self.code.__name__}"

    def function(self):
        return self.code


def noise(floor):
    """Negative, neither convex nor a sum of distances, and it reads every array."""
    near_the_door = np.sum(floor.width / (1 + floor.x + floor.y) * floor.row)
    return near_the_door - abs(floor.x[0] - floor.x[-1]) * floor.length[0] - floor.flows[0, -1]


NOISE = Own(noise)
NAMES = ("area", "cost", "closeness", "moving", NOISE.name)


def with_own(instance, *objectives):
    """The instance with objectives that are names or functions."""
    owns = tuple(Own(each) for each in objectives if callable(each))
    names = tuple(Own(each).name if callable(each) else each for each in objectives)
    return replace(instance, objectives=names, functions=owns)


def random_layout(instance, chance, spaces=(0, 0, 1, 0.25, 3)):
    rows = [[] for _ in range(instance.rows)]
    for m in chance.sample(range(instance.n), instance.n):
        chance.choice(rows).append(m)
    free = {m: chance.choice(spaces) for m in range(instance.n) if instance.spaces}
    return SpacedLayout(rows, free, [m for m in instance.turnable if chance.random() < 0.5])


def random_shop(seed, most_machines=9):
    """Each key is in about half of the shops. Their constraints may well be impossible."""
    chance = random.Random(seed)
    while True:
        try:
            return _draw_shop(chance, chance.randint(2, most_machines))
        except InputError:
            continue


def _draw_shop(chance, n):
    names, rows = [f"M{m}" for m in range(n)], chance.randint(1, min(n, 3))

    def maybe(value, otherwise=(), share=0.4):
        return value if chance.random() < share else otherwise

    def size():
        return chance.choice([1.0, 1.0, 2.0, 0.3, chance.uniform(0.5, 3)])

    def pairs(kind, count, value):
        drawn = {tuple(chance.sample(names, 2)) for _ in range(count)}
        return tuple(kind(a, b, value()) for a, b in sorted(drawn))

    turns, clearance = maybe(0.5, 0), maybe(0.6, 0.0)
    machines = tuple(
        Machine(
            name, size(), size(), moving_cost=chance.randint(1, 5),
            turnable=chance.random() < turns, clearance=maybe(clearance, 0.0),
        )
        for name in names
    )  # fmt: skip
    shop = Instance(
        name="shop",
        rows=rows,
        machines=machines,
        flows=pairs(Flow, 2 * n, size),
        closeness=pairs(Closeness, n, lambda: chance.uniform(-3, 3)),
        clearances=maybe(pairs(Clearance, 3, size)),
        machine_gap=chance.choice([0.0, 0.7]),
        row_gap=chance.choice([0.0, 1.5]),
        distance=chance.choice(DISTANCES),
        empty_rows=chance.random() < 0.7,
        spaces=chance.random() < 0.6,
        max_length=3.0 * n,
        max_width=maybe(3.0 * rows, None, 0.2),
        bands=maybe(tuple((4.0 * t, 4.0 * t + chance.choice([2, 3])) for t in range(rows))),
        blocked=maybe(tuple(Blocked((x, x + 0.5), (y, y + 2)) for x, y in [(2, 0), (4.5, 3)])),
        apart=maybe(pairs(Apart, 2, size)),
        pins=maybe((Pin(names[0], 1, chance.choice([None, "left", "right"]), (0, 6)),), (), 0.2),
        neighbours=maybe((tuple(names[-2:]),), (), 0.2),
    )
    if chance.random() < 0.3:
        shop = shop.unconstrained()
    objectives = chance.sample(NAMES, chance.randint(1, 2))
    fixed = maybe(chance.randrange(n), None, 0.3)
    if shop.spaces and NOISE.name in objectives:
        shop = replace(shop, max_length=3.0 * n)
    return replace(
        shop,
        machines=tuple(m._replace(fixed=k == fixed) for k, m in enumerate(machines)),
        current=format_layout(random_layout(shop, chance)),
        max_moved=maybe(chance.randint(0, n), None, 0.3),
        objectives=tuple(objectives),
        functions=(NOISE,) if NOISE.name in objectives else (),
    )
