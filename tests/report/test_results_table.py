from math import inf

import pytest
from analysis.folders import make_folder, plants, traced

from mrlp import Report, load_results

# The cost of b beside a's 100, which a seed shifts for both. On p2 the winner alternates.
B_COSTS = {"p0": [90], "p1": [110], "p2": [99, 101], "p3": [100]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    def run(instance, label, replication):
        costs = {"a": [100], "b": B_COSTS[instance], "c": [500]}[label]
        return [(1, costs[replication % len(costs)] + 4 * replication)]

    instances = plants(4, objective="cost")
    return make_folder(
        tmp_path_factory.mktemp("table"), run, instances=instances, labels="abc", replications=10
    )


def lines_of(report):
    body = report.latex("results").split("\\toprule\n")[1].split("\\bottomrule")[0]
    plain = body.replace("\\midrule", "").replace("$\\approx$", "=").replace("$-$", "-")
    return [[cell.strip() for cell in line.split("&")] for line in plain.split("\\\\")[:-1]]


def test_best_in_bold_marks_and_the_last_line(folder):
    assert lines_of(Report(folder, configurations=["a", "b"])) == [
        ["Instance", "a", "b"],
        ["p0", "122.00 (18.00)", r"\textbf{112.00 (18.00) +}"],
        ["p1", r"\textbf{122.00 (18.00)}", "132.00 (18.00) -"],
        ["p2", r"\textbf{122.00 (18.00)}", r"\textbf{122.00 (17.00) =}"],
        ["p3", r"\textbf{122.00 (18.00)}", r"\textbf{122.00 (18.00) =}"],
        ["Wins/ties/losses", "", "1/2/1"],
    ]


def test_choosing_columns_is_noted_and_leaves_the_correction_as_it_is(folder):
    report = Report(folder, configurations=["b", "a"], labels={"b": "Mine"})

    tests = load_results(folder).against("b").query("second == 'a'")
    assert report.table("results")["p_holm"].dropna().tolist() == tests["p_holm"].tolist()
    assert lines_of(report)[0] == ["Instance", "Mine", "a"]
    assert "Against Mine" in report.latex("results") and "Not shown: c." in report.latex("results")


def test_a_measure_that_is_maximised(folder):
    report = Report(folder, measure="quality")

    assert lines_of(report)[1][2].startswith(r"\textbf{0.9888")
    assert lines_of(report)[-1][2:] == ["1/2/1", "0/0/4"]
    assert "Median quality" in report.latex("results")


def test_too_few_runs_are_no_tie_and_infeasible_runs_are_the_worst(tmp_path):
    def run(instance, label, replication):
        if (instance, label) == ("p1", "b"):
            return None
        return traced((400, 1, 100 if label == "a" else 50 if replication == 1 else inf))

    make_folder(tmp_path, run, instances=plants(2, objective="cost"), labels="ab", replications=3)

    assert [line[2] for line in lines_of(Report(tmp_path))] == ["b", r"$\infty$ ?", "--", "--"]
