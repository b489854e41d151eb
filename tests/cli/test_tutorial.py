"""The tutorial, followed as a reader would."""

import csv
from pathlib import Path

import ezdxf
import pytest
from commands import REPOSITORY
from formats.test_dxf import area_and_cost
from test_docs import follow

import mrlp
from mrlp.problem.floor import Floor, layout_at
from mrlp.problem.layout import format_layout

TUTORIAL = REPOSITORY / "docs" / "tutorial.md"


def test_three_commands_take_the_workbook_to_a_drawing(here):
    first_part = TUTORIAL.read_text("utf-8").partition("## Go on")[0]
    assert first_part.count("\nmrlp ") == 3
    Path("page.md").write_text(first_part, "utf-8")
    follow(Path("page.md"))

    hall, drawing = mrlp.load_instance("hall.toml"), ezdxf.readfile("plan.dxf")
    lines = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    rows = [[line["name"] for line in lines if line["row"] == row] for row in "1234"]
    number = {machine.name: m for m, machine in enumerate(hall.machines)}
    x = {number[line["name"]]: float(line["x"]) for line in lines}
    layout = layout_at(hall, [[number[name] for name in row] for row in rows], x)
    found = mrlp.evaluate(hall, format_layout(layout))

    assert not drawing.audit().has_errors
    assert area_and_cost(drawing, hall) == pytest.approx((found.area, found.cost))
    assert found.length <= 60 and found.width <= 32
    assert "Goods-in" in [row[0] for row in rows] and "Shipping" in [row[-1] for row in rows]
    assert abs(rows[1].index("Hardening furnace") - rows[1].index("Quench tank")) == 1
    [furnace] = hall.fixed
    assert x[furnace] == pytest.approx(Floor(hall, hall.current_layout).x[furnace])
    assert found.change.area_saved > 0 and found.change.cost_saved > 0
    assert "Against today" in Path("front.html").read_text("utf-8")


@pytest.mark.slow
def test_the_whole_page(here):
    follow(TUTORIAL)

    assert len(mrlp.load_results("results/rows").runs) == 32
    assert Path("cheapest.png").exists()
