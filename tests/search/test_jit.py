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
from mrlp.search.kernels import disk_cache, jit


@pytest.fixture
def lock(tmp_path, monkeypatch):
    """The lock of an empty cache, as another process would take it."""
    monkeypatch.setattr(disk_cache, "compiled_mark", lambda _: tmp_path / "de" / "compiled")
    return FileLock(
        tmp_path / f"de/{disk_cache._short_hash((disk_cache.TARGET, ()))}.lock", timeout=0
    )


def test_the_lock_is_held_for_the_first_use_only(lock):
    with jit.compiling("de", "de", ()), pytest.raises(TimeoutError):
        lock.acquire()
    with jit.compiling("de", "de", ()), lock:
        assert lock.is_locked


def test_a_holder_that_hangs_stops_nobody(lock, monkeypatch, tmp_path):
    monkeypatch.setattr(disk_cache, "_LONGEST_WAIT", 0.1)
    with lock, jit.compiling("de", "de", ()):
        pass

    assert (tmp_path / "de" / "compiled").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs flock")
def test_a_file_system_without_locks_stops_nobody(lock, monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    (tmp_path / "de").mkdir()
    Path(lock.lock_file).write_text("1\nanother-host\n")  # left by a kill
    monkeypatch.setattr("fcntl.flock", refuse)
    with jit.compiling("de", "de", ()):
        pass

    assert (tmp_path / "de" / "compiled").exists()


def test_unlike_processors_share_no_file():
    code = "from mrlp.search.kernels import disk_cache; print(disk_cache.TARGET)"
    generic = environment(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    other = subprocess.check_output([sys.executable, "-c", code], env=generic, text=True)

    assert other.strip() != disk_cache.TARGET
    assert disk_cache.TARGET in disk_cache._Locator(jit.kernel, jit.__file__).get_cache_path()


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


SMALL_KERNEL = """
from mrlp.search.kernels.jit import inline, kernel

@inline
def twice(x):
    return 2 * x

@kernel
def double(x):
    return twice(x)

print(double(21), len(double.stats.cache_hits))
"""


def call_small_kernel(tmp_path, before=""):
    (tmp_path / "small.py").write_text(SMALL_KERNEL)
    command = [sys.executable, "-c", f"{before}\nimport small"]
    settings = environment(MRLP_CACHE_DIR=str(tmp_path / "cache"))
    done = subprocess.run(command, cwd=tmp_path, env=settings, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


@pytest.mark.parametrize(("files", "kept"), [("*.nbi", 0), ("*.nbc", 100)])
def test_a_damaged_cache_heals_itself(tmp_path, files, kept):
    call_small_kernel(tmp_path)
    [file] = (tmp_path / "cache").rglob(files)
    file.write_bytes(file.read_bytes()[:kept])

    assert call_small_kernel(tmp_path) == (["42", "0"], "")
    assert call_small_kernel(tmp_path) == (["42", "1"], "")


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
def test_a_full_disk_stops_nobody(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    printed, errors = call_small_kernel(tmp_path, limit)

    assert printed == ["42", "0"]
    assert "cannot be kept in" in errors
    assert "MRLP_CACHE_DIR" in errors


def test_a_numba_without_the_internals_compiles_each_time(tmp_path):
    removal = (
        "from numba.core import caching, codegen;"
        "del caching.InTreeCacheLocator, codegen.JITCodeLibrary"
    )
    printed, errors = call_small_kernel(tmp_path, removal)

    assert printed == ["42", "0"]
    assert "every process compiles anew" in errors


COMPILES_NOTHING_LATER = """
import sys, mrlp
from numba.core import event
from search.plants import start
from search.test_released_bits import ANNEALED, constrained

instance, parameters, _ = ANNEALED[sys.argv[1]]
for instance in (instance, constrained(instance))[: 2 if sys.argv[1] == "chain" else 1]:
    search = start(instance, "annealing", 400_000, **parameters)
    with event.install_recorder("numba:compiler_lock") as recorder:
        search.advance(search.limit)
    print(len(recorder.buffer))
print(*sorted(name.rpartition("annealing.")[2] for name in sys.modules if "annealing." in name))
"""


@pytest.mark.parametrize(
    "engine", ["chain", "chain, a start", "two-stage", "population", "single row"]
)
def test_the_warm_up_loads_all_of_a_runs_kernels_and_no_other_engine(engine):
    command = [sys.executable, "-c", COMPILES_NOTHING_LATER, engine]
    tests = Path(__file__).parents[1]
    *later, modules = subprocess.check_output(command, cwd=tests, text=True).splitlines()

    assert set(later) == {"0"}
    assert ("two_stage" in modules) == (engine == "two-stage")
