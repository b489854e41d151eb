"""How well `annealing` improves shops that stand, in processor seconds on one core.

python experiments/benchmarks/shops.py hidden --shops 100
python experiments/benchmarks/shops.py plant plant.toml
python experiments/benchmarks/shops.py own
"""

import argparse
import math
import random
import time
from dataclasses import replace

import numpy as np

import mrlp
from mrlp.problem.floor import Floor, layout_at
from mrlp.problem.instance import Blocked, Machine
from mrlp.problem.layout import format_layout, parse_layout
from mrlp.search.catalog import ANNEALING, DE
from mrlp.search.own_objectives import with_objectives
from mrlp.search.parameters import Budget
from mrlp.search.scale import scale_of
from mrlp.search.starting import start_search

SIZES = (2.0, 2.5, 3.0, 4.0, 5.5)
BAND, AISLE, GAP, COLUMN = 5.5, 3.0, 1.0, 0.6
ROOM = 1.25  # the hall's length, over that of a mean row
EVALUATIONS_PER_MACHINE = 10_000  # of the search for the hidden layout
MOST_MOVES = 20


def searched(instance, budget, seed=1, goal=-math.inf, algorithm=ANNEALING):
    search = start_search(instance, algorithm.configure({}), budget, seed, scale_of(instance))
    while not search.finished and search.trace_point().cost > goal:
        search.work(0.02)
    return search.result()


def empty_hall(chance):
    n = round(20 * 10 ** chance.random())
    rows = round(math.sqrt(n / 3))
    plant = mrlp.generate(machines=n, products=n, rows=rows, seed=chance.randrange(10**6))
    machines = [Machine(m.name, chance.choice(SIZES), chance.choice(SIZES)) for m in plant.machines]
    length = math.ceil(ROOM * sum(machine.length + GAP for machine in machines) / rows)
    bands = [(t * (BAND + AISLE), t * (BAND + AISLE) + BAND) for t in range(rows)]
    corners = [(chance.randrange(length), low + BAND / 2) for low, _ in bands[::2]]
    columns = [Blocked((x, x + COLUMN), (y, y + COLUMN)) for x, y in corners]
    return replace(
        plant, machines=machines, clearances=(), machine_gap=GAP, spaces=True, bands=bands,
        blocked=columns if chance.random() < 0.5 else (), max_length=length, objective="cost",
        distance=chance.choice(["rectilinear", "perimeter"]),
    )  # fmt: skip


def free_places(hall, rows, x, machine):
    """Each row and x at which a machine stands against one side of a free stretch."""
    half = hall.machines[machine].length / 2
    for t, row in enumerate(rows):
        reach = {m: hall.machines[m].length / 2 + GAP for m in row}
        taken = [(x[m] - reach[m], x[m] + reach[m]) for m in row]
        taken += [
            area.x for area in hall.blocked if hall.bands[t][0] < area.y[0] < hall.bands[t][1]
        ]
        start = 0.0
        for low, high in [*sorted(taken), (hall.max_length, math.inf)]:
            if low - start >= 2 * half - 1e-9:
                yield from ((t, start + half), (t, low - half))
            start = max(start, high)


def disturbed(hall, hidden, moves, chance):
    """Some machines are lifted out, and put back one by one wherever there is room."""
    while True:
        lifted, x = chance.sample(range(hall.n), moves), list(hidden.x)
        rows = [[m for m in row if m not in lifted] for row in hidden.layout]
        for m in lifted:
            if places := list(free_places(hall, rows, x, m)):
                t, x[m] = chance.choice(places)
                rows[t] = sorted([*rows[t], m], key=x.__getitem__)
        if sum(map(len, rows)) == hall.n:
            return format_layout(layout_at(hall, rows, x))


def hidden_shop(seed):
    """A shop with `max_moved`, and the cost of a good layout that is so many moves away."""
    chance = random.Random(seed)
    hall = empty_hall(chance)
    good = searched(hall, Budget(EVALUATIONS_PER_MACHINE * hall.n)).front[0]
    moves = chance.randint(2, min(MOST_MOVES, hall.n // 3))
    today = disturbed(hall, Floor(hall, parse_layout(good.layout, hall)), moves, chance)
    shop = replace(hall, current=today, max_moved=moves)
    if not (mrlp.evaluate(shop, today).feasible and mrlp.evaluate(shop, good.layout).feasible):
        raise SystemExit(f"shop {seed} is not what it should be")
    return shop, good.cost


def hidden(options):
    matched = 0
    for seed in range(options.first, options.first + options.shops):
        shop, cost = hidden_shop(seed)
        goal = cost * (1 + 1e-9)
        result = searched(shop, Budget(None, options.seconds, options.seconds), 2, goal)
        found = mrlp.evaluate(shop, result.answer.layout)
        matched += found.feasible and found.cost <= goal
        print(
            f"{seed}: {shop.n} machines, {shop.max_moved} moves, {shop.distance}:"
            f" {found.cost / cost - 1:+.3%} after {result.cpu_seconds:.2f} s",
            flush=True,
        )
    print(f"Matched or beaten on {matched} of {options.shops}; the target is 95 of 100.")


def plant(options):
    shop = mrlp.load_instance(options.file).override(objective="cost", max_moved=10)
    for seed in range(options.seeds):
        result = searched(shop, Budget(None, options.seconds, options.seconds), seed)
        found = mrlp.evaluate(shop, result.answer.layout)
        kept = "keeps" if found.feasible else "BREAKS"
        print(f"Saves {found.change.cost_saved:.1%} and {kept} the constraints; the target is 42%.")


def own(_):
    """The rectilinear cost, built in and as a user would write it, on few flows and on many."""
    for n, products in ((10, 10), (40, 40), (40, 2000), (200, 200)):
        shop = mrlp.generate(machines=n, products=products, rows=3)
        shop = shop.override(distance="rectilinear", objective="cost", spaces=True)
        times = []
        for instance in (shop, with_objectives(shop, [cost_of_flows(shop)])):
            search = start_search(instance, DE.configure({}), Budget(20_000), 1, scale_of(instance))
            started = time.thread_time()
            search.advance(search.limit)
            times.append(time.thread_time() - started)
        ratio = times[1] / times[0]
        print(f"{n} machines, {len(shop.pairs)} pairs: {ratio:.2f} times; the target is at most 2.")


def cost_of_flows(shop):
    pairs, flows = np.array(list(shop.pairs)), np.array(list(shop.pairs.values()))

    def cost(floor):
        total = 0.0
        for k in range(len(flows)):
            a, b = pairs[k, 0], pairs[k, 1]
            total += flows[k] * (abs(floor.x[a] - floor.x[b]) + abs(floor.y[a] - floor.y[b]))
        return total

    return cost


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    command = commands.add_parser("hidden", help="shops that are some moves from a good layout")
    command.add_argument("--shops", type=int, default=100)
    command.add_argument("--first", type=int, default=0)
    command.add_argument("--seconds", type=float, default=5.0)
    command.set_defaults(run=hidden)
    command = commands.add_parser("plant", help="what ten moves save in an instance file's shop")
    command.add_argument("file")
    command.add_argument("--seeds", type=int, default=1)
    command.add_argument("--seconds", type=float, default=10.0)
    command.set_defaults(run=plant)
    commands.add_parser("own", help="an own objective's time").set_defaults(run=own)
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
