"""Figures as a user gets them from `Report`."""

from dataclasses import replace
from math import inf

import matplotlib
import numpy as np
import pytest
from analysis.folders import make_folder, plant, traced
from matplotlib.cbook import boxplot_stats
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from typer.testing import CliRunner

from mrlp import InputError, Report, evaluate, load_results
from mrlp.cli.app import app
from mrlp.report.document import LazyFigure
from mrlp.report.figures.canvas import encode
from mrlp.report.figures.series import configuration_style, told_apart

LONG = ["de F=0.5 CR=0.25 mutation=current-to-best/1", "b", "c"]


def ranked(path, order, **options):
    def run(_, label, replication):
        cost = 1_000 + 100 * order.index(label) + replication
        return traced((100, 0.01, 2 * cost), (400, 0.9, cost))

    return make_folder(path, run, labels=sorted(order), **{"replications": 6} | options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return ranked(tmp_path_factory.mktemp("figures"), LONG, seconds=1)


def legend_of(figure):
    [legend] = figure.legends
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): (to_hex(line.get_color()), line.get_marker()) for text, line in pairs}


def captions_of(report):
    return {figure.name: figure.caption for figure in report._every(LazyFigure)}


def test_a_configuration_keeps_its_look_whatever_its_rank_label_or_figure(tmp_path):
    first = Report(ranked(tmp_path / "1", "abc"))
    second = Report(ranked(tmp_path / "2", "cba"), configurations=["c", "b"], labels={"c": "C"})

    looks = legend_of(first.figure("01-plant-convergence"))
    assert len(set(looks.values())) == 3
    for name in ("ecdf", "01-plant-convergence", "01-plant-front", "01-plant-attainment"):
        found = legend_of(second.figure(name))
        assert (found["C"], found["b"]) == (looks["c"], looks["b"]) and "a" not in found


def test_built_in_algorithms_differ_in_colour_and_marker_and_no_two_series_look_alike():
    styles = [configuration_style(name, {}) for name in ("de", "gde3", "harmony", "annealing")]
    assert len({s.colour for s in styles}) == len({s.marker for s in styles}) == 4
    assert configuration_style("de", {"F": 0.9}) == styles[0]
    assert (
        len({style[:2] for style in told_apart(dict.fromkeys("abcdefgh", styles[0])).values()}) == 8
    )


@pytest.mark.parametrize("values", [np.arange(1, 8) / 10, np.arange(1, 8) / 4, range(10, 80, 10)])
def test_the_values_of_a_grid_differ_in_colour_and_marker(values):
    styles = [configuration_style("mine:search", {"heat": float(value)}) for value in values]

    assert len({s.colour for s in styles}) == len({s.marker for s in styles}) == 7


def test_box_plots_are_tukeys(tmp_path):
    costs = [1, 40, 41, 42, 43, 44, 45, 46, 52, 99]
    make_folder(tmp_path, lambda *run: [(1, costs[run[2] - 1])], replications=len(costs))

    [axes] = Report(tmp_path, measure="least_cost").figure("01-plant-boxes").axes

    [stats] = boxplot_stats(costs)
    low, high, _, _, median, dots = (line.get_xdata().tolist() for line in axes.lines)
    assert (low, high) == ([stats["q1"], stats["whislo"]], [stats["q3"], stats["whishi"]])
    assert (median[0], dots) == (stats["med"], costs)


def test_every_figure_fits_a_column_in_the_type_that_was_asked_for(folder):
    report = Report(folder, width="column", font_size=7.5, titles=False)

    for name in report.figure_names:
        figure = report.figure(name)
        encode(figure, "svg")
        texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
        assert isinstance(figure, Figure) and figure.get_figwidth() == 3.3, name
        assert not figure.get_suptitle() and min(text.get_fontsize() for text in texts) >= 7, name
        box = figure.get_tightbbox()
        assert box.x0 > -0.03 and box.x1 < 3.33 and box.y1 < figure.get_figheight() + 0.03, name


def test_the_measure_the_unit_the_colours_and_the_callers_settings(folder):
    with matplotlib.rc_context({"font.size": 30}):
        report = Report(folder, measure="least_cost", colours={"b": "red"}, width=5)
        figure = report.figure("01-plant-convergence")
        assert matplotlib.rcParams["font.size"] == 30

    [axes] = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Seconds", "Least cost")
    assert figure.get_suptitle() == "plant: convergence" and axes.xaxis.label.get_fontsize() == 9
    assert legend_of(figure)["b"][0] == "#ff0000"
    assert [line.get_xydata()[-1].tolist() for line in axes.lines] == [
        [1, 1103.5],
        [1, 1203.5],
        [1, 1003.5],
    ]


def test_whatever_is_left_out_is_noted(folder):
    captions = captions_of(Report(folder, configurations=["de", "b"]))

    for name in ("ecdf", "front", "convergence", "boxes", "attainment", "medians"):
        assert captions[name if name == "ecdf" else f"01-plant-{name}"].endswith("Not shown: c.")


def test_pooled_budgets_of_two_units_get_figures_of_their_own(tmp_path):
    def untimed(*_):
        return traced((100, None, 900), (400, None, 500))

    timed = ranked(tmp_path / "timed", "ab", seconds=1)
    format_1 = make_folder(tmp_path / "format-1", untimed, labels="c", seconds=2)
    report = Report(load_results(timed, format_1))

    names, captions = ["01-plant-convergence", "01-plant-convergence-2"], captions_of(report)
    assert [report.figure(name).axes[0].get_xlabel() for name in names] == [
        "Evaluations",
        "Seconds",
    ]
    assert "traces have no seconds" in captions[names[0]] and "Not shown: c" in captions[names[1]]
    assert {"ecdf-1", "ecdf-2"} <= set(captions)


def test_infeasible_runs_and_todays_layout(tmp_path):
    def run(instance, label, replication):
        feasible = instance == "some" and (label == "a" or replication == 1)
        return traced((100, 0.1, inf), (400, 0.4, 100 + replication if feasible else inf))

    some = replace(plant("some", objective="both"), current="4-5-6 / 1-2-3")
    neighbours = ((some.machines[0].name, some.machines[5].name),)
    instances = [some, replace(plant("none", seed=2), neighbours=neighbours)]
    make_folder(tmp_path, run, instances=instances, labels="ab", replications=6)
    report = Report(tmp_path, measure="least_cost")

    today = evaluate(some, some.current)
    assert report.figure("01-some-front").axes[0].lines[-1].get_xydata().tolist() == [
        [today.area, today.cost]
    ]
    assert "today" in legend_of(report.figure("01-some-front"))
    saved = report.table("01-some-layouts")["cost_saved"].item()
    assert saved == pytest.approx(1 - evaluate(some, "1-2-3 / 4-5-6").cost / today.cost)
    assert "runs with no feasible layout" in legend_of(report.figure("01-some-boxes"))
    captions = captions_of(report)
    assert "count as the worst: 5 of b" in captions["01-some-boxes"]
    assert all(name in captions["02-none-nearest-floor-plan"] for name in neighbours[0])
    report.write()
    page = (tmp_path / "report.html").read_text("utf-8")
    assert (
        "None of the 12 runs found a layout" in page and ">inf" not in page and ">nan" not in page
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-c", "bb"], "unknown configuration 'bb'; did you mean 'b'"),
        (["--label", "b"], "write it as NAME=LABEL"),
        (["--label", "zz=B"], "unknown configuration 'zz'"),
        (["--label", "b=c"], "'c'"),
        (["--colour", "b=reddish"], "'reddish' is no colour"),
        (["--measure", "hypervolume_rate"], "did you mean 'hypervolume_ratio'"),
        (["--target", "-1"], "targets: each must be a percentage"),
        (["--width", "wide"], "give column, page or a number of inches"),
        (["--width", "nan"], "width: give 2 to 20 inches"),
        (["--width", "column", "--font-size", "20"], "too large for 3.3 inches"),
    ],
)
def test_bad_options(folder, options, message):
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, ["report", str(folder), *options], catch_exceptions=False)


@pytest.mark.parametrize(
    "options",
    [
        {"configurations": 5},
        {"configurations": [[]]},
        {"labels": ["a"]},
        {"colours": "red"},
        {"titles": "no"},
    ],
)
def test_wrong_types(folder, options):
    with pytest.raises(InputError, match=next(iter(options))):
        Report(folder, **options)


def test_an_unknown_figure(folder):
    with pytest.raises(InputError, match="did you mean '01-plant-boxes'"):
        Report(folder).figure("plant-boxes")
