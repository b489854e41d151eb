"""What the general engine finds, against brute force and a linear program."""

import random
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from problem.strategies import all_layouts
from scipy.optimize import linprog
from search.general.shops import noise, random_layout, random_shop, with_own
from search.plants import search, start

from mrlp.errors import InputError
from mrlp.problem.constraints import violations
from mrlp.problem.floor import Floor, layout_at
from mrlp.problem.generator import generate
from mrlp.problem.instance import DISTANCES, Apart, Blocked, Closeness, Flow, Instance, Machine
from mrlp.problem.layout import format_layout, parse_layout
from mrlp.search.annealing.general.chain import FIRST, MISPLACED, MOVED, SECOND, offer_copy
from mrlp.search.annealing.general.positions import new_network, slide_to_best
from mrlp.search.general.evaluator import GeneralEvaluator
from mrlp.search.general.model import Pairs


def assert_finds_the_front(instance, layouts, evaluations, seed):
    floors = [Floor(instance, layout) for layout in layouts if not violations(instance, layout)]
    values = np.array([instance.objectives.values_of(floor) for floor in floors])
    found = [point.values for point in search(instance, "annealing", evaluations).front]
    for point in values[instance.objectives.front_of(values)]:
        nearly = point + 1e-7
        assert any(instance.objectives.covers(each, nearly) for each in found), (seed, point)


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_brute_forces_front_with_an_own_objective(seed):
    chance = random.Random(seed)
    plant = generate(machines=5, products=4, rows=chance.randint(1, 3), seed=seed)
    plant = plant.override(distance=chance.choice(DISTANCES), empty_rows=seed % 3 > 0)
    objectives = [(noise, "cost"), ("area", noise), (noise,), ("cost", noise)][seed % 4]
    plant = with_own(plant, *objectives)
    assert_finds_the_front(plant, all_layouts(plant), 60_000, seed)


def on_the_grid(shop):
    """Every layout whose machines have their left edges at whole numbers."""
    choices = [
        [
            (t, left + length / 2, turned)
            for turned, length in enumerate([m.length, m.width][: 1 + m.turnable])
            for t, left in product(range(shop.rows), range(int(shop.max_length - length) + 1))
        ]
        for m in shop.machines
    ]
    for places in product(*choices):
        x = [place[1] for place in places]
        order = sorted(range(shop.n), key=x.__getitem__)
        rows = [[m for m in order if places[m][0] == t] for t in range(shop.rows)]
        try:
            yield layout_at(shop, rows, x, [m for m in order if places[m][2]])
        except InputError:
            continue


def small_shop(seed, n=3):
    """It has every key of a shop that stands, and today's layout keeps them."""
    chance, names = random.Random(seed), "ABCD"[:n]
    while True:
        machines = [
            Machine(
                name, chance.randint(1, 3), chance.randint(1, 2), moving_cost=chance.randint(1, 9),
                turnable=name == "A", clearance=chance.choice([0, 0, 1]),
            )
            for name in names
        ]  # fmt: skip
        x, y = chance.randrange(7), chance.choice([0, 1, 4])
        hall = Instance(
            name="small", rows=2, machines=machines, spaces=True, max_length=7,
            flows=[Flow(a, b, chance.randint(0, 9)) for a in names for b in names if a < b],
            closeness=[Closeness(*chance.sample(names, 2), chance.choice([-4, 3]))],
            distance=chance.choice(DISTANCES), bands=[(0, 3), (4, chance.choice([6, 7]))],
            blocked=[Blocked((x, x + 1), (y, y + 2))],
            apart=[Apart(*chance.sample(names, 2), chance.randint(1, 3))],
        )  # fmt: skip
        today = random_layout(hall, chance, spaces=range(4))
        if not violations(hall, today):
            break
    machines[-1] = machines[-1]._replace(fixed=chance.random() < 0.3)
    objectives = [("moving", "cost"), ("cost",), ("moving", "closeness"), ("area", "cost")]
    return replace(
        hall, machines=machines, current=format_layout(today), max_moved=chance.randint(1, n),
        objectives=objectives[seed % 4],
    )  # fmt: skip


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_what_brute_force_finds_on_a_grid(seed):
    shop = small_shop(seed)
    assert_finds_the_front(shop, on_the_grid(shop), 60_000, seed)


def test_the_front_of_moving_and_cost_runs_from_today_to_the_cheapest():
    plant = generate(machines=8, products=8, rows=2).override(current="1-2-3-4 / 5-6-7-8")
    front = search(plant.override(objectives=["moving", "cost"]), "annealing", 200_000).front
    cheapest = search(plant.override(objective="cost"), "annealing", 100_000)

    assert (front[0].values[0], front[0].layout) == (0, plant.current)
    assert front[-1].cost == pytest.approx(cheapest.front[0].cost)
    assert len(front) > 3


def test_the_chain_keeps_count_of_its_layout():
    for seed in range(80):
        shop = random_shop(seed, most_machines=20)
        running = start(shop, "annealing", 10**6)
        for until in (97, 1500):
            running.advance(until)
            chain, evaluator = running.engine.chain, running.evaluator
            offer_copy(evaluator.model, chain.floor, chain.found, running.archive)
            layout = parse_layout(evaluator.point(0, 0, chain.found.stored).layout, shop)
            floor, axes = Floor(shop, layout), list(shop.objectives.columns)
            exact = np.array(shop.objectives.values_of(floor))[axes]
            assert chain.values[[FIRST, SECOND]][axes] == pytest.approx(exact, abs=0.01), seed
            assert chain.values[MOVED] == len(floor.moved) * shop.depends_on_today, seed
            broken = [v.size for v in violations(shop, layout) if v.constraint != "max_moved"]
            assert chain.values[MISPLACED] == pytest.approx(sum(broken), abs=1e-6), seed


def least_cost_of_the_order(instance, layout):
    """By the linear program over each machine's x and each pair's distance."""
    n, pairs = instance.n, list(instance.pairs)
    half = [machine.length / 2 for machine in instance.machines]
    unit, rows, bounds = np.eye(n + len(pairs)), [], []
    for k, (a, b) in enumerate(pairs):
        rows += [unit[a] - unit[b] - unit[n + k], unit[b] - unit[a] - unit[n + k]]
        bounds += [0, 0]
    for a, b in (pair for row in layout for pair in pairwise(row)):
        rows.append(unit[a] - unit[b])
        bounds.append(-half[a] - half[b] - instance.gap(a, b))
    ranges = [(h, instance.max_length and instance.max_length - h) for h in half]
    ranges += [(0, None)] * len(pairs)
    return linprog([0] * n + list(instance.pairs.values()), rows, bounds, bounds=ranges).fun


@pytest.mark.parametrize("seed", range(20))
def test_sliding_solves_the_linear_program(seed):
    chance = random.Random(seed)
    plant = generate(machines=chance.randint(5, 25), products=12, rows=2 + seed % 3, seed=seed)
    plant = plant.override(spaces=True, distance="horizontal", objective="cost")
    layout = random_layout(plant, chance)
    plant = plant.override(max_length=Floor(plant, layout).length if seed % 2 else None)
    evaluator = GeneralEvaluator(plant)
    evaluator.load(evaluator.array_of(layout))
    data = evaluator.model.data
    sums, network = Pairs(data.pair, data.flow), new_network(data.n, len(data.flow))

    slide_to_best(
        evaluator.model, evaluator.floor, sums, network, data.constraints.max_length, 9999
    )

    found = evaluator.point(0, 0, evaluator.floor.stored)
    assert found.cost == pytest.approx(least_cost_of_the_order(plant, layout), rel=1e-7)
    assert not violations(plant, parse_layout(found.layout, plant))
