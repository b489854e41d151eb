import statistics

import pytest
from analysis.folders import make_folder, traced
from commands import write_study

from mrlp import InputError, Report, run_study, write_report


def runs(_, label, replication):
    """`a` starts well, and `b` ends well."""
    costs = {"a": (500, 400, 390), "b": (900, 800, 100)}[label]
    return traced(
        *((n, n / 100, c + replication**2) for n, c in zip((100, 200, 400), costs, strict=True))
    )


def test_means_beside_the_median(tmp_path):
    make_folder(tmp_path, runs, labels="ab", replications=4)
    report, costs = Report(tmp_path, measure="cost"), [101, 104, 109, 116]

    line = report.table("means").iloc[1]

    expected = [101, statistics.mean(costs), statistics.stdev(costs), 4]
    assert line[["best", "mean", "std", "seconds"]].tolist() == pytest.approx(expected)
    assert "101.00 & 107.50 & 6.56 & 4.00" in report.latex("means")


@pytest.mark.parametrize("at", [200, "399", "2.5 seconds"])
def test_runs_count_as_their_last_record_within_the_budget(tmp_path, at):
    make_folder(tmp_path, runs, labels="ab", replications=8)
    report = Report(tmp_path, measure="cost", at=at)

    assert report.table("means")["best"].tolist() == [401, 801]
    assert report.findings[1].startswith("a is the best.")
    assert Report(tmp_path, measure="cost").findings[1].startswith("b is the best.")
    assert not any(word in " ".join(report.findings).lower() for word in ("front", "hypervolume"))


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"at": 401}, "a run of a on plant ended at 400 evaluations"),
        ({"at": 99}, "has no record before 100 evaluations"),
        ({"at": "1 cpu_seconds"}, "does not count cpu_seconds"),
        ({"at": "1 day"}, "the unit is evaluations, seconds or cpu_seconds"),
        ({"at": "soon"}, "at: evaluations"),
        ({"at": 200, "measure": "igd_plus"}, "traces hold no fronts"),
    ],
)
def test_what_traces_do_not_hold_is_refused(tmp_path, options, problem):
    make_folder(tmp_path, runs, labels="ab")
    with pytest.raises(InputError, match=problem):
        write_report(tmp_path, **options)


def test_a_longer_run_cut_short_is_the_shorter_run(here):
    for name, budget in [("short", 1200), ("long", 5000)]:
        path = write_study(f"{name}.toml", budget=f"{{ evaluations = {budget} }}", replications=3)
        run_study(path, out=name, workers=0)

    cut, short = (Report(name, at=1200).table("means") for name in ("long", "short"))

    assert cut["mean"].tolist() == Report("short").table("means")["mean"].tolist()
    assert cut["best"].tolist() == short["best"].tolist()
    assert "Paired tests" in (here / write_report("short", "long", at=1200)).read_text("utf-8")
