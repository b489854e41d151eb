import pytest

from mrlp.errors import InputError
from mrlp.problem.generator import generate
from mrlp.problem.layout import decode_keys, format_layout, parse_layout

FOUR = generate(machines=4, products=1, rows=2)


def test_the_papers_keys_decode_to_its_layout():
    keys = [3.1245, 2.7472, 2.8020, 3.1626, 3.9559, 3.1857]
    keys += [3.0890, 1.3853, 2.8767, 1.8017, 3.6181, 1.8595]
    assert format_layout(decode_keys(keys, 3)) == "8-10-12 / 2-3-9 / 7-1-4-6-11-5"


def test_equal_keys_go_in_machine_order():
    assert decode_keys([3.0, 1.0, 3.0, 1.0], 3) == ((1, 3), (), (0, 2))


@pytest.mark.parametrize("text", ["2-1 / 3-4", "2-1/3-4", " 2 1 / 3, 4\n", "2–1 / 3−4"])
def test_spellings(text):
    assert parse_layout(text, FOUR) == ((1, 0), (2, 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1-2 / 3-2", "row 2: machine 2 is repeated; it is already in row 1"),
        ("1-2 / 3", "missing machine 4"),
        ("1-2-3-4", "it has 1 rows, but the instance has 2"),
        ("0-1 / 2-3", "'0' is not a machine number from 1 to 4"),
        ("1-2 / 3-5", "'5' is not a machine number"),
        ("M1-2 / 3-4", "'M1' is not a machine number"),
    ],
)
def test_bad_layouts(text, message):
    with pytest.raises(InputError, match=message):
        parse_layout(text, FOUR)
