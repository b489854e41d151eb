"""Spaces, turns, the hall, moves and further objectives, against values worked out by hand."""

import math
import pickle
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problem.strategies import instances, layouts

from mrlp import InputError, Instance, Machine, evaluate, load_instance
from mrlp.formats.native import format_native, parse_native
from mrlp.problem.floor import Floor, layout_at
from mrlp.problem.layout import SpacedLayout, by_name, format_layout, parse_layout

SAW, PRESS = Machine("Saw", 2, 4, 100, turnable=True), Machine("Press", 3, 2, 900, clearance=1.5)
WELD, PAINT = Machine("Weld", 2, 2, 30, clearance=0.5), Machine("Paint", 1, 6, 4)
# Centres: Saw (3, 2), Press (7.5, 2), Weld (1, 8.5), Paint (9, 8.5).
TODAY = "[1], Saw, [0], Press / Weld, [3], Paint"
SHOP = Instance(
    name="shop",
    rows=2,
    machines=(SAW, PRESS, WELD, PAINT),
    flows=[("Saw", "Press", 2), ("Press", "Paint", 1)],
    closeness=[("Weld", "Paint", -10), ("Paint", "Weld", 4)],
    machine_gap=1,
    distance="rectilinear",
    spaces=True,
    max_length=30,
    bands=[(0, 4), (7, 10)],
    current=TODAY,
)


def with_machine(machine, instance=SHOP, **changes):
    machines = [m._replace(**changes) if m.name == machine.name else m for m in instance.machines]
    return instance.override(machines=machines)


def test_coordinates_and_objectives():
    found = evaluate(SHOP.override(objectives=["closeness", "moving"]), "current")

    assert [(m.x, m.y) for m in found.machines] == [(3, 2), (7.5, 2), (1, 8.5), (9, 8.5)]
    assert (found.length, found.width, found.cost) == (12, 10, 2 * 4.5 + 1.5 + 6.5)
    assert found.objectives == {"closeness": -6 * 8, "moving": 0}
    assert found.feasible


def test_own_clearances_add_up_and_never_narrow_the_gap():
    assert [SHOP.gap(0, 3), SHOP.gap(2, 3), SHOP.gap(0, 1), SHOP.gap(1, 2)] == [1, 1, 1.5, 2]
    assert SHOP.override(clearances=[("Press", "Weld", 3)]).gap(1, 2) == 5


def test_a_machine_that_turns_on_the_spot_has_moved_and_its_neighbour_has_not():
    found = evaluate(SHOP, "[2]-1*-[1]-2 / 3-[3]-4")

    assert found.machines[0][2:] == (3, 2, 2, 4)
    assert [(move.machine, move.turned, move.cost) for move in found.change.moves] == [
        ("Saw", True, 100)
    ]
    assert found.value("moving") == 100


@pytest.mark.parametrize(
    ("lengths", "layout", "moved"),
    [((7, 7, 9, 4), "2-3-4-1", ("M2", "M3", "M4", "M1")), ((3, 4, 3), "3-2-1", ("M3", "M1"))],
)
def test_sliding_is_moving_and_staying_is_not(lengths, layout, moved):
    machines = [(f"M{k}", 2, length) for k, length in enumerate(lengths, 1)]
    today = "-".join(name for name, *_ in machines)
    shop = Instance(name="row", rows=1, machines=machines, machine_gap=1, current=today)

    assert evaluate(shop, layout).change.other_order == moved


def test_moves_share_out_the_saving_and_pay_back():
    change = evaluate(SHOP, "[2], Saw, [0.5], Press / Weld, [3], Paint").change

    # Saw and Press part by 0.5, on a flow of 2; Press comes 1.5 nearer to Paint.
    assert [(move.machine, move.saving) for move in change.moves] == [("Press", 1), ("Saw", -0.5)]
    assert change.payback(unit_cost=4000) == pytest.approx((2000, 0.5))
    assert evaluate(SHOP, "Saw, [1], Press / Weld, [3], Paint").change.payback(1).years is None


@pytest.mark.parametrize(
    ("instance", "layout", "broken"),
    [
        (SHOP, "2 / 1*-3-4", ("bands", ("Saw",), 1)),
        (SHOP.override(blocked=[((4, 6.5), (2.5, 5))]), TODAY, ("blocked", ("Saw",), 1)),
        (
            SHOP.override(apart=[("Paint", "Saw", 6)]),
            TODAY,
            ("apart", ("Saw", "Paint"), 6 - math.hypot(1, 5)),
        ),
        (SHOP.override(max_moved=1), "1-2 / 3-[3]-4", ("max_moved", ("Saw", "Press"), 3.5)),
        (with_machine(PAINT, fixed=True), "[1]-1-2 / 3-4", ("fixed", ("Paint",), 3)),
        (with_machine(SAW, fixed=True), "[2]-1*-2 / 3-4", ("fixed", ("Saw",), 3.5)),
    ],
)
def test_each_violation_is_named_and_sized(instance, layout, broken):
    [found] = evaluate(instance, layout).violations

    assert (found.constraint, found.machines, found.size) == broken
    assert instance.constrained and not evaluate(instance.unconstrained(), TODAY).violations


def test_the_id_holds_what_decides_results_and_nothing_else():
    other_today = "1-2 / 3-4"
    moving = SHOP.override(objectives=["moving", "cost"])
    same = [
        SHOP.override(current=other_today),
        SHOP.override(closeness=[]),
        SHOP.override(objectives=["cost", "area"]),
        with_machine(SAW, moving_cost=1),
    ]
    different = [
        SHOP,
        moving,
        moving.override(current=other_today),
        with_machine(SAW, moving, moving_cost=1),
        SHOP.override(objectives=["closeness"]),
        SHOP.override(objectives=["closeness"], closeness=[("Saw", "Weld", 1)]),
        SHOP.override(spaces=False, current=other_today),
        SHOP.override(bands=[(0, 4), (7, 11)]),
        SHOP.override(blocked=[((0, 1), (0, 1))]),
        SHOP.override(apart=[("Saw", "Weld", 1)]),
        SHOP.override(max_moved=0),
        SHOP.override(max_moved=1),
        SHOP.override(max_moved=1, current=other_today),
        with_machine(WELD, fixed=True),
        with_machine(WELD, turnable=True),
        with_machine(WELD, clearance=0.6),
    ]

    assert {instance.id for instance in same} == {SHOP.id}
    assert len({instance.id for instance in different}) == len(different)
    assert moving.override(max_moved=1).plant_id == SHOP.override(objective="cost").plant_id
    for instance in different:
        assert parse_native(format_native(instance), "") == instance
        assert pickle.loads(pickle.dumps(replace(instance))) == instance


def test_a_machine_unpacks_into_three_values_and_compares_by_all():
    assert tuple(SAW) == ("Saw", 2, 4) and SAW._replace(fixed=True) != SAW
    assert replace(SHOP.override(objectives=["moving"]), objective="cost").objectives.single


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(st.data(), instances(names=st.text("ab[]*/1 -", min_size=1, max_size=4).filter(str.strip)))
def test_a_layout_survives_its_text_and_its_centres(data, instance):
    machines = [machine._replace(turnable=True) for machine in instance.machines]
    instance = instance.override(spaces=True, machines=machines)
    machine = st.integers(0, instance.n - 1)
    spaces = data.draw(st.dictionaries(machine, st.floats(1e-7, 1e3)))
    layout = SpacedLayout(data.draw(layouts(instance)), spaces, data.draw(st.sets(machine)))
    text = format_layout(layout)
    instance = instance.override(current=text)

    assert parse_layout(by_name(instance, text), instance) == layout
    again = layout_at(instance, layout, Floor(instance, layout).x, layout.turned)
    assert not evaluate(instance, format_layout(again)).change.moved


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("1-2-[3] / 3-4", "row 1: a space must stand before a machine"),
        ("1-2 / [-1]-3-4", "row 2: a space must be 0 or more"),
        ("[1,5]-1-2 / 3-4", r"'\[1,5\]' is not a space such as \[1.5\]"),
        ("[nan]-1-2 / 3-4", "a space must be a number"),
        ("1-2* / 3-4", r"2 \('Press'\) is not turnable"),
        ("*1-2 / 3-4", "a star must follow"),
    ],
)
def test_wrong_marks_are_refused(layout, message):
    with pytest.raises(InputError, match=message):
        evaluate(SHOP, layout)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spaces": False}, r"current: .* \[1\] needs `spaces = true`"),
        ({"bands": [(0, 4)]}, "bands: there are 1, but rows is 2"),
        ({"bands": [(0, 4), (3, 7)]}, "entry 2: it starts at 3, but the one before ends at 4"),
        ({"bands": [(0, 2), (3, 5)]}, "'Press' is 3 wide, but the widest band only 2"),
        ({"max_width": 9}, "the last band ends at 10, but max_width is 9"),
        ({"blocked": [((2, 1), (0, 1))]}, "blocked, entry 1: x must give the lower bound first"),
        ({"apart": [("Saw", "Saw", 1)]}, "'Saw' is paired with itself"),
        ({"max_moved": -1}, "max_moved must be a whole number"),
        ({"max_moved": 1, "current": None}, "max_moved needs today's layout"),
        ({"max_moved": 0, "max_length": 11}, "max_moved is 0, but today's layout breaks"),
        ({"objectives": ["moving"], "current": None}, "moving needs today's layout"),
        ({"objectives": ["closeness"], "closeness": ()}, "closeness needs weights"),
        ({"objectives": ["closeness"], "max_length": None}, "without end; give max_length"),
        ({"objectives": ["area", "cost", "moving"]}, "give one or two, not 3"),
        ({"objectives": ["closenes"]}, "did you mean 'closeness'"),
    ],
)
def test_contradictory_keys_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_instance(replace(SHOP, **changes))


def test_what_is_fixed_must_keep_the_other_constraints():
    fixed = with_machine(SAW, fixed=True)

    with pytest.raises(InputError, match="'Saw' is fixed in row 1 at x = 3, but pins"):
        load_instance(fixed.override(pins=[("Saw", 2)]))
    with pytest.raises(InputError, match="breaks blocked: Saw overlaps"):
        load_instance(fixed.override(blocked=[((0, 2), (0, 2))]))


def test_spaces_and_turns_make_possible_what_packed_rows_cannot_do():
    far_left = SHOP.override(pins=[("Saw", 1, "left", (10, 12))])
    narrow = Instance(name="narrow", rows=1, machines=[SAW], max_length=2)

    assert evaluate(load_instance(far_left), "[9]-1-2 / 3-4").feasible
    assert evaluate(load_instance(narrow), "1*").feasible


def test_an_instance_file_names_no_code():
    text = 'objectives = ["mine:noise"]\nrows = 1\nmachines = [{name="A", width=1, length=1}]'

    with pytest.raises(InputError, match="an instance file runs no code"):
        parse_native(text, "shop")
