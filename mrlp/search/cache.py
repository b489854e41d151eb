"""Where compiled kernels are kept, and the hash that tells one build's from another's."""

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


@cache
def source_hash() -> str:
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:12]
