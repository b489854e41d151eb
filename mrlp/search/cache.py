"""Where compiled kernels are kept."""

import atexit
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import platformdirs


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


def compiled_mark(search: str) -> Path:
    """A file that exists once a search is compiled for some CPU, for drivers without numba."""
    return cache_folder() / f"marks-{_release()}" / search.partition(":")[0] / "compiled"


@cache
def _release() -> str:
    """A name for all the source that a kernel could use."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for package in ("problem", "search"):
        for file in sorted((root / package).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]
