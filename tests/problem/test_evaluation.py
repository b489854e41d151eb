"""The plain evaluator against published values and hand calculations."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from mrlp.formats.loading import evaluate, load_instance
from mrlp.problem.instance import Clearance, Flow, Instance, Machine, Product
from mrlp.problem.paper import exact_front

PUBLIC = Path(__file__).parents[3] / "shared" / "data" / "public"

# In `1-2 / 3-4` the midpoints are A 2, B 8, C 1 and D 5, and the rows are 11 and 7 long.
# They are 2 and 4 wide, so their far edges are 2 and 9 and their centre lines 1 and 7.
SMALL = Instance(
    name="small",
    rows=2,
    machine_gap=1,
    row_gap=3,
    machines=(Machine("A", 2, 4), Machine("B", 1, 6), Machine("C", 4, 2), Machine("D", 3, 4)),
)


@pytest.mark.parametrize(
    ("layout", "area", "cost"),
    [
        ("10-8-12 / 9-2-3 / 1-6-11-4-5-7", 1647.5091, 464.56),
        ("12-8-2 / 9-5-6-10-7 / 4-3-11-1", 1735.6947, 440.66),
        ("2-8-10-6 / 7-12-5-9 / 3-1-11-4", 1745.5215, 418.19),
    ],
)
def test_the_papers_layouts(layout, area, cost):
    result = evaluate("tp1", layout)
    assert (result.area, result.cost) == pytest.approx((area, cost), abs=1e-9)


def test_the_papers_five_row_example():
    result = evaluate(load_instance("tp1", rows=5), "12-3-5-2 / 8-7-11-9 / 4 / 1-6 / 10")
    assert (result.width, result.length) == pytest.approx((59.28, 60.32))


def test_the_exact_front_evaluates_to_its_values():
    front = exact_front(load_instance("tp1"))
    assert len(front) == 18
    for point in front:
        result = evaluate("tp1", point.layout)
        assert (result.area, result.cost) == pytest.approx((point.area, point.cost))


@pytest.mark.parametrize(
    ("distance", "same_row", "by_the_left", "by_the_right"),
    [
        ("paper", 6, (2 + 1) + 7, (3 + 2) + 7),
        ("perimeter", 6, (2 + 1) + 7, (3 + 6) + 7),
        ("rectilinear", 6, 1 + 6, 3 + 6),
        ("horizontal", 6, 1, 3),
    ],
)
def test_distances_by_hand(distance, same_row, by_the_left, by_the_right):
    for (a, b), expected in {"AB": same_row, "AC": by_the_left, "DB": by_the_right}.items():
        result = evaluate(replace(SMALL, distance=distance, flows=(Flow(a, b, 1),)), "1-2 / 3-4")
        assert (result.cost, result.width, result.length, result.area) == (expected, 9, 11, 99)


def test_volumes_return_trips_and_flows_add_up():
    products = (Product("P", ("A", "B", "B", "A", "C"), 2.5),)
    instance = replace(SMALL, products=products, flows=(Flow("B", "A", 4),))
    assert evaluate(instance, "1-2 / 3-4").cost == 2.5 * (6 + 0 + 6 + 10) + 4 * 6


@pytest.mark.parametrize(
    ("layout", "length", "cost"),
    [
        ("1-2 / 3-4", 13.5, 8.5),
        ("2-1 / 3-4", 11, 6),  # the other order
        ("1-3-2 / 4", 14, 9),  # not neighbours
        ("3-1 / 2-4", 11, (5 + 3) + 6),  # one ends a row and the other starts the next
    ],
)
def test_a_clearance_applies_to_its_ordered_pair_of_neighbours(layout, length, cost):
    instance = replace(SMALL, flows=(Flow("A", "B", 1),), clearances=(Clearance("A", "B", 2.5),))
    result = evaluate(instance, layout)
    assert result.length == length
    assert result.cost == cost


def test_an_empty_row_keeps_its_gaps():
    assert evaluate(replace(SMALL, rows=3), "1-2 / / 3-4").width == 2 + 3 + 0 + 3 + 4


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public benchmark files are not present")
def test_published_layouts_of_the_public_benchmarks():
    lines = (PUBLIC / "best_known.csv").read_text(encoding="utf-8").splitlines()
    published = [row for row in csv.DictReader(lines) if row["layout"]]
    assert len(published) == 287
    for row in published:
        instance = load_instance(PUBLIC / row["file"], machine_gap=float(row["machine_gap"]))
        assert (instance.n, instance.rows) == (int(row["machines"]), int(row["rows"]))
        assert evaluate(instance, row["layout"]).cost == float(row["cost"]), row["file"]
