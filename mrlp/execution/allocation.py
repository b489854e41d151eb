"""How much of this machine, and how many machines, a command was given."""

import math
import os
import platform
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_QSTAT_SECONDS = 5.0


def usable_cores() -> int:
    """The cores that this process may use: within its affinity, its container and its job."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(cores, _allocated_cores() or cores, *_quotas())


def allocated_nodes() -> int:
    """How many hosts a batch job has; 0 outside one."""
    return _count_in("SLURM_JOB_NUM_NODES") or len(_slots_by_host())


def _quotas() -> Iterator[int]:
    """In cores, of this process's control groups and of those above them, in versions 1 and 2."""
    groups = {"/"}
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {group, *map(str, Path(group).parents)}
    for group in groups:
        unified, by_cpu = (root / group.lstrip("/") for root in (_CGROUPS, _CGROUPS / "cpu"))
        version_1 = [by_cpu / "cpu.cfs_quota_us", by_cpu / "cpu.cfs_period_us"]
        for files in ([unified / "cpu.max"], version_1):
            with suppress(OSError, ValueError):  # also for "max", which is no limit
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)


def _allocated_cores() -> int:
    """Batch systems that do not bind a job to its cores say how many it has; 0 if none does."""
    slots = _slots_by_host()
    here = slots[_short_name(platform.node())] or next(iter(slots.values()), 0)
    here = here or _count_in("NCPUS")
    counts = _count_in("SLURM_CPUS_PER_TASK"), _count_in("SLURM_CPUS_ON_NODE"), here
    counts_of_all_hosts = _count_in("NSLOTS"), _count_in("LSB_DJOB_NUMPROC")
    return min(filter(None, (*counts, *counts_of_all_hosts)), default=0)


def _slots_by_host() -> Counter[str]:
    """Under LSF, Grid Engine or PBS. The job's script runs on the first host."""
    words = os.environ.get("LSB_MCPU_HOSTS", "").split()
    entries = list(zip(words[::2], words[1::2], strict=False))
    entries += [(line[0], line[1]) for line in _lines_in("PE_HOSTFILE") if len(line) > 1]
    entries += _pbs_chunks()
    slots = Counter[str]()
    for host, count in entries:
        slots[_short_name(host)] += int(count) if count.isdecimal() else 0
    return slots


def _pbs_chunks() -> list[tuple[str, str]]:
    """Only the server knows their cores: NCPUS is the first chunk's `ompthreads`."""
    with suppress(KeyError, OSError, subprocess.SubprocessError):
        command = ["qstat", "-f", os.environ["PBS_JOBID"]]
        job = subprocess.run(command, capture_output=True, text=True, timeout=_QSTAT_SECONDS).stdout
        if hosts := re.search(r"exec_host = (\S+)", job.replace("\n\t", "")):
            chunks = re.findall(r"([^+/]+)/\d+(?:\*(\d+))?(?=\+|$)", hosts[1])
            return [(host, cores or "1") for host, cores in chunks]
    # The node file has a line for each MPI process, which has NCPUS threads.
    return [(line[0], str(_count_in("NCPUS") or 1)) for line in _lines_in("PBS_NODEFILE")]


def _short_name(host: str) -> str:
    return host.partition(".")[0].casefold()


def _lines_in(variable: str) -> list[list[str]]:
    with suppress(KeyError, OSError, ValueError):
        lines = Path(os.environ[variable]).read_text().splitlines()
        return [line.split() for line in lines if line.strip()]
    return []


def _count_in(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0
