"""Importing what a real shop has: volumes, constraints, today's layout, and crowded sheets."""

import math

import pytest
from commands import HALL
from problem.samples import MACHINES, ROUTES, workbook

from mrlp import InputError, evaluate, import_instance
from mrlp.problem.instance import Pin

NUMBERED = "Machine,Width,Length\n1,1,2\n2,1,3\n3,1,2\n4,1,5\n"
MATRIX = "Trips,A,B,C\nA,,10,\nB,,,4\nC,1,,\n"
DISTANCES = "Metres,A,B,C\nA,,7,12\nB,7,,5\nC,12,5,\n"


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]


def total(instance):
    return sum(instance.pairs.values())


def test_the_hall():
    hall = import_instance(HALL, rows=4, machine_gap=1.2, row_gap=3, distance="perimeter")
    today = evaluate(hall, "current")

    assert (hall.n, len(hall.products), hall.products[0].volume) == (28, 15, 120)
    assert (hall.max_length, hall.max_width, hall.unit) == (60, 32, "m")
    assert set(hall.pins) == {
        Pin("Goods-in", end="left"),
        Pin("Shipping", end="right"),
        Pin("Hardening furnace", row=2),
    }
    assert [hall.machines[m].name for m in hall.fixed] == ["Hardening furnace"]
    assert hall.neighbours == (("Hardening furnace", "Quench tank"),)
    assert (today.length, today.width) == pytest.approx((51, 31.1))
    assert today.feasible


def test_options_override_the_hall_in_the_title(read):
    titled = "Hall 6000 cm x 32 m\n" + MACHINES.replace("width,length", "width (m),length (m)")

    assert (read(titled).max_length, read(titled).max_width) == (60, 32)
    assert read("Workshop, 2 x 8 shifts\n" + MACHINES).max_length is None
    lifted = read(titled, max_length=math.inf, max_width=20)
    assert (lifted.max_length, lifted.max_width) == (None, 20)


def test_the_default_distance_is_named_with_the_one_that_can_be_driven(read, caplog):
    assert read(distance="rectilinear").distance == "rectilinear"
    assert "perimeter" not in caplog.text
    assert read().distance == "paper"
    assert "'perimeter' is the one that can be driven" in caplog.text


@pytest.mark.parametrize(
    "header",
    ["Pallets / month", "Trips per day", "pcs/yr", "Annual usage", "No. of loads", "Aylık palet"],
)
def test_a_quantity_or_a_rate_is_the_volume(read, header):
    assert total(read(routes=f"product,{header},route\nP,6,A-B-C\n")) == 12


def test_two_columns_that_could_be_the_volume_are_a_warning(read):
    routes = "product,Qty,Pallets per month,route\nP,50,6,A-B-C\n"

    assert total(read(routes=routes, columns={"volume": "Pallets per month"})) == 12
    assert not read.warnings()
    assert total(read(routes=routes)) == 12
    assert "'Qty' could be the volume" in read.warnings()


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ("product,op 1,op 2,last\nP,A,B,C", "'last' holds machines"),
        ("product;machine\nP;A;B", "column C holds machines"),
        ("product,route,demand,Gebinde\nP,A-B,10,2", "'Gebinde' holds numbers"),
    ],
)
def test_columns_that_are_left_over_are_named(read, routes, message):
    read(routes=routes)
    assert message in read.warnings()


@pytest.mark.parametrize("header", ["Side (operator)", "Operator side", "Bedienseite"])
def test_a_constraint_needs_a_header_that_is_understood_in_full(read, header):
    machines = f"machine,width,length,{header}\nA,1,2,left\nB,3,4,right\nC,5,7,\n"

    assert not read(machines, ignore=[header]).pins
    assert not read.warnings()
    assert not read(machines).pins
    assert f"--ignore '{header}'" in read.warnings()
    assert len(read(machines, columns={"end": header}).pins) == 2


def test_a_machine_as_large_as_two_others_is_no_total(read):
    machines = "machine,width,length\nA,1,2\nB,3,4\nC,4,6\n"

    assert read(machines).n == 3
    assert not read.warnings()
    assert read(machines, "route\nA-B").n == 3
    assert "row 4 ('C') sums the rows above it, and is kept" in read.warnings()


@pytest.mark.parametrize("header", ["Weight", "Cost / month", "Minutes per day", ""])
def test_numbers_left_beside_volumes_of_1_are_a_warning(read, header):
    routes = f"product,{header},route\nP,6,A-B-C\n"

    assert total(read(routes=routes, columns={"volume": ""})) == 2
    assert not read.warnings()
    assert total(read(routes=routes)) == 2
    assert f'--column "volume={header or "column B"}"' in read.warnings()


@pytest.mark.parametrize(
    "matrix",
    [
        "0,4,1,2\n4,0,7,0\n1,7,0,9\n2,0,9,0\n",
        "0,4,1,2\n4,0,7,0\n1,3,0,9\n2,5,1,0\n",
        ",4,1,2\n4,,7,0\n1,3,,9\n2,5,1,\n",
        "-,2,3,4\n2,-,7,0\n3,3,-,9\n4,5,1,-\n",
        "Flows\n0,1,2,3\n1,0,7,0\n2,3,0,9\n3,5,1,0\n",
    ],
)
@pytest.mark.parametrize("symmetric", [None, "once"])
def test_flows_are_never_taken_for_labels(read, matrix, symmetric):
    with pytest.raises(InputError, match="a matrix without labels"):
        read(NUMBERED, matrix, symmetric=symmetric)


def test_a_labelled_matrix_of_numbered_machines_is_read(read):
    assert total(read(NUMBERED, "0,1,2,3,4\n1,0,4,1,2\n2,0,0,7,0\n3,0,0,0,9\n4,0,0,0,0\n")) == 23
    assert total(read(NUMBERED, "From,4,1,2\n4,0,7,0\n1,3,0,9\n2,5,1,0\n")) == 25


def test_labels_that_could_be_flows_are_a_warning(read):
    assert total(read(NUMBERED, ",2,3,4\n2,,7,0\n3,3,,9\n4,5,1,\n")) == 25
    assert "row 1 is read as the machines' numbers" in read.warnings()


@pytest.mark.parametrize("between", [",,,\n", "", "\nDistances\n"])
def test_a_second_table_under_a_matrix_is_left_out_with_a_warning(read, between):
    assert total(read(routes=MATRIX + between + DISTANCES)) == 15
    assert "left out below the matrix" in read.warnings()


def test_distances_above_the_flows_are_refused_with_the_range_that_works(read):
    with pytest.raises(InputError, match="--route-range A6:D9"):
        read(routes=f"{DISTANCES}\n{MATRIX}")
    assert total(read(routes=f"{DISTANCES}\n{MATRIX}", route_range="A6:D9")) == 15


def test_ranges_pick_both_tables_from_one_sheet(read):
    beside = [[*a, "", *b] for a, b in zip(rows_of(MACHINES), rows_of(MATRIX), strict=True)]
    book = workbook(**{"My plant": beside})

    assert total(read(book, None, machine_range="A1:C4", route_range="'My plant'!E:H")) == 15
    with pytest.raises(InputError, match="written as B3:F20"):
        read(book, None, machine_range="A1")


def test_a_sheet_of_times_is_not_taken_for_the_routes(read, caplog):
    header = ["Job", "O1", "O2", "O3"]
    book = workbook(
        Minutes=[header, ["A", 30, 2, 4], ["B", 3, 45, 20], ["C", 50, 15, 25]],
        Routing=[header, ["A", 1, 2, 3], ["B", 4, 2, 1], ["C", 3, 1, 4]],
    )

    assert total(read(NUMBERED, book)) == 6
    assert "sheets skipped: 'Minutes'" in caplog.text


def test_totals_may_be_labelled_in_a_column_that_is_not_read(read):
    assert (
        read(
            "Asset,machine,width,length\n1,A,1,2\n2,B,3,4\n3,C,\uff15\uff0e\uff15,7\nTotal,,9.5,13\n"
        ).n
        == 3
    )


def test_a_misspelt_first_label_of_a_matrix_is_named(read):
    with pytest.raises(InputError, match="cell A2: unknown machine 'Aa'"):
        read(routes=MATRIX.replace("\nA,", "\nAa,"))


def test_columns_of_pins_and_neighbours(read):
    instance = read(
        "machine;width;length;Pinned row;End;x min;x max;Next to\n"
        "A;1;2;Row 2;;;;B and C\nB;3;4;;;2,5;9;A\nC;5;7;-;;;;\n",
    )

    assert set(instance.pins) == {Pin("A", row=2), Pin("B", x=(2.5, 9))}
    assert instance.neighbours == (("A", "B"), ("A", "C"))


@pytest.mark.parametrize(
    ("column", "cells", "message"),
    [
        ("Side", ["west", "middle", ""], "cell D3: 'middle' is none of left, right"),
        ("Next to", ["B", "Z", ""], "cell D3: unknown machine 'Z'"),
        ("Side", ["left", "left", "left"], "left end"),
        ("Pinned row", ["3", "", ""], "row must be from 1 to 2"),
    ],
)
def test_wrong_constraints_are_refused(read, column, cells, message):
    lines = zip(MACHINES.splitlines(), [column, *cells], strict=True)
    with pytest.raises(InputError, match=message):
        read("".join(f"{line},{cell}\n" for line, cell in lines))


@pytest.mark.parametrize(
    "today",
    [
        "Row,Position,Machine\n2,1,B\n1,20,A\n1,10,C\n",
        "Row;Machine\n1;C\n;A\n2;B\n",
        "Row,Machines\n1,C > A\n2,B\n",
        "Row 1,C,A\nRow 2,B\n",
        "Row 1: C, A\nRow 2: B\n",
        "Row 2,Row 1\nB,C\n,A\n",
        "As built\nC,A\nB\n",
    ],
)
def test_forms_of_todays_layout(read, today):
    assert read(current=today).current_layout == ((2, 0), (1,))


def test_todays_layout_in_the_machine_table(read):
    machines = "machine,width,length,Row,Position\nA,1,2,1,2\nB,3,4,2,1\nC,5,7,1,1\n"

    assert read(machines).current_layout == ((2, 0), (1,))


def test_a_faulty_layout_is_an_error_if_asked_for_and_else_a_warning(read):
    today = rows_of("Row,Machine\n1,A\n2,B")
    book = workbook(M=rows_of(MACHINES), R=rows_of(ROUTES), Today=today)

    assert read(book, None).current is None
    assert "the layout lacks 'C'" in read.warnings()
    with pytest.raises(InputError, match="the layout lacks 'C'"):
        read(book, None, current_sheet="Today")


def test_a_layout_of_another_number_of_rows_is_left_out_with_a_warning(read):
    assert read(current="Row 1,C,A\nRow 2,B\n", rows=3).current is None
    assert "it has 2 rows, but --rows is 3" in read.warnings()
