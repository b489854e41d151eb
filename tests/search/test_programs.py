import os
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import count, pairwise
from pathlib import Path

import psutil
import pytest
from commands import REPOSITORY, wait_until
from hypothesis import given, settings
from hypothesis import strategies as st
from problem.strategies import layouts
from search.plants import instances, search

import mrlp
from mrlp.formats.literature import parse_literature
from mrlp.problem.generator import constrain
from mrlp.problem.instance import DISTANCES, Clearance, Machine
from mrlp.problem.layout import decode_keys, format_layout
from mrlp.search.programs import search as program_search
from mrlp.search.programs.command import filled
from mrlp.search.programs.instance_files import plain_text
from mrlp.search.programs.lines import keys_of_lines, layout_of_line

pytestmark = pytest.mark.usefixtures("here")
POOR, GOOD = "1-2-3-4-5-6-7-8-9-10 / 11 / 12", "2-8-10-6 / 7-12-5-9 / 3-1-11-4"
ANNEAL = ["./anneal", "{instance}", "{seed}", "{seconds}", "--heat", "{heat}"]


def script(code, *arguments):
    """A program in Python. It never flushes, as many do not."""
    Path("rival.py").write_text(f"import os, sys, time\nPOOR, GOOD = {POOR!r}, {GOOD!r}\n{code}")
    return {"name": "rival", "command": [sys.executable, "-IS", "rival.py", *arguments]}


def solve(code, *arguments, instance="tp1", **options):
    return mrlp.solve(instance, algorithm=script(code, *arguments), **(options or {"seconds": 60}))


def study(entry, **keys):
    defaults = {"instances": "tp1", "replications": 2, "budget": {"evaluations": 5}}
    return mrlp.run_study(defaults | {"algorithms": [entry]} | keys, workers=0)


def ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    program, source = tmp_path_factory.mktemp("c") / "anneal", REPOSITORY / "experiments/anneal.c"
    subprocess.run(["cc", "-O1", "-Wall", "-Werror", "-o", program, source, "-lm"], check=True)
    return program


def test_each_line_is_evaluated_and_the_rest_is_kept_as_output():
    result = solve("print(POOR, end='\\r'); print('\\n# half way\\r'); sys.stdout.write(GOOD)")

    assert result.evaluations == 2
    assert result.front[-1] == pytest.approx((1745.5215, 418.19, GOOD))
    assert result.output == "# half way\n"
    assert result.cpu_seconds > 0


def test_a_layout_has_the_time_at_which_it_was_printed():
    result = solve("print(POOR); time.sleep(0.3); print(GOOD); time.sleep(0.3)")

    first, second = result.improvements
    assert (first.evaluations, second.evaluations) == (1, 2)
    assert first.seconds + 0.1 < second.seconds < result.seconds - 0.1
    assert result.cpu_seconds < result.seconds / 2


def test_a_program_is_ended_when_its_seconds_are_up():
    result = solve("print(POOR); time.sleep(30); print(GOOD)", seconds=0.3)

    assert [point.layout for point in result.front] == [POOR]
    assert 0.3 <= result.seconds < 5


def test_a_whole_front_counts_if_it_is_printed_as_the_time_ends():
    code = "time.sleep(float(sys.argv[1])); print(POOR, GOOD, sep='\\n')"
    result = solve(code, "{seconds}", seconds=0.1)

    assert result.evaluations == 2
    assert result.seconds > 0.1


@pytest.mark.parametrize("then", ["time.sleep(30)", "pass"])
def test_a_program_gains_nothing_by_being_late(then, caplog):
    result = solve(f"time.sleep(0.3); print(POOR); print(GOOD); {then}", seconds=0.1)

    assert [point.layout for point in result.front] == [POOR]
    assert "only that one counts" in caplog.text


def test_under_a_budget_in_cpu_seconds_waiting_is_free_and_children_count():
    spin = "subprocess.run([sys.executable, '-IS', '-c', 'while True: pass'])"
    code = f"import subprocess; print(POOR); time.sleep(0.5); print(GOOD); {spin}"
    result = search(mrlp.load_instance("tp1"), script(code), cpu_seconds=0.3)

    assert result.evaluations == 2
    assert result.cpu_seconds == 0.3
    assert result.seconds > 0.6


def test_a_program_does_not_inherit_a_locale_with_a_decimal_comma(monkeypatch):
    for name in ("LANG", "LC_ALL", "LC_NUMERIC"):
        monkeypatch.setenv(name, "de_DE.UTF-8")
    output = solve("print('#', *map(os.getenv, ['LC_ALL', 'LC_NUMERIC', 'LANG'])); print(GOOD)")

    assert output.output == "# None C C.UTF-8\n"


def test_a_program_may_print_spaces():
    instance = replace(mrlp.load_instance("tp1"), spaces=True)
    code = "print('[1.5]-' + GOOD)"

    assert solve(code, instance=instance).answer.layout == f"[1.5]-{GOOD}"


def test_the_whole_model_follows_the_lines_that_every_program_reads(caplog):
    plain = mrlp.load_instance("tp1").override(current=GOOD)
    first, *others = plain.machines
    shop = plain.override(
        machines=[first._replace(fixed=True, moving_cost=7), *others],
        objectives=["closeness", "cost"],
        closeness=[(others[0].name, first.name, -2.5)],
    )
    today = mrlp.evaluate(shop, GOOD).machines[0]
    before, further = plain_text(shop).split("spaces 0\n")
    pin = before.split("pins 1\n")[1].split()[:6]

    assert before.split("pins")[0] == plain_text(plain).split("pins")[0]
    assert list(map(float, pin)) == pytest.approx([1, today.row, 0, 0, today.x, today.x], abs=1e-3)
    assert "objectives 2\ncloseness\ncost\ncloseness 1\n1 2 -2.5\n" in further
    assert "traits 12\n0 0 0 1\n" in further
    assert solve("print(GOOD)", "{instance}", instance=shop).feasible
    assert "rival knows of minimising" in caplog.text


def test_words_of_a_shell_are_pointed_out(caplog):
    solve("print(GOOD)", "<", "{instance}")
    assert "rival gets < as an argument: there is no shell" in caplog.text
    with pytest.raises(mrlp.InputError, match=r"^program: command: .*there is no shell"):
        mrlp.solve("tp1", algorithm={"name": "program", "command": ["THREADS=1", "./solver"]})


def test_a_seed_that_overflows_is_quoted_without_the_stack_and_with_its_remedy():
    frames = r"'\n\tat Mine.main(Mine.java:3)' * 9"
    entry = script(f"sys.exit('NumberFormatException: ' + sys.argv[1] + {frames})", "{seed}")
    with pytest.raises(mrlp.MrlpError, match=r"NumberFormatException: \d+\. \{seed32\}"):
        mrlp.solve("tp1", algorithm=entry, seconds=60, seed=2**40)


def test_with_a_budget_in_evaluations_a_run_is_repeatable():
    code = """import random
random.seed(sys.argv[1])
while True:
    order = random.sample(range(1, 13), 12)
    print(*order[:4], "/", *order[4:8], "/", *order[8:])"""
    first, again, other = (solve(code, "{seed}", evaluations=700, seed=seed) for seed in (1, 1, 2))

    assert [point.evaluations for point in first.trace] == [100, 150, 200, 300, 400, 600, 700]
    assert (first.trace, first.improvements) == (again.trace, again.improvements)
    assert first.front == again.front != other.front


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("print(GOOD); sys.exit('out of memory')", "status 1.*standard error: out of memory"),
        ("print(GOOD); os.abort()", "SIGABRT|status 3"),
        ("pass", "without printing a layout"),
        ("open('table.txt')", "No such file.*new folder.*--file"),
        ("print(GOOD); print('cost: 418')", "bad line: layout 'cost: 418'.*start with #"),
        ("print(GOOD.replace('11', '12'))", "machine 12 is repeated"),
        ("os.write(1, bytes(range(128, 256)))", "bad line"),
        ("while True: os.write(1, b'1' * 9999)", "a line of over"),
        ("while True: os.write(2, b'again\\n' * 9999)", "flooded.*again"),
        ("while True: os.write(1, b' ' * 999 + b'\\n')", "flooded"),
    ],
)
def test_a_faulty_program_fails_with_the_reason(code, message):
    with pytest.raises(mrlp.MrlpError, match=f"rival .*({message})"):
        solve(code)


def test_a_program_that_hangs_fails_under_either_budget(monkeypatch):
    monkeypatch.setattr(program_search, "LONGEST_SILENCE", 0.2)
    hanging = "print('thinking', file=sys.stderr); time.sleep(60)"

    with pytest.raises(mrlp.MrlpError, match=r"no layout within its budget.*pipe.*thinking"):
        solve(hanging, seconds=0.01)
    with pytest.raises(mrlp.MrlpError, match=r"no layout for 0\.2 seconds"):
        solve(hanging, evaluations=1)


def test_a_failure_is_that_of_one_run_only():
    entry = script("print('# hello'); assert sys.argv[1] == 'fine'; print(GOOD)", "{mode}")
    results = study(entry | {"mode": ["fine", "broken"]})

    assert list(results.runs["layout"]) == [GOOD] * 2
    assert list(results.output["output"]) == ["# hello\n"] * 2
    assert results.failures["output"].str.contains("Traceback").all()
    assert results.failures["error"].str.contains("AssertionError").tolist() == [True] * 2


SPAWNER = """import signal, subprocess
signal.signal(signal.SIGTERM, signal.SIG_IGN)
nap = [sys.executable, "-IS", "-c", "import time; time.sleep(60)"]
children = [subprocess.Popen(nap, start_new_session=apart) for apart in (False, True)]
with open(sys.argv[1] + ".part", "w") as file:
    print(os.getcwd(), os.getpid(), *(child.pid for child in children), sep="\\n", file=file)
os.rename(file.name, sys.argv[1])
print(GOOD)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux finds a process that has detached")
@pytest.mark.parametrize("ending", ["", "time.sleep(60)"])
def test_nothing_is_left_behind(here, ending):
    before = psutil.Process().children()
    solve(SPAWNER + ending, str(here / "left"), evaluations=1 if ending else 2)
    folder, *pids = Path("left").read_text().splitlines()

    assert all(ended(int(pid)) for pid in pids)
    assert not Path(folder).exists()
    assert psutil.Process().children() == before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux finds a process that has detached")
def test_nothing_is_left_behind_by_a_worker_that_is_killed(here):
    script(SPAWNER + "time.sleep(60)")
    code = """import sys, time, pathlib
from mrlp.search.output import Tail
from mrlp.search.programs.process import Process, new_folder
running = Process(sys.argv[1:], new_folder({}), Tail())
time.sleep(60)"""
    command = [sys.executable, here / "rival.py", here / "left"]
    with psutil.Popen([sys.executable, "-c", code, *command]) as worker:
        wait_until(Path("left").exists)
        for process in [*worker.children(), worker]:  # as Ray does
            process.kill()
    folder, *pids = Path("left").read_text().splitlines()

    wait_until(lambda: all(ended(int(pid)) for pid in pids) and not Path(folder).exists(), 20)


def test_a_change_to_a_file_or_the_command_makes_new_runs(caplog):
    Path("data").mkdir()
    Path("data/best.txt").write_text(POOR)
    entry = script("print(open('data/best.txt').read())") | {"files": ["data"]}
    first, same = study(entry).runs, study(entry).runs
    Path("data/best.txt").write_text(GOOD)
    edited = study(entry).runs
    longer = study(entry | {"command": [*entry["command"], "-v"]}).runs

    assert first.equals(same)
    assert (first["layout"][0], edited["layout"][0]) == (POOR, GOOD)
    assert len({runs["run_id"][0] for runs in (first, edited, longer)}) == 3
    assert "the code of rival changed" in caplog.text
    assert "is a program" in " ".join(mrlp.verify("results/study", plugins=".").notes)


def test_a_sweep_tunes_a_program_and_its_winner_runs_from_the_stored_copy():
    entry = script("print(GOOD if sys.argv[1] == '2' else POOR)", "{heat}")
    table = {"algorithm": "rival", "command": entry["command"], "method": "grid"}
    table |= {"baseline": {"heat": 1}, "space": {"heat": [1, 2]}, "confirmations": 2}
    keys = {"instances": "tp1", "replications": 2, "budget": {"evaluations": 1}, "sweep": table}
    mrlp.run_sweep(keys, workers=0)
    Path("rival.py").unlink()

    winner = mrlp.run_study("results/sweep/winner.toml", workers=0)

    assert set(winner.runs["layout"]) == {GOOD}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"command": "./rival.py {seed}"}, "must be a list of words"),
        ({"command": ["./missing"]}, "no file './missing'"),
        ({"command": ["no-such-program --fast"]}, "each argument as a word of its own"),
        ({"command": ["../rival"]}, "is outside"),
        ({"command": ["./rival.py"], "files": ["*.dat"]}, r"files: there is no file '\*.dat'"),
        ({"command": ["./rival.py"], "files": "."}, "the whole folder"),
        ({"command": ["./rival.py", "{sed}"]}, "has {sed}, but sed has no value"),
        ({"command": ["./rival.py", "{heat}"], "haet": 1}, "did you mean 'heat'"),
        ({"command": ["./rival.py", "{seconds}"]}, "but the budget is in evaluations"),
        ({"command": ["./rival.py", "{trial}"]}, "uses the name 'trial' itself"),
        ({"command": ["./rival.py"], "name": "de"}, "is a built-in algorithm"),
    ],
)
def test_a_bad_entry_is_refused_before_any_run(entry, message):
    with pytest.raises(mrlp.InputError, match=f"algorithms, entry 1: .*{message}"):
        study(script("") | entry)
    assert not Path("results").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs #! lines")
def test_a_file_that_cannot_be_started_says_why():
    with pytest.raises(mrlp.MrlpError, match=r"could not be started: \./rival\.py.*#! line"):
        mrlp.solve("tp1", algorithm=script("") | {"command": ["./rival.py"]}, seconds=5)


def test_values_stay_text_and_other_braces_stay():
    command = ["--a={a}", "{b}", "{c}", "${HOME} {{a}} {} {1}"]

    assert filled(command, {"a": "x; {b} $(y)", "b": 2.0, "c": True}) == [
        "--a=x; {b} $(y)",
        "2",
        "true",
        "${HOME} {a} {} {1}",
    ]


def test_an_infeasible_layout_is_not_repaired_and_a_start_is_passed_on():
    instance = mrlp.load_instance("tp1")
    instance = instance.override(pins=(mrlp.Pin(instance.machines[1].name, row=2),))
    result = solve("print(sys.argv[1])", "{start}", instance=instance, parameters={"start": GOOD})

    assert not result.feasible
    assert (result.evaluations, result.answer.layout) == (1, GOOD)


def test_the_manual_shows_the_instance_file():
    sizes = {"A": (2.5, 4.0), "B": (2.0, 3.0), "C": (3.0, 5.0)}
    instance = mrlp.Instance(
        name="shown",
        rows=2,
        machine_gap=1,
        row_gap=1.5,
        machines=tuple(Machine(name, *size) for name, size in sizes.items()),
        flows=(("A", "B", 7), ("B", "A", 3), ("C", "B", 4)),
        max_length=20,
        pins=(mrlp.Pin("A", end="left"),),
        neighbours=(("C", "B"),),
    )
    manual = (REPOSITORY / "docs/plugins.md").read_text(encoding="utf-8")

    assert f"```\n{plain_text(instance)}```" in manual


def test_the_literature_form_holds_the_lengths_and_flows():
    instance = mrlp.load_instance("tp1")
    code = "print(GOOD); sys.stderr.write(open(sys.argv[1]).read())"
    read = parse_literature(solve(code, "{literature}").output, "copy")

    assert read.pairs == instance.pairs
    assert [m.length for m in read.machines] == [m.length for m in instance.machines]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(instance=instances(6), drawn=st.data())
def test_the_fast_reader_agrees_with_the_plain_one(instance, drawn):
    lines = [format_layout(drawn.draw(layouts(instance))) for _ in range(2)]
    place = drawn.draw(st.integers(0, len(lines[0])))
    slip = drawn.draw(st.sampled_from(["", "", "0", "1", "/", " 0 ", "-", "9" * 30, ".5"]))
    lines[0] = lines[0][:place] + slip + lines[0][place + drawn.draw(st.integers(0, 1)) :]
    lines = [line.encode() for line in lines]
    try:
        plain = [layout_of_line(line, instance) for line in lines]
    except mrlp.InputError:
        plain = None

    fast = keys_of_lines(lines, instance)

    assert (fast is None) == (plain is None) or b".5" in lines[0]
    assert fast is None or [decode_keys(keys, instance.rows) for keys in fast] == plain


@pytest.mark.parametrize("distance", DISTANCES)
def test_the_c_example_reads_every_key_of_an_instance(compiled, distance):
    """It prints a layout only if it is feasible and new by its own sums, so mrlp must agree."""
    shutil.copy(compiled, "anneal")
    plant = mrlp.generate(machines=8, products=4, rows=3, seed=5).override(distance=distance)
    clearance = Clearance("M1", "M2", 3.0)
    instance, _ = constrain(plant.override(clearances=(clearance,)), seed=1, share=0.3, slack=0.3)
    Path("in.txt").write_text(plain_text(instance))
    # The example is timed, so no one seed is sure to find a feasible layout.
    commands = (["./anneal", "in.txt", str(seed), "0.1"] for seed in count(1))
    printed = wait_until(lambda: subprocess.check_output(next(commands)).splitlines()[1:], 30)
    found = [mrlp.evaluate(instance, line.decode()) for line in printed]

    assert all(one.feasible for one in found)
    for k, new in enumerate(found):
        assert not any(old.area <= new.area and old.cost < new.cost * 0.999999 for old in found[:k])


def test_the_c_example_runs_in_a_study(compiled):
    shutil.copy(compiled, "anneal")
    entry = {"name": "my-annealer", "command": ANNEAL, "files": ["anneal"], "heat": [0.5, 2.0]}
    results = study(entry, replications=1, budget={"seconds": 0.3})

    assert results.failures.empty
    assert (results.runs["evaluations"] > 1).all()
    assert not mrlp.verify("results/study").problems
    for _, trace in results.traces.groupby("run_id"):
        assert all(a <= b for a, b in pairwise(trace["seconds"]))
