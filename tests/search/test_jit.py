"""The compile lock and the kernel cache."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from commands import environment
from filelock import FileLock

import mrlp
from mrlp.search.kernels import jit


@pytest.fixture
def lock(tmp_path, monkeypatch):
    """The lock of an empty cache, as another process would take it."""
    monkeypatch.setattr(jit, "compiled_mark", lambda _: tmp_path / "de" / "compiled")
    return FileLock(tmp_path / f"{jit._target()}.lock", timeout=0)


def test_the_lock_is_held_for_the_first_use_only(lock):
    with jit.compiling("de", "de"), pytest.raises(TimeoutError):
        lock.acquire()
    with jit.compiling("de", "de"), lock:
        assert lock.is_locked


def test_a_holder_that_hangs_stops_nobody(lock, monkeypatch, tmp_path):
    monkeypatch.setattr(jit, "_LONGEST_WAIT", 0.1)
    with lock, jit.compiling("de", "de"):
        pass

    assert (tmp_path / "de" / "compiled").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs flock")
def test_a_file_system_without_locks_stops_nobody(lock, monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    (tmp_path / f"{jit._target()}.lock").write_text("1\nanother-host\n")  # left by a kill
    monkeypatch.setattr("fcntl.flock", refuse)
    with jit.compiling("de", "de"):
        pass

    assert (tmp_path / "de" / "compiled").exists()


def test_unlike_processors_share_no_file():
    code = "from mrlp.search.kernels import jit; print(jit._target())"
    generic = environment(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    other = subprocess.check_output([sys.executable, "-c", code], env=generic, text=True)

    assert other.strip() != jit._target()
    assert jit._target() in jit._Locator(jit.kernel, jit.__file__).get_cache_path()


KERNELS = {
    "search/outer.py": """
from mrlp.search.kernels.jit import kernel
from mrlp.search.other.inner import inner

@kernel
def outer():
    return inner()
""",
    "search/other/__init__.py": "",
    "search/other/inner.py": """
from mrlp.problem.constants import TEN
from mrlp.search.kernels.jit import inline

@inline
def inner():
    return TEN + 1
""",
    "problem/constants.py": "from mrlp.problem.five import FIVE\nTEN = 2 * FIVE",
    "problem/five.py": "FIVE = 5",
}


def test_the_cache_notices_an_edit_to_any_file_that_a_kernel_uses(tmp_path):
    package = shutil.copytree(Path(mrlp.__file__).parent, tmp_path / "mrlp")
    (package / "search/other").mkdir()
    for name, text in KERNELS.items():
        (package / name).write_text(text)

    def value_and_hits():
        code = "from mrlp.search.outer import outer as f; print(f(), len(f.stats.cache_hits))"
        settings = os.environ | {"MRLP_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=settings, text=True).split()

    assert value_and_hits() == ["11", "0"]
    assert value_and_hits() == ["11", "1"]
    (package / "problem/five.py").write_text("FIVE = 50")
    assert value_and_hits() == ["101", "0"]
    inner = package / "search/other/inner.py"
    inner.write_text(inner.read_text().replace("+ 1", "+ 20"))
    assert value_and_hits() == ["120", "0"]
