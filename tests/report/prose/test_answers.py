import re

import pytest
from analysis.folders import make_folder, plant, plants
from commands import write_study

from mrlp import describe_front, evaluate, load_results, run_sweep
from mrlp.analysis.results import conclusions_of
from mrlp.report.prose.answers import findings
from mrlp.report.prose.recommendation import recommendation
from mrlp.report.sections.answer import answer_picture


def study(path, cost_of, **keys):
    def front(instance, label, replication):
        return [(10, cost_of(int(instance[1:]), label) + replication / 1000)]

    make_folder(path, front, instances=plants(10), labels="abc", replications=20, **keys)
    return load_results(path, measure="cost")


def test_a_study_says_what_ran_which_is_best_by_how_much_and_its_doubt(tmp_path):
    costs = {"a": 105, "b": 95, "c": 145}
    results = study(tmp_path, lambda k, x: costs[x] + k / 100, algorithms={"b": "annealing"})

    ran, best, doubt = findings(results).first

    assert ran == "a, b and c ran 20 times on each of 10 instances, for 400 evaluations."
    assert best.startswith("b is the best. In least cost, b is ")
    assert "10% better than a" in best and "42% better than c" in best
    assert "equal seconds (b against a and c)" in doubt
    dots = answer_picture(results, []).draw().axes[0].lines[1:4:2]
    assert sorted(round(dot.get_xdata()[0]) for dot in dots) == [10, 42]


def test_a_lead_that_is_not_shown_makes_no_best_and_exceptions_are_named(tmp_path):
    def cost_of(k, label):
        return {"a": 100, "b": 101 if k > 2 else 90, "c": 150}[label]

    _, best, *_, exceptions = findings(study(tmp_path, cost_of)).first

    assert best.startswith("No configuration is shown to beat all others.")
    assert re.search(r"b \(may be chance\)", best) and "better than b" not in best
    assert "worse than b on p0, p1 and p2" in exceptions


@pytest.mark.parametrize(
    ("baseline", "advice"), [(1e-6, "Use this: de with F = 0.5, in"), (0.5, "Keep the baseline")]
)
def test_a_sweep_gives_advice(here, baseline, advice):
    table = (
        f'[sweep]\nalgorithm = "de"\nmethod = "grid"\nbaseline = {{ F = {baseline}, CR = 0.9 }}\n'
    )
    table += "confirmations = 14\n[sweep.space]\nF = [1e-6, 0.5]"
    path = write_study("s.toml", table, budget="{ evaluations = 2000 }", replications=12)

    first = findings(run_sweep(path, out="out", workers=0)).first

    assert first[0].startswith(advice)
    assert any(
        re.search(r"What matters.*: F \(\d+%, going from 1e-06 to 0.5\)", text) for text in first
    )


@pytest.mark.parametrize("joint", [0, 0.05])
def test_only_parameters_that_interact_are_said_to(here, joint):
    table = '[sweep]\nalgorithm = "de"\nmethod = "grid"\nconfirmations = 1\n[sweep.space]\n'
    table += "F = [0.3, 0.6, 0.9]\nCR = [0.1, 0.5, 0.9]"
    [sweep] = conclusions_of(run_sweep(write_study("s.toml", table, replications=4), workers=0))
    f, cr = (sweep.trials[name].to_numpy(float) for name in ("F", "CR"))
    scores = sweep.trial_runs.scores
    scores[:] = scores / 1000 + (0.01 * f + 0.01 * cr - joint * f * cr)[:, None, None]
    sweep.trials["score"] = scores.mean(axis=(1, 2))
    vars(sweep).pop("responses", None)

    assert list(sweep.responses.interacting()) == ([("F", "CR")] if joint else [])


def test_solve_says_what_its_layout_saves_in_units():
    layouts = ["1-2-3 / 4-5-6", "1-2-3-4-5 / 6"]
    found = sorted((evaluate(plant(), layout).area, layout) for layout in layouts)
    (small, better), (large, worse) = found

    def said(layout, today):
        instance = plant(current=today, unit="m")
        values = evaluate(instance, layout)
        front = describe_front(instance, [(values.area, values.cost, layout)])
        return " ".join(recommendation(instance, front, 1))

    saving = f"saves {large - small:,.2f} m² of area ({1 - small / large:.1%})"
    assert said(better, worse).startswith("Take layout 1") and saving in said(better, worse)
    assert said(better, better).startswith("Keep today's layout.")
