"""`mrlp plan` against the CPU time that studies and sweeps then really take.

    python experiments/benchmarks/planning.py [NAME or FILE ...]

Names are those of the files in experiments/, and `plugin`. Without any, all are run.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq

EXPERIMENTS = Path(__file__).parents[1]
MOST_ERROR, MOST_SECONDS = 0.25, 20
PLUGIN = f"""
instances = ["tp1", "synth-tp7"]
replications = 4
budget = {{ evaluations = "40n^2" }}
plugins = {json.dumps(str(EXPERIMENTS))}
algorithms = ["nsga2:nsga2"]
"""


def mrlp(*arguments: object) -> tuple[str, float]:
    started = time.monotonic()
    command = [sys.executable, "-m", "mrlp", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout, time.monotonic() - started


def compare(file: Path, out: Path) -> bool:
    printed, seconds = mrlp("plan", file, "--out", out, "--workers", 0, "--json")
    planned = json.loads(printed)
    command = "sweep" if "[sweep]" in file.read_text(encoding="utf-8") else "run"
    _, wall = mrlp(command, file, "--out", out, "--workers", 0)
    real = pq.read_table(out / "runs", columns=["cpu_seconds"])["cpu_seconds"].to_numpy()
    size = sum(each.stat().st_size for each in out.rglob("*") if each.is_file())
    error = planned["cpu_seconds"] / real.sum() - 1
    print(
        f"{file.stem:16} CPU {planned['cpu_seconds']:7.1f} / {real.sum():7.1f} s ({error:+4.0%})"
        f"  runs {planned['runs']:6} / {len(real):6}"
        f"  wall {planned['seconds']:5.0f} / {wall:5.0f} s"
        f"  kB {planned['bytes'] // 1000:6} / {size // 1000:6}  planned in {seconds:4.1f} s",
        flush=True,
    )
    return abs(error) <= MOST_ERROR and seconds < MOST_SECONDS


def main() -> None:
    names = sys.argv[1:] or [*sorted(file.stem for file in EXPERIMENTS.glob("*.toml")), "plugin"]
    print(f"Planned / real. Targets: CPU time within {MOST_ERROR:.0%}, in under {MOST_SECONDS} s.")
    with tempfile.TemporaryDirectory() as folder:
        (plugin := Path(folder, "plugin.toml")).write_text(PLUGIN, encoding="utf-8")
        known = {file.stem: file for file in (*EXPERIMENTS.glob("*.toml"), plugin)}
        files = [known.get(name, Path(name)) for name in names]
        met = [compare(file, Path(folder, str(number))) for number, file in enumerate(files)]
    print(f"{sum(met)} of {len(met)} meet both targets.")


if __name__ == "__main__":
    main()
