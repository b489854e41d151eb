"""Importing what a planning system exports: demand, loads, work centres, revisions and totals."""

import random

import pytest
from problem.samples import workbook

from mrlp import InputError

SHOP = "Machine,Width,Length\nSaw,2,3\nLathe,2,4\nWeld,3,3\nPaint,4,6\n"
STEPS = "Part,Op no,Work centre\nA,10,Saw\nA,20,Lathe\nB,10,Saw\nB,20,Weld\n"
CENTRES = "Machine,Work centre,Width,Length\nS,Saw,2,3\nL1,Lathe,2,4\nL2,lathe,2,4\nW,Weld,1,1\n"


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]


def volumes(instance):
    return [product.volume for product in instance.products]


@pytest.mark.parametrize(
    "demand",
    [
        "Part no,Description,Annual demand\nb,Bolt,5\nA,Axle,10\nTotal,,15",
        "Item,Annual volume (pcs),Pcs per pallet\nA,1000,100\nB,10,2",
        "Item,Qty/box,Pallets per year\nA,1000,10\nB,2,5",
        "Ürün;Yıllık talep;Palet içi adet\nA;25;2,5\nB;5;1",
    ],
)
def test_volumes_from_a_table_of_demand(read, demand):
    assert volumes(read(SHOP, STEPS, demand=demand)) == [10, 5]
    assert not read.warnings()


def test_the_demand_is_found_in_a_workbook(read):
    sheets = {"M": rows_of(SHOP), "Demand": rows_of("Part,Qty\nA,7\nC,2")}
    book = workbook(**sheets, R=rows_of(STEPS))

    assert volumes(read(book, None)) == [7, 0]
    assert "they have no route: 'C'" in read.warnings()
    assert "their volume is 0: 'B'" in read.warnings()
    assert volumes(read(book, None, demand_sheet="")) == [1, 1]

    book = workbook(**sheets, R=rows_of("Part,Route,Qty\nA,Saw-Weld,1"))
    assert volumes(read(book, None)) == [1]
    assert "'Demand' has volumes too" in read.warnings()
    assert volumes(read(book, None, demand_sheet="Demand")) == [7]


@pytest.mark.parametrize(
    "demand",
    [
        "Part,Volume 2030,Volume 2027\nA,20,10\nB,4,\n",
        "Part,2027,2030\nA,10,20\nB,-,4\nTotal,10,24",
        "Part,Year,Qty\nA,2027,10\nA,2030,20\nB,2030,4",
    ],
)
def test_several_years(read, demand):
    assert volumes(read(SHOP, STEPS, demand=demand)) == [10, 0]
    assert "--year 2030 or --year mean" in read.warnings()
    assert volumes(read(SHOP, STEPS, demand=demand, year=2030)) == [20, 4]
    assert volumes(read(SHOP, STEPS, demand=demand, year="mean")) == [15, 2]
    assert not read.warnings()
    with pytest.raises(InputError, match="unknown year '2028'; it has 2027, 2030"):
        read(SHOP, STEPS, demand=demand, year=2028)


def test_lines_of_demand_add_up_with_a_warning(read):
    demand = "Part,Customer,Qty\nA,X,3\nB,X,1\nA,Y,4"

    assert volumes(read(SHOP, STEPS, demand=demand)) == [7, 1]
    assert "added up for 'A'" in read.warnings()
    assert volumes(read(SHOP, STEPS, demand=demand, where={"customer": "x"})) == [3, 1]


@pytest.mark.parametrize(
    "machines", [CENTRES, "Machine,Qty,Width,Length\nSaw,,2,3\nLathe,2,2,4\nWeld,1,1,1\nSum,4,5,8"]
)
@pytest.mark.parametrize(
    "routes",
    [
        "Part,Route,Volume\nA,Saw > Lathe > Lathe,10\nB,Saw > Weld,3",
        ",Saw,Lathe,Weld\nSaw,,10,3\nLathe,,,",
    ],
)
def test_machines_share_their_work_centres_flows(read, machines, routes):
    assert read(machines, routes).pairs == {(0, 1): 5, (0, 2): 5, (0, 3): 3}
    assert not read.warnings()


def test_routes_that_name_machines_are_not_shared(read):
    machines = CENTRES.replace("L1", "Lathe")

    assert read(machines, "Route\nS > Lathe").pairs == {(0, 1): 1}
    assert read(machines, "Route\nSaw > Lathe").pairs == {(0, 1): 0.5, (0, 2): 0.5}


@pytest.mark.parametrize(
    "routes",
    [
        "Part,Rev,Op no,Machine\nA,9,10,Saw\nA,9,20,Lathe\nA,10,10,Saw\nA,10,15,Weld",
        "Part,Rev,Op no,Machine\nA,9,10,Saw\n,,20,Lathe\n,10,10,Saw\n,,15,Weld",
        "Part,Rev,Route\nA,10,Saw-Weld\nA,9,Saw-Lathe",
    ],
)
def test_revisions(read, routes):
    assert read(SHOP, routes).products == (("A", ("Saw", "Weld"), 1),)
    assert "only the last revision in 'Rev' is read of 'A' (10)" in read.warnings()
    for revision, second in [("9", "Lathe"), ("10", "Weld")]:
        assert read(SHOP, routes, where={"Rev": revision}).products == (("A", ("Saw", second), 1),)
        assert not read.warnings()


@pytest.mark.parametrize("header", ["Stand", "Valid from", "Alternative no", "Type"])
def test_revisions_under_any_header_are_a_warning(read, header):
    read(SHOP, f"Part,{header},Step,Machine\nA,x,1,Saw\nA,x,3,Lathe\nA,y,2,Saw\nA,y,4,Weld")
    assert f'--column "revision={header}"' in read.warnings()


def test_a_choice_of_machines_is_not_read_as_two_steps(read):
    with pytest.raises(InputError, match=r"cell B2: .* several kinds of separator"):
        read(SHOP, "Part,Route\nA,Saw > Lathe|Weld > Paint")
    read(SHOP, "Part;Route\nA;Saw > Lathe, Weld > Paint")
    assert "several kinds of separator" in read.warnings()


def test_gaps_in_another_unit_are_a_warning(read):
    machines = "Machine,W (mm),L (mm)\nA,2000,3000\nB,2000,4000\nC,900,1000"

    read(machines, machine_gap=1.2, row_gap=3000)
    assert "--machine-gap is 1.2" in read.warnings()
    assert "--row-gap" not in read.warnings()


@pytest.mark.parametrize("seed", range(25))
def test_totals_are_known_by_their_sums_whatever_their_labels(read, seed):
    rng = random.Random(seed)
    lines, machines = ["machine,width,length"], []

    def add_total(label, of):
        lines.append(f"{label},{sum(m[1] for m in of)},{sum(m[2] for m in of)}")

    for group in range(rng.randint(2, 4)):
        names = [f"M{group}{k}" for k in range(rng.randint(1 if group else 2, 4))]
        added = [(name, rng.randint(1, 3), rng.randint(1, 30) / 10) for name in names]
        lines += [",".join(map(str, machine)) for machine in added]
        machines += added
        add_total(f"Zone {group}", added)
    add_total("Werk", machines)
    route = "route\n" + " > ".join(name for name, _, _ in machines)

    assert read("\n".join(lines), route).machines == tuple(machines)


def test_a_machine_on_a_route_is_no_total_whatever_its_name(read):
    assert read(SHOP + "Total,11,16", "route\nSaw > Total").n == 5


@pytest.mark.parametrize(
    ("header", "cells", "matters"),
    [
        ("Machines of this model", "1 4 2 1", True),
        ("Anzahl", "1 4 2 1", True),
        ("Unit", "m m ft m", True),
        ("Built in", "yes yes yes yes", True),
        ("Versetzbar", "ja nein ja ja", True),
        ("Never beside", "Paint - - -", True),
        ("Height (m)", "1 4 2 1", False),
        ("Connected power", "1 4 2 1", False),
        ("ID", "7 8 11 12", False),
        ("Manufacturer", "Acme Bolt Acme Cog", False),
        ("Plant", "H1 H1 H1 H1", False),
    ],
)
def test_a_column_that_is_left_over_is_named_if_it_could_matter(read, header, cells, matters):
    lines = zip(SHOP.splitlines(), [header, *cells.split()], strict=True)
    read("\n".join(map(",".join, lines)), STEPS)
    assert (f"--ignore '{header}'" in read.warnings()) == matters


def test_a_sheet_that_names_machines_and_is_not_read_is_a_warning(read):
    book = workbook(M=rows_of(SHOP), R=rows_of(STEPS), Rules=[["Saw", "far from", "Paint"]])

    read(book, None)
    assert "sheet 'Rules': it names machines, but is not read" in read.warnings()
    read(book, None, ignore=["Rules"])
    assert not read.warnings()
