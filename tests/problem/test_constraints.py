"""What each constraint means, and which ones cannot be kept together."""

from dataclasses import asdict

import pytest
from hypothesis import given, settings
from problem.strategies import all_layouts, constrained_instances

from mrlp import InputError, evaluate, load_instance
from mrlp.formats.native import format_native, parse_native
from mrlp.problem.constraints import violations
from mrlp.problem.generator import constrain, generate
from mrlp.problem.instance import Flow, Instance, Machine, Pin

repeatable = settings(derandomize=True, deadline=None, database=None, max_examples=60)
SHOP = Instance(
    name="shop",
    rows=2,
    machine_gap=1,
    row_gap=2,
    machines=(Machine("A", 1, 2), Machine("B", 2, 4), Machine("C", 3, 6), Machine("D", 4, 4)),
    flows=(Flow("A", "C", 1),),
)
LAYOUT = "A, B, C / D"  # midpoints 1, 5, 11 and 2; the floor is 14 by 9; the mean length is 4


@pytest.mark.parametrize(
    ("constraint", "size", "message"),
    [
        ({"max_length": 13}, 1, "max_length: the floor is 14 long, but at most 13 is allowed"),
        ({"max_width": 8.5}, 0.5, "max_width: the floor is 9 wide, but at most 8.5 is allowed"),
        ({"pins": (Pin("B", row=2),)}, 4, "pins: B is in row 1, but is pinned to row 2"),
        ({"pins": (Pin("B", end="left"),)}, 7, "pins: B is not at the left end of its row"),
        ({"pins": (Pin("B", end="right"),)}, 11, "pins: B is not at the right end of its row"),
        ({"pins": (Pin("B", x=(7, 8)),)}, 2, "pins: B has its midpoint at x = 5, outside 7 to 8"),
        ({"neighbours": (("C", "A"),)}, 10, "neighbours: A and C are not side by side"),
        ({"neighbours": (("A", "D"),)}, 8, "neighbours: A and D are not side by side"),
    ],
)
def test_each_violation_is_named_and_sized(constraint, size, message):
    found = evaluate(SHOP.override(**constraint), LAYOUT)

    assert not found.feasible
    assert [(violation.size, str(violation)) for violation in found.violations] == [(size, message)]


def test_bounds_hold_with_equality_despite_rounding():
    machines = Machine("A", 0.1, 0.1), Machine("B", 0.1, 0.2), Machine("C", 0.2, 0.1)
    pins = (Pin("B", 1, "right", (0.2, 0.2)),)
    instance = Instance(
        name="x", rows=2, machines=machines, max_length=0.3, max_width=0.3, pins=pins
    )

    assert evaluate(instance, "A, B / C").length > 0.3
    assert evaluate(instance, "A, B / C").feasible
    assert not evaluate(instance.override(max_length=0.2999999), "A, B / C").feasible


def test_the_id_follows_the_constraints_and_not_their_spelling():
    one = SHOP.override(max_length=14, neighbours=(("A", "B"),), pins=(Pin("A", 1, "left"),))
    pins = Pin("A", end="left"), Pin("A", row=1)
    same = SHOP.override(max_length=14.0, neighbours=(("B", "A"), ("A", "B")), pins=pins)
    others = [{"max_width": 14}, {"max_length": 14}, {"pins": pins[:1]}, {"pins": pins[1:]}]

    assert one.id == same.id
    assert len({SHOP.id, one.id, *(SHOP.override(**other).id for other in others)}) == 6
    assert one.unconstrained().override(current=LAYOUT, unit="m").id == SHOP.id
    assert load_instance("tp1").id == "06179538a03c1c83"  # as in tests/compatibility


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"max_length": 5}, "'C' is 6 long, but max_length is 5"),
        ({"max_width": 3}, "'D' is 4 wide, but max_width is 3"),
        ({"max_length": 8}, "at least 9 long, but max_length is 8"),
        ({"max_length": 9, "max_width": 8}, "at least 9 wide with max_length 9, but max_width"),
        ({"pins": (Pin("A", 1), Pin("A", 2))}, "'A' is pinned to row 1 and to row 2"),
        ({"pins": (Pin("A", 3),)}, "entry 1 .*'A'.*: row must be from 1 to 2"),
        ({"pins": (Pin("A"),)}, "it pins nothing"),
        ({"pins": (Pin("A", x=(3, 2)),)}, "lower bound first"),
        ({"pins": ("A",)}, "pins, entry 1: .A. is not a Pin"),
        ({"pins": (Pin("A", 1, "left"), Pin("B", 1, "left"))}, "'A', 'B' must stand in row 1"),
        ({"pins": tuple(Pin(m, end="right") for m in "ABC")}, "'A', 'B', 'C' at the right end"),
        ({"pins": (Pin("C", x=(0, 2)),)}, "'C'.* passes the floor's left edge"),
        ({"pins": (Pin("C", x=(9, 20)),), "max_length": 11}, "'C'.* max_length is 11"),
        ({"pins": (Pin("C", None, "left", (4, 5)),)}, "'C'.* also at the left end"),
        ({"pins": (Pin("B", 1, x=(3, 4)), Pin("C", 1, x=(3, 5)))}, "'B', 'C'.* overlap"),
        (
            {"pins": (Pin("A", 1, "left"), Pin("A", 1, "right"), Pin("B", 1))},
            "'B' must stand there",
        ),
        ({"pins": tuple(Pin(m, 1) for m in "ABCD"), "empty_rows": False}, "empty_rows is false"),
        ({"neighbours": (("A", "B"), ("A", "C"), ("A", "D"))}, "'A' has two sides"),
        ({"neighbours": (("A", "B"), ("B", "C"), ("C", "A"))}, "'A', 'B', 'C' form a ring"),
        ({"neighbours": (("A", "A"),)}, "'A' cannot be its own neighbour"),
        ({"neighbours": (("C", "D"),), "max_length": 10}, "'C', 'D' .* need a length of 11"),
        (
            {"neighbours": (("A", "B"), ("B", "C")), "pins": (Pin("A", 1), Pin("C", 2))},
            "'A', 'C' in one row, but pins in different rows",
        ),
        (
            {"neighbours": (("A", "B"), ("B", "C")), "pins": (Pin("B", end="left"),)},
            "'B' at an end of its row, but it has two neighbours",
        ),
        (
            {"neighbours": (("A", "B"),), "pins": (Pin("A", end="left"), Pin("B", x=(9, 12)))},
            "'A', 'B' are neighbours, but .* too far apart",
        ),
    ],
)
def test_plain_contradictions_are_refused_by_name(constraints, message):
    with pytest.raises(InputError, match=message):
        load_instance(SHOP.override(**constraints))


@repeatable
@given(constrained_instances(max_machines=4))
def test_satisfiable_constraints_are_accepted_and_saved(instance):
    assert any(not violations(instance, layout) for layout in all_layouts(instance))
    assert load_instance(parse_native(format_native(instance), "")) == instance


def test_a_layout_says_what_it_saves_and_moves():
    today = SHOP.override(current=LAYOUT)

    assert evaluate(SHOP, LAYOUT).change is None
    assert asdict(evaluate(today, "C, A / D, B").change) == {
        "area_saved": pytest.approx(1 - 81 / 126),
        "cost_saved": 0.5,
        "other_row": ("B",),
        "other_order": ("C", "A"),
    }
    assert evaluate(today, "B, C, A / D").change.other_order == ("B", "C", "A")  # all slide
    assert today.override(rows=3).current is None
    with pytest.raises(InputError, match=r"current: .* missing machine 4 \('D'\)"):
        SHOP.override(current="A, B / C")


@pytest.mark.parametrize(("machines", "rows"), [(2, 2), (5, 5), (20, 3), (200, 12)])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_hidden_layout_keeps_the_generated_constraints(machines, rows, seed):
    plant = generate(machines=machines, products=2, rows=rows).override(empty_rows=False)
    instance, hidden = constrain(plant, seed=seed, slack=0)
    assert instance.pins
    assert not violations(instance, hidden)


def test_a_notebook_shows_an_evaluation_with_names_as_text():
    machines = (Machine("<b>", 1, 2), *SHOP.machines)
    shown = evaluate(SHOP.override(machines=machines, pins=(Pin("<b>", row=2),)), "1-2-3 / 4-5")

    assert "&lt;b&gt; is in row 1" in shown._repr_html_()
