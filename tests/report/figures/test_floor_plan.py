import random
import shutil
import sys
import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from commands import HALL
from matplotlib.collections import LineCollection

from mrlp import (
    InputError,
    floor_plan_figure,
    generate,
    import_instance,
    load_instance,
    save_floor_plan,
    save_front,
    save_instance,
)
from mrlp.formats.floor_plan import plan_floor
from mrlp.problem.evaluation import evaluate_layout
from mrlp.problem.instance import DISTANCES, Clearance, Machine, Product
from mrlp.problem.layout import decode_keys, parse_layout
from mrlp.report.figures.floor_plan import draw_floor_plan

LAYOUT = "10-8-12 / 9-2-3 / 1-6-11-4-5-7"


def random_case(seed, distance):
    """With volumes, clearances, empty rows and gaps of 0 among the cases."""
    rng = random.Random(seed)
    made = generate(machines=9, products=5, rows=rng.randint(1, 5), seed=seed)
    pairs = rng.sample(list(combinations([machine.name for machine in made.machines], 2)), 15)
    instance = replace(
        made,
        distance=distance,
        objective=rng.choice(["both", "cost"]),
        row_gap=rng.choice([0, 1.5]),
        machine_gap=rng.choice([0, 7]),
        products=tuple(p._replace(volume=rng.uniform(0.1, 9)) for p in made.products),
        clearances=tuple(Clearance(*pair, rng.uniform(0, 30)) for pair in pairs),
    )
    return instance, decode_keys([1 + made.rows * rng.random() for _ in range(9)], made.rows)


def texts_of(svg):
    return [node.text for node in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("distance", DISTANCES)
def test_route_lengths_times_flows_add_up_to_the_cost(distance):
    for seed in range(60):
        instance, layout = random_case(seed, distance)
        plan, found = plan_floor(instance, layout), evaluate_layout(instance, layout)
        lengths = np.hypot(*(plan.routes.stretches[:, 2:4] - plan.routes.stretches[:, :2]).T)

        assert lengths @ plan.routes.stretches[:, 4] == pytest.approx(found.cost, rel=1e-10)
        assert plan.length * plan.width / plan.widening == pytest.approx(found.area)
        assert plan.widening == 1 or (distance, instance.objective) == ("horizontal", "cost")
        low, high = plan.machines[:, :2], plan.machines[:, :2] + plan.machines[:, 2:]
        assert (low > -1e-9).all() and (high < np.array([plan.length, plan.width]) + 1e-9).all()
        overlap = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
        assert (overlap > 1e-9).all(axis=2).sum() == instance.n  # each with itself alone


def test_the_papers_distance_leaves_the_difference_of_the_right_ends_uncharged():
    machines = Machine("a", 2, 6), Machine("b", 2, 4), Machine("c", 3, 6), Machine("d", 1, 2)
    instance = load_instance("tp1").override(
        machines=machines, products=(Product("p", ("b", "d"), 5),), rows=2, machine_gap=0, row_gap=1
    )
    plan = plan_floor(instance, ((0, 1), (2, 3)))

    along = [[8, 2.5, 10, 2.5, 5], [7, 6.5, 8, 6.5, 5]]
    assert plan.routes.stretches.tolist() == [*along, [10.5, 2.5, 10.5, 6.5, 5]]
    assert plan.routes.uncharged.tolist() == [[8, 6.5, 10, 6.5]]


def test_the_figure_draws_those_routes_to_scale():
    tp1 = load_instance("tp1")
    layout = parse_layout(LAYOUT, tp1)
    [axes] = draw_floor_plan(tp1, layout).axes
    routes = next(found for found in axes.collections if isinstance(found, LineCollection))
    lengths = [np.hypot(*(end - start)) for start, end in routes.get_segments()]

    assert lengths @ plan_floor(tp1, layout).routes.stretches[:, 4] == pytest.approx(464.56)
    assert axes.get_aspect() == 1


def test_names_stay_text_whatever_the_callers_settings(tmp_path):
    names = ["<script>", "=1+1", "a_b & 50%", "$x$", r"$\bad{$", "旋盤"]
    machines = tuple(Machine(name, 5, 5) for name in names)
    instance = load_instance("tp1").override(name="$y$", machines=machines, products=(), rows=2)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        before = dict(matplotlib.rcParams.copy())
        save_floor_plan(instance, "1-2-3 / 4-5-6", tmp_path / "plan.svg")
        assert dict(matplotlib.rcParams.copy()) == before

    assert {*names, "5×5"} <= set(texts_of(tmp_path / "plan.svg"))
    # Other tests' libraries load pyplot. A figure that it knew would open a window in a script.
    pyplot = sys.modules.get("matplotlib.pyplot")
    assert not (pyplot and pyplot.get_fignums())


@pytest.mark.parametrize(("kind", "start"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_formats(tmp_path, kind, start):
    save_floor_plan("tp1", LAYOUT, tmp_path / "new" / f"plan.{kind}")

    assert (tmp_path / "new" / f"plan.{kind}").read_bytes().startswith(start)


def test_published_points_are_drawn_for_tp1_alone(tmp_path):
    def texts(instance):
        save_front(instance, [(1700.0, 400.0, "")], tmp_path / "front.svg")
        return set(texts_of(tmp_path / "front.svg"))

    known = {"exact front", "published DE", "published harmony search"}
    assert known <= texts("tp1")
    assert not known & texts(load_instance("tp1", rows=4))
    assert "synth-tp2 (synthetic): Pareto front" in texts("synth-tp2")


def test_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"plan\.jpg: .* must end in \.png"):
        save_floor_plan("tp1", LAYOUT, tmp_path / "plan.jpg")
    with pytest.raises(InputError, match="at least one point"):
        save_front("tp1", [], tmp_path / "front.png")


@pytest.mark.parametrize("distance", ["paper", "perimeter"])
def test_flows_keep_half_an_aisle_away_from_every_machine(distance):
    for seed in range(30):
        instance, layout = random_case(seed, distance)
        plan = plan_floor(instance.override(row_gap=2), layout)
        lines = np.r_[plan.routes.stretches, plan.routes.links]
        start, end = (
            np.minimum(lines[:, :2], lines[:, 2:4]),
            np.maximum(lines[:, :2], lines[:, 2:4]),
        )
        low, high = plan.machines[:, :2], plan.machines[:, :2] + plan.machines[:, 2:]
        apart = np.maximum(start[:, None] - high, low - end[:, None]).max(axis=2)

        assert apart.min() > 1 - 1e-9


def test_a_plan_names_every_machine_the_unit_the_hall_and_what_is_broken():
    hall = import_instance(HALL, rows=4, machine_gap=1.2, row_gap=3)
    figure = floor_plan_figure(hall.override(max_length=50), "current")
    on_machines = {" ".join(text.get_text().split()) for text in figure.axes[0].texts}
    around = "\n".join(text.get_text() for text in figure.texts)

    assert "#14" in on_machines
    for number, (name, width, length) in enumerate(hall.machines, 1):
        written = {name, f"{name} {length:g}×{width:g}"} & on_machines
        assert written or (f"#{number}" in on_machines and f"#{number} {name}" in around)
    assert figure.axes[0].get_xlabel() == "Length 51.00 m"
    legend = {text.get_text() for text in figure.legends[0].texts}
    assert {"pinned", "neighbours", "hall, 50 × 32 m"} <= legend
    assert "Infeasible: the floor is 51 long, but at most 50 is allowed." in around


def test_every_path_may_start_with_a_tilde(here, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(here / "home"))
    save_instance(load_instance("tp1"), "~/copy.toml")
    save_floor_plan("~/copy.toml", LAYOUT, "~/plan.csv")
    save_front("~/copy.toml", [(1647.5091, 464.56, LAYOUT)], "~/front.html")
    shutil.copy(HALL, here / "home")

    assert import_instance("~/hall.xlsx", rows=4).n == 28
    assert [path.name for path in here.iterdir()] == ["home"]
    assert len(list((here / "home").iterdir())) == 4
