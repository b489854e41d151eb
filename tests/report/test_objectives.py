"""An objective that the report has never heard of appears under its own name."""

import base64
import re

import pytest
from analysis.folders import make_folder, plant

from mrlp import Report, load_results, save_front
from mrlp.cli.outcomes import print_outcome
from mrlp.report.latex.text import escaped
from mrlp.search.own_objectives import with_objectives

pytestmark = pytest.mark.parametrize("key", ["noise,cost", "area,noise", "noise"])


def noise(floor):
    return -float(floor.x.max())


def noisy(instance, key):
    return with_objectives(instance, [noise if "noise" in n else n for n in key.split(",")])


def with_figures(page):
    text = page.read_text("utf-8")
    return text + "".join(base64.b64decode(x).decode() for x in re.findall('base64,([^"]+)', text))


def test_a_study(tmp_path, key, capsys):
    def front(_, label, replication):
        worse = replication + 7 * (label == "b")
        points = [(-900 + worse, -300), (-800, -700), (-300, -900 + worse)]
        return points if "," in key else points[-1:]

    instances = [noisy(plant(f"{rows} rows", rows=rows), key) for rows in (1, 2)]
    key = instances[0].objectives.key
    make_folder(tmp_path, front, instances=instances, labels="ab", replications=7, objective=key)
    results = load_results(tmp_path)
    report = Report(results)

    print_outcome(results, fronts=True)

    assert re.search(r"least \S*noise.*\n.* -899\b", capsys.readouterr().out)
    assert re.search(r"least \S*noise", " ".join(report.findings))
    tables = {name: report.latex(name) for name in report.table_names}
    assert escaped("−899.00") in tables["instances"]
    for name in ("instances", "row-counts", "normalisation", "tests", "01-1-rows-layouts"):
        assert "noise" in tables[name]
    for name in ["front", "attainment", "attainment-difference"] if "," in key else ["boxes"]:
        axes = report.figure(f"01-1-rows-{name}").axes[0]
        assert "noise" in axes.get_xlabel() + axes.get_ylabel()


def test_the_page_of_a_front(tmp_path, key):
    instance = noisy(plant(current="1-2-3 / 4-5-6"), key)
    front = [(10, 9, "1-2-4 / 3-5-6"), (20, 30, "1-2-3-4-5 / 6")]

    save_front(instance, front, tmp_path / "front.html")

    page = with_figures(tmp_path / "front.html")
    assert re.search(r"noise -\d", page) and re.search(r"% less \S*noise", page)
    assert "noise saved" in page
    assert bool(re.search(r"lowest-\S*noise", page)) == ("," in key)
