import pytest
from analysis.folders import make_folder

from mrlp import load_results
from mrlp.report.prose.findings import findings_of


def graded(_, label, replication):
    return [(100, 100 + replication * (label == "b"))]


def of_b(**changes):
    return lambda _, label: changes if label == "b" else {}


@pytest.mark.parametrize(
    ("study", "caveat", "said"),
    [
        (
            {"algorithms": {"a": "memetic"}, "edit": of_b(seconds=0.75)},
            ["evaluations of different kinds", 0.5, 0.75],
            "the median run took 0.5 s for a and 0.75 s for b. Compare them at equal seconds.",
        ),
        (
            {"edit": of_b(seconds=1.5)},
            ["unequal seconds", 0.5, 1.5],
            "a is better than b, but with unequal work",
        ),
        (
            {"seconds": 0.5, "edit": of_b(seconds=0.7)},
            ["unequal seconds", 0.5, 0.7],
            "0.5 s for a and 0.7 s for b",
        ),
        (
            {"seconds": 0.5, "edit": of_b(host="other")},
            ["different CPUs", 8, 8],
            "different CPU models in 8 of their pairs",
        ),
        (
            {"seconds": 0.5, "edit": of_b(cpu_seconds=0.25)},
            ["short of CPU time", 0, 8],
            "under 80% of their wall time (0 of a and 8 of b)",
        ),
    ],
)
def test_unequal_work_is_said(tmp_path, study, caveat, said):
    results = load_results(make_folder(tmp_path, graded, labels="ab", replications=8, **study))

    assert results.caveats[["caveat", "of_first", "of_second"]].values.tolist() == [caveat]
    assert said in " ".join(findings_of(results))


@pytest.mark.parametrize(
    "study",
    [
        {"algorithms": {"a": "harmony", "b": "mine:search"}},
        {"algorithms": {"a": "memetic"}, "seconds": 0.5},
        {"edit": of_b(host="other", cpu_seconds=0.1)},
        {"edit": lambda _, label: {"seconds": 0.004 if label == "a" else 0.012}},
    ],
)
def test_what_cannot_change_the_outcome_is_no_caveat(tmp_path, study):
    results = load_results(make_folder(tmp_path, graded, labels="ab", replications=8, **study))

    assert results.caveats.empty and len(results.tests) == 1


def test_timed_runs_from_two_folders_did_not_take_turns(tmp_path):
    folders = [make_folder(tmp_path / k, graded, labels=k, replications=8, seconds=1) for k in "ab"]

    assert load_results(*folders).caveats["caveat"].tolist() == ["timed apart"]
