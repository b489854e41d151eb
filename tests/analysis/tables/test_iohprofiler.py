"""The export of real runs, read and analysed by IOHprofiler's own `iohinspector`."""

from math import inf

import numpy as np
import pytest
from analysis.folders import make_folder, plant, traced
from commands import write_study
from pytest import approx

from mrlp import load_results, run_study

iohinspector = pytest.importorskip("iohinspector")
BUDGET = 3000


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    home = tmp_path_factory.mktemp("iohprofiler")
    keys = {"instances": ["tp1", "synth-tp3"], "budget": f"{{ evaluations = {BUDGET} }}"}
    study = write_study(home / "study.toml", 'name = "de"\nF = [0.3, 0.9]', replications=7, **keys)
    return run_study(study, out=home / "out", workers=0)


def opened(results, folder, measure):
    results.export_iohprofiler(folder, measure)
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    return manager


@pytest.mark.parametrize("measure", ["quality", "least_cost"])
def test_it_finds_the_same_runs_success_rates_and_running_times(results, tmp_path, measure):
    manager = opened(results, tmp_path, measure)

    theirs = manager.overview.sort("function_id", "algorithm_name", "run_id")
    assert theirs["best_y"].to_list() == results.runs[measure].tolist()
    assert theirs["algorithm_name"].to_list() == results.runs["configuration"].tolist()
    assert theirs["function_name"].to_list() == results.runs["instance"].tolist()
    table = results.time_to_target(measure, [30, 10, 5, 2])
    assert table["success_rate"].between(0.1, 0.9).any()
    for number, (_, by_instance) in enumerate(table.groupby("instance", sort=False), 1):
        data = manager.select(function_ids=[number]).load(include_meta_data=True)
        for target, ours in by_instance.groupby("target"):
            found = iohinspector.metrics.aggregate_running_time(
                data,
                f_min=target,
                f_max=target,
                scale_f_log=False,
                eval_max=BUDGET,
                maximization=measure == "quality",
            ).sort_values("algorithm_name")
            assert found["success_ratio"].tolist() == approx(ours["success_rate"].tolist())
            assert found["ERT"].tolist() == approx(ours["ert"].tolist())


def test_it_finds_the_same_ecdf(results, tmp_path):
    """Its ECDF is the limit of ever more evenly spaced targets, so 200 come within 1/200."""
    manager = opened(results, tmp_path, "least_cost")
    percents = (np.arange(200) + 0.5) / 200 * 50
    ours = results.ecdf("least_cost", percents.tolist()).query("spent >= 200")
    spent, parts = ours["spent"].unique().astype(int), []
    for number, best in enumerate(results.overview["least_cost"], 1):
        data = manager.select(function_ids=[number]).load(include_columns=["algorithm_name"])
        found = iohinspector.metrics.get_data_ecdf(
            data, f_min=best, f_max=1.5 * best, scale_f_log=False, eval_values=spent, turbo=True
        )
        parts.append(found.sort_values(["algorithm_name", "evaluations"])["eaf"].to_numpy())

    assert np.ptp(ours["share"]) > 0.1
    assert ours["share"].to_numpy() == approx(np.mean(parts, axis=0), abs=1 / 200)


def test_an_export_replaces_the_last_one_and_nothing_else(results, tmp_path):
    results.export_iohprofiler(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")

    manager = opened(results.with_labels({"de F=0.3": "low"}), tmp_path, "quality")

    assert manager.n_runs == len(results.runs) and (tmp_path / "notes.txt").exists()


def test_it_finds_the_same_running_time_in_seconds(tmp_path):
    runs = [
        traced((100, 0.1, 900), (200, 0.25, 100), (300, 1, 90)),
        traced((100, 0.1, 800), (300, 1, 700)),
    ]
    make_folder(
        tmp_path / "out",
        lambda *run: runs[run[2] - 1],
        instances=[plant(objective="cost")],
        replications=2,
        seconds=1,
    )
    results = load_results(tmp_path / "out")

    data = opened(results, tmp_path / "ioh", "least_cost").load(include_meta_data=True)
    found = iohinspector.metrics.aggregate_running_time(
        data, "seconds", f_min=135, f_max=135, scale_f_log=False
    )

    assert found["ERT"].tolist() == results.time_to_target(targets=[50])["ert"].tolist() == [1.25]


def test_seconds_odd_names_and_infeasible_runs(tmp_path):
    runs = [traced((100, 1e-5, inf), (400, 0.25, 90)), traced((100, 0.1, inf), (400, 0.5, inf))]
    instances = [plant("../a b", objective="cost")]
    make_folder(
        tmp_path / "out",
        lambda *a: runs[a[2] - 1],
        instances=instances,
        labels=["x.dat/ü"],
        replications=2,
    )

    manager = opened(load_results(tmp_path / "out"), tmp_path / "ioh", "quality")

    assert manager.overview.select("function_name", "algorithm_name").row(0) == (
        "../a b",
        "x.dat/ü",
    )
    data = manager.load(monotonic=False)
    assert data["seconds"].to_list() == [0, 1e-5, 0.25, 0, 0.1, 0.5]
    assert data["raw_y"].to_list() == [10_000, 10_000, 90, 10_000, 10_000, 10_000]
