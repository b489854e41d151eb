"""Objectives and moves, through `evaluate` and the files that it writes."""

import csv
import json
from pathlib import Path

import ezdxf
import pytest
from cli.test_solving import run
from commands import REPOSITORY
from formats.test_dxf import box, drawn, on_layer
from problem.test_shop import PAINT, with_machine
from test_docs import follow

import mrlp
from mrlp.formats.native import format_native, parse_stored
from mrlp.report.layouts.saving import moves_figure
from mrlp.search.own_objectives import with_objectives

HALL = with_machine(PAINT, fixed=True).override(blocked=[((20, 21), (1, 2))], max_moved=2)
PLAN = "[4.5], Saw*, Press / Weld, [3], Paint"  # Saw's centre goes to 5.5, and Press's to 9
OWN = """\
def spread(floor):
    print("hello")
    return floor.x.max() - floor.flows[1, 0] * floor.row[3] - floor.length[0]

def broken(floor):
    here = floor.x[0]
    return {}[here]

def undefined(floor):
    return floor.x[0] * float("nan")
"""


@pytest.fixture(autouse=True)
def files(here):
    mrlp.save_instance(HALL, "shop.toml")
    Path("own_sample.py").write_text(OWN)


def test_the_list_of_moves_and_the_payback():
    options = ["--unit-cost", "1000", "--moves", "moves.csv"]
    text = run("evaluate", "shop.toml", PLAN, *options)
    found = json.loads(run("evaluate", "shop.toml", PLAN, *options, "--json"))
    lines = list(csv.reader(Path("moves.csv").read_text().splitlines()))

    assert "Moving Press brings 71% of the saving" in text
    assert "cost 1,000.00, save 3,500.00 a year, and pay back in 3.4 months" in text
    assert (found["moved"], found["moving"]) == (2, 1000)
    assert found["payback_years"] == pytest.approx(1000 / 3500)
    assert [move["after"]["x"] for move in found["moves"]] == [9, 5.5]
    assert lines[2] == ["2", "Saw", "1", "3", "2", "1", "5.5", "2", "90", "100", "1", ""]


def test_drawings_show_the_hall_and_the_moves(tmp_path):
    drawing, figure = drawn(HALL, PLAN, tmp_path), moves_figure(HALL, PLAN)

    assert [box(band) for band in on_layer(drawing, "BANDS")] == [(0, 0, 30, 4), (0, 7, 30, 10)]
    assert box(on_layer(drawing, "BLOCKED")[0]) == (20, 1, 21, 2)
    assert box(on_layer(drawing, "MACHINES")[0]) == (4.5, 0, 6.5, 4)
    assert box(on_layer(drawing, "MOVES")[0]) == (1, 1, 5, 3)
    assert len(on_layer(drawing, "FIXED")) == 1 and "FIXED" in drawing.layers
    before, after = ({t.get_text(): t.get_position() for t in axes.texts} for axes in figure.axes)
    assert (before["2"], after["2"]) == ((5, 3), (6.5, 4))
    legend = {text.get_text() for text in figure.legends[0].texts}
    assert legend >= {"fixed", "moves", "blocked", "band of a row", "turned by 90°"}


def test_a_long_name_is_cut_into_strings_that_dxf_allows(tmp_path):
    instance = mrlp.Instance(name="one", rows=1, machines=[("机" * 200, 1, 1)])
    [outline] = on_layer(drawn(instance, "1", tmp_path), "MACHINES")
    parts = [value for code, value in outline.get_xdata("MRLP") if code == 1000]

    assert "".join(parts) == "机" * 200 and max(len(part.encode()) for part in parts) <= 255


def test_an_own_objective_sees_the_floor():
    found = run("evaluate", "shop.toml", PLAN, "--objectives", "own_sample:spread,moving", "--json")

    assert json.loads(found)["objectives"] == {"own_sample:spread": 9 - 2 * 2 - 2, "moving": 1000}


@pytest.mark.parametrize(
    ("name", "problem"), [("broken", r"7\) raised KeyError"), ("undefined", r"9\) returned nan")]
)
def test_a_failing_objective_gives_the_line_and_the_layout(name, problem):
    instance = with_objectives(HALL, [f"own_sample:{name}"])

    with pytest.raises(mrlp.InputError, match=rf"own_sample.py, line {problem}.* \[4.5\]-1\*-2 / "):
        mrlp.evaluate(instance, PLAN).value(f"own_sample:{name}")


def test_an_edit_makes_another_instance_and_a_stored_one_holds_no_code():
    first = with_objectives(HALL, ["own_sample:spread", "cost"])
    Path("own_sample.py").write_text(OWN.replace("max", "min"))
    edited = with_objectives(HALL, ["own_sample:spread", "cost"])
    stored = parse_stored(format_native(first), "")

    assert stored.id == first.id != edited.id
    assert [mrlp.evaluate(each, PLAN).value("own_sample:spread") for each in (first, edited)] == [
        3,
        -5,
    ]
    assert stored.functions[0].code is None


def test_other_rows_say_that_they_drop_todays_layout(caplog):
    shop = with_machine(PAINT, fixed=True).override(bands=[])

    assert not shop.override(rows=3).fixed and "only pins keep 'Paint'" in caplog.text
    with pytest.raises(mrlp.InputError, match=r"--rows .* drops today's layout"):
        mrlp.evaluate(mrlp.load_instance(shop, rows=3), "current")
    with pytest.raises(mrlp.InputError, match="today's layout has 2, and moves are counted from"):
        mrlp.load_instance(shop.override(max_moved=1), rows=3)


def test_the_page_on_the_model():
    follow(REPOSITORY / "docs/model.md")

    assert Path("mine.py").exists()


@pytest.mark.slow
def test_the_tutorial_on_a_shop_that_stands():
    follow(REPOSITORY / "docs/shop.md")

    moves = list(csv.DictReader(Path("moves.csv").read_text().splitlines()))
    today = mrlp.evaluate("plant.toml", "current")
    assert 0 < len(moves) <= 10 and Path("moves.png").exists()
    assert not {"Goods-in", "Shipping", "Press 400 t"} & {move["machine"] for move in moves}
    assert sum(float(move["handling_saved"]) for move in moves) > 0.2 * today.cost
    assert not on_layer(ezdxf.readfile("plan.dxf"), "NOTES").query('*[text ? "Infeasible.*"]')
