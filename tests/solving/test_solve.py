"""`solve` with several searches, and with a folder."""

import signal
from pathlib import Path

import pytest
from commands import write_study

import mrlp
from mrlp.search.base import Search
from mrlp.solving.solve import InterruptedSearch

pytestmark = pytest.mark.usefixtures("here")
TASK = {"algorithm": "de", "evaluations": 30_001, "seed": 7}


def test_merged_searches_share_the_budget_and_keep_the_best_of_each():
    merged = mrlp.solve("synth-tp4", searches=3, **TASK)

    assert [search.evaluations for search in merged.searches] == [10_001, 10_000, 10_000]
    assert (
        merged.searches[0].front == mrlp.solve("synth-tp4", **TASK | {"evaluations": 10_001}).front
    )
    assert len({search.front for search in merged.searches}) == 3
    found = {point for search in merged.searches for point in search.front}
    best = {p for p in found if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in found)}
    assert list(merged.front) == sorted(best)
    assert merged.answer in merged.front
    assert merged.trace[-1][:3] == (30_001, merged.front[0].area, merged.front[-1].cost)
    assert merged.trace[-1].quality > max(search.trace[-1].quality for search in merged.searches)


def test_a_merged_front_is_scored_like_a_single_one():
    merged = mrlp.solve("tp1", algorithm="de", evaluations=2, searches=5, objective="cost")

    assert len(merged.searches) == 2
    best = max(search.trace[-1].quality for search in merged.searches)
    assert merged.trace[-1].quality == pytest.approx(best, rel=1e-12)


def test_a_folder_changes_nothing_and_is_a_results_folder(monkeypatch):
    plain, stored = mrlp.solve("tp1", **TASK), mrlp.solve("tp1", out="out", **TASK)
    monkeypatch.delattr(Search, "work")
    again = mrlp.solve("tp1", out="out", **TASK)
    monkeypatch.undo()

    assert (stored.front, stored.answer, stored.trace) == (plain.front, plain.answer, plain.trace)
    assert again == stored


@pytest.mark.parametrize("searches", [1, 3])
def test_a_stopped_solve_goes_on_to_the_unbroken_result(searches, monkeypatch):
    unbroken = mrlp.solve("synth-tp4", searches=searches, **TASK)
    starts, work = [], Search.work
    monkeypatch.setattr("mrlp.execution.scheduling.worker._SLICE_SECONDS", 1e-9)
    monkeypatch.setattr("mrlp.execution.scheduling.scheduler.report_interval", lambda _: 0.002)

    def stopping(search, *arguments):
        starts.append(search.evaluations)
        work(search, *arguments)
        if len(starts) == 20:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Search, "work", stopping)
    with pytest.raises(InterruptedSearch, match="is saved in out") as stop:
        mrlp.solve("synth-tp4", searches=searches, out="out", **TASK)
    assert 0 < stop.value.result.evaluations < 10_000
    assert mrlp.status("out").checkpointed == 1
    before = len(starts)
    resumed = mrlp.solve("synth-tp4", out="out", **TASK)  # the folder knows how many searches

    assert starts[before] == stop.value.result.evaluations
    assert (resumed.front, resumed.trace) == (unbroken.front, unbroken.trace)
    assert mrlp.verify("out").ok
    assert not list(Path("out/checkpoints").iterdir())


def test_only_stored_work_counts_as_progress(monkeypatch):
    monkeypatch.setenv("MRLP_PROGRESS_FILE", "progress")
    mrlp.solve("tp1", searches=2, **TASK)
    assert not list(Path().iterdir())
    mrlp.solve("tp1", out="out", **TASK)
    Path("progress").unlink()
    mrlp.solve("tp1", out="out", **TASK)
    assert not Path("progress").exists()


def test_a_studys_folder_is_refused():
    mrlp.run_study(write_study(), out="out", workers=0)

    with pytest.raises(mrlp.InputError, match="holds a study"):
        mrlp.solve("tp1", out="out", **TASK)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"searches": 0}, "searches: must lie between 1 and"),
        ({"searches": "2"}, "searches: must be a whole number"),
        ({"workers": 1.5}, "workers: must be a whole number"),
        ({"parameters": [1]}, "parameters: must be a dict"),
        ({"algorithm": "exact", "searches": 2}, "exact cannot be divided"),
        ({"seed": 2**60, "out": "out"}, "seed: must be below"),
    ],
)
def test_bad_options_are_refused(options, told):
    with pytest.raises(mrlp.InputError, match=told):
        mrlp.solve("tp1", **TASK | options)
