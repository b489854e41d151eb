"""A suite's files: downloaded once, or taken from `MRLP_SUITES`, and always checked."""

import hashlib
import logging
import os
from pathlib import Path
from urllib.parse import quote

import platformdirs

from mrlp.errors import InputError, at
from mrlp.files.paths import at_home
from mrlp.files.reading import FILE_BYTES, read_bytes
from mrlp.files.writing import write_file
from mrlp.formats.suites.catalog import SUITES, Suite, files_named
from mrlp.problem.values import check_flag

_VARIABLE = "MRLP_SUITES"
_GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 20

_log = logging.getLogger(__name__)


def suites(*names: str, fetch: bool = False) -> list[Suite]:
    """List the public benchmark suites, and download their files.

    Parameters
    ----------
    *names
        Such as `double-row`, or `double-row/Am11*` for some files. By default, all.
    fetch
        Whether to download the files that are not here yet, and check all of them.

    Returns
    -------
    list of Suite
        Each with its `name`, `problem`, `source` and `cases`.
    """
    check_flag("fetch", fetch)
    named = [files_named(str(name)) for name in names or SUITES]
    for suite, stems in named if fetch else ():
        for stem in stems:
            contents_of(suite, stem)
    return list(dict.fromkeys(suite for suite, _ in named))


def suites_folder() -> Path:
    """It holds OWNER/REPOSITORY/PATH."""
    if own := _own_folder():
        return at_home(own)
    return Path(os.environ.get("MRLP_CACHE_DIR") or platformdirs.user_cache_dir("mrlp"), "suites")


def contents_of(suite: Suite, stem: str) -> list[bytes]:
    """The case's file, and that of its second matrix if it has one."""
    case = suite.cases[stem][0]
    parts = [part for part in ("", "second_") if f"{part}path" in case]
    return [_content(suite, case[f"{part}path"], case[f"{part}sha256"]) for part in parts]


def _own_folder() -> str:
    given = os.environ.get(_VARIABLE, "")
    return "" if given.startswith(("http://", "https://")) else given


def _content(suite: Suite, path: str, checksum: str) -> bytes:
    name = f"{suite.repository}/{path}"
    file = suites_folder() / name
    advice = f"{_VARIABLE} must name a folder that holds {name} as of commit {suite.commit[:7]}"
    with at(file):
        data = read_bytes(file) if os.path.isfile(file) else None  # noqa: PTH113 - never raises
    if data is not None and hashlib.sha256(data).hexdigest() == checksum:
        return data
    if _own_folder():
        problem = "is missing" if data is None else "has the wrong SHA-256 checksum"
        raise InputError(f"{file} {problem}; {advice}")
    mirror = os.environ.get(_VARIABLE, "").rstrip("/")
    home = (
        f"{mirror}/{suite.repository}" if mirror else f"{_GITHUB}/{suite.repository}/{suite.commit}"
    )
    address = f"{home}/{quote(path)}"
    data = _download(address, advice)
    if hashlib.sha256(data).hexdigest() != checksum:
        raise InputError(f"{address} has the wrong SHA-256 checksum; to do without it, {advice}")
    write_file(file, data)
    _log.info("Downloaded %s.", name)
    return data


def _download(address: str, advice: str) -> bytes:
    from http.client import HTTPException  # slow to import, and seldom needed
    from urllib.request import urlopen

    try:
        with urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
            return bytes(response.read(FILE_BYTES))
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        raise InputError(f"cannot download {address} ({cause}); to do without, {advice}") from None
