"""What tiny runs cost, beside the targets. RUNS sets their number; RELEASE a tree to compare."""

import os
import time
from pathlib import Path

import pandas as pd
from measuring import main, start, watch, write_study

import mrlp
from mrlp.store.locations import open_folder

RUNS = int(os.environ.get("RUNS", "100000"))
RELEASE = os.environ.get("RELEASE")


def _command(runs: int, out: str) -> tuple[object, ...]:
    keys = {"instances": ["tp1"], "replications": runs, "budget": "{ evaluations = 100 }"}
    return "run", write_study(out, **keys), "--out", out, "--workers", 2


def _costs(name: str, environment: dict[str, str]) -> tuple[float, float]:
    watch(*_command(2, f"{name}-warm"), env=environment)
    first, again = (watch(*_command(RUNS, name), env=environment).seconds for _ in range(2))
    searching = pd.read_parquet(f"{name}/runs", columns=["seconds"])["seconds"].sum()
    overhead = (2 * first - searching) / RUNS * 1e3
    print(f"  {name}: {overhead:.2f} ms a run, and {again:.1f} s to find nothing to do")
    return overhead, again


def overhead() -> None:
    """Runs of 100 evaluations on two workers. Targets at 100,000: 0.35 ms and 3 s, or half."""
    own = _costs("this", dict(os.environ))
    if RELEASE:
        released = _costs("release", os.environ | {"PYTHONPATH": RELEASE})
        print(f"  that is {own[0] / released[0]:.0%} and {own[1] / released[1]:.0%}")


def watching() -> None:
    """A look of `status --watch` while those runs are written. Target at 100,000: 2 s."""
    writer, looks = start(*_command(RUNS, "watched")), []
    while writer.poll() is None and not Path("watched/manifest.json").exists():
        time.sleep(0.1)
    progress = mrlp.watch("watched", every=0)
    while open_folder("watched").is_locked():
        time.sleep(2)
        started = time.perf_counter()
        next(progress, None)
        looks.append(time.perf_counter() - started)
    writer.wait()
    print(f"  {len(looks)} looks; the longest took {max(looks):.2f} s")


if __name__ == "__main__":
    main(__doc__, overhead, watching)
