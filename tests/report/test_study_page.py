import base64
import html
import json
import re

import pandas as pd
import pytest
from analysis.folders import make_folder, plant, plants
from commands import write_study
from typer.testing import CliRunner

from mrlp import InputError, Report, generate, load_results, run_sweep, write_report
from mrlp.cli.app import app
from mrlp.cli.printing import print_table
from mrlp.report.context import ReportContext
from mrlp.report.document import Table, words
from mrlp.report.exports import as_csv, exported_elements
from mrlp.report.latex.floats import table_as_latex
from mrlp.report.prose.findings import unfinished_text
from mrlp.report.sections.instances import instance_section


@pytest.fixture
def few_figures(monkeypatch):
    """As on the last instances of a large study; drawing is what takes the time."""
    monkeypatch.setattr("mrlp.report.sections.instances._MOST_WITH_ALL_FIGURES", 0)


def text_of(report):
    page = re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", report.read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(page).split())


def figures_of(report):
    sources = re.findall(r"svg\+xml;base64,([^\"]+)", report.read_text("utf-8"))
    return [base64.b64decode(source).decode() for source in sources]


def said(*folders):
    results = load_results(*folders)
    return " ".join([unfinished_text(results), *Report(results).findings])


def graded(_, label, replication):
    return [(10, 100 + replication + ord(label[0])), (20, 10 + replication + ord(label[0]))]


def test_names_stay_text_in_the_page_and_its_figures(study):
    report = study / "report.html"

    assert "<script>alert" not in report.read_text("utf-8")
    assert all(name in text_of(report) for name in ("<script>", "=1+1", "a_b & 50%", "$x$"))
    assert all(f">{name}<" in figures_of(report)[1] for name in ("$x$", "a_b &amp; 50%", "=1+1"))
    assert not re.search(r"\bnan\b|\bNone\b|<NA>", text_of(report))


def test_names_stay_text_in_csv_and_latex():
    frame = pd.DataFrame({"=name": ["<script>", "=1+1", "a_b & 50%", "$x$", "@a", r"[\~^]", None]})
    frame["number"] = -1 / 3
    table = Table("names", "50%", frame, [words("#", "=name")])

    assert as_csv(frame).decode("utf-8-sig").replace(f",{-1 / 3}", "").splitlines() == [
        *("'=name,number", "<script>", "'=1+1", "a_b & 50%", "$x$", "'@a", r"[\~^]", "")
    ]
    for line in [
        r"\caption{50\%.}",
        r"\# \\",
        r"\textless{}script\textgreater{} \\",
        r"a\_b \& 50\% \\",
        r"\$x\$ \\",
        r"{[}\textbackslash{}\textasciitilde{}\textasciicircum{}{]} \\",
    ]:
        assert line in table_as_latex(table).splitlines()


def test_the_command_with_every_option(here):
    make_folder("out", graded, instances=[plant(synthetic=True)])
    (here / "front.csv").write_text("area,cost\n5,50\n")
    options = ["-o", "new/r.html", "--reference", "plant=front.csv", "--export", "files"]

    assert "Wrote new/r.html" in CliRunner().invoke(app, ["report", "out", *options]).output
    assert "plant (synthetic) given 5.00 50.00 10.50 105.00" in text_of(here / "new/r.html")
    stem, own = "01-plant-synthetic", ("front", "floor-plan", "convergence", "attainment")
    assert {file.name for file in (here / "files/figures").iterdir()} == {
        f"{name}.{kind}"
        for name in ["ecdf", *(f"{stem}-{what}" for what in own)]
        for kind in ("pdf", "png", "svg", "tex")
    }
    layouts = pd.read_csv(here / f"files/tables/{stem}-layouts.csv")
    assert layouts[["area", "cost", "synthetic"]].values.tolist() == [
        [10, 198, True],
        [20, 108, True],
    ]
    latex = (here / f"files/tables/{stem}-fronts.tex").read_text()
    assert r"\textbf{10.00} & \textbf{198.00} \\" in latex and "(synthetic)" in latex


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "nowhere: not a results folder"),
        (["out", "-o", "out"], "out: this is a folder"),
        (["out", "--export", "out/manifest.json"], "this is a file"),
        (["out", "--reference", "x" * 300], "name too long"),
        (["out", "--reference", "none.csv"], "none.csv"),
        (["out", "--reference", "plan=x.csv"], "did you mean 'plant'"),
        (["out", "--reference", "a.csv", "--reference", "b.csv"], "give each instance once"),
    ],
)
def test_bad_input(here, arguments, message):
    make_folder("out", graded)

    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, ["report", *arguments], catch_exceptions=False)


def test_a_folder_without_runs(tmp_path):
    make_folder(tmp_path, lambda _, label, __: "it <broke>" if label == "a" else None, labels="ab")

    assert write_report(tmp_path) == str(tmp_path / "report.html")
    text = text_of(tmp_path / "report.html")
    assert "0 of 2 planned runs finished: 1 failed and 1 missing" in text
    assert "nothing to conclude" in text and "it <broke>" in text


def test_an_unfinished_study_of_costs_over_row_counts(tmp_path):
    def costs(name, label, replication):
        return (
            None if label == "c" or name == "3" else [(1, 120 - 10 * int(name) + replication - 1)]
        )

    instances = [plant(str(rows), rows=rows, objective="cost") for rows in (1, 2, 3)]
    make_folder(tmp_path, costs, instances=instances, labels="abc", replications=2, known=100)
    write_report(tmp_path)

    text = text_of(tmp_path / "report.html")
    assert "There is no finished run of c." in text
    assert "the best is 2 rows, at a cost of 100.00" in text
    assert (
        "on 1 of the 2 instances with one; the mean gap is 5.00%, and the largest is 10.00%" in text
    )
    assert "Table 4" not in text and "nan" not in text.split()


def test_findings_say_what_the_tests_show(tmp_path):
    clear = make_folder(tmp_path / "1", graded, instances=plants(6), labels="ba", replications=6)
    few = make_folder(tmp_path / "2", graded, labels="ab", replications=3)

    assert "Over 6 plants, a is better than b" in said(clear)
    assert "a is better than b" in said(clear) and "too few" not in said(clear)
    assert "too few replications to conclude anything" in said(few) and "better" not in said(few)


@pytest.mark.usefixtures("few_figures")
def test_many_configurations_and_points_are_cut_down_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("mrlp.report.page._MACHINES_IN_ALL_PLANS", 30)
    make_folder(
        tmp_path,
        lambda _, k, __: [(1 + int(k), 1 + (200 - int(k)) ** 1.5)],
        labels=[str(k) for k in range(200)],
    )
    write_report(tmp_path)

    text = text_of(tmp_path / "report.html")
    assert "Figures show 8 of 200 configurations" in text and "6 of its 200 points have a" in text
    assert len(said(tmp_path)) < 600


def sweep(method, space, extra=""):
    table = f'[sweep]\nalgorithm = "de"\nmethod = "{method}"\n{extra}\n[sweep.space]\n{space}'
    file = write_study(f"{method}.toml", table, instances=["synth-tp2"], replications=4)
    return run_sweep(file, out=method, workers=0)


@pytest.mark.usefixtures("few_figures")
def test_sweeps_alone_and_pooled(here):
    ranges = "F = { low = 0.1, high = 1.5 }\nCR = { low = 0.05, high = 1.0 }"
    grid = sweep("grid", "F = [0.5, 0.9]\nCR = [0.1, 0.5]")
    sweep("sobol", "F = { low = 0.1, high = 1.5 }", "trials = 13")
    extra = 'trials = 6\nconfirmations = 6\nholdout = ["synth-tp3"]\nbaseline = { F = 2, CR = 1 }'
    tuned = sweep("tpe", ranges, extra)

    best = grid.trials.loc[grid.trials["score"].idxmax()]
    assert grid.sweeps["best"].tolist() == [f"de F={best['F']} CR={best['CR']}"]
    assert set(tuned.tests["stage"]) == {"confirmation"}
    assert "too few trials for reliable indices" in said("sobol")
    assert "On the held-out instance synth-tp3" in said("tpe")

    write_report("grid", "sobol", "tpe")
    figures = "".join(figures_of(here / "grid/report.html"))
    for text in ("the published F = 0.9, CR = 0.1", "Response to CR", "Tuning history"):
        assert text in html.unescape(figures)

    manifest = json.loads((here / "tpe/manifest.json").read_text())
    manifest["sweep"] |= {"finished": False, "winner": None}
    (here / "tpe/manifest.json").write_text(json.dumps(manifest))
    for name in ("verdict", "trials"):
        (here / f"tpe/{name}.parquet").unlink()
        assert "The sweep is unfinished" in said("tpe")


def test_a_figure_is_drawn_without_building_the_later_sections(tmp_path, monkeypatch):
    report = Report(make_folder(tmp_path, graded))
    monkeypatch.delattr("mrlp.report.sections.instances._Panel")

    assert report.figure("ecdf").axes


@pytest.mark.parametrize(
    ("distance", "caption"), [("horizontal", "widths enlarged"), ("paper", "to scale")]
)
def test_only_a_floor_plan_that_is_to_scale_is_captioned_so(tmp_path, distance, caption):
    long = generate(machines=80, products=3, rows=2, seed=1)
    make_folder(tmp_path, graded, instances=[long.override(distance=distance, objective="cost")])

    sections = instance_section(ReportContext(load_results(tmp_path)), complete=True)

    [plan] = [each for each in exported_elements(sections) if each.name.endswith("floor-plan")]
    assert plan.caption.endswith(f"{caption}.")


def test_tiny_qualities_that_differ_look_different(tmp_path, capsys):
    qualities = {"a": 2.5e-7, "b": 2.6e-7}
    make_folder(tmp_path, graded, labels="ab", edit=lambda _, k: {"quality": qualities[k]})
    report = Report(tmp_path)

    print_table(["score"], [[0.9], *([value] for value in qualities.values())])

    assert capsys.readouterr().out.split() == ["score", "0.9", "2.5e-07", "2.6e-07"]
    for table in ("results", "01-plant-medians"):
        assert "2.5e$-$07" in report.latex(table) and "2.6e$-$07" in report.latex(table)
