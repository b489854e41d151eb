"""Starting a private Ray on this machine, or joining a cluster."""

import logging
import os
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from mrlp.errors import InputError
from mrlp.execution.allocation import allocated_nodes
from mrlp.execution.ray.calls import (
    CallThread,
    HeadLost,
    HeadWatch,
    is_done_within,
    reach,
)
from mrlp.execution.ray.private_ray import private_ray

_TOKEN_HELP = (
    "the token is missing or wrong; put the cluster's token in ~/.ray/auth_token, RAY_AUTH_TOKEN"
    " or RAY_AUTH_TOKEN_PATH, or set RAY_AUTH_MODE=disabled if the cluster has no authentication"
)
# Ray retries a wrong address for minutes and cannot be stopped, so another process tries first.
_PROBE = "import sys, ray._raylet as r; getattr(r, 'GcsClient', dict)(address=sys.argv[1])"
_IMPATIENT = {"RAY_py_gcs_connect_timeout_s": "4", "RAY_gcs_rpc_server_connect_timeout_s": "1"}
_REACH_SECONDS = 4.0
_SHUTDOWN_SECONDS = 2.0  # once the head is gone

_log = logging.getLogger(__name__)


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
        self._head: str | None = None
        self._shutdown: Future[None] | None = None
        self._lock = threading.Lock()
        self._users = 0
        self._cleanup = ExitStack()

    @property
    def is_stuck(self) -> bool:
        return self._shutdown is not None and not self._shutdown.done()

    @cached_property
    def _thread(self) -> CallThread:
        """Linux ends Ray's processes with the thread that started them, so this one lasts."""
        return CallThread()

    def acquire(self, address: str | None, cores: int) -> str:
        import ray

        with self._lock:
            if self.is_stuck:
                raise HeadLost("Ray did not shut down in this process; start Python again")
            if not ray_is_running():
                self._connect(address, cores)
            elif address not in (None, "auto", ray.get_runtime_context().gcs_address):
                raise InputError(
                    f"address {address}: this process is already connected to another Ray"
                )
            self._users += 1
            self._head = str(ray.get_runtime_context().gcs_address)
            return self._head

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._disconnect()

    def _connect(self, address: str | None, cores: int) -> None:
        def enter(session: AbstractContextManager[None]) -> None:
            with _quiet_start():
                self._cleanup.enter_context(session)

        try:
            if address:
                self._head = found = _checked_address(address)
                joining = self._thread.submit(lambda: enter(_cluster(address, found)))
                HeadWatch(found).result_of(joining)
            else:
                _warn_of_unused_nodes()
                HeadWatch(None).result_of(self._thread.submit(lambda: enter(private_ray(cores))))
        except BaseException:
            self._disconnect()
            raise

    def _disconnect(self) -> None:
        head, self._head = HeadWatch(self._head), None
        self._shutdown = self._thread.submit(self._cleanup.close)
        with suppress(HeadLost):
            head.result_of(self._shutdown)
        is_done_within(self._shutdown, _SHUTDOWN_SECONDS)


_connection = _Connection()


def ray_is_stuck() -> bool:
    """Whether Ray's shutdown waits for a head that is gone, so that only `os._exit` ends Python."""
    return _connection.is_stuck


@contextmanager
def ray_session(address: str | None, cores: int) -> Iterator[str]:
    """Use the caller's Ray if there is one, else the cluster at `address`, else a private Ray.

    It gives the address of the head.
    """
    joined = _connection.acquire(address or job_address(), cores)
    try:
        yield joined
    finally:
        _connection.release()


def _warn_of_unused_nodes() -> None:
    if (nodes := allocated_nodes()) > 1:
        _log.warning(
            "This job has %d nodes, but without --address only this one is used;"
            " the scripts in cluster/ use them all.",
            nodes,
        )


@contextmanager
def _quiet_start() -> Iterator[None]:
    """Ray reads these flags on import, which may have happened already, so set their results."""
    constants = sys.modules.get("ray._private.ray_constants", SimpleNamespace())
    with (
        # Despite its name, this makes Ray take loopback for its address and not look for a route.
        patch.object(constants, "ENABLE_RAY_CLUSTER", False, create=True),
        patch.object(constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False, create=True),
        patch.object(constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True, create=True),
        warnings.catch_warnings(action="ignore", category=FutureWarning),
    ):
        yield


@contextmanager
def _cluster(address: str, found: str) -> Iterator[None]:
    import ray

    try:
        _join(found, f"Ray cluster at {address}")
        yield
    finally:
        ray.shutdown()


def _checked_address(address: str) -> str:
    """The HOST:PORT of a head that answers."""
    place = f"Ray cluster at {address}"
    if "://" in address or address == "local":
        raise InputError(f"{place}: give HOST:PORT or auto, and run mrlp on a node of the cluster")
    services = sys.modules.get("ray._private.services")
    canonical = getattr(services, "canonicalize_bootstrap_address", None)
    if address == "auto" and not canonical:
        raise InputError(f"{place}: this version of Ray does not tell mrlp where; give HOST:PORT")
    try:
        with _quiet_start():
            found = str(canonical(address)) if canonical else address
        reach(found, _REACH_SECONDS)
    except (ValueError, OverflowError):
        raise InputError(f"{place}: write the address as HOST:PORT, or auto") from None
    except OSError as error:
        cause = "none was started here" if address == "auto" else error.strerror or error
        raise InputError(f"{place}: cannot reach it: {cause}") from None
    _probe(found, place)
    return found


def _join(found: str, place: str) -> None:
    import ray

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
