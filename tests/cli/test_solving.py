"""What `mrlp solve` and `mrlp evaluate` print and write."""

import csv
import json
import re
from pathlib import Path

import pytest
from commands import HALL, started
from typer.testing import CliRunner

import mrlp
from mrlp.cli.app import app
from mrlp.problem.instance import Pin

pytestmark = pytest.mark.usefixtures("here")
DE = ["--algorithm", "de", "--evaluations", "20000"]


@pytest.fixture
def hall(here):
    instance = mrlp.import_instance(HALL, rows=4, machine_gap=1.2, row_gap=3, distance="perimeter")
    mrlp.save_instance(instance, "hall.toml")
    return instance


def run(*arguments, columns=None, fails=False):
    done = CliRunner().invoke(app, arguments, env={"COLUMNS": columns}, catch_exceptions=fails)
    assert isinstance(done.exception, mrlp.MrlpError) == fails
    return done.stdout


def test_json_gives_each_points_size_and_savings_and_one_knee(hall):
    found = json.loads(run("solve", "hall.toml", *DE, "--start", "current", "--json"))
    today = found["current"]

    assert found["feasible"] and not found["violations"]
    assert sum(point["knee"] for point in found["front"]) == 1
    for point in found["front"]:
        again = json.loads(run("evaluate", "hall.toml", point["by_name"], "--json"))
        assert again["feasible"]
        for key in ("area", "cost", "length", "width", "area_saved", "cost_saved"):
            assert point[key] == pytest.approx(again[key])
        assert point["cost_saved"] == pytest.approx(1 - point["cost"] / today["cost"])
        rows = zip(again["machines"], today["machines"], strict=True)
        assert set(point["other_row"]) == {a["name"] for a, b in rows if a["row"] != b["row"]}


def test_evaluate_names_what_is_broken(hall):
    found = json.loads(run("evaluate", "hall.toml", "current", "--max-length", "50", "--json"))

    assert not found["feasible"]
    assert [violation["constraint"] for violation in found["violations"]] == ["max_length"]
    assert found["machines"][0] == {
        "name": "Goods-in",
        "row": 1,
        "x": 5,
        "y": 3,
        "length": 10,
        "width": 6,
    }
    assert "51 long, but at most 50" in run(
        "evaluate", "hall.toml", "current", "--max-length", "50"
    )


@pytest.mark.parametrize(("point", "place"), [("smallest", 0), ("2", 1), ("cheapest", -1)])
def test_the_chosen_point_is_saved_and_its_file_named(point, place):
    front = mrlp.solve("tp1", algorithm="de", evaluations=20000).front
    printed = run("solve", "tp1", *DE, "--point", point, "--floor-plan", "plan.csv")
    lines = csv.DictReader(Path("plan.csv").read_text().splitlines())

    assert [line["number"] for line in lines] == re.findall(r"\d+", front[place].layout)
    assert f"Wrote plan.csv (layout {place % len(front) + 1})" in printed
    [marked] = [line for line in printed.splitlines() if " knee " in line]
    [knee] = [point for point in mrlp.describe_front("tp1", front) if point.knee]
    assert marked.endswith(knee.layout)


def test_lines_break_between_machines_and_read_back():
    front = mrlp.solve("synth-tp12", algorithm="de", evaluations=20000).front
    printed = run("solve", "synth-tp12", *DE, columns="60")
    listed = "\n" + printed.split("\n\n")[1]
    layouts = re.split(r"\n +\d+  ", listed)[1:]

    assert max(map(len, printed.splitlines())) < 60
    assert [mrlp.evaluate("synth-tp12", text).cost for text in layouts] == pytest.approx(
        [point.cost for point in front]
    )


def test_it_says_whether_the_front_was_still_improving():
    mrlp.save_instance(mrlp.generate(machines=4, products=3, rows=2), "tiny.toml")

    assert "still improving" in run("solve", "synth-tp12", *DE)
    assert "hardly improved" in run("solve", "tiny.toml", *DE)


def test_a_long_search_says_at_once_how_long_it_will_take():
    with started("solve", "tp1", "--evaluations", "1e10") as process:
        assert re.fullmatch(
            r"This search will take about \d+ minutes.\n", process.stderr.readline()
        )


def test_with_nothing_feasible_the_nearest_is_shown_but_not_handed_over(here):
    # Three machines of length 2 need two in one row, which no bound before the search shows.
    machines = tuple(mrlp.problem.instance.Machine(name, 1, 2) for name in ("Saw", "Mill", "Oven"))
    tight = mrlp.Instance(
        name="tight", rows=2, machines=machines, max_length=3, pins=(Pin("Saw", row=1),)
    )
    mrlp.save_instance(tight, "tight.toml")
    options = ["solve", "tight.toml", *DE, "--floor-plan", "plan.dxf"]
    printed = run(*options, "--report", "page.html", fails=True)
    found = json.loads(run(*options, "--json", fails=True))

    for text in ("No layout was found", "The nearest: ", "Saw", "4 long, but at most 3"):
        assert text in printed
    assert (found["feasible"], found["front"], len(found["violations"])) == (False, [], 1)
    assert "4 long, but at most 3" in Path("page.html").read_text("utf-8")
    assert not Path("plan.dxf").exists()


def test_a_folder_gives_the_same_front_again():
    first, again = (json.loads(run("solve", "tp1", *DE, "--out", "kept", "--json")) for _ in "12")

    assert first == again  # with its seconds, so it was not searched for twice
    assert first["front"] == json.loads(run("solve", "tp1", *DE, "--json"))["front"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--report", "page.pdf"], "must end in .html"),
        (["--floor-plan", "plan.dwg"], "must end in .png, .svg, .pdf, .dxf or .csv"),
        (["--point", "0"], "--point takes knee"),
        (["--start", "current"], "has no current layout"),
        (["--max-length", "5"], "the constraints cannot be met"),
    ],
)
def test_wrong_options_are_refused_before_the_search(options, message, here):
    with pytest.raises(mrlp.InputError, match=message):
        run("solve", "tp1", "--seconds", "1000", *options)
    assert not list(here.iterdir())


def test_other_rows_are_named_as_what_drops_the_start(hall):
    with pytest.raises(mrlp.InputError, match=r"^--rows 5 drops today's layout"):
        run("solve", "hall.toml", "--rows", "5", "--start", "current")
