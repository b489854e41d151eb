import os
import tempfile
from pathlib import Path

# Before mrlp is imported. The folder outlives a test run, so that kernels compile only once.
os.environ.setdefault(
    "MRLP_CACHE_DIR", str(Path(tempfile.gettempdir()) / f"mrlp-test-cache-{os.getuid()}")
)
