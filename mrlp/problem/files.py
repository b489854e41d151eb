"""Reading and writing users' files: size limits, text encodings and safe replacement."""

import codecs
import logging
import os
from pathlib import Path

from mrlp.errors import InputError
from mrlp.problem import limits

PathLike = str | os.PathLike[str]

_log = logging.getLogger(__name__)
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def typed_path(text: str) -> Path:
    """A path from a user's file, which may have Windows' separators or start with `~`."""
    return at_home(text.replace("\\", "/"))


def at_home(path: PathLike) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 - unlike Path's, it never raises


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES // 2**20} MB")
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path), name=str(path))


def decode(data: bytes, *, name: str, encoding: str | None = None) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data, name)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"it is not readable text ({error}); save it as UTF-8") from None
    if "\0" in text:
        raise InputError("it is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of every ASCII character.
    head = data[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return None


def _decode_unmarked(data: bytes, name: str) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Only names can suffer from a wrong code page: digits and separators agree in all.
        text = data.decode("cp1254")
    _log.warning("%s is not UTF-8; reading it as Windows Turkish or Western European text.", name)
    return text


def replace_file(path: Path, data: bytes) -> None:
    """Write `path` whole or not at all, even if the process or the machine dies."""
    # The leading dot hides the unfinished file from Parquet readers.
    unfinished = path.with_name(f".{path.name[:200]}.{os.getpid()}.tmp")
    try:
        with unfinished.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_file(path: PathLike, data: bytes) -> None:
    """Write a file that the user asked for, making its folder if need be."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
            target.write_bytes(data)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        replace_file(target.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
