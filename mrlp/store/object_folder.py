"""A results folder in object storage, such as `s3://bucket/study`."""

import logging
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from unittest.mock import patch
from urllib.parse import parse_qsl, urlencode, urlsplit

from pyarrow import ArrowException, NativeFile, fs

from mrlp.errors import InputError, StorageError
from mrlp.store.folder import Folder, Listed, T

LONGEST_OUTAGE_SECONDS = 900.0
_LONGEST_PAUSE_SECONDS = 5.0
# pyarrow gives S3's error code only as text. Waiting mends none of these.
_REFUSAL = re.compile(
    r"ACCESS_DENIED|NO_SUCH_BUCKET|INVALID_ACCESS_KEY_ID|SIGNATURE_DOES_NOT_MATCH"
    r"|HTTP status 4(?!00|08|09|29)\d\d"
)
# A reader gives up only past both: quick reads may all fall in one burst of writes, and one
# slow read may take all the time.
_REREADS, _REREAD_SECONDS = 20, 30.0

_log = logging.getLogger(__name__)


class ObjectFolder(Folder):
    """The writer waits out an outage, because it holds finished runs. Readers fail at once."""

    def __init__(self, location: str, files: fs.FileSystem, root: str) -> None:
        super().__init__(location)
        self._files, self._root = files, root.rstrip("/")
        self._is_writer = False

    @classmethod
    def open(cls, uri: str) -> "ObjectFolder":
        parts = urlsplit(uri)
        # Keys may be part of the address, and must stay out of messages.
        bucket = parts.netloc.rpartition("@")[2]
        location = f"{parts.scheme}://{bucket}{parts.path}".rstrip("/")
        try:
            return cls(location, *_connect(uri))
        except (OSError, ArrowException) as error:
            cause = str(error).replace(parts.netloc, "...")
            raise InputError(f"{location}: cannot open it: {cause}") from None

    def child(self, name: str) -> Folder:
        return ObjectFolder(f"{self}/{name}", self._files, f"{self._root}/{name}")

    def get(self, name: str) -> bytes | None:
        """pyarrow asks for the size, then for that many bytes of whatever is there by then.

        So a read counts only if the object's version is the same after it.
        """
        path = f"{self._root}/{name}"
        reads, deadline = 0, time.monotonic() + _REREAD_SECONDS
        while reads < _REREADS or time.monotonic() < deadline:
            reads += 1
            version = None
            try:
                with self._files.open_input_file(path) as file:
                    version = _version_of(file)
                    data = bytes(file.read())
            except FileNotFoundError:
                return None
            except OSError:
                if version is None or version == self._version(path):
                    raise
            else:
                if version == self._version(path):
                    return data
        raise OSError("it keeps changing while it is read")

    def put(self, name: str, data: bytes) -> None:
        # One write of finished bytes: a stream left by an exception would still be published.
        with self._files.open_output_stream(f"{self._root}/{name}", None) as file:
            file.write(data)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            self._files.delete_file(f"{self._root}/{name}")

    def listing(self, subfolder: str) -> dict[str, Listed]:
        selector = fs.FileSelector(f"{self._root}/{subfolder}".rstrip("/"), allow_not_found=True)
        files = (info for info in self._files.get_file_info(selector) if info.is_file)
        return {file.base_name: Listed(file.size, file.mtime_ns / 1e9) for file in files}

    def _version(self, path: str) -> object:
        with suppress(FileNotFoundError), self._files.open_input_file(path) as file:
            return _version_of(file)
        return None

    @contextmanager
    def lock(self) -> Iterator[None]:
        with super().lock():
            self._is_writer = True
            try:
                yield
            finally:
                self._is_writer = False

    def _attempt(self, action: str, name: str, operation: Callable[[], T]) -> T:
        started, failures = time.monotonic(), 0
        while True:
            try:
                result = operation()
            except OSError as error:
                waited = time.monotonic() - started
                hopeless = _REFUSAL.search(str(error)) or waited > LONGEST_OUTAGE_SECONDS
                if hopeless or not self._is_writer:
                    raise StorageError(f"cannot {action} {self}/{name}: {error}") from None
                if not failures:
                    _log.warning(
                        "Cannot %s %s/%s: %s\nFinished runs are held in memory, and this is tried"
                        " again for %g minutes.",
                        action, self, name, error, LONGEST_OUTAGE_SECONDS / 60,
                    )  # fmt: skip
                failures += 1
                time.sleep(min(0.2 * failures**2, _LONGEST_PAUSE_SECONDS))
            else:
                if failures:
                    _log.warning("%s answers again.", self)
                return result


def _version_of(file: NativeFile) -> object:
    headers = file.metadata()
    return file.size(), headers.get("ETag"), headers.get("Last-Modified")


def _connect(uri: str) -> tuple[fs.FileSystem, str]:
    parts = urlsplit(uri)
    options, variables = dict(parse_qsl(parts.query)), {}
    if parts.scheme == "s3":
        options = _s3_settings() | options
        if "endpoint_override" in options:
            options.setdefault("region", "us-east-1")  # or the cloud's metadata service is asked
            # Ceph and others answer the default checksums with HTTP 411. This has no option.
            name = "AWS_REQUEST_CHECKSUM_CALCULATION"
            variables[name] = os.environ.get(name, "when_required")
    address = uri.partition("?")[0]
    with patch.dict(os.environ, variables):
        files, root = fs.FileSystem.from_uri(
            f"{address}?{urlencode(options)}" if options else address
        )
    return files, root


def _s3_settings() -> dict[str, str]:
    """The usual AWS variables. Without a region or an endpoint, pyarrow would ask Amazon."""
    settings = {"allow_delayed_open": "true"}  # a small object then takes one request, not three
    if region := os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"):
        settings["region"] = region
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        settings["endpoint_override"] = endpoint
    return settings
