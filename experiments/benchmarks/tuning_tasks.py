"""The tuning tasks on which mrlp and irace are compared, and irace's side of the comparison."""

import subprocess
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mrlp.problem.instance import Instance
from mrlp.problem.objectives import Scale
from mrlp.search.catalog import find_algorithm
from mrlp.search.de import settings
from mrlp.search.parameters import BudgetRule, Value
from mrlp.search.scale import scale_of
from mrlp.search.starting import start_search
from mrlp.study.families import Family

STRATEGIES = settings.STRATEGIES[:8]  # those with which the tasks were measured
Setting = dict[str, Value]
Plant = tuple[Instance, Scale]


@dataclass(frozen=True)
class Task:
    algorithm: str
    machines: list[int]
    evaluations: str
    space: dict[str, object]  # as in a sweep file
    irace_space: str
    irace_baseline: str

    def family(self, count: int, seed: int) -> dict[str, object]:
        return {"generate": count, "machines": self.machines, "seed": seed}

    @property
    def tuning_family(self) -> dict[str, object]:
        return self.family(40, seed=101)

    @cached_property
    def tuning_plants(self) -> list[Plant]:
        return plants_of(self.tuning_family)

    @cached_property
    def held_out_plants(self) -> list[Plant]:
        return plants_of(self.family(32, seed=102))

    def quality(self, setting: Setting, plant: Plant, seed: int) -> float:
        instance, scale = plant
        budget = BudgetRule.of(self.evaluations).resolve(instance.n)
        configuration = find_algorithm(self.algorithm).configure(setting)
        search = start_search(instance, configuration, budget, seed, scale)
        search.advance(search.limit)
        return search.trace_point().quality


def plants_of(family: dict[str, object]) -> list[Plant]:
    return [(plant, scale_of(plant)) for plant in Family.model_validate(family).plants()]


TASKS = {
    "de": Task(
        "de",
        machines=[12, 22],
        evaluations="100n^2",
        space={
            "F": {"low": 0.1, "high": 1.5},
            "CR": {"low": 0.01, "high": 1.0, "log": True},
            "NP": {"low": "0.5n", "high": "4n"},
            "strategy": list(STRATEGIES),
            "adaptive": [False, True],
        },
        irace_space=f"""
            F "" r (0.1, 1.5)
            CR "" r,log (0.01, 1.0)
            NP "" r (0.5, 4.0)
            strategy "" c {STRATEGIES}
            adaptive "" c ("false", "true")
        """.replace("'", '"'),
        irace_baseline='F CR NP strategy adaptive\n0.9 0.1 1.0 "rand/1/bin" "false"\n',
    ),
    "harmony": Task(
        "harmony",
        machines=[10, 18],
        evaluations="50n^2",
        space={
            "HMS": {"low": 2, "high": 200, "log": True},
            "HMCR": {"low": 0.5, "high": 1.0},
            "PAR": {"low": 0.0, "high": 1.0},
            "BW": {"low": 0.01, "high": 3.0, "log": True},
        },
        irace_space="""
            HMS "" i,log (2, 200)
            HMCR "" r (0.5, 1.0)
            PAR "" r (0.0, 1.0)
            BW "" r,log (0.01, 3.0)
        """,
        irace_baseline="HMS HMCR PAR BW\n30 0.95 0.3 0.1\n",
    ),
}


def irace_winner(task: Task, runs: int, seed: int) -> tuple[Setting, int]:
    """The winner of one campaign, and the runs that it used."""
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "parameters.txt"), Path(folder, "baseline.txt")
        files[0].write_text(task.irace_space + "\n")
        files[1].write_text(task.irace_baseline)
        script = Path(__file__).with_name("irace.R")
        command = ["Rscript", *map(str, [script, *files, len(task.tuning_plants), runs, seed])]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=folder, text=True, **pipes) as irace:
            used = 0
            for line in irace.stdout:
                kind, *words = line.split() or [""]
                if kind == "WINNER":
                    return _setting(words), used
                if kind == "RUN":
                    plant, used = task.tuning_plants[int(words[0])], used + 1
                    quality = task.quality(_setting(words[2:]), plant, int(words[1]))
                    print(-quality, file=irace.stdin, flush=True)
    raise SystemExit("irace ended without a winner")


def _setting(words: list[str]) -> Setting:
    kinds = {"NP": "{}n".format, "strategy": str, "adaptive": "true".__eq__}
    pairs = (word.split("=") for word in words)
    return {name: kinds.get(name, float)(text) for name, text in pairs}
