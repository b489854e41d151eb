"""Starting a private Ray on this machine, or joining a cluster."""

import logging
import math
import os
import socket
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from signal import SIGTERM
from unittest.mock import patch

from mrlp.errors import InputError, Interrupted
from mrlp.execution.ray.private_ray import private_ray

# Batch systems that do not bind a job to its cores say here how many it was given.
_ALLOCATED_CORES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",  # PBS
    "NSLOTS",  # Grid Engine
    "LSB_DJOB_NUMPROC",
)
_TOKEN_HELP = (
    "the token is missing or wrong; put the cluster's token in ~/.ray/auth_token, RAY_AUTH_TOKEN"
    " or RAY_AUTH_TOKEN_PATH, or set RAY_AUTH_MODE=disabled if the cluster has no authentication"
)
# Ray retries a wrong address for minutes and cannot be stopped, so another process tries first.
_PROBE = "import sys, ray._raylet as r; r.GcsClient(address=sys.argv[1])"
_IMPATIENT = {"RAY_py_gcs_connect_timeout_s": "4", "RAY_gcs_rpc_server_connect_timeout_s": "1"}

_log = logging.getLogger(__name__)


def usable_cores() -> int:
    """The cores that this process may use: within its affinity, its container and its job."""
    if sys.platform == "linux":
        limits = [len(os.sched_getaffinity(0))]
    else:
        limits = [os.cpu_count() or 1]
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        limits.append(math.ceil(int(quota) / int(period)))
    limits += filter(None, map(_count_in, _ALLOCATED_CORES))
    return min(limits)


def _count_in(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0


def job_address() -> str | None:
    """The cluster's address, if this process was started by `ray job submit`."""
    if "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ:
        return os.environ.get("RAY_ADDRESS") or "auto"
    return None


def warn_if_ray_deletes(folder: object) -> None:
    """`ray job submit --working-dir` runs the command in a copy that Ray later removes."""
    location = os.path.expanduser(str(folder))  # noqa: PTH111 - unlike Path's, it never raises
    if "://" not in location and "working_dir_files" in Path(location).resolve().parts:
        _log.warning(
            "%s lies in the job's working folder, which Ray deletes. To keep the results, give"
            " --out an absolute path on the head node or an s3:// address.",
            folder,
        )


def ray_is_running() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


class _Connection:
    """A process has one connection to Ray, so the last thread that uses it ends it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._cleanup = ExitStack()
        # Linux ends Ray's processes with the thread that started them, so that one must last.
        self._lasting_thread = ThreadPoolExecutor(1)

    def acquire(self, address: str | None, cores: int) -> None:
        import ray

        with self._lock:
            if not ray_is_running():
                if threading.current_thread() is threading.main_thread():
                    self._connect(address, cores)
                else:
                    self._lasting_thread.submit(self._connect, address, cores).result()
            elif address not in (None, "auto", ray.get_runtime_context().gcs_address):
                raise InputError(
                    f"address {address}: this process is already connected to another Ray"
                )
            self._users += 1

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._cleanup.close()

    def _connect(self, address: str | None, cores: int) -> None:
        with ExitStack() as stack:
            with _quiet_start():
                if address:
                    stack.enter_context(_cluster(address))
                else:
                    _warn_of_unused_nodes()
                    stack.enter_context(private_ray(cores))
            self._cleanup = stack.pop_all()


_connection = _Connection()


@contextmanager
def ray_session(address: str | None, cores: int) -> Iterator[None]:
    """Use the caller's Ray if there is one, else the cluster at `address`, else a private Ray."""
    _connection.acquire(address or job_address(), cores)
    try:
        yield
    finally:
        _connection.release()


def _warn_of_unused_nodes() -> None:
    if (nodes := _count_in("SLURM_JOB_NUM_NODES")) > 1:
        _log.warning(
            "This job has %d nodes, but without --address only this one is used;"
            " cluster/slurm.sbatch uses them all.",
            nodes,
        )


@contextmanager
def _quiet_start() -> Iterator[None]:
    """Ray reads these flags on import, which may have happened already, so set their results."""
    from ray._private import ray_constants

    with (
        # Despite its name, this makes Ray take loopback for its address and not look for a route.
        patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False, create=True),
        patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False, create=True),
        warnings.catch_warnings(action="ignore", category=FutureWarning),
    ):
        try:
            yield
        except SystemExit as exit:  # how Ray's own handler delivers the signal
            raise Interrupted(SIGTERM) if exit.code == SIGTERM else exit from None


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    import ray

    try:
        _join(address)
        yield
    finally:
        ray.shutdown()


def _join(address: str) -> None:
    import ray
    from ray._private.services import canonicalize_bootstrap_address

    place = f"Ray cluster at {address}"
    if "://" in address or address == "local":
        raise InputError(f"{place}: give HOST:PORT or auto, and run mrlp on a node of the cluster")
    try:
        found = str(canonicalize_bootstrap_address(address))
        host, _, port = found.rpartition(":")
        socket.create_connection((host.strip("[]"), int(port)), timeout=4).close()
    except (ValueError, OverflowError):
        raise InputError(f"{place}: write the address as HOST:PORT, or auto") from None
    except OSError as error:
        cause = "none was started here" if address == "auto" else error.strerror or error
        raise InputError(f"{place}: cannot reach it: {cause}") from None
    _probe(found, place)
    try:
        ray.init(found, logging_level=logging.ERROR, log_to_driver=False)
    except Exception as error:
        if type(error).__name__ == "AuthenticationError":  # older Rays lack the class
            raise InputError(f"{place}: {_TOKEN_HELP}") from None
        reason = f"{error} ({error.__cause__})" if error.__cause__ else error
        raise InputError(f"{place}: {reason}. mrlp must run on a node of the cluster") from None


def _probe(address: str, place: str) -> None:
    environment = os.environ | _IMPATIENT
    command = [sys.executable, "-P", "-c", _PROBE, address]
    try:
        probe = subprocess.run(command, env=environment, capture_output=True, timeout=60)
    except subprocess.TimeoutExpired:
        probe = None
    if probe and b"Authentication" in probe.stderr:
        raise InputError(f"{place}: {_TOKEN_HELP}")
    if probe is None or probe.returncode:
        raise InputError(f"{place}: what answers there is not a Ray head; its usual port is 6379")
