import json

import pytest
from commands import killed_after, write_study

from mrlp import InputError, run_study, status, verify
from mrlp.execution.sequential import wrong_stops
from mrlp.planning.forecast import plan
from mrlp.store.locations import open_folder
from mrlp.store.manifest import read_manifest
from mrlp.study.plan import joined
from mrlp.study.study_file import load_study

pytestmark = pytest.mark.usefixtures("here")

POOR = {"name": "de", "label": "poor", "NP": 2000}  # it never gets past its random start
STUDY = {
    "instances": ["tp1", "synth-tp4"],
    "replications": {"least": 4, "most": 40},
    "margin": "0.001%",
    "budget": {"evaluations": 2000},
    "algorithms": ["de", POOR],
}
ALIKE = STUDY | {"algorithms": [{"name": "de", "F": [0.9, 0.901]}]}


def run(study, out="out", **options):
    return run_study(study, out=out, workers=0, **options)


def stored_plan(out="out"):
    return read_manifest(open_folder(out)).plan


def test_a_clear_difference_stops_early():
    results = run(STUDY)

    assert all(4 < seeds < 40 for seeds in stored_plan().seeds.values())
    assert status("out").complete
    assert len(results.runs) == status("out").done == len(stored_plan())
    assert verify("out", replays=1).ok
    assert plan(STUDY, out="out").cpu_seconds == 0


def test_like_configurations_run_to_the_most_unless_the_margin_covers_them():
    run(ALIKE)
    run(ALIKE | {"margin": "50%"}, "wide")

    assert stored_plan().seeds == {0: 40, 1: 40}
    assert max(stored_plan("wide").seeds.values()) < 40


def test_a_single_objective_is_compared_by_its_value():
    run(STUDY | {"objective": "cost"})

    assert max(stored_plan().seeds.values()) < 40


def test_running_again_changes_nothing(here, caplog):
    run(STUDY)
    before = (here / "out/manifest.json").read_bytes()
    run(STUDY)

    assert (here / "out/manifest.json").read_bytes() == before
    assert not caplog.text


@pytest.mark.parametrize(
    "earlier",
    [
        {"replications": {"least": 4, "most": 6}},
        {"replications": 7},
        {"algorithms": ["de", "gde3"]},
    ],
)
def test_an_edited_study_ends_as_if_it_were_run_afresh(earlier):
    study = STUDY | {"algorithms": ["de", "gde3", POOR], "control": "poor"}
    run(study | {"control": None} | earlier)

    assert list(run(study).runs["run_id"]) == list(run(study, "fresh").runs["run_id"])


@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_kills_and_workers_leave_the_same_runs(here, workers):
    write_study(
        instances=["tp1", "synth-tp4"],
        margin="0.001%",
        budget="{ evaluations = 2000 }",
        algorithms='name = "de"\nNP = ["n", 2000]',
    )
    text = (here / "study.toml").read_text()
    ranged = text.replace("replications = 3", "replications = { least = 4, most = 40 }")
    (here / "study.toml").write_text(ranged)
    with killed_after(16, "run", "study.toml", "--out", "out", "--workers", 0):
        pass
    assert not status("out").complete
    run_study("study.toml", out="out", workers=workers)

    assert list(run("study.toml").runs["run_id"]) == list(run("study.toml", "whole").runs["run_id"])
    assert status("out").superseded == 0


def test_failures_neither_hang_a_study_nor_outlast_their_cause(here):
    def fragile(problem, rng, budget):
        if (here / "broken").exists() and rng.spawn(1)[0].random() < 0.5:
            raise ValueError("broken")
        return rng.uniform(problem.lower, problem.upper, problem.n)

    study = STUDY | {"instances": ["tp1"], "algorithms": ["de", fragile]}
    (here / "broken").touch()
    assert len(run(study).failures)
    (here / "broken").unlink()

    assert list(run(study).runs["run_id"]) == list(run(study, "fresh").runs["run_id"])
    assert status("out").complete


def test_shards_stop_where_the_whole_study_does():
    run(STUDY)
    for number in (1, 2):
        run(STUDY, f"part{number}", shard=(number, 2))
    whole = joined([stored_plan("part1"), stored_plan("part2")])

    assert list(whole.runs()) == list(stored_plan().runs())
    assert whole.finished
    assert not joined([stored_plan("part1")]).finished


def test_a_stop_that_the_runs_do_not_give_is_found(here):
    run(STUDY | {"instances": ["tp1"]})
    assert not list(wrong_stops(stored_plan(), open_folder("out")))
    manifest = json.loads((here / "out/manifest.json").read_text())
    manifest["blocks"][0]["last"] = 4
    (here / "out/manifest.json").write_text(json.dumps(manifest))

    assert "tp1 stopped at 4" in next(wrong_stops(stored_plan(), open_folder("out")))


def test_a_deterministic_algorithm_runs_once_on_each_instance():
    runs = run(STUDY | {"algorithms": ["de", POOR | {"deterministic": True}]}).runs

    assert (runs["configuration"] == "poor").sum() == 2
    assert (runs["configuration"] == "de").sum() > 8


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"replications": {"least": 9, "most": 5}}, "least is 9, which is above most"),
        ({"replications": {"least": 9}}, "replications: the key 'most' is missing"),
        ({"replications": {"least": 2, "most": 10**6}}, "but the limit is"),
        ({"margin": 0.5}, 'margin: must be a percentage .* such as "0.5%"'),
        ({"control": "pour"}, "control: unknown configuration 'pour'; did you mean 'poor'"),
        (ALIKE | {"control": "de"}, "2 configurations are called 'de'"),
        ({"algorithms": ["de"]}, "there is one configuration"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_study(STUDY | keys)


def test_the_control_is_named_as_in_the_tables():
    loaded = load_study(ALIKE | {"control": "de F=0.901"}).plan

    assert loaded.control == loaded.configurations[1].id
