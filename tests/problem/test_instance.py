"""Instances that are built in Python."""

import numpy as np
import pytest

from mrlp.errors import InputError
from mrlp.problem.instance import Flow, Instance, Machine, Pin, Product

MACHINES = (Machine("A", 1, 2), Machine("B", 2, 0.7))


def test_plain_tuples_and_lists_stand_for_named_tuples():
    named = Instance(
        name="a",
        rows=1,
        machines=MACHINES,
        products=(Product("P", ("A", "B")),),
        flows=(Flow("A", "B", 3),),
        pins=(Pin("A", 1, None, (0, 9)),),
        neighbours=(("A", "B"),),
    )

    plain = Instance(
        name="a",
        rows=1,
        machines=[("A", np.int64(1), 2), ["B", 2, np.float32(0.7)]],
        products=[("P", ["A", "B"])],
        flows=[("A", "B", 3)],
        pins=[("A", 1, None, [0, 9])],
        neighbours=[["A", "B"]],
    )

    assert (plain, hash(plain), plain.id) == (named, hash(named), named.id)
    assert (plain.machines[1].length, plain.flows[0].amount) == (0.7, 3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"machines": [("A", 1)]}, r"machines, entry 1: .* not a Machine\(name, width, length\)"),
        ({"flows": [("A", "B", 1), "AB1"]}, "flows, entry 2: 'AB1' is not a Flow"),
        ({"clearances": 3}, "clearances must be a tuple or a list"),
        ({"products": [("P", "AB")]}, "the route must list names, not 'AB'"),
        ({"neighbours": [7]}, "neighbours, entry 1: must be a pair"),
    ],
)
def test_an_entry_of_the_wrong_shape_is_refused_by_its_place(keys, message):
    with pytest.raises(InputError, match=message):
        Instance(**{"name": "a", "rows": 1, "machines": MACHINES} | keys)
