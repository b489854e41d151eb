"""Runs one program, and sees to it that none of its processes outlives the run.

    python -I -S supervisor.py FOLDER PROGRAM [ARGUMENT...]

The program inherits standard output and error. It is ended when anything comes on standard input
or that is closed, so even a SIGKILL of mrlp ends it. Then FOLDER is removed. Standard error gets
`FOLDER's name` with "started" and a process id before the program's first byte, and with the
outcome after its last. Only the standard library is imported, so that this starts quickly.
"""

# ruff: noqa: PTH119, PTH123, PTH208

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36


def main(folder: str, *command: str) -> None:
    if sys.platform != "win32" and (child := os.fork()):
        # Ray kills the children of a worker that it ends, so a grandchild does the work.
        os.waitpid(child, 0)
        return
    try:
        outcome = _run(folder, command)
    except OSError as error:
        outcome = f"failed {error.strerror}"
    _remove(folder)
    _tell(folder, outcome)


def _run(folder: str, command: tuple[str, ...]) -> str:
    if sys.platform == "linux":
        import ctypes

        # Orphans become children of this process, even those that have left the process group.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    over = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: over.set())
    _tell(folder, f"started {os.getpid()}")
    program = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, cwd=folder, start_new_session=True
    )

    def end_after(wait: Callable[[], object]) -> None:
        wait()
        over.set()

    for wait in (program.wait, lambda: os.read(0, 1)):
        threading.Thread(target=end_after, args=(wait,), daemon=True).start()
    over.wait()
    status = program.returncode
    if sys.platform == "win32":
        if status is None:
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(program.pid)], capture_output=True)
        program.wait()
        return f"ended {status} nan"
    import resource

    with suppress(ProcessLookupError, PermissionError):
        os.killpg(program.pid, signal.SIGKILL)
    program.wait()
    _kill_orphans()
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return f"ended {status} {used.ru_utime + used.ru_stime}"


def _kill_orphans() -> None:
    if sys.platform != "linux":
        return
    with suppress(ChildProcessError):  # raised once there is no child left
        while True:
            if os.waitpid(-1, os.WNOHANG)[0]:
                continue
            for name in filter(str.isdigit, os.listdir("/proc")):
                with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb") as stat:
                    if int(stat.read().rpartition(b")")[2].split()[1]) == os.getpid():
                        os.kill(int(name), signal.SIGKILL)
            time.sleep(0.005)


def _remove(folder: str) -> None:
    import shutil

    shutil.rmtree(folder, ignore_errors=True)


def _tell(folder: str, news: str) -> None:
    with suppress(OSError):
        os.write(2, f"{os.path.basename(folder)} {news}\n".encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)
