import logging
import multiprocessing
import pickle
import random
import shutil
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import REPOSITORY, wait_until, write_study
from search.plants import start

import mrlp
from mrlp.problem.generator import constrain
from mrlp.problem.layout import format_layout
from mrlp.search.catalog import find_algorithm
from mrlp.search.plugins import surroundings

pytestmark = pytest.mark.usefixtures("here")
LAYOUT = "10-8-12 / 9-2-3 / 1-6-11-4-5-7"


def solve(body, signature="problem, rng, budget", **options):
    Path("mine.py").write_text(f"def search({signature}):\n    {body}\n")
    return mrlp.solve("tp1", **{"algorithm": "mine:search", "evaluations": 25} | options)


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
        ("problem, rng, budget, weights=(1, 2)", {"weights": 1}, "its default .* is a tuple"),
        ("problem, rng, budget):(", {}, r"mine\.py"),
    ],
)
def test_a_bad_plugin_is_refused_before_it_runs(signature, parameters, message):
    with pytest.raises(mrlp.InputError, match=message):
        solve("pass", signature, parameters=parameters)


def test_a_default_that_scales_with_the_machines_is_a_whole_number():
    assert solve("return rng.uniform(1, 4, (NP, 12))", "p, rng, b, NP='n'").evaluations == 12


def test_the_working_folder_is_put_back(here):
    solve(f"import os; os.mkdir('logs'); os.chdir('logs'); return {LAYOUT!r}")

    assert Path.cwd() == here


def test_an_instance_with_spaces_takes_more_keys_and_gives_its_own_objectives():
    instance = replace(mrlp.load_instance("tp1"), spaces=True)
    spaced, seen = "[1.5]-10-8-12 / 9-2-3 / 1-6-11-4-5-7", []

    def search(problem, rng, budget, size=24):
        seen.append(dict(zip(problem.columns, problem.evaluate(spaced)[0], strict=True)))
        problem.evaluate(rng.uniform(problem.lower, problem.upper, (5, size)))

    assert mrlp.solve(instance, algorithm=search).evaluations == 6
    plain = mrlp.evaluate(instance, spaced)
    assert seen == [pytest.approx({"area": plain.area, "cost": plain.cost})]
    with pytest.raises(mrlp.MrlpError, match=r"keys of shape \(count, 24\)"):
        mrlp.solve(instance, algorithm=search, parameters={"size": 13})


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
@pytest.mark.parametrize("name", ["nsga2:nsga2", "local_search:search"])
def test_the_examples_are_repeatable(name, objective):
    shutil.copy(REPOSITORY / f"experiments/{name.partition(':')[0]}.py", ".")
    options = {"algorithm": name, "evaluations": 1050, "objective": objective}
    first, second = mrlp.solve("tp1", **options), mrlp.solve("tp1", **options)

    assert first.front == second.front
    assert first.evaluations == 1050
    assert first.trace[-1].quality > first.trace[0].quality


needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
BURN = "sum(range(10**7)) and __import__('time').process_time()"
POOLS = """import multiprocessing, time
from concurrent.futures import ProcessPoolExecutor
fork = multiprocessing.get_context("fork")

def sample(problem, rng):
    problem.evaluate(rng.uniform(problem.lower, problem.upper, (4, problem.n)))

def many_pools(problem, rng, budget):
    while True:
        with fork.Pool(2) as pool:
            pool.map(abs, range(8))
        sample(problem, rng)

def busy_pool(problem, rng, budget):
    with fork.Pool(1) as pool:
        pool.apply_async(time.sleep, (600,))
        while True:
            sample(problem, rng)

def busy_executor(problem, rng, budget):
    with ProcessPoolExecutor(1, fork) as executor:
        executor.submit(time.sleep, 600)
        while True:
            sample(problem, rng)

def evaluate_elsewhere(problem, rng, budget):
    with fork.Pool(1) as pool:
        pool.starmap(sample, [(problem, rng)])
"""


@needs_fork
@pytest.mark.parametrize("name", ["many_pools", "busy_pool", "busy_executor"])
def test_process_pools_end_with_the_run(name):
    Path("pools.py").write_text(POOLS)

    assert mrlp.solve("tp1", algorithm=f"pools:{name}", evaluations=40).evaluations == 40
    wait_until(lambda: not multiprocessing.active_children(), 20)  # a kill takes a moment


@needs_fork
def test_the_time_of_a_fork_servers_children_counts():
    def search(problem, rng, budget):
        with multiprocessing.get_context("forkserver").Pool(1) as pool:
            problem.record(child=pool.apply(eval, [BURN]))
            problem.evaluate(LAYOUT)

    result = mrlp.solve("tp1", algorithm=search, evaluations=1)

    assert result.cpu_seconds > 0.9 * result.series["child"][0][1]


@needs_fork
def test_evaluating_in_another_process_is_explained():
    Path("pools.py").write_text(POOLS)

    with pytest.raises(mrlp.MrlpError, match="only in the plug-in's own process"):
        mrlp.solve("tp1", algorithm="pools:evaluate_elsewhere", evaluations=40)


@pytest.mark.parametrize("draw", [random.random, np.random.random])
def test_the_global_generators_follow_the_seed_and_are_put_back(draw):
    def search(problem, rng, budget):
        while True:
            problem.evaluate([1 + 3 * draw() for _ in range(problem.n)])

    random.seed(5), np.random.seed(5)
    fronts = [mrlp.solve("tp1", algorithm=search, evaluations=30, seed=s).front for s in (1, 1, 2)]
    after = draw()
    random.seed(5), np.random.seed(5)

    assert fronts[0] == fronts[1] != fronts[2]
    assert after == draw()


def test_a_plugin_that_computes_past_its_time_is_ended():
    def search(problem, rng, budget):
        problem.evaluate(LAYOUT)
        while True:
            random.random()

    before = set(threading.enumerate())
    result = mrlp.solve("tp1", algorithm=search, seconds=0.05)

    assert 0.05 <= result.seconds < 5
    wait_until(lambda: set(threading.enumerate()) <= before, 5)


def test_a_plugin_can_be_ended_at_any_point_of_an_evaluation(monkeypatch):
    def search(problem, rng, budget):
        while True:
            problem.evaluate(np.ones(12))

    monkeypatch.setattr("mrlp.search.plugins.search._NEXT_EVALUATION_SECONDS", 0)
    instance = mrlp.load_instance("tp1")
    for _ in range(60):
        running = start(instance, search, seconds=0.002)
        running.work(np.inf)
        running.close()
        closing_again = threading.Thread(target=running.result, daemon=True)
        closing_again.start()
        closing_again.join(20)
        assert not closing_again.is_alive()


def test_a_data_file_is_listed_copied_and_hashed(caplog):
    body = "return (__import__('pathlib').Path(__file__).parent / 'today.txt').read_text()"
    Path("today.txt").write_text(LAYOUT)
    with pytest.raises(mrlp.MrlpError, match=r"line 2: .*: 'today\.txt'.*`files = "):
        solve(body)
    write_study(algorithms='name = "mine:search"\nfiles = ["*.txt"]')
    before = mrlp.run_study("study.toml", workers=0).runs
    Path("today.txt").write_text("12-8-2 / 9-5-6-10-7 / 4-3-11-1")
    after = mrlp.run_study("study.toml", workers=0).runs

    assert (before["cost"][0], after["cost"][0]) == pytest.approx((464.56, 440.66))
    assert mrlp.verify("results/study", plugins=".").replayed == 3


@pytest.mark.parametrize("key", ["files", "command", "start"])
def test_a_parameter_keeps_a_name_that_is_also_a_key(key):
    Path("mine.py").write_text(f"def search(problem, rng, budget, {key}=''): return {key}")
    write_study(algorithms=f'name = "mine:search"\n{key} = ["{LAYOUT}"]', replications=1)

    assert list(mrlp.run_study("study.toml", workers=0).runs["layout"]) == [LAYOUT]


@pytest.mark.parametrize(
    ("low", "high", "notice"),
    [
        (0, 1, "most of its keys"),
        (1, 12, "most of"),
        (0, 3, "never in the last row"),
        (0.8, 4.2, ""),
    ],
)
def test_keys_from_another_range_are_pointed_out(low, high, notice):
    def search(problem, rng, budget):
        problem.evaluate(rng.uniform(low, high, (20, problem.n)))

    running = start(mrlp.load_instance("tp1"), search, 20)
    running.advance(20)
    running.result()

    assert len(running.notices) == bool(notice)
    assert notice in "".join(running.notices)


def test_an_alias_of_the_main_module_is_no_stray_import(caplog, monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "__file__", __file__, raising=False)
    monkeypatch.setitem(sys.modules, "__mp_main__", None)
    del sys.modules["__mp_main__"]
    solve(f"return {LAYOUT!r}\nimport sys; sys.modules['__mp_main__'] = sys.modules['__main__']")

    assert "elsewhere" not in caplog.text


def test_numpy_numbers_are_as_good_as_pythons():
    given = {"NP": np.int64(8), "F": np.float32(0.7), "adaptive": np.True_}
    plain = {"NP": 8, "F": 0.7, "adaptive": True}

    assert (
        mrlp.solve("tp1", algorithm="de", parameters=given, evaluations=np.int32(300)).front
        == mrlp.solve("tp1", algorithm="de", parameters=plain, evaluations=300).front
    )


def test_what_a_plugin_prints_is_shown_and_kept(capsys):
    body = "import sys; print('x' * 20_000); print('\\x1b[1mdone', file=sys.stderr)"
    result = solve(f"{body}; return {LAYOUT!r}")

    assert result.output.endswith("xxx\ndone\n")
    assert len(result.output) < 10_000
    assert len(capsys.readouterr().out) == 20_001


def test_on_a_worker_the_output_of_c_code_and_child_processes_is_kept_too(monkeypatch):
    monkeypatch.setattr(surroundings, "_descriptors", None)
    surroundings.capture_descriptors()

    for word in ("first", "second"):
        assert solve(f"__import__('os').system('echo {word}'); return {LAYOUT!r}").output == (
            f"{word}\n"
        )


def test_a_generator_yields_layouts_and_an_empty_batch_is_no_error():
    result = solve(f"assert problem.evaluate([]).shape == (0, 2)\n    while True: yield {LAYOUT!r}")

    assert result.evaluations == 25


def test_infeasible_layouts_rank_behind_feasible_ones_by_violation():
    instance, hidden = constrain(mrlp.generate(machines=8, products=4, rows=2), seed=1, slack=0.2)
    seen = []

    def search(problem, rng, budget):
        keys = [problem.start_keys, *rng.uniform(problem.lower, problem.upper, (200, problem.n))]
        seen.extend([problem.evaluate(keys), problem.evaluate(keys, with_violation=True)])

    mrlp.solve(instance, algorithm=search, parameters={"start": format_layout(hidden)})
    ranked, true = seen
    feasible = true[:, 2] == 0

    assert feasible[0] and not feasible.all()
    assert (ranked[feasible] == true[feasible, :2]).all()
    assert (ranked[~feasible].min(axis=0) > true[:, :2].max(axis=0)).all()
    assert (np.diff(ranked[~feasible][true[~feasible, 2].argsort()], axis=0) >= 0).all()


NOTEBOOK = """import sys
from mrlp.search.catalog import find_algorithm
cell = '''
def chosen(): return BEST if "a" in {"a", "b", "c"} else None
def search(problem, rng, budget): return chosen()
'''
BEST = sys.argv[1]
exec(compile(cell, sys.argv[2], "exec"))
__import__("pickle").dump(find_algorithm(search), sys.stdout.buffer)
"""


def test_a_function_of_a_notebook_travels_and_its_version_follows_what_it_uses():
    cells = [(LAYOUT, "cell-17"), (LAYOUT, "cell-4"), ("1", "cell-17")]
    first, restarted, edited = (
        pickle.loads(subprocess.check_output([sys.executable, "-c", NOTEBOOK, *cell]))
        for cell in cells
    )

    assert first.function.function(None, None, None) == LAYOUT
    assert first.version == restarted.version != edited.version


def test_a_function_that_cannot_be_pickled_runs_here_only():
    lock = threading.Lock()

    def search(problem, rng, budget):
        with lock:
            return LAYOUT

    assert mrlp.solve("tp1", algorithm=search).answer.layout == LAYOUT
    with pytest.raises(mrlp.InputError, match="cannot be sent to workers"):
        pickle.dumps(find_algorithm(search))


def test_a_plugin_is_not_ended_while_it_holds_a_lock_of_logging():
    finished = []

    class SlowHandler(logging.Handler):
        def emit(self, record):
            time.sleep(0.4)
            finished.append(record)

    def search(problem, rng, budget):
        log = logging.Logger("slow")
        log.addHandler(SlowHandler())
        problem.evaluate([LAYOUT])
        log.warning("The time runs out during this.")

    mrlp.solve("tp1", algorithm=search, seconds=0.1)
    assert finished
