"""Importing a shop as it stands: X and Y, turns, costs of moving, and the building."""

import logging
import random

import openpyxl
import pytest
from commands import REPOSITORY
from problem.samples import workbook

from mrlp import InputError, evaluate, import_instance
from mrlp.problem.floor import Floor

PLANT = REPOSITORY / "docs" / "tutorial" / "plant.xlsx"
SHOP = (
    "Machine,Width (m),Length (m),X (cm),Y (m),Rotation,Can turn?,Movable?,Moving cost\n"
    "A,2,4,1000,1,,yes,yes,500\nB,2,4,300,1.5,90,yes,yes,700\nC,1,3,600,8,90,no,no,\n"
    "D,2,2,1500,2,180,no,yes,\n"
)


def today(instance):
    return Floor(instance, instance.current_layout)


def test_the_plant_unedited(caplog):
    caplog.set_level(logging.INFO, "mrlp")
    plant = import_instance(PLANT, rows=5, machine_gap=1200, row_gap=3000, distance="perimeter")
    sheet = openpyxl.load_workbook(PLANT, data_only=True)["Equipment"]
    x, y, cost = ([cell.value for cell in sheet[column][4:49]] for column in "MNP")

    assert (plant.n, plant.max_length, plant.max_width) == (45, 66_000, 40_000)
    assert "Products (60), with a volume of 12,762 in all" in caplog.text
    assert sum(plant.pairs.values()) == pytest.approx(135_931)
    assert list(today(plant).x) == pytest.approx(x)
    assert list(today(plant).y) == pytest.approx(y, abs=700)
    assert "onto their row's line: Subcon dock (+650)" in caplog.text
    assert [machine.moving_cost for machine in plant.machines] == cost
    fixed = [plant.machines[m].name for m in plant.fixed]
    assert fixed == ["Goods-in", "Shipping", "Subcon dock", "Press 400 t"]
    assert len(plant.blocked) == 5
    assert plant.blocked[0] == ((8700, 9300), (19_700, 20_300))
    assert plant.apart == tuple(
        (name, "Paint booth", 10_000) for name in ["Weld 1", "Weld 2", "Robot weld"]
    )
    assert evaluate(plant, "current").feasible


def test_todays_layout_from_x_and_y(read):
    shop = read(SHOP, row_gap=1)

    assert tuple(shop.current_layout) == ((1, 0, 3), (2,))
    assert list(today(shop).x) == [10, 3, 6, 15]
    assert list(today(shop).y) == [2, 2, 8, 2]
    assert list(today(shop).lengths) == [4, 2, 1, 2]
    assert shop.fixed == (2,)
    assert [machine.moving_cost for machine in shop.machines] == [500, 700, 700, 700]
    assert "so given the highest: D\n" in read.warnings()
    assert "onto their row's line: A (+1), B (+0.5)" in read.warnings()
    assert evaluate(shop, "current").feasible


def test_machines_that_stand_closer_than_the_gap_are_named(read):
    assert list(today(read(SHOP, machine_gap=3)).x) == [10, 3, 6, 16]
    assert "to keep the gaps: D (+1)" in read.warnings()


@pytest.mark.parametrize(
    ("machines", "rows", "message"),
    [
        (SHOP, 1, "do not form 1 rows"),
        (SHOP, 3, "do not form 3 rows"),
        (SHOP.replace("180", "45"), 2, "cell F5: a machine turns by 90°"),
        (SHOP.replace("300", ""), 2, "cell D3: the x is missing"),
    ],
)
def test_coordinates_that_give_no_layout(read, machines, rows, message):
    shop = read(machines, rows=rows)

    assert (shop.current, shop.bands, shop.fixed) == (None, (), ())
    assert message in read.warnings()
    assert "not kept in place, since today's layout is unknown: C" in read.warnings()
    with pytest.raises(InputError, match=message):
        read(machines, rows=rows, columns={"x": "X"})


def test_blocked_areas_on_a_sheet_of_any_name_are_a_warning(read):
    machines = [line.split(",") for line in SHOP.splitlines()]
    areas = [["Item", "X (mm)", "Y", "Length", "Width"], ["Post", 20_000, 5, 1, 2]]
    book = workbook(M=machines, Other=areas)

    assert read(book).blocked == (((19.5, 20.5), (4, 6)),)
    assert "--blocked-sheet" in read.warnings()
    assert read(book, blocked_sheet="").blocked == ()


def test_a_distance_in_a_remark_counts_only_if_all_of_it_is_understood(read):
    machines = (
        "machine,width m,length m,Notes\nA,1,2,Min. 250 cm from c\nB,3,4,max. 5 m from A\nC,5,7,"
    )

    assert read(machines).apart == (("A", "C", 2.5),)
    assert "a least distance is left out: cell D3" in read.warnings()


def test_rows_and_positions_serve_where_coordinates_do_not(read):
    machines = "machine,width,length,Row,Position,X,Y\nA,1,2,1,2,,\nB,3,4,2,1,5,5\nC,5,7,1,1,9,9"

    assert read(machines).current_layout == ((2, 0), (1,))
    assert "the layout by X and Y is left out: cell F2" in read.warnings()


@pytest.mark.parametrize("seed", range(20))
def test_a_shop_that_stands_in_rows_is_found_where_it_stands(read, seed):
    rng = random.Random(seed)
    rows, places = rng.randint(1, 4), []
    for row in range(rows):
        edge = 0
        for _ in range(rng.randint(1, 5)):
            width, length, angle = rng.uniform(1, 4), rng.uniform(1, 4), rng.choice([0, 90, 270])
            along = width if angle else length
            edge += along + rng.choice([0.5, 0.5, 2.37])
            places.append((width, length, edge - along / 2, 2.1 + 6.3 * row, angle))
    rng.shuffle(places)
    lines = [
        f"M{m},{rng.choice('yn')},{rng.choice('yn')},{','.join(map(str, place))}"
        for m, place in enumerate(places)
    ]
    table = "\n".join(["Machine,Fixed,Turnable,Width,Length,X,Y,Angle", *lines])
    route = "Route\n" + " > ".join(f"M{m}" for m in range(len(places)))
    shop = read(table, route, rows=rows, machine_gap=0.5, row_gap=rng.choice([0, 1, 5]))

    assert not read.warnings()
    assert list(today(shop).x) == pytest.approx([place[2] for place in places])
    assert list(today(shop).y) == pytest.approx([place[3] for place in places])
    assert evaluate(shop, shop.current).feasible
