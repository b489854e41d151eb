from collections import Counter

import pytest
from commands import mrlp, write_study
from hypothesis import given, settings
from hypothesis import strategies as st

from mrlp import InputError, run_study, status, verify
from mrlp.execution.scheduling.pace import effort_of
from mrlp.execution.shards import shard_of
from mrlp.study.plan import joined
from mrlp.study.study_file import load_study

NAMES = ["tp1", "synth-tp12", "synth-tp4", "synth-tp7"]


def study(instances=2, settings=2, replications=5):
    return {
        "instances": NAMES[:instances],
        "replications": replications,
        "budget": {"evaluations": "2n^2"},
        "algorithms": [{"name": "de", "F": [(k + 1) / 50 for k in range(settings)]}],
    }


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 4), st.integers(1, 40), st.integers(1, 30), st.integers(1, 9))
def test_shards_hold_each_run_once_and_are_even(instances, count, replications, parts):
    whole = load_study(study(instances, count, replications)).plan
    shards = [shard_of(whole, (number, parts)) for number in range(1, parts + 1)]

    held = Counter(run.id for shard in shards for run in shard.runs())
    assert held == Counter(run.id for run in whole.runs())
    assert list(joined(shards).runs()) == list(whole.runs())
    loads = [sum(effort_of(run.cell) for run in shard.runs()) for shard in shards]
    if len(whole) >= 40 * parts:
        assert max(loads) <= 1.5 * sum(loads) / parts


def test_the_rivals_on_a_seed_meet_in_one_shard():
    shard = shard_of(load_study(study(replications=20)).plan, "2/4")

    assert set(Counter(run.seed for run in shard.runs()).values()) == {2}


def test_a_sequential_study_is_divided_by_instances(caplog):
    whole = load_study(study(2, replications={"least": 4, "most": 9})).plan
    shards = [shard_of(whole, (number, 3)) for number in (1, 2, 3)]

    assert [shard.seeds for shard in shards] == [{1: 4}, {0: 4}, {}]
    assert "Shard 3 has nothing to do" in caplog.text


def test_a_shard_has_a_folder_of_its_own_which_is_complete(here):
    results = run_study(study(), workers=0, shard="2/2")

    assert results.folders == ("results/study-2-of-2",)
    found = status("results/study-2-of-2")
    assert found.complete
    assert 0 < found.done == len(results.runs) < 20
    assert verify("results/study-2-of-2", replays=1).ok


def test_an_empty_shard_ends_well(here):
    write_study(replications=1)

    assert "0 runs done" in mrlp("run", "study.toml", "--shard", "2/2", "--workers", 0).stdout


@pytest.mark.parametrize(
    ("shard", "message"),
    [("0/4", "K of K/N: must lie between 1 and 4"), ("5/4", "not 5"), ("2", "such as 2/4")],
)
def test_a_bad_shard_is_refused(shard, message):
    with pytest.raises(InputError, match=message):
        run_study(study(), shard=shard)


def test_a_sweep_refuses_shards():
    assert "cannot be divided" in mrlp("sweep", "x.toml", "--shard", "1/2", status=2).stderr
