"""What the benchmarks share: running `mrlp` and watching it."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

EXPERIMENTS = Path(__file__).resolve().parents[1]
MRLP = [sys.executable, "-P", "-m", "mrlp"]
# The benchmarks of the scheduler use the tests' simulated workers and faults.
sys.path.append(str(EXPERIMENTS.parent / "tests"))


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the most that the command's own process held
    worker_megabytes: float


def start(*arguments: object, **options: Any) -> psutil.Popen:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return psutil.Popen([*MRLP, *map(str, arguments)], **quiet, **options)


def watch(*arguments: object, **options: Any) -> Usage:
    """Run a command to its end. Memory is each process's own peak, as Linux records it."""
    started, process = time.perf_counter(), start(*arguments, **options)
    own = worker = looked = 0.0
    while process.poll() is None:
        own = max(own, _peak_megabytes(process))
        if time.perf_counter() - looked > 1:
            looked = time.perf_counter()
            worker = max([worker, *map(_peak_megabytes, workers_of(process))])
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"mrlp {' '.join(map(str, arguments))} exited {process.returncode}")
    return Usage(time.perf_counter() - started, own, worker)


def workers_of(process: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return [
            c for c in process.children(recursive=True) if "MrlpWorker" in " ".join(c.cmdline())
        ]
    return []


def _peak_megabytes(process: psutil.Process) -> float:
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024
    return 0.0


def write_study(name: str, algorithm: str = "de", **keys: object) -> str:
    """Values are written as they are, so text must be TOML."""
    lines = [f"{key} = {value}" for key, value in keys.items()]
    Path(f"{name}.toml").write_text("\n".join([*lines, "[[algorithms]]", f"name = '{algorithm}'"]))
    return f"{name}.toml"


def main(description: str | None, *parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all, each in an empty folder."""
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=list(by_name), default=list(by_name))
    for name in parser.parse_args().only:
        print(f"\n{name}: {by_name[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            by_name[name]()
