"""Starting a private Ray on this machine, or joining a cluster."""

import logging
import math
import os
import socket
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from signal import SIGTERM
from typing import Any
from unittest.mock import patch

from mrlp.errors import InputError, Interrupted, MrlpError

_LONGEST_TEMP_FOLDER = 35  # Ray's socket paths must fit in 103 bytes
_EMBEDDED = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name: listen on loopback only
    "RAY_USAGE_STATS_ENABLED": "0",
    "NUMBA_NUM_THREADS": "1",
}
_TOKEN_HELP = "put the cluster's token in ~/.ray/auth_token, RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH"
# Ray retries a wrong address for minutes and cannot be stopped, so another process tries first.
_PROBE = "import sys, ray._raylet as r; r.GcsClient(address=sys.argv[1])"
_IMPATIENT = {"RAY_py_gcs_connect_timeout_s": "4", "RAY_gcs_rpc_server_connect_timeout_s": "1"}


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    return cores


def ray_is_running() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextmanager
def ray_session(address: str | None, cores: int) -> Iterator[None]:
    """Use the caller's Ray if there is one, else the cluster at `address`, else a private Ray."""
    import ray

    if ray_is_running():
        if address not in (None, "auto", ray.get_runtime_context().gcs_address):
            raise InputError(f"address {address}: this process is already connected to another Ray")
        yield
        return
    try:
        with _quiet_start():
            _join(address) if address else _start_embedded(cores)
        yield
    finally:
        ray.shutdown()


@contextmanager
def _quiet_start() -> Iterator[None]:
    """Ray reads these flags on import, which may have happened already, so set their results."""
    with (
        patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),  # no route to 8.8.8.8
        patch("ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        warnings.catch_warnings(action="ignore", category=FutureWarning),
    ):
        try:
            yield
        except SystemExit as exit:  # how Ray's own handler delivers the signal
            raise Interrupted(SIGTERM) if exit.code == SIGTERM else exit from None


def _start_embedded(cores: int) -> None:
    import ray

    options: dict[str, Any] = {"num_cpus": cores, "num_gpus": 0, "resources": {"TPU": 0}}
    temporary = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if len(os.fsencode(temporary)) > _LONGEST_TEMP_FOLDER:
        options["_temp_dir"] = f"/tmp/ray-{os.getuid()}"
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, _EMBEDDED))
        # The API server asks cloud metadata hosts where it is, and no setting stops that.
        stack.enter_context(patch("ray._private.node.Node.start_api_server"))
        try:
            ray.init(
                "local",
                include_dashboard=False,
                object_store_memory=max(100, 8 * cores) * 2**20,
                logging_level=logging.ERROR,
                log_to_driver=False,
                **options,
            )
        except Exception as error:
            raise MrlpError(f"Ray did not start: {error}\n--workers 0 runs without Ray.") from None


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
    except ray.exceptions.AuthenticationError:
        raise InputError(f"{place}: the token is missing or wrong; {_TOKEN_HELP}") from None
    except Exception as error:
        reason = f"{error} ({error.__cause__})" if error.__cause__ else error
        raise InputError(f"{place}: {reason}. mrlp must run on a node of the cluster") from None


def _probe(address: str, place: str) -> None:
    environment = os.environ | _IMPATIENT
    command = [sys.executable, "-P", "-c", _PROBE, address]
    try:
        probe = subprocess.run(command, env=environment, capture_output=True, timeout=20)
    except subprocess.TimeoutExpired:
        probe = None
    if probe and b"Authentication" in probe.stderr:
        raise InputError(f"{place}: the token is missing or wrong; {_TOKEN_HELP}")
    if probe is None or probe.returncode:
        raise InputError(f"{place}: what answers there is not a Ray head; its usual port is 6379")
