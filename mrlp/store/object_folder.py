"""A results folder in object storage, such as `s3://bucket/study`."""

import hashlib
import logging
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch
from urllib.parse import quote, urlencode

import platformdirs
from pyarrow import ArrowException, NativeFile, fs

from mrlp.errors import InputError, StorageError
from mrlp.store.address import Address
from mrlp.store.folder import Folder, Listed, T

LONGEST_OUTAGE_SECONDS = 900.0
_LONGEST_PAUSE_SECONDS = 5.0
_SILENCE_SECONDS = 30.0  # after which a request fails; pyarrow's own 3 shut out slow gateways
_CONNECT_SECONDS = 5.0
# Expired keys get HTTP 400, and the answer to a HEAD request has no body that says why.
_EXPIRY = re.compile(r"ExpiredToken|InvalidToken|TokenRefreshRequired|400\) during (Head|List)")
# pyarrow gives S3's error code only as text. Waiting mends none of these.
_REFUSAL = re.compile(
    r"ACCESS_DENIED|NO_SUCH_BUCKET|INVALID_ACCESS_KEY_ID|SIGNATURE_DOES_NOT_MATCH"
    rf"|HTTP status 4(?!00|08|09|29)\d\d|KMS\.(?!Thrott)|InvalidRequest|{_EXPIRY.pattern}"
)
# The options of an address that `S3FileSystem` takes too.
_TEXT_OPTIONS = {"region", "scheme", "endpoint_override", "tls_ca_file_path"}
_SWITCHES = {"allow_delayed_open", "allow_bucket_creation", "allow_bucket_deletion"}
# A reader gives up only past both: quick reads may all fall in one burst of writes, and one
# slow read may take all the time.
_REREADS, _REREAD_SECONDS = 20, 30.0

_log = logging.getLogger(__name__)


class ObjectFolder(Folder):
    """The writer waits out an outage, because it holds finished runs. Readers fail at once."""

    def __init__(self, address: Address, files: fs.FileSystem, root: str) -> None:
        super().__init__(str(address))
        self._address, self._files, self._root = address, files, root.rstrip("/")
        self._is_patient = False

    @classmethod
    def open(cls, uri: str) -> "ObjectFolder":
        address = Address.parse(uri)
        try:
            return cls(address, *_connect(address))
        except (OSError, ArrowException) as error:
            cause = re.sub(r"://\S*@", "://", address.without_keys(str(error)))
            raise InputError(f"{address}: cannot open it: {cause}") from None

    def child(self, name: str) -> Folder:
        address = replace(self._address, path=f"{self._address.path}/{name}".lstrip("/"))
        return ObjectFolder(address, self._files, f"{self._root}/{name}")

    def spool_path(self, begun: str) -> Path:
        home = Path(os.environ.get("MRLP_SPOOL_DIR") or platformdirs.user_state_dir("mrlp"))
        with suppress(OSError):
            home.mkdir(parents=True, exist_ok=True)
        digest = hashlib.sha256(f"{self} {begun}".encode()).hexdigest()
        return home.absolute() / f"spool-{digest[:16]}"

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

    def listing(self, subfolder: str, deep: bool = False) -> dict[str, Listed]:
        top = f"{self._root}/{subfolder}".rstrip("/")
        selector = fs.FileSelector(top, allow_not_found=True, recursive=deep)
        files = (info for info in self._files.get_file_info(selector) if info.is_file)
        return {f.path.removeprefix(f"{top}/"): Listed(f.size, f.mtime_ns / 1e9) for f in files}

    def _version(self, path: str) -> object:
        with suppress(FileNotFoundError), self._files.open_input_file(path) as file:
            return _version_of(file)
        return None

    @contextmanager
    def lock(self) -> Iterator[None]:
        with super().lock():
            self._is_patient = True
            try:
                yield
            finally:
                self._is_patient = False

    def _attempt(self, action: str, name: str, operation: Callable[[], T]) -> T:
        started, failures = time.monotonic(), 0
        while True:
            try:
                result = operation()
            except OSError as error:
                waited, cause = time.monotonic() - started, self._address.without_keys(str(error))
                if waited > LONGEST_OUTAGE_SECONDS:
                    self._is_patient = False  # or the last try to save would wait as long again
                if _REFUSAL.search(cause) or not self._is_patient:
                    hint = " (the keys may have expired)" if _EXPIRY.search(cause) else ""
                    raise StorageError(f"cannot {action} {self}/{name}: {cause}{hint}") from None
                if not failures:
                    _log.warning(
                        "Cannot %s %s/%s: %s\nFinished runs are kept on this machine, and this is"
                        " tried again for %g minutes.",
                        action, self, name, cause, LONGEST_OUTAGE_SECONDS / 60,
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


def _connect(address: Address) -> tuple[fs.FileSystem, str]:
    options, variables = address.options, {}
    if address.scheme == "s3":
        options = _s3_settings() | options
        if "endpoint_override" in options:
            options.setdefault("region", "us-east-1")  # or the cloud's metadata service is asked
            # Ceph and others answer the default checksums with HTTP 411. This has no option.
            name = "AWS_REQUEST_CHECKSUM_CALCULATION"
            variables[name] = os.environ.get(name, "when_required")
    with patch.dict(os.environ, variables):
        if address.scheme == "s3" and options.keys() <= _TEXT_OPTIONS | _SWITCHES:
            return _s3(address, options), f"{address.bucket}/{address.path}"
        keys = ":".join(quote(key, safe="") for key in address.keys or () if key)
        host = f"{keys}@{address.bucket}" if keys else address.bucket
        query = f"?{urlencode(options)}" if options else ""
        files, root = fs.FileSystem.from_uri(
            f"{address.scheme}://{host}/{quote(address.path)}{query}"
        )
    return files, root


def _s3(address: Address, options: dict[str, str]) -> fs.FileSystem:
    """`from_uri` would be shorter, but has no way to set a time-out."""
    switches = {name: options[name].lower() in ("true", "1") for name in _SWITCHES & set(options)}
    access_key, secret_key = address.keys or (None, None)
    region = options.get("region") or fs.resolve_s3_region(address.bucket)
    return fs.S3FileSystem(
        access_key=access_key,
        secret_key=secret_key,
        request_timeout=_SILENCE_SECONDS,
        connect_timeout=_CONNECT_SECONDS,
        **options | switches | {"region": region},
    )


def _s3_settings() -> dict[str, str]:
    """The usual AWS variables. Without a region or an endpoint, pyarrow would ask Amazon."""
    settings = {"allow_delayed_open": "true"}  # a small object then takes one request, not three
    if region := os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"):
        settings["region"] = region
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        settings["endpoint_override"] = endpoint
    return settings
