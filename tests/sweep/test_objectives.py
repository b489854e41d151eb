import pytest

from mrlp import InputError, run_sweep
from mrlp.formats.native import format_native
from mrlp.store.manifest import instance_file
from mrlp.study.study_file import load_study
from mrlp.sweep.records import winner_files
from mrlp.sweep.sweep_file import load_sweep
from mrlp.sweep.trial import Trial

pytestmark = pytest.mark.usefixtures("here")

SWEEP = {"instances": ["tp1"], "replications": 2, "budget": {"evaluations": 100}}
TABLE = {"algorithm": "annealing", "method": "grid", "space": {"restart_rate": [0.1, 0.5]}}


def test_the_winners_study_keeps_a_users_objective_without_the_original_file(here):
    (here / "mine.py").write_text("def noise(floor):\n    return floor.x[0]\n")
    keys = {"objectives": ["mine:noise", "cost"], "spaces": True}
    sweep = load_sweep(SWEEP | keys | {"sweep": TABLE | {"score": "mine:noise"}})
    (here / "mine.py").unlink()
    [instance] = sweep.study.instances.values()
    files = winner_files(sweep, Trial(0, sweep.baseline))
    for name, content in (
        files | {instance_file(instance.id): format_native(instance).encode()}
    ).items():
        (here / "out" / name).parent.mkdir(parents=True, exist_ok=True)
        (here / "out" / name).write_bytes(content)

    assert list(load_study("out/winner.toml").instances) == [instance.id]


@pytest.mark.parametrize("score", ["area", "cost"])
def test_a_score_by_an_objective_is_of_each_runs_least_value(score):
    results = run_sweep(
        SWEEP | {"sweep": TABLE | {"algorithm": "de", "space": {"F": [0.5]}, "score": score}},
        workers=0,
    )
    trial_runs = results.runs[results.runs["stage"] == "trial"]
    least = trial_runs.groupby("configuration", sort=False)[f"least_{score}"].mean()

    assert least.argmin() == results.trials["score"].argmax()


def test_a_deterministic_algorithm_is_tried_and_tested_on_one_seed(caplog):
    sweep = load_sweep(SWEEP | {"sweep": TABLE | {"deterministic": True}})

    assert sweep.most_runs == 3 + 2
    assert "replications has no effect" in caplog.text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objective": "cost", "objectives": ["cost"]}, "either objective or objectives"),
        ({"objectives": ["cots"]}, "did you mean 'cost'"),
        ({"objectives": ["absent:noise"]}, "absent:noise"),
        ({"sweep": TABLE | {"score": "closeness"}}, "closeness makes no sense"),
    ],
)
def test_bad_objectives_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_sweep(SWEEP | {"sweep": TABLE} | keys)
