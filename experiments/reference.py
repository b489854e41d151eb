"""Run the studies behind docs/findings.md, and keep their summaries in results/reference.

    python experiments/reference.py [NAME...]

Runs that a folder under results/ already holds are not done again.
"""

import shutil
import sys
import time
import tomllib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd
import size_effects
import tp1_answers

import mrlp

EXPERIMENTS = Path(__file__).resolve().parent
RESULTS = EXPERIMENTS.parent / "results"
REFERENCE = RESULTS / "reference"
TUNED_SIZES = [(25, 100), (25, 50), (51, 100)]


def run(name: str) -> mrlp.Results:
    file = EXPERIMENTS / f"{name}.toml"
    is_sweep = "sweep" in tomllib.loads(file.read_text(encoding="utf-8"))
    results = (mrlp.run_sweep if is_sweep else mrlp.run_study)(
        file, out=RESULTS / name, progress=True
    )
    if len(results.failures):
        raise SystemExit(f"{name}: runs failed; see `mrlp status {RESULTS / name}`")
    return results


def keep(
    results: mrlp.Results, folder: Path, frames: Sequence[str], figures: Sequence[str]
) -> None:
    """Some frames, the figures whose names end so, and the findings."""
    for frame in frames:
        getattr(results, frame).to_csv(folder / f"{frame}.csv", index=False, float_format="%.10g")
    report = mrlp.Report(results)
    for ending in figures:
        [name] = [name for name in report.figure_names if name.endswith(ending)]
        report.figure(name).savefig(folder / f"{ending}.svg", metadata={"Date": None})
    findings = "".join(f"{sentence}\n" for sentence in report.findings)
    (folder / "findings.txt").write_text(findings, encoding="utf-8")


def one_file(folder: Path, frames: Sequence[str], figures: Sequence[str] = ()) -> None:
    keep(run(folder.name), folder, frames, figures)


def tp1(folder: Path) -> None:
    readings = {f"500n {unit}": run(f"tp1-{unit}") for unit in ("generations", "evaluations")}
    tp1_answers.summarise(readings, folder)


def tp1_stored(folder: Path) -> None:
    tp1_answers.summarise({"stored scores": run("tp1-stored")}, folder)


def components(folder: Path) -> None:
    results, rows = run("components"), []
    _, *changes = results.configurations["configuration"]
    for machines, plants in results.instances.groupby("machines"):
        found = size_effects.against_the_first(results, plants["instance"])
        for change, row in zip(changes, found, strict=True):
            rows.append({"machines": machines, "change": change} | row)
    pd.DataFrame(rows).to_csv(folder / "effects.csv", index=False, float_format="%.4g")


def by_size(folder: Path, sizes: Sequence[tuple[int, int]]) -> None:
    """A study's second configuration against its first, on the plants of each range of sizes."""
    results = run(folder.name)
    keep(results, folder, ["overall_tests"], [])
    plants, rows = results.instances, []
    for least, most in sizes:
        names = plants.loc[plants["machines"].between(least, most), "instance"]
        [row] = size_effects.against_the_first(results, names)
        rows.append({"machines": f"{least} to {most}"} | row)
    pd.DataFrame(rows).to_csv(folder / "by_size.csv", index=False, float_format="%.4g")


def sizes(folder: Path) -> None:
    size_effects.summarise({f"{k:,}n²": run(f"sizes-{k}") for k in (50, 500, 2000)}, folder)


def algorithms(folder: Path) -> None:
    results = run("algorithms")
    keep(results, folder, ["medians", "ranks", "tests"], ["open-50-synthetic-front"])
    medians = results.medians.set_index(["configuration", "instance"])["quality"]
    print(medians.unstack(sort=False).round(3).to_string())


def draw_readme_pictures() -> None:
    front = mrlp.solve("tp1", algorithm="exact").front
    mrlp.save_front("tp1", front, REFERENCE / "tp1-front.svg")
    mrlp.save_floor_plan("tp1", front[2].layout, REFERENCE / "tp1-floor-plan.svg")


# Each fills the folder of its name. The last three have timed budgets, and need a quiet machine.
PARTS: dict[str, Callable[[Path], None]] = {
    "paper": partial(one_file, frames=["overview", "pareto", "times"], figures=["tp1-front"]),
    "tp1": tp1,
    "tp1-stored": tp1_stored,
    "sizes": sizes,
    "grid": partial(
        one_file,
        frames=["trials", "response_curves_by_instance", "effects", "verdict_by_instance"],
        figures=["sweep-surface-1-by-instance", "sweep-response-1-by-instance"],
    ),
    "sobol": partial(one_file, frames=["sobol", "sobol_by_instance"]),
    "tune": partial(
        one_file,
        frames=["trials", "verdict", "ablation"],
        figures=["sweep-history", "sweep-ablation"],
    ),
    "recommended": partial(by_size, sizes=[(10, 50), (10, 19), (20, 30), (31, 50)]),
    "components": components,
    "components-tune": partial(one_file, frames=["trials", "verdict", "ablation"]),
    "tuned": partial(by_size, sizes=TUNED_SIZES),
    "tuned-seconds": partial(by_size, sizes=TUNED_SIZES),
    "algorithms": algorithms,
    "big": partial(one_file, frames=["medians", "times"]),
}


def main(names: Sequence[str]) -> None:
    if unknown := [name for name in names if name not in PARTS]:
        raise SystemExit(f"there is no part {unknown[0]!r}; choose among {', '.join(PARTS)}")
    if not names:
        draw_readme_pictures()
    for name in names or PARTS:
        started, built = time.perf_counter(), RESULTS / f"reference-{name}" / name
        # Built aside, so that an interrupted run leaves the old summaries whole.
        shutil.rmtree(built.parent, ignore_errors=True)
        built.mkdir(parents=True)
        PARTS[name](built)
        shutil.rmtree(REFERENCE / name, ignore_errors=True)
        built.rename(REFERENCE / name)
        built.parent.rmdir()
        print(f"{name}: {time.perf_counter() - started:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
