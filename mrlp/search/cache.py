"""Where compiled kernels are kept."""

import atexit
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

from mrlp.problem.constraints import TOLERANCE
from mrlp.problem.objectives import SAME_WITHIN


@cache
def cache_folder() -> Path:
    """`MRLP_CACHE_DIR` or the user's cache; failing those, a folder that ends with the process."""
    folder = Path(os.environ.get("MRLP_CACHE_DIR") or platformdirs.user_cache_dir("mrlp"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="mrlp-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder.resolve()


def kernel_folder(module: str) -> Path:
    """The folder for the machine code of a module of `mrlp.search`.

    It is named by the source of the shared kernels and of the module's own package, because
    numba's own rule misses an edit to a function that a cached one calls.
    """
    package = module.split(".")[2]
    return cache_folder() / f"kernels-{_digest('kernels')}" / f"{package}-{_digest(package)}"


@cache
def _digest(package: str) -> str:
    search = Path(__file__).parent
    digest = hashlib.sha256(repr([SAME_WITHIN, TOLERANCE]).encode())  # these are compiled in
    for file in sorted([*search.glob(f"{package}.py"), *(search / package).rglob("*.py")]):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def compiled_mark(search: str) -> Path:
    """A file that exists once a search is compiled for some CPU, for drivers without numba."""
    return kernel_folder(f"mrlp.search.{search}") / "compiled"
