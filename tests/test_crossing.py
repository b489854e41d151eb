"""Every feature crossed with every other: run a study, stop it, resume it, report it, verify it.

A new key is one line in one of the tables. For a longer search, set MRLP_CROSSINGS=500.
"""

import os
import shutil
import signal
import tempfile
from contextlib import chdir, contextmanager
from itertools import pairwise
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from commands import stored_runs
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import mrlp
from mrlp.cli.outcomes import print_outcome
from mrlp.execution.scheduling import scheduler
from mrlp.problem.distances import DISTANCE_RULES
from mrlp.problem.instance import OBJECTIVES
from mrlp.problem.layout import SpacedLayout, format_layout
from mrlp.search.base import Search
from mrlp.search.catalog import BUILT_IN, find_algorithm
from mrlp.search.de.settings import ADAPTATIONS, LOCAL_SEARCHES, REPAIRS
from mrlp.search.own_objectives import with_objectives

EXAMPLES = int(os.environ.get("MRLP_CROSSINGS", 20))
PLUGIN = Path(__file__).parent / "search/sample_plugin.py"
MOST_FOR_EXACT, MOST_FOR_GENERAL = 7, 12  # machines


def either(*values):
    return st.sampled_from(values)


def some(values):
    return st.lists(either(*values), max_size=2, unique=True)


# The instance's keys that need no layout. 120 machines reach annealing's engine for large plants.
PLANT = {
    "machines": either(5, 7, 12, 120),
    "rows": either(2, 3, 1),
    "seed": st.integers(1, 100),
}
SETTINGS = {
    "distance": either(*DISTANCE_RULES),
    "objective": either(*OBJECTIVES),
    "empty_rows": st.booleans(),
    "machine_gap": either(0.0, 0.7),
    "row_gap": either(0.0, 2.5),
    "clearances": either([], [], [("M1", "M2", 1.5)]),
}
# Each takes the evaluation of one layout, and asks only for what that layout keeps.
CONSTRAINTS = {
    "max_length": lambda floor: either(1, 1.3).map(lambda slack: slack * floor.length),
    "max_width": lambda floor: either(1, 1.3).map(lambda slack: slack * floor.width),
    "pins": lambda floor: some(pins_kept_by(floor)),
    "neighbours": lambda floor: some(neighbours_in(floor)),
}
# For the general evaluator, in half of the small plants. Each takes today's layout, which it keeps.
HALL = {
    "blocked": lambda floor: st.just([((floor.length, floor.length + 2), (0, floor.width))]),
    "apart": lambda floor: some(apart_in(floor)),
    "max_moved": lambda floor: either(2, 0, 5),
}
GENERAL_OBJECTIVES = [
    ["area", "cost"],
    ["moving", "cost"],
    ["cost", "closeness"],
    ["closeness"],
    ["area"],
    ["sample_objective:reach", "cost"],
]
# The keys of one machine.
MACHINE = {
    "moving_cost": either(1, 0, 250),
    "turnable": st.booleans(),
    "clearance": either(0, 0.6),
    "fixed": either(False, False, False, True),
}
# An algorithm's entry in the study, and its parameters. Each example runs them all.
ALGORITHMS = {name: {} for name in BUILT_IN} | {
    "de": {"strategy": either("rand/1/bin", "best/1/exp"), "adaptive": st.booleans()},
    "sample_plugin:climb": {"deterministic": either(False, False, True)},
}
# Half of the time, these are given to `de` or `gde3` instead.
COMPONENTS = {
    "mutation": either("current-to-pbest/1", "own_operators:rand_1", "best/1"),
    "repair": either(*REPAIRS),
    "adaptation": either(*ADAPTATIONS),
    "replacement": either("generational", "immediate"),
    "initial": either("uniform", "latin", "opposition"),
    "local_search": either(*LOCAL_SEARCHES),
    "record": st.booleans(),
}
STARTS = either(None, "current", "written")
STUDY = {
    "seed": st.integers(1, 100),
    "replications": either(1, 2, 1, 2, {"least": 3, "most": 4}),
    "budget": either(
        *({"evaluations": n} for n in (400, 3000, 1)), {"seconds": 0.002}, {"cpu_seconds": 0.002}
    ),
}
OPTIONAL = {"margin": either("1%"), "control": either("annealing")}
STEPS = {
    "stop": st.none() | st.tuples(st.integers(1, 6), either(1, 150)),  # the run and its evaluation
    "shards": either(0, 0, 2, 3),
    "bundle": either(False, False, True),
    "report": either(False, False, False, False, True),
    "solve": st.none() | either("annealing", "de", "sample_plugin:climb"),  # in merged searches
}


def rows_of(floor):
    machines = sorted(floor.machines, key=lambda machine: machine.x)
    numbers = sorted({machine.row for machine in machines})
    return [[machine for machine in machines if machine.row == row] for row in numbers]


def pins_kept_by(floor):
    pins = []
    for row in rows_of(floor):
        first, middle, last = row[0], row[len(row) // 2], row[-1]
        pins += [
            mrlp.Pin(first.name, first.row, "left"),
            mrlp.Pin(last.name, end="right"),
            mrlp.Pin(middle.name, middle.row),
            mrlp.Pin(middle.name, x=(middle.x / 2, middle.x + 1)),
        ]
    return pins


def neighbours_in(floor):
    return [(left.name, right.name) for row in rows_of(floor) for left, right in pairwise(row)]


def supports(name, instance):
    return not find_algorithm(name, PLUGIN.parent).lacks(instance)


def apart_in(floor):
    pairs = (
        (a, b, abs(a.x - b.x) - (a.length + b.length) / 2) for a, b in pairwise(floor.machines)
    )
    return [(a.name, b.name, room) for a, b, room in pairs if room > 0.1] or [("M1", "M2", 0)]


@st.composite
def layouts(draw, instance):
    """No row is empty. They may be so uneven that the layout is worse than any random one."""
    order = list(range(instance.n))
    draw(st.randoms(use_true_random=True)).shuffle(order)
    count = instance.rows - 1
    cuts = draw(st.sets(st.integers(1, instance.n - 1), min_size=count, max_size=count))
    rows = (order[start:end] for start, end in pairwise([0, *sorted(cuts), instance.n]))
    spaces = {order[0]: 1.25, order[-1]: 0.1} if instance.spaces else {}
    return format_layout(SpacedLayout(rows, spaces, instance.turnable[:1]))


@st.composite
def general(draw, instance):
    """The instance with keys of the general evaluator, and with a layout of today."""
    first = [
        machine._replace(**draw(st.fixed_dictionaries(MACHINE)))
        for machine in instance.machines[:3]
    ]
    instance = instance.override(
        machines=[*first, *instance.machines[3:]],
        current=draw(layouts(instance)),
        spaces=draw(st.booleans()),
        bands=draw(either([], [(9 * row, 9 * row + 6) for row in range(instance.rows)])),
        closeness=[("M1", "M3", -2.5), ("M2", "M4", 1)],
        max_length=8 * instance.n,
    )
    objectives = draw(either(*GENERAL_OBJECTIVES))
    instance = with_objectives(instance, objectives, folder=PLUGIN.parent)
    instance = instance.override(current=draw(layouts(instance)))
    floor = mrlp.evaluate(instance, "current")
    keys = draw(st.lists(either(*HALL), unique=True))
    return instance.override(**{key: draw(HALL[key](floor)) for key in keys})


@st.composite
def instances(draw):
    plant = draw(st.fixed_dictionaries(PLANT))
    instance = mrlp.generate(products=4, **plant).override(**draw(st.fixed_dictionaries(SETTINGS)))
    is_general = instance.n <= MOST_FOR_GENERAL and draw(st.booleans())
    if is_general:
        instance = draw(general(instance))
    feasible = instance.current or draw(layouts(instance))
    floor = mrlp.evaluate(instance, feasible)
    keys = draw(st.just([]) | st.lists(either(*CONSTRAINTS), min_size=1, unique=True))
    constraints = {key: draw(CONSTRAINTS[key](floor)) for key in keys}
    current = feasible if is_general else draw(st.just(feasible) | layouts(instance))
    return instance.override(current=current, **constraints)


@st.composite
def studies(draw):
    instance, start = draw(instances()), draw(STARTS)
    if start == "written":
        start = draw(layouts(instance))
    algorithms = ALGORITHMS | draw(either({}, {}, {"de": COMPONENTS}, {"gde3": COMPONENTS}))
    entries = [
        {"name": name} | draw(st.fixed_dictionaries(keys)) | ({"start": start} if start else {})
        for name, keys in algorithms.items()
        if (name != "exact" or instance.n <= MOST_FOR_EXACT) and supports(name, instance)
    ]
    keys = draw(st.fixed_dictionaries(STUDY, optional=OPTIONAL))
    return {"instances": [instance], "algorithms": entries} | keys


@contextmanager
def interrupted_at(run, evaluations):
    """Ctrl-C when that run has done so many evaluations, however fast the machine is."""
    work, searches = Search.work, []

    def work_until_interrupted(search, seconds):
        if len(searches) == run:
            return
        if search not in searches:
            searches.append(search)
        if len(searches) < run:
            work(search, seconds)
        else:
            search.advance(evaluations)
            signal.raise_signal(signal.SIGINT)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Search, "work", work_until_interrupted)
        patch.setattr(scheduler, "report_interval", lambda workers: 0.01)
        yield


def results_in(folder):
    """As text, since a trace holds NaN for an area or a cost that is on no axis."""
    front = pq.read_table(Path(folder, "pareto.parquet")).to_pylist()
    return list(map(repr, stored_runs(folder) + front))


def assert_verifies(folder, runs):
    found = mrlp.verify(folder, replays=runs, plugins=".")
    assert (found.problems, found.runs, found.replayed) == ((), runs, runs)


@settings(
    phases=[Phase.generate],  # shrinking a study would take many minutes
    max_examples=EXAMPLES,
    derandomize=True,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(studies(), st.fixed_dictionaries(STEPS))
def test_whatever_is_stored_verifies(study, steps):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in (PLUGIN.name, "sample_objective.py", "own_operators.py"):
            shutil.copy(PLUGIN.with_name(name), ".")
        if steps["stop"]:
            run, evaluations = steps["stop"]
            # Ctrl-C in the last run may come when all is done, and then stops nothing.
            with interrupted_at(min(run, len(study["algorithms"]) - 1), evaluations):
                mrlp.run_study(study, out="out", workers=0)
        results = mrlp.run_study(study, out="out", workers=0)
        assert results.failures.empty, results.failures.error[0]
        if steps["stop"] and "evaluations" in study["budget"]:
            mrlp.run_study(study, out="unbroken", workers=0)
            assert results_in("out") == results_in("unbroken")
        if parts := steps["shards"]:
            shards = [f"shard-{number}" for number in range(1, parts + 1)]
            for number, shard in enumerate(shards, 1):
                mrlp.run_study(study, out=shard, workers=0, shard=(number, parts))
            mrlp.merge(*shards, out="merged")
            assert mrlp.status("merged").complete
            if "evaluations" in study["budget"]:
                assert results_in("merged") == results_in("out")
        print_outcome(results, fronts=True)
        if steps["report"]:
            mrlp.write_report("out")
            assert "</html>" in Path("out/report.html").read_text(encoding="utf-8")
        seeds = study["replications"]
        seeds = seeds if isinstance(seeds, int) else results.runs.replication.max()
        runs = sum(1 if entry.get("deterministic") else seeds for entry in study["algorithms"])
        if steps["bundle"]:
            shutil.unpack_archive(mrlp.bundle("out", "out.zip"), "unpacked")
            with chdir("unpacked"):
                assert_verifies("stored", runs)
                assert mrlp.plan("study.toml", out="stored").stored == runs
        else:
            assert_verifies("out", runs)
        if steps["solve"] and supports(steps["solve"], study["instances"][0]):
            [instance], start = study["instances"], study["algorithms"][0].get("start")
            options = {"algorithm": steps["solve"], "start": start, "evaluations": 600}
            merged = mrlp.solve(instance, searches=3, out="solved", workers=0, **options)
            best = max(search.trace[-1].quality for search in merged.searches)
            assert merged.trace[-1].quality >= best * (1 - 1e-9)
            assert_verifies("solved", runs=3)
