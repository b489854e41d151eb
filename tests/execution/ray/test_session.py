"""Starting a private Ray, and joining another."""

import logging
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from commands import MRLP, assert_same_results, environment, mrlp, write_study

from mrlp import run_study
from mrlp.execution.ray import private_ray, session

pytestmark = pytest.mark.usefixtures("here")
RUN = ("run", "study.toml", "--out", "out")
# Only loopback exists in there, so nothing can get out even if the guard under test fails.
ISOLATED = [
    "unshare",
    "--map-root-user",
    "--net",
    "--pid",
    "--fork",
    "--mount-proc",
    "--kill-child",
]
ISOLATED += ["sh", "-ec", 'ip link set lo up; "$@"', "sh"]
TRACED = ["strace", "-f", "-qq", "--seccomp-bpf", "-o", "calls", "-e"]
TRACED += ["trace=bind,listen,connect,sendto"]


def needs(*command):
    if not shutil.which(command[0]) or subprocess.run([*command, "true"]).returncode:
        pytest.skip("needs unshare, ip and strace, and the right to use them")


def test_one_worker_gives_the_same_bits_stays_on_loopback_and_leaves_no_files():
    needs(*ISOLATED, *TRACED)
    run_study(write_study(instances=["tp1", "synth-tp4"]), out="in-process", workers=0)
    folder = Path(private_ray._temp_folder())
    before = set(folder.iterdir())
    subprocess.run([*ISOLATED, *TRACED, *MRLP, *RUN, "--workers", "1"], check=True, timeout=300)

    # Older Rays find a free port by binding it on every interface, but do not listen there.
    probe = r'^(\d+) +bind\((\d+), .*"0\.0\.0\.0".*\n(?!(?:(?!\1 ).*\n)*\1 +listen\(\2,)'
    calls = re.sub(probe, "", Path("calls").read_text(), flags=re.MULTILINE)
    addresses = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls)
    assert len(addresses) > 10
    assert set(addresses) <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in calls
    assert set(folder.iterdir()) == before
    assert_same_results("out", "in-process")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("del node.Node.start_api_server", "its API server cannot be switched off"),
        ("ray.util.get_node_ip_address = lambda: '10.0.0.1'", "it would listen on 10.0.0.1"),
    ],
)
def test_a_ray_whose_hooks_do_not_work_is_refused_before_it_starts(change, cause):
    needs(*ISOLATED)
    write_study()
    code = f"import ray, runpy; from ray._private import node; {change}; ray.init = None"
    command = [sys.executable, "-c", f"{code}; runpy.run_module('mrlp', run_name='__main__')"]
    done = subprocess.run([*ISOLATED, *command, *RUN], capture_output=True, text=True)

    assert done.returncode
    assert cause in " ".join(done.stderr.split())
    assert "--workers 0" in " ".join(done.stderr.split())


LISTENER = """
import psutil, socket
from mrlp.execution.ray.private_ray import _check_processes
with socket.create_server(("127.0.0.1", 0)):
    _check_processes({psutil.Process()}, set())
    print("loopback passes")
    with socket.create_server(("0.0.0.0", 0)):
        _check_processes({psutil.Process()}, set())
"""


def test_a_process_that_listens_on_every_interface_is_found():
    needs(*ISOLATED)
    done = subprocess.run(
        [*ISOLATED, sys.executable, "-c", LISTENER], capture_output=True, text=True
    )

    assert done.stdout == "loopback passes\n"
    assert "listens on 0.0.0.0" in done.stderr


THREADS = """
import os, threading, ray
from mrlp.execution.ray.session import ray_session
inside, left = threading.Event(), threading.Event()
def first():
    with ray_session(None, 1):
        inside.set()
        left.wait()
thread = threading.Thread(target=first)
thread.start()
inside.wait()
with ray_session(None, 1):
    left.set()
    thread.join()
    assert ray.is_initialized()
    assert ray.get(ray.remote(lambda: os.nice(0)).remote()) == os.nice(0)
assert not ray.is_initialized()
"""


@pytest.mark.slow
def test_ray_lasts_until_its_last_thread_is_done_and_does_not_lower_workers_priority():
    needs(*ISOLATED)
    assert subprocess.run([*ISOLATED, sys.executable, "-c", THREADS], timeout=300).returncode == 0


def test_a_wrong_address_is_told():
    write_study()
    with socket.create_server(("127.0.0.1", 0)) as not_ray:
        address = f"127.0.0.1:{not_ray.getsockname()[1]}"
        assert "not a Ray head" in mrlp(*RUN, "--address", address, status=2).stderr
    in_a_job = environment(RAY_JOB_CONFIG_JSON_ENV_VAR="{}", RAY_ADDRESS=address)
    assert f"{address}: cannot reach it" in mrlp(*RUN, status=2, env=in_a_job).stderr


FAILS_ONCE = """
import pathlib, ray, runpy
init = ray.init
def failing(*given, _temp_dir, **options):
    ray.init = init
    logs = pathlib.Path(_temp_dir, "session_1/logs")
    logs.mkdir(parents=True)
    (logs / "raylet.err").write_text("Timed out waiting for file metrics_agent_port")
    pathlib.Path(_temp_dir, "session_latest").symlink_to(logs.parent)
    raise Exception("The current node timed out during startup.")
ray.init = failing
runpy.run_module("mrlp", run_name="__main__")
"""


@pytest.mark.slow
def test_a_start_that_fails_is_tried_again_and_the_raylet_is_quoted():
    needs(*ISOLATED)
    write_study()
    command = [*ISOLATED, sys.executable, "-c", FAILS_ONCE, *RUN, "--workers", "1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)

    assert done.returncode == 0, done.stderr
    assert "metrics_agent_port" in done.stderr


def test_only_a_folder_in_a_jobs_working_copy_is_warned_of(here, monkeypatch, caplog):
    copy = here / "runtime_resources/working_dir_files/_ray_pkg_1"
    copy.mkdir(parents=True)
    monkeypatch.chdir(copy)
    with caplog.at_level(logging.WARNING, "mrlp"):
        for folder in (here / "kept", "s3://bucket/study", "results/lost"):
            session.warn_if_ray_deletes(folder)

    assert [record.args for record in caplog.records] == [("results/lost",)]


def test_a_long_temporary_folder_is_replaced_except_on_windows(here, monkeypatch):
    monkeypatch.setenv("RAY_TMPDIR", str(here))
    assert private_ray._temp_folder() == "/tmp"
    monkeypatch.setattr(sys, "platform", "win32")
    assert private_ray._temp_folder() == str(here)
