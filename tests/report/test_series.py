import pytest

import mrlp
from mrlp.analysis.tables.series import series_curves

pytestmark = pytest.mark.usefixtures("here")


def counting(problem, rng, budget):
    level = rng.random()
    while True:
        problem.evaluate(rng.uniform(problem.lower, problem.upper, (10, problem.size)))
        problem.record(**{"$level<b>": level, "one": 1})


def test_what_runs_record_is_stored_summed_up_and_drawn():
    study = {"instances": "tp1", "replications": 3, "budget": {"evaluations": 30}}
    algorithms = ["de", {"name": counting, "label": "counting"}]
    table = mrlp.run_study(study | {"algorithms": algorithms}, out="out", workers=0).series
    levels = table[table["series"] == "$level<b>"]
    curve = series_curves(levels)
    figure = mrlp.Report("out").figure("01-tp1-series")

    assert set(table["configuration"]) == {"counting"}
    assert list(levels["evaluations"]) == [10, 20, 30] * 3
    assert list(levels["replication"]) == [1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert list(curve["median"]) == [levels["value"].median()] * 3
    assert [list(axes.lines[0].get_ydata()) for axes in figure.axes] == [
        list(curve["median"]),
        [1, 1, 1],
    ]
