"""Finding a results folder from what the user typed."""

import re
from pathlib import Path

from mrlp.errors import InputError
from mrlp.files.paths import PathLike
from mrlp.store.folder import Folder, LocalFolder


def open_folder(location: PathLike) -> Folder:
    if location == "":
        raise InputError("a folder's name is empty; write . for the working folder")
    if isinstance(location, str) and re.match(r"\w{2,}://", location):
        if location.startswith("file://"):
            return LocalFolder(location.removeprefix("file://"))
        from mrlp.store.object_folder import ObjectFolder  # loading S3 takes a while

        return ObjectFolder.open(location)
    if re.match(r"s3:[/\\]", str(location)):  # a folder of this name might hold the keys
        raise InputError("an address starts with s3:// and must be given as text, not as a Path")
    return LocalFolder(location)


def default_location(study_name: str) -> Path:
    return Path("results", re.sub(r"[^\w.-]+", "-", study_name).strip(".-")[:60] or "study")
