import pytest
from analysis.folders import make_folder, plant, plants

from mrlp import load_instance, load_results
from mrlp.problem.plants import plant_of


@pytest.mark.parametrize(
    "change",
    [
        {"rows": 4},
        {"row_gap": 9.0},
        {"distance": "perimeter"},
        {"objective": "cost"},
        {"name": "x"},
    ],
)
def test_a_variant_is_the_same_plant(change):
    assert plant_of(plant().override(**change)) == plant_of(plant()) != plant_of(plant(seed=2))


def test_a_plant_with_all_volumes_multiplied_is_the_same_plant(tmp_path):
    def with_volumes(*volumes):
        machines = [f'{{ name = "m{k}", width = 1, length = {k} }}' for k in (1, 2, 3)]
        products = [
            f'{{ name = "p{k}", volume = {volume}, route = ["m{k}", "m3"] }}'
            for k, volume in enumerate(volumes, 1)
        ]
        path = tmp_path / "plant.toml"
        path.write_text(
            f"rows = 2\nmachines = [{', '.join(machines)}]\nproducts = [{', '.join(products)}]"
        )
        return plant_of(load_instance(path))

    assert with_volumes(1, 3) == with_volumes(0.7, 2.1) != with_volumes(1, 4)


def test_a_plant_has_one_say_however_many_variants_it_has(tmp_path):
    def front(name, label, _):
        return [(100, 100 + ((label == "a") != name.startswith("rows")))]

    variants = [plant(f"rows {rows}", 9, rows=rows) for rows in range(1, 7)]
    instances = [*variants, *plants(5)]
    results = load_results(make_folder(tmp_path, front, instances=instances, labels="ab"))

    test = results.overall_tests.loc[0, ["first", "unit", "pairs", "wins", "losses"]]
    assert test.tolist() == ["b", "plants", 6, 5, 1]
    assert results.ranks.loc[0, ["plants", "instances"]].tolist() == [6, 11]


def test_many_seeds_on_few_plants_conclude_nothing_in_general(tmp_path):
    def front(_, label, replication):
        return [(100, 100 + replication * (label == "b"))]

    folder = make_folder(tmp_path, front, instances=plants(4), labels="ab", replications=20)
    results = load_results(folder)

    assert results.tests["outcome"].tolist() == ["first better"] * 4
    assert results.overall_tests.loc[0, ["outcome", "needed"]].tolist() == ["too few", 6]
