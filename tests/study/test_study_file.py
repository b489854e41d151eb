import time
import tomllib

import numpy as np
import pytest
from commands import REPOSITORY, write_study

from mrlp import InputError, generate, load_instance, run_study, save_instance, verify
from mrlp.study.study_file import load_study

pytestmark = pytest.mark.usefixtures("here")


def ids(path):
    return [run.id for run in load_study(path).plan.runs()]


def test_lists_make_a_grid_whose_configurations_share_seeds():
    path = write_study(
        instances=["tp1", "synth-tp4"],
        budget='{ evaluations = "500n^2" }',
        algorithms='name = "de"\nF = [0.5, 0.9]\nNP = ["0.5n", 20]',
    )
    runs = list(load_study(path).plan.runs())

    assert len({run.id for run in runs}) == 2 * 4 * 3
    assert {run.cell.budget.evaluations for run in runs} == {72_000, 200_000}
    assert len({(run.cell.instance.id, run.replication, run.seed) for run in runs}) == 2 * 3
    assert len({run.seed for run in runs}) == 2 * 3
    assert all(0 <= run.seed < 2**53 for run in runs)


def test_the_paper_protocol_is_twelve_sizes_by_ten_replications():
    plan = load_study(REPOSITORY / "experiments/paper.toml").plan

    assert len(plan) == 120
    assert [i.synthetic for i in plan.instances] == [False] + [True] * 11


def test_ways_of_writing_one_setting_give_one_id():
    plain = ids(write_study(algorithms='name = "de"\nF = 1'))

    assert ids(write_study(algorithms='name = "de"\nF = 1.0\nCR = 0.1\nNP = "1 * n"')) == plain
    assert not set(ids(write_study(algorithms='name = "de"\nF = 1', seed=2))) & set(plain)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1254"])
def test_files_from_windows_editors_load(here, encoding):
    (here / "plants").mkdir()
    save_instance(load_instance("tp1"), "plants/a.toml")
    clean = write_study(name="çalışma", instances=["plants\\*.toml"])
    (here / "saved.toml").write_bytes(clean.read_text().replace("\n", "\r\n").encode(encoding))

    assert ids("saved.toml") == ids(write_study())
    assert load_study("saved.toml").plan.name == "çalışma"


def test_globs_are_relative_to_the_file_and_names_stay_apart(here):
    for number in (10, 2):
        instance = generate(machines=5, products=2, rows=2, seed=number, name="plant")
        save_instance(instance, f"study/plants/p{number}.toml")
    plan = load_study(write_study("study/s.toml", instances=["plants/*.toml"])).plan

    assert [i.name for i in plan.instances] == ["plant (plants/p2.toml)", "plant (plants/p10.toml)"]


def test_overrides_and_row_lists():
    study = load_study(
        write_study(rows=[1, 4], distance="perimeter", machine_gap=0, objective="cost")
    )

    assert [
        (i.name, i.rows, i.distance, i.machine_gap, i.objective) for i in study.instances.values()
    ] == [
        ("tp1 (1 row)", 1, "perimeter", 0, "cost"),
        ("tp1 (4 rows)", 4, "perimeter", 0, "cost"),
    ]


def test_best_known_costs_count_only_at_their_own_rows_and_gap(here, caplog):
    (here / "small.txt").write_text("3\n1 2 3\n0 1 2\n1 0 1\n2 1 0\n")
    (here / "best.csv").write_text("File;Rows;machine_gap;Cost\nsrflp/small.txt;1;10;48,5\n")
    keys = {"instances": ["small"], "best_known": "best.csv"}

    assert load_study(write_study(**keys, machine_gap=10)).plan.instances[0].best_known == 48.5
    assert load_study(write_study(**keys)).plan.instances[0].best_known is None
    assert "no cost for: small at its rows, gaps and distance" in caplog.text


@pytest.mark.parametrize(
    ("table", "keys", "expected"),
    [
        ("instance,cost\ntp1,300", {"distance": "paper", "rows": 3}, 300),
        ("instance,cost\ntp1,300", {"distance": "perimeter"}, None),
        ("instance,cost\ntp1,300", {"rows": 4}, None),
        ("instance,cost\ntp1 (4 rows),300", {"rows": [4, 5]}, 300),
        ("instance,cost,distance\ntp1,300,perimeter", {"distance": "perimeter"}, 300),
        ("instance,cost,distance\ntp1,300,perimeter", {}, None),
        ("instance,cost\ntp1.v2,300", {}, None),
        ("instance;cost\ntp1;301,250\nother;2,5", {}, 301.25),
    ],
)
def test_a_best_known_cost_is_for_one_problem(here, table, keys, expected):
    (here / "best.csv").write_text(table)

    assert (
        load_study(write_study(best_known="best.csv", **keys)).plan.instances[0].best_known
        == expected
    )


@pytest.mark.parametrize("cost", ["1.250", "1,250"])
def test_an_ambiguous_best_known_cost_is_refused(here, cost):
    (here / "best.csv").write_text(f"instance;cost\ntp1;{cost}")

    with pytest.raises(InputError, match=r"line 2, column cost: .* is ambiguous"):
        load_study(write_study(best_known="best.csv"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"replicatons": 3}, "unknown key 'replicatons'; did you mean 'replications'"),
        ({"replications": 0}, "replications: must be greater than or equal to 1"),
        ({"instances": ["tp11"]}, "instances: tp11: unknown instance or file 'tp11'; did you mean"),
        ({"instances": ["none/*.toml"]}, "no file matches"),
        ({"instances": []}, "instances: must not be empty"),
        ({"rows": 13}, "13 rows are more than the 12 machines"),
        ({"distance": "perimetre"}, "did you mean 'perimeter'"),
        ({"budget": "{ evaluations = 5, seconds = 1 }"}, "budget: give either"),
        ({"budget": "{ evaluation = 5 }"}, "did you mean 'evaluations'"),
        (
            {"budget": '{ evaluations = "__import__(1)" }'},
            "evaluations: must be a number or a form",
        ),
        ({"budget": "{ seconds = nan }"}, "seconds: must be a number"),
        ({"budget": "{ seconds = 5 }", "time_limit": 2}, "time_limit: must be above the budget"),
        ({"algorithms": 'name = "gde"'}, "entry 1: unknown algorithm 'gde'; did you mean 'gde3'"),
        (
            {"algorithms": 'name = "de"\nF = [0.5, 2.5]'},
            "entry 1: F: must lie between 0 and 2, not 2.5",
        ),
        ({"algorithms": 'name = "de"\nCR = -0.1'}, "CR: must lie between 0 and 1"),
        ({"algorithms": 'name = "de"\nCR = "n"'}, "on tp1: CR: n at 12 machines: must lie between"),
        ({"algorithms": 'name = "de"\ncr = 0.1'}, "unknown de parameter 'cr'; did you mean 'CR'"),
        ({"algorithms": 'name = "de"\nNP = 4.5'}, "NP: must be a whole number"),
        ({"algorithms": 'name = "de"\nNP = true'}, "NP: must be a number"),
        ({"algorithms": 'name = "de"\nNP = 5\nstrategy = "rand/2/bin"'}, "rand/2 needs at least 6"),
        ({"algorithms": 'name = "de"\nF = []'}, "F: must not be empty"),
        ({"algorithms": "F = 0.5"}, "the key 'name' is missing"),
        ({"algorithms": 'name = "nowhere:run"'}, "there is no nowhere.py"),
        ({"plugins": "algo"}, "plugins: there is no folder algo"),
        ({"algorithms": 'name = "mine.py:run"'}, "with no .py"),
        ({"algorithms": '[algorithms]\nname = "de"'}, "in double brackets"),
        ({"instances": ["~nobody-here/a.toml"]}, "unknown instance or file"),
        ({"best_known": "none.csv"}, "best_known: none.csv: cannot read it"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(keys, message):
    with pytest.raises(InputError, match=r"^study\.toml: ") as error:
        load_study(write_study(**keys))

    assert message in str(error.value)


def test_a_plan_past_the_limit_is_refused_at_once():
    values = [k / 1000 for k in range(1000)]
    huge = [{"replications": 10**12}, {"algorithms": f'name = "de"\nF = {values}\nCR = {values}'}]
    for keys in huge:
        started = time.process_time()
        with pytest.raises(InputError, match="but the limit is"):
            load_study(write_study(**keys))
        assert time.process_time() - started < 5


def test_a_dict_plans_the_runs_of_the_file_with_its_keys(here):
    write_study(algorithms=['name = "de"\nF = [0.5, 0.7]\nNP = [8, 12]', 'name = "harmony"'])
    given = {
        "instances": [load_instance("tp1")],
        "replications": np.int64(3),
        "time_limit": None,
        "budget": {"evaluations": 500},
        "algorithms": [
            {"name": "de", "F": np.array([0.5, 0.7], np.float32), "NP": range(8, 13, 4)},
            "harmony",
        ],
    }
    from_dict, from_file = load_study(given), load_study("study.toml")

    assert list(from_dict.plan.runs()) == list(from_file.plan.runs())
    assert tomllib.loads(from_dict.text)["algorithms"][0]["NP"] == [8, 12]


def test_a_dict_may_name_a_function(here):
    def fixed(problem, rng, budget, layout=""):
        return layout

    entry = {"name": fixed, "layout": "10-8-12 / 9-2-3 / 1-6-11-4-5-7"}
    results = run_study({"instances": "tp1", "algorithms": [entry]}, workers=0)

    assert list(results.runs["cost"]) == pytest.approx([464.56] * 10)
    assert "given as a function" in " ".join(verify("results/study", plugins=".").notes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (5, "must be a file or a dict, not 5"),
        ({1: 2}, "study: a key must be text"),
        ({"instances": {"tp1"}}, "study: instances: must be a number, text, a list or a dict"),
        ({"rows": range(10**12)}, "the limit is"),
        ({"instances": "tp1", "algorithms": [3]}, "entry 1: must be a table"),
        ({"instances": "tp1", "algorithm": ["de"]}, "did you mean 'algorithms'"),
    ],
)
def test_a_bad_dict_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        load_study(given)
