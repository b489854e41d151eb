"""Run the shipped experiments, and keep their small summaries and figures in results/reference.

    python experiments/reference.py [NAME...]

Runs that results/NAME already holds are not done again.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import mrlp

EXPERIMENTS = Path(__file__).resolve().parent
RESULTS = EXPERIMENTS.parent / "results"
REFERENCE = RESULTS / "reference"
# For each experiment: how to run it, the frames to keep, and which of the exported figures.
KEPT = {
    "paper": (mrlp.run_study, ["overview", "pareto", "times"], ["*tp1-front"]),
    "grid": (mrlp.run_sweep, ["trials", "response_curves"], ["*surface-1", "*response-?"]),
    "sobol": (mrlp.run_sweep, ["sobol"], ["*sobol*"]),
    "tune": (mrlp.run_sweep, ["trials", "verdict"], ["*history*"]),
    "algorithms": (mrlp.run_study, ["medians", "ranks", "overall_tests"], ["*open-50*-front"]),
    "big": (mrlp.run_study, ["medians", "times"], []),
}


def rebuild(name: str) -> None:
    run, frames, figures = KEPT[name]
    started = time.perf_counter()
    results = run(EXPERIMENTS / f"{name}.toml", out=RESULTS / name, progress=True)
    print(f"{name}: {time.perf_counter() - started:.0f} s", flush=True)
    if len(results.failures):
        raise SystemExit(f"{name}: runs failed; see `mrlp status {RESULTS / name}`")
    folder = REFERENCE / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for frame in frames:
        getattr(results, frame).to_csv(folder / f"{frame}.csv", index=False, float_format="%.10g")
    with tempfile.TemporaryDirectory() as exports:
        mrlp.write_report(RESULTS / name, export=exports if figures else None)
        for pattern in figures:
            found = list(Path(exports, "figures").glob(f"{pattern}.svg"))
            if not found:
                raise SystemExit(f"{name}: the report has no figure {pattern}")
            for figure in found:
                shutil.copy(figure, folder / figure.name.lstrip("0123456789-"))


def draw_readme_pictures() -> None:
    front = mrlp.solve("tp1", algorithm="exact").front
    REFERENCE.mkdir(parents=True, exist_ok=True)
    mrlp.save_front("tp1", front, REFERENCE / "tp1-front.svg")
    mrlp.save_floor_plan("tp1", front[2].layout, REFERENCE / "tp1-floor-plan.svg")


if __name__ == "__main__":
    draw_readme_pictures()
    for name in sys.argv[1:] or KEPT:
        rebuild(name)
