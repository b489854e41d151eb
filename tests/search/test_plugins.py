import shutil
import threading
from pathlib import Path

import pytest
from commands import REPOSITORY, write_study

import mrlp

pytestmark = pytest.mark.usefixtures("here")
LAYOUT = "10-8-12 / 9-2-3 / 1-6-11-4-5-7"


def solve(body, signature="problem, rng, budget", **options):
    Path("mine.py").write_text(f"def search({signature}):\n    {body}\n")
    return mrlp.solve("tp1", algorithm="mine:search", evaluations=25, **options)


def test_a_returned_layout_is_evaluated_here():
    assert solve(f"return {LAYOUT!r}").front == (pytest.approx((1647.5091, 464.56, LAYOUT)),)


def test_the_budget_ends_a_plugin_that_would_go_on_and_catches_errors():
    threads = threading.active_count()
    loop = """while True:
        try: problem.evaluate(rng.random((10, 12)))
        except Exception: pass"""

    assert solve(loop).evaluations == 25
    assert threading.active_count() == threads


def test_changing_what_evaluate_returned_changes_no_result():
    assert solve(f"problem.evaluate([{LAYOUT!r}])[:] = 0").front[0].cost == pytest.approx(464.56)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return '1-2-3'", "it has 1 rows"),
        ("problem.evaluate([[float('nan')] * 12])", "a key is NaN"),
        ("problem.evaluate([1, 2])", r"shape \(count, 12\)"),
        ("pass", "without evaluating"),
        ("raise SystemExit(0)", "SystemExit"),
    ],
)
def test_misuse_is_an_error_that_says_what_and_where(body, message):
    with pytest.raises(mrlp.MrlpError, match=message):
        solve(body)


@pytest.mark.parametrize(
    ("signature", "parameters", "message"),
    [
        ("problem", {}, r"must take \(problem, rng, budget\)"),
        ("problem, rng, budget, size=5", {"sise": 3}, "did you mean 'size'"),
        ("problem, rng, budget, size=5", {"size": 0.5}, "must be a whole number"),
        ("problem, rng, budget):(", {}, r"mine\.py"),
    ],
)
def test_a_bad_plugin_is_refused_before_it_runs(signature, parameters, message):
    with pytest.raises(mrlp.InputError, match=message):
        solve("pass", signature, parameters=parameters)


def test_editing_a_module_that_the_plugin_imports_makes_new_runs(caplog):
    Path("mine.py").write_text(
        "import helper\ndef search(problem, rng, budget): return helper.BEST"
    )
    Path("helper.py").write_text(f"BEST = {LAYOUT!r}")
    write_study(algorithms='name = "mine:search"')
    before = mrlp.run_study("study.toml", workers=0).runs
    Path("helper.py").write_text("BEST = '12-8-2 / 9-5-6-10-7 / 4-3-11-1'")
    after = mrlp.run_study("study.toml", workers=0).runs

    assert (list(before["cost"]), list(after["cost"])) == (
        pytest.approx([464.56] * 3),
        pytest.approx([440.66] * 3),
    )
    assert "the code of mine:search changed" in caplog.text


def test_code_that_is_not_hashed_is_pointed_out(here, caplog, monkeypatch):
    (here / "lib").mkdir()
    (here / "lib/stray_operators.py").write_text("")
    monkeypatch.syspath_prepend(here / "lib")
    solve(f"return {LAYOUT!r}\nimport stray_operators")

    assert "stray_operators.py from elsewhere" in caplog.text


def test_a_plugin_cannot_take_longer_by_evaluating_late():
    body = f"__import__('time').sleep(1.5); return {LAYOUT!r}"
    Path("mine.py").write_text(f"def search(problem, rng, budget): {body}")

    with pytest.raises(mrlp.MrlpError, match="evaluated nothing within its budget"):
        mrlp.solve("tp1", algorithm="mine:search", seconds=0.01)


@pytest.mark.parametrize("objective", ["both", "cost"])
def test_the_nsga2_example_is_repeatable(objective):
    shutil.copy(REPOSITORY / "experiments/nsga2.py", ".")
    options = {"algorithm": "nsga2:nsga2", "evaluations": 1050, "objective": objective}
    first, second = mrlp.solve("tp1", **options), mrlp.solve("tp1", **options)

    assert first.front == second.front
    assert first.evaluations == 1050
    assert first.trace[-1].quality > first.trace[0].quality
