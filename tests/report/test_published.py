"""Suites and published results, from a study to its tables, figures and bundle."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from commands import REPOSITORY, write_study
from made_up_suites import CLOSENESS, FOUR, add_file, made_up, served
from matplotlib.text import Text
from report.typesetting import assert_fits_and_is_legible, needs_latex, text_in
from test_docs import follow

import mrlp
from mrlp.formats.loading import parse_instance
from mrlp.study.study_file import load_study

EXACT = 'name = "exact"'


def run(algorithms=EXACT, **keys):
    study = write_study(algorithms=algorithms, **{"replications": 2} | keys)
    return mrlp.run_study(study, out="out", workers=0)


@pytest.fixture
def rows(here, monkeypatch):
    """One row of `FOUR` whose optimum is published, and two in which all costs scale."""
    add = made_up(monkeypatch, here / "files", "single-row")
    best = mrlp.solve(parse_instance(FOUR, "a"), algorithm="exact").answer.cost
    for stem, scale, share in [("reached", 1, 1), ("beaten", 2, 1.25), ("missed", 4, 0.8)]:
        lengths = " ".join(str(scale * length) for length in (2, 4, 6, 2))
        line = {"rows": 1, "value": best * scale * share, "seconds": 7}
        add(stem, FOUR.replace("2 4 6 2", lengths), line)
    return best


def test_a_suite_brings_its_values(rows):
    results = run(instances=["suite:single-row"])

    own = results.published.query("stage == 'study'")
    assert list(own["outcome"]) == list(own["instance"]) == ["reached", "beaten", "missed"]
    assert list(own["gap_percent"]) == pytest.approx([0, -20, 25])
    assert list(results.overview["gap_percent"]) == pytest.approx([0, -20, 25])
    counts = results.published_counts.set_index("configuration")
    assert list(counts.loc["exact", ["instances", "reached", "beaten"]]) == [3, 2, 1]
    assert counts.loc["Schwiddessen (2020)", "seconds"] == 7
    assert results.tests.empty and list(results.configurations["configuration"]) == ["exact"]
    figure = mrlp.Report(results).figure("01-reached-medians")
    assert "Schwiddessen (2020) (published)" in [t.get_text() for t in figure.findobj(Text)]
    [record] = mrlp.Report(results).table("records").itertuples()
    assert mrlp.evaluate("suite:single-row/beaten", record.layout).cost == record.value == 2 * rows


def test_a_record_that_the_plain_evaluator_does_not_confirm_is_none(rows, caplog):
    results = run(instances=["suite:single-row/missed"])
    results.pareto["cost"] = 1.0

    assert results.records.empty and "does not confirm" in caplog.text


def test_other_settings_have_no_published_value(rows, caplog):
    results = run(instances=["suite:single-row"], machine_gap=1)

    assert results.published.empty and results.instances["best_known"].isna().all()
    assert "No value is published" in caplog.text
    assert results.load_instance("beaten").machine_gap == 1


def test_each_number_of_rows_is_a_case(here, monkeypatch):
    lines = {"rows": 2, "value": 5}, {"rows": 3, "value": 4}
    made_up(monkeypatch, here, "equidistant")("a", FOUR, *lines)

    def known(**keys):
        plan = load_study(write_study(instances=["suite:equidistant"], **keys)).plan
        return [(instance.name, instance.best_known) for instance in plan.instances]

    assert known() == [("a (2 rows)", 5), ("a (3 rows)", 4)]
    assert known(rows=3) == [("a", 4)]


def test_folders_and_bundles_name_a_suites_files_and_keep_published_values(rows):
    Path("rival.csv").write_text(f"Instance;Cost;Mean\nreached;{rows:.0f},5;60\nmissed;-;-\n")
    first = run(instances=["suite:single-row"], published=["rival.csv"]).published
    zipfile.ZipFile(mrlp.bundle("out", "paper.zip")).extractall("paper")
    Path("rival.csv").unlink()

    for folder in ("out", "paper/stored"):
        assert all(f.read_text().startswith("suite_file") for f in Path(folder).glob("instances/*"))
        assert mrlp.verify(folder).ok
    again = mrlp.run_study("paper/study.toml", out="again", workers=0).published
    assert again.drop(columns="seconds").equals(first.drop(columns="seconds"))
    [rival] = first.query("configuration == 'rival'").itertuples()
    assert (rival.stage, rival.best, rival.mean) == ("published", rows + 0.5, 60)
    run(instances=["tp1"], algorithms='name = "de"')
    assert mrlp.verify("out").ok


def test_a_rounded_value_is_reached_and_not_beaten(here):
    instance = mrlp.generate(machines=4, products=3, rows=2, seed=3).override(objective="cost")
    instance = instance.override(machine_gap=0.123456)
    best = mrlp.solve(instance, algorithm="exact").answer.cost
    mrlp.save_instance(instance, "small.toml")
    Path("rival.csv").write_text(f"value\n{best:.3f}\n")

    results = run(instances=["small.toml"], published="rival.csv", budget="{ evaluations = 99999 }")

    assert best != round(best, 3)
    assert set(results.published["outcome"]) == {"reached"} and results.records.empty


def test_published_fronts_stand_beside_the_runs(here):
    Path("rivals.csv").write_text(
        "instance,source,area,cost\ntp1,A & B,200,900\ntp1,A & B,300,500\n"
        "tp1,C,250,700\ntp1,C,260,710\n"
    )
    results = run('name = "de"', published=["rivals.csv"])

    ratios = results.published.set_index("configuration")["best"]
    assert ratios["A & B"] == pytest.approx(0.21 / 0.46) and ratios["C"] == pytest.approx(
        0.36 / 0.46
    )
    Path("joint.txt").write_text("200 900 \n250 700 \n300 500 \n")
    measured = mrlp.load_results("out", reference="joint.txt").runs["hypervolume_ratio"]
    assert ratios["de"] == pytest.approx(measured.max())
    report = mrlp.Report(results)
    assert r"A \& B (published)" in report.latex("published")
    assert "C (published)" in [
        text.get_text() for text in report.figure("01-tp1-front").findobj(Text)
    ]


def test_a_suites_front_is_known_by_its_ends_and_hypervolume(here, monkeypatch):
    add = made_up(monkeypatch, here, "single-row-closeness")
    add("a", FOUR, {"rows": 1}, second=CLOSENESS)
    front = mrlp.solve("suite:single-row-closeness/a", algorithm="exact").front
    (x, most_y), (most_x, y) = front[0].values, front[-1].values
    scaled = (np.array([point.values for point in front]) - (x, y)) / (most_x - x, most_y - y)
    volume = (np.diff([*scaled[:, 0], 1.1]) * (1.1 - scaled[:, 1])).sum()
    ends = {"least_cost": x, "most_cost": most_x, "least_closeness": y, "most_closeness": most_y}
    add("a", FOUR, {"rows": 1, "hypervolume": 2 * volume} | ends, second=CLOSENESS)

    published = run(instances=["suite:single-row-closeness"]).published

    assert list(published["best"]) == pytest.approx([1, 0.5])
    assert list(published["outcome"]) == ["reached", "missed"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,price\ntp1,3\n", "no header with the columns"),
        ("instance,area,cost\ntp1,3,much\n", "line 2, column cost"),
    ],
)
def test_a_wrong_file_is_named(here, text, message):
    Path("rival.csv").write_text(text)

    with pytest.raises(mrlp.InputError, match=rf"published: .*rival\.csv: .*{message}"):
        run(published="rival.csv")


def test_references_without_a_header_or_from_another_study(here):
    results = run('name = "de"')
    points = results.pareto[["area", "cost"]]
    shutil.copy("out/pareto.parquet", "other.parquet")
    forms = {"a.pf": (" ", "."), "b.csv": (",", "."), "c.tsv": ("\t", "."), "d.csv": (";", ",")}
    for name, (separator, decimal) in forms.items():
        points.to_csv(name, sep=separator, decimal=decimal, header=False, index=False)

    for reference in [*forms, "other.parquet", "out"]:
        given = mrlp.load_results("out", reference=reference)
        assert list(given.normalisation["reference"]) == ["given"]
        assert np.allclose(given.runs["hypervolume_ratio"], results.runs["hypervolume_ratio"])
    Path("three.txt").write_text("1 2\n1 2 3\n")
    with pytest.raises(mrlp.InputError, match=r"three\.txt: line 2"):
        mrlp.load_results("out", reference="three.txt")


@pytest.mark.slow
@needs_latex
def test_from_a_suites_name_to_a_papers_table(here, monkeypatch):
    cases = {}
    add_file(
        cases, here / "server", "double-row", "Four", FOUR, {"rows": 2, "value": 99, "seconds": 3}
    )
    # The page's commands are processes of their own, which must see the made-up table too.
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(
        "from mrlp.formats.suites.catalog import SUITES\n"
        f"vars(SUITES['double-row'])['cases'] = {json.dumps(cases)}\n"
        "from mrlp.formats.suites import fetching\n"
        f"fetching.suites_folder = lambda: fetching.Path({str(here / 'downloads')!r})\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(here / "site"), prepend=os.pathsep)
    with served(here / "server") as (address, asked):
        monkeypatch.setenv("MRLP_SUITES", address)
        follow(REPOSITORY / "docs/suites.md")

    assert len(asked) == 1
    assert_fits_and_is_legible(here / "article.pdf")
    text = " ".join(text_in(here / "article.pdf").split())
    for part in ("(published)", "Four 99.00 3.00", "Reached (beaten) 1 (1)", "Layouts that beat"):
        assert part in text
