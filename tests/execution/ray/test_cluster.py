"""`--address`, on a real cluster of several nodes on this machine."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from commands import (
    REPOSITORY,
    assert_same_results,
    environment,
    kill_tree,
    mrlp,
    parts,
    started,
    wait_until,
    workers_of,
    write_study,
)

from mrlp import load_results, run_study, status

pytestmark = pytest.mark.usefixtures("here")
RUN = ("run", "study.toml", "--out", "out", "--address")

POOLED = """import multiprocessing, os
def search(problem, rng, budget):
    os.system("echo pooled")
    while True:
        problem.evaluate(rng.uniform(problem.lower, problem.upper, problem.n))
        with multiprocessing.get_context("fork").Pool(1) as pool:
            pool.map(abs, range(4))
"""
NOTEBOOK = """import json, sys, mrlp
LAYOUT = "10-8-12 / 9-2-3 / 1-6-11-4-5-7"
def fixed(problem, rng, budget):
    print("in a cell")
    return LAYOUT
study = json.loads(sys.argv[1])
study["algorithms"].append(fixed)
mrlp.run_study(study, out="out", address=sys.argv[2])
"""


class Cluster:
    def __init__(self, folder):
        host = [sys.executable, Path(__file__).with_name("cluster_host.py")]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = psutil.Popen(host, cwd=folder, **pipes)
        self.address = self.process.stdout.readline().strip()

    def ask(self, command, **variables):
        print(json.dumps([command, variables]), file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A head without CPUs. Each test leaves it so."""
    running = Cluster(tmp_path_factory.mktemp("cluster"))
    yield running
    kill_tree(running.process)
    running.process.communicate()


def test_no_free_cpu_and_a_bad_token_are_told(cluster):
    write_study()
    assert "no free CPU" in mrlp(*RUN, cluster.address, "--wait", 1, status=2).stderr
    for token in ("0" * 32, None):
        env = environment(RAY_AUTH_TOKEN_PATH=None, RAY_AUTH_TOKEN=token, HOME=str(Path.cwd()))
        assert "token is missing or wrong" in mrlp(*RUN, cluster.address, status=2, env=env).stderr


def test_a_node_with_other_versions_is_refused(cluster, here):
    (here / "other/numba-0.1.dist-info").mkdir(parents=True)
    (here / "other/numba-0.1.dist-info/METADATA").write_text("Name: numba\nVersion: 0.1\n")
    write_study()
    cluster.ask("add", PYTHONPATH=str(here / "other"))
    try:
        assert "has numba 0.1, but this machine has" in mrlp(*RUN, cluster.address, status=2).stderr
    finally:
        cluster.ask("kill")


@pytest.mark.slow
def test_a_node_joins_and_a_node_dies_mid_study(cluster, here):
    shutil.copy(Path(__file__).parents[1] / "faulty.py", here)
    algorithms = ['name = "de"', 'name = "faulty:search"\nmode = "nap"']
    write_study(replications=100, algorithms=algorithms)
    cluster.ask("add", NAP="1")
    with started(*RUN, cluster.address) as driver:
        wait_until(lambda: parts("out"))
        (here / "faulty.py").rename(here / "hidden")  # a worker must not need it
        cluster.ask("add", NAP="0.08")
        wait_until(lambda: len(workers_of(cluster.process)) == 2)
        cluster.ask("kill")
        assert not status("out").complete
        errors = driver.communicate(timeout=200)[1]

    assert driver.returncode == 0, errors
    assert "A worker was lost" in errors
    wait_until(lambda: not workers_of(cluster.process), 20)
    cluster.ask("kill")
    (here / "hidden").rename(here / "faulty.py")
    run_study("study.toml", out="in-process", workers=0)
    assert_same_results("out", "in-process")


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.slow
def test_programs_and_plugins_run_on_two_nodes(cluster, here):
    subprocess.run(["cc", "-o", "anneal", REPOSITORY / "experiments/anneal.c", "-lm"], check=True)
    telling = ["sh", "-c", 'echo "$NODE" >&2; exec "$@"', "sh"]
    anneal = ["./anneal", "{instance}", "{seed}", "{seconds}", "--heat", "{heat}"]
    hanging = ["sh", "-c", f"echo $$ >> {here}/pids; echo stuck >&2; exec sleep 600"]
    Path("pooled.py").write_text(POOLED)
    entries = [
        {"name": "my-annealer", "command": telling + anneal, "heat": [0.5, 1, 2, 4]},
        {"name": "hanging", "command": hanging},
        "pooled:search",
    ]
    study = {"instances": "tp1", "replications": 2, "budget": {"seconds": 0.5}}
    for name in ("first", "second"):
        cluster.ask("add", NODE=name)
    try:
        given = [json.dumps(study | {"algorithms": entries}), cluster.address]
        subprocess.run([sys.executable, "-c", NOTEBOOK, *given], check=True, timeout=600)
    finally:
        cluster.ask("kill")
        cluster.ask("kill")
    results = load_results("out")

    assert len(results.runs) == 12
    assert set(results.output["output"]) == {"first\n", "second\n", "pooled\n", "in a cell\n"}
    assert results.failures["error"].str.contains("no layout.*stuck").tolist() == [True] * 2
    assert not any(psutil.pid_exists(int(pid)) for pid in Path("pids").read_text().split())
