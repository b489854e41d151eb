import tomllib
from pathlib import Path

import pytest

from mrlp import InputError, generate
from mrlp.study.instance_list import load_instances


def plants(*entries):
    listed = tomllib.loads(f"instances = [{', '.join(entries)}]")["instances"]
    return [instance for instance, *_ in load_instances(listed, Path(), [], {})]


def test_a_family_covers_its_ranges_and_mixes_with_other_entries():
    *family, last = plants(
        "{ generate = 30, machines = [16, 30], products = [5, 8], rows = [2, 4] }", '"tp1"'
    )

    assert len({plant.id for plant in family}) == 30
    assert {plant.n for plant in family} == set(range(16, 31))
    assert {len(plant.products) for plant in family} == {5, 6, 7, 8}
    assert {plant.rows for plant in family} == {2, 3, 4}
    assert all(plant.synthetic for plant in family)
    assert last.name == "tp1"


def test_a_larger_family_keeps_its_plants_and_another_seed_shares_none():
    few, many, other = (
        [plant.id for plant in plants(f"{{ generate = {count}, machines = 12, seed = {seed} }}")]
        for count, seed in [(3, 1), (6, 1), (6, 2)]
    )

    assert many[:3] == few
    assert not set(many) & set(other)


def test_a_plants_name_says_how_to_generate_it():
    [plant] = plants("{ generate = 1, machines = 16, products = 9 }")

    assert plant.name == "synth-16x9x4-seed50355386"
    assert plant == generate(machines=16, products=9, rows=4, seed=50355386)


def test_families_of_one_name_are_told_apart():
    found = plants(*(f'{{ generate = 2, machines = {n}, name = "shop" }}' for n in (8, 9)))

    assert len({plant.name for plant in found}) == 4
    assert found[1].name.startswith("shop-2")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{ generate = 0, machines = 9 }", "generate: must be greater than or equal to 1"),
        ("{ generate = 2, machine = 9 }", "did you mean 'machines'"),
        ("{ generate = 2, machines = [30, 16] }", "machines: must lie between 2 and 4,000"),
        ("{ generate = 2, machines = 9.5 }", "machines: must be a whole number or [least, most]"),
        ("{ generate = 2, machines = [4, 9], rows = 5 }", "rows: must lie between 1 and 4"),
        ("{ generate = 1000000, machines = 9 }", "but the limit is 5,000"),
        ("{ generate = 5000, machines = 4000 }", "machines and products in the family"),
        ("7", "must be a name, a file or a family"),
    ],
)
def test_bad_families_are_refused(entry, message):
    with pytest.raises(InputError, match=r"^entry 1: ") as error:
        plants(entry)

    assert message in str(error.value)
