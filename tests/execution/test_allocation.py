"""The cores and nodes that containers, systemd and batch systems allow."""

import os
import platform

import pytest

from mrlp.execution import allocation

HERE = platform.node()
CORES = 64
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs #! lines")


@pytest.fixture(autouse=True)
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(CORES), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: CORES)
    monkeypatch.setattr(os, "environ", {"PATH": f"{tmp_path}:{os.defpath}"})
    monkeypatch.setattr(allocation, "_CGROUPS", tmp_path / "groups")
    monkeypatch.setattr(allocation, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.chdir(tmp_path)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


VERSION_1 = {"own": "4:cpu,cpuacct:/docker/abc\n3:memory:/", "groups/cpu/cpu.cfs_period_us": "100"}
SYSTEMD = {"own": "0::/user.slice/job.scope", "groups/cpu.max": "max 100"}


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, CORES),
        ({"groups/cpu.max": "250 100\n"}, 3),
        (VERSION_1 | {"groups/cpu/cpu.cfs_quota_us": "400\n"}, 4),
        (VERSION_1 | {"groups/cpu/cpu.cfs_quota_us": "-1\n"}, CORES),
        (SYSTEMD | {"groups/user.slice/job.scope/cpu.max": "200 100"}, 2),
        (SYSTEMD | {"groups/user.slice/cpu.max": "500 100"}, 5),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, files, cores):
    write(tmp_path, files)

    assert allocation.usable_cores() == cores


@pytest.mark.parametrize(
    ("variables", "cores", "nodes"),
    [
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "6", "SLURM_JOB_NUM_NODES": "2"}, 3, 2),
        ({"SLURM_CPUS_ON_NODE": "4(x2)"}, CORES, 0),
        ({"SLURM_CPUS_ON_NODE": "100000"}, CORES, 0),
        ({"NCPUS": "5"}, 5, 0),
        ({"NSLOTS": "5"}, 5, 0),
        ({"LSB_DJOB_NUMPROC": "48", "LSB_MCPU_HOSTS": f"other 32 {HERE}.example 16"}, 16, 2),
        ({"LSB_DJOB_NUMPROC": "48", "LSB_MCPU_HOSTS": "alias 8 other 40"}, 8, 2),
        ({"NSLOTS": "24", "PE_HOSTFILE": "hosts"}, 8, 2),
        ({"NCPUS": "4", "PBS_NODEFILE": "nodes"}, 8, 2),
        ({"NCPUS": "1", "PBS_NODEFILE": "nodes", "PBS_JOBID": "7.server"}, 32, 2),
    ],
)
def test_a_batch_job_gets_its_cores_on_this_host(tmp_path, variables, cores, nodes):
    job = f"Job Id: 7\n    exec_host = {HERE}/0*16+other/0*32+{HERE}/1\n\t*16\n    Hold_Types = n"
    write(
        tmp_path,
        {
            "hosts": f"{HERE} 8 all.q UNDEFINED\nother 16 all.q UNDEFINED\n",
            "nodes": f"{HERE}\n{HERE}\nother\n",
            "qstat": f"#!/bin/sh\necho '{job}'",
        },
    )
    (tmp_path / "qstat").chmod(0o755)
    os.environ.update(variables)

    assert (allocation.usable_cores(), allocation.allocated_nodes()) == (cores, nodes)
