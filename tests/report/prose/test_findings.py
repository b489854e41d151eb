import re

import pytest
from analysis.folders import INFEASIBLE, make_folder, plant, plants
from commands import write_study

from mrlp import load_instance, load_results, run_study
from mrlp.report.context import ReportContext
from mrlp.report.document import LazyFigure
from mrlp.report.prose.claims import level_text
from mrlp.report.prose.findings import findings_of
from mrlp.report.prose.wording import difference_text
from mrlp.report.sections.comparison import comparison_sections


def said(results):
    return " ".join(findings_of(results))


def studied(algorithms, **keys):
    return run_study(write_study(algorithms=algorithms, **keys), out="out", workers=0)


@pytest.mark.parametrize(
    ("point", "dominated"),
    [((3025.52, 724.61), 0), ((1647.5091, 464.56), 0), ((1700, 460), 1), ((1, 1), 6)],
)
def test_only_the_front_is_credited_with_dominating_published_points(tmp_path, point, dominated):
    folder = make_folder(tmp_path, lambda *_: [point], instances=[load_instance("tp1")])

    assert f"dominates {dominated} of the 6 published points" in said(load_results(folder))


@pytest.mark.usefixtures("here")
def test_the_row_counts_of_one_plant_give_no_general_conclusion():
    results = studied('name = "de"\nCR = [0.1, 1.0]', rows=[2, 3, 4, 5, 6, 7])

    assert set(results.ranks["outcome"]) == set(results.overall_tests["outcome"]) == {"too few"}
    assert "needs 6 plants, and there is 1. The 6 instances are variants of 1 plant" in said(
        results
    )


@pytest.fixture
def opposite_effects(tmp_path):
    """On p0, b has a quarter more area and half as much cost again as a; on p1 it is reversed."""

    def front(name, label, replication):
        worse = (name == "p0") == (label == "b")
        return [(125, 1.5 * (200 + replication)) if worse else (100, 200 + replication)]

    folder = make_folder(tmp_path, front, instances=plants(2), labels="ab", replications=10)
    return said(load_results(folder))


def test_opposite_effects_are_given_by_instance_and_said_to_differ(opposite_effects):
    assert "On p0, a is better than b" in opposite_effects
    assert "On p1, b is better than a" in opposite_effects
    assert "The effect differs by instance" in opposite_effects


def test_a_finding_has_the_counts_and_the_sizes_that_the_runs_were_given(opposite_effects):
    def figures(pattern):
        return set(map(float, re.findall(pattern, opposite_effects)))

    assert figures(r"(\d+) wins") == {10} and figures(r"(\d+) losses") == {0}
    assert figures(r"area (\S+)%") == {-20}
    assert figures(r"cost (\S+)%") == {-33}


@pytest.mark.parametrize(("seeds", "shown"), [(6, False), (7, True)])
def test_the_instances_are_one_family(tmp_path, seeds, shown):
    def front(name, label, replication):
        return [(10, 100 + replication * (name == "p0" and label == "b"))]

    folder = make_folder(tmp_path, front, instances=plants(3), labels="ab", replications=seeds)
    text = said(load_results(folder))

    assert ("On p0, a is better than b by 0.040% in quality" in text) == shown
    assert ("3 comparisons are tested as one family" in text) == shown
    assert ("among 3 comparisons, that needs 7 replications" in text) != shown


def test_an_instance_without_a_feasible_layout_is_named(tmp_path):
    def front(name, label, _):
        return INFEASIBLE if name == "tight" or label == "b" else [(10, 10)]

    instances = [plant("tight"), plant("loose", 2)]
    folder = make_folder(tmp_path, front, instances=instances, labels="ab", replications=7)
    text = said(load_results(folder))

    assert "21 of 28 runs found no layout" in text and "No run found one on tight." in text
    assert "On loose, a is better than b" in text and not re.search(r"\b(nan|inf)\b", text)


@pytest.mark.parametrize(("count", "drawn"), [(3, False), (7, True)])
def test_the_rank_diagram_is_drawn_only_for_enough_plants(tmp_path, count, drawn):
    folder = make_folder(
        tmp_path, lambda _, label, __: [(1, ord(label))], instances=plants(count), labels="abc"
    )
    [section] = comparison_sections(ReportContext(load_results(folder)))

    assert any(isinstance(element, LazyFigure) for element in section.elements) == drawn


def test_an_end_of_an_interval_never_prints_as_0_unless_it_is():
    assert [difference_text(x) for x in (0.0, -0.00004, 2e-9, 0.0035, -1234.5, 0.00999)] == [
        *("0", "-0.000040", "+2.0e-09", "+0.0035", "-1,234", "+0.010")
    ]
    assert [level_text(1 - 0.05 / k) for k in (1, 2, 19_900)] == ["95%", "97.5%", "99.99975%"]
