"""A Ray for this process alone, which listens on loopback only and contacts nothing outside.

That takes private hooks of Ray's. They are checked at every start, since any version may be there.
"""

import ipaddress
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import psutil

from mrlp.errors import MrlpError

_LONGEST_TEMP_FOLDER = 25  # Ray's socket paths must fit in 103 bytes
_VARIABLES = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name: listen on loopback only
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_worker_niceness": "0",  # at Ray's 15, timed runs get less CPU than without Ray
    "NUMBA_NUM_THREADS": "1",
}
_API_SERVER = str(Path("ray/dashboard/dashboard.py"))
_TESTED_RAY = "2.61"
_ATTEMPTS = 3
_MOST_QUOTED = 400  # characters

_log = logging.getLogger(__name__)


@contextmanager
def private_ray(cores: int) -> Iterator[None]:
    """Start Ray, and remove its files when it has ended."""
    import ray

    _check_hooks()
    folder = tempfile.mkdtemp(prefix="ray-", dir=_temp_folder())
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        stack.callback(ray.shutdown)
        driver = psutil.Process()
        others, callers_own = set(driver.children(recursive=True)), _listeners(driver)
        _start_with_retries(cores, folder)
        _check_processes({driver, *driver.children(recursive=True)} - others, callers_own)
        yield


def _temp_folder() -> str:
    folder = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if sys.platform == "win32":  # where Ray uses no socket files
        return folder
    usable = len(os.fsencode(folder)) <= _LONGEST_TEMP_FOLDER and os.access(folder, os.W_OK)
    return folder if usable else "/tmp"


def _start_with_retries(cores: int, folder: str) -> None:
    """On a busy node, Ray's processes miss time-outs that no setting lengthens."""
    import ray

    for attempt in range(1, _ATTEMPTS + 1):
        try:
            return _start(cores, folder)
        except Exception as error:
            cause = f"{error}{_raylets_last_words(folder)}"
        ray.shutdown()
        _end_processes_in(folder)
        if attempt < _ATTEMPTS:
            _log.warning("Ray did not start, so it is tried again: %s", cause)
    raise MrlpError(
        f"Ray did not start in {_ATTEMPTS} tries: {cause}\n--workers 0 runs without Ray."
    )


def _raylets_last_words(folder: str) -> str:
    """Ray's own message blames the head, whatever the cause."""
    with suppress(OSError):
        log = Path(folder, "session_latest/logs/raylet.err").read_text(errors="replace")
        if lines := log.strip().splitlines():
            return f"\nraylet.err begins: {lines[0][:_MOST_QUOTED]}"
    return ""


def _end_processes_in(folder: str) -> None:
    """A start that fails leaves them running. They are this process's, and name its folder."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if any(folder in part for part in child.cmdline()):
                child.kill()


def _start(cores: int, folder: str) -> None:
    import ray

    with (
        patch.dict(os.environ, _VARIABLES),
        # The API server asks cloud metadata hosts where it is, and no setting stops that.
        patch("ray._private.node.Node.start_api_server"),
        _same_process_group(),
    ):
        ray.init(
            "local",
            num_cpus=cores,
            num_gpus=0,
            resources={"TPU": 0},  # or Ray may ask a metadata host about them
            include_dashboard=False,
            object_store_memory=max(100, 8 * cores) * 2**20,
            logging_level=logging.ERROR,
            log_to_driver=False,
            _temp_dir=folder,
        )


@contextmanager
def _same_process_group() -> Iterator[None]:
    """On macOS, Ray moves this process to a new group, which the terminal's Ctrl-C misses."""
    if sys.platform == "win32":
        yield
    else:
        group = os.getpgrp()
        try:
            yield
        finally:
            if os.getpgrp() != group:
                os.setpgid(0, group)


def _check_hooks() -> None:
    import ray

    node = getattr(sys.modules.get("ray._private.node"), "Node", None)
    if not hasattr(node, "start_api_server"):
        raise _refusal("its API server cannot be switched off")
    if not _is_loopback(address := ray.util.get_node_ip_address()):
        raise _refusal(f"it would listen on {address}")


def _check_processes(processes: set[psutil.Process], allowed: set[tuple[str, int]]) -> None:
    for process in processes:
        with suppress(psutil.Error):  # it has ended already
            if any(part.endswith(_API_SERVER) for part in process.cmdline()):
                raise _refusal("it started its API server, which contacts cloud metadata hosts")
            for address, _ in _listeners(process) - allowed:
                if not _is_loopback(address):
                    raise _refusal(f"{process.name()} listens on {address}")


def _listeners(process: psutil.Process) -> set[tuple[str, int]]:
    # An older Ray that is imported first brings its own psutil, which has only the second name.
    links = (getattr(process, "net_connections", None) or process.connections)("tcp")
    return {(link.laddr.ip, link.laddr.port) for link in links if link.status == psutil.CONN_LISTEN}


def _is_loopback(address: str) -> bool:
    parsed = ipaddress.ip_address(address)
    return (getattr(parsed, "ipv4_mapped", None) or parsed).is_loopback


def _refusal(cause: str) -> MrlpError:
    import ray

    return MrlpError(
        f"Ray {ray.__version__} cannot be kept private to this machine: {cause}. Install a version"
        f" that can (pip install 'ray=={_TESTED_RAY}.*'), run without Ray (--workers 0), or start"
        " a Ray yourself and give its --address."
    )
