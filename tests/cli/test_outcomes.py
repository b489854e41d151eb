"""The screen with which `run` and `sweep` end."""

import os
import shutil
from math import inf

import pytest
from analysis.folders import make_folder, plants, traced
from commands import REPOSITORY, environment, mrlp, write_study
from typer.testing import CliRunner

from mrlp import load_results
from mrlp.cli.app import app
from mrlp.cli.outcomes import print_outcome
from mrlp.cli.printing import print_sentences


@pytest.fixture(autouse=True)
def as_in_a_log(monkeypatch):
    """Parallel test processes inherit a width, at which sentences would be wrapped."""
    monkeypatch.delenv("COLUMNS", raising=False)


def printed(*arguments):
    done = CliRunner().invoke(app, [*arguments, "--workers", "0"], catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout


def test_a_study_ends_with_one_screen_and_an_option_prints_the_fronts(here):
    write_study(instances=["tp1", *(f"synth-tp{k}" for k in range(2, 13))], replications=2)

    screen, with_fronts = printed("run", "study.toml"), printed("run", "study.toml", "--fronts")

    results = load_results("results/study")
    assert len(screen.splitlines()) <= 36
    for row in results.overview.itertuples():
        assert any(
            row.instance in line and f"{row.least_cost:.2f}" in line for line in screen.splitlines()
        )
    assert "1647.51  464.56" in screen and "of the 6 published points" in screen
    assert screen.endswith("For the report: mrlp report results/study\n")
    assert all(text in with_fronts and text not in screen for text in results.pareto["layout"])


def test_a_sweep_ends_with_its_best_trials_its_verdict_and_the_winners_file(here):
    table = (
        '[sweep]\nalgorithm = "de"\nmethod = "grid"\n[sweep.space]\nF = [0.1, 0.3, 0.5, 0.7, 0.9]'
    )
    write_study("grid.toml", f"{table}\nCR = [0.1, 0.5]", replications=2)

    screen = printed("sweep", "grid.toml")

    assert len(screen.splitlines()) <= 30 and "10 trials (10 complete)" in screen
    assert f"{load_results('results/grid').trials['score'].max():.4f}" in screen
    assert "Findings:" in screen and "baseline" in screen.partition("Findings:")[2]
    assert (
        "mrlp run results/grid/winner.toml" in screen
        and (here / "results/grid/winner.toml").exists()
    )


def test_a_setting_that_many_trials_share_is_listed_once(here):
    table = '[sweep]\nalgorithm = "de"\nmethod = "sobol"\ntrials = 65\n[sweep.space]\n'
    write_study("sobol.toml", f"{table}F = [0.5, 0.9]\nCR = [0.1, 0.5]", replications=2)

    screen = printed("sweep", "sobol.toml")

    lines = screen.partition("and the baseline:\n")[2].partition("\n\n")[0].splitlines()[1:]
    settings = sorted(tuple(line.split()[1:3]) for line in lines)
    assert settings == [("0.5", "0.1"), ("0.5", "0.5"), ("0.9", "0.1"), ("0.9", "0.5")]


def test_a_finished_study_of_format_1_ends_with_the_same_screen(here):
    shutil.copytree(REPOSITORY / "tests/compatibility/format-1", here, dirs_exist_ok=True)

    assert "Findings:" in printed("run", "study.toml", "--out", "study")


def test_there_is_a_sign_of_life_before_ray_is_even_imported(here):
    write_study()
    (here / "stand-in").mkdir()
    (here / "stand-in/ray.py").write_text("import os\nos._exit(7)")
    path = os.pathsep.join([str(here / "stand-in"), str(REPOSITORY)])

    assert (
        "Starting Ray"
        in mrlp("run", "study.toml", status=7, env=environment(PYTHONPATH=path)).stderr
    )


def test_best_medians_ties_infeasible_runs_and_many_instances(tmp_path, capsys):
    def run(instance, label, _):
        cost = {"p0": {"a": 200, "b": 100}, "p1": {"a": inf, "b": inf}}.get(instance, {})
        return traced((400, 1, cost.get(label, 100)))

    make_folder(tmp_path, run, instances=plants(43, objective="cost"), labels="ab")
    print_outcome(load_results(tmp_path), fronts=False)

    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1] == "Findings:" and "No run found one on p1." in " ".join(lines[:7])
    lines = lines[lines.index("", 1) :]
    assert lines[1:5] == [
        "instance runs infeasible least cost best median",
        "p0 2 0 100 b",
        "p1 2 2",
        "p2 2 0 100 a and b",
    ]
    assert lines[42].startswith("(3 more instances")


@pytest.mark.parametrize("columns", range(30, 40))
def test_a_terminal_breaks_sentences_between_words_only(capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    sentence = "On synth-tp12, the interval is -1.5e-07 to +12,345.678 for de F=0.9."

    print_sentences([sentence])

    shown = capsys.readouterr().out
    assert shown.split() == ["-", *sentence.split()] and max(map(len, shown.splitlines())) < columns
