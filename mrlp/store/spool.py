"""Finished runs on their way to `runs/`, on a disk, so that they outlive the driver.

A file is a series of records, each with its length and checksum: the schema, then batches of rows.
It is not synced, so a power cut may leave its end damaged, and those runs are done again.
"""

import struct
import uuid
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from mrlp.files.writing import delete_file
from mrlp.store.run_table import SCHEMA
from mrlp.store.write_queue import Write

_HEADER = struct.Struct("<QI")


class Spool:
    """A spool that cannot be written stops nothing, since the runs are in memory too."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._file: BinaryIO | None = None
        self._unstored: list[Path] = []

    @property
    def holds_runs(self) -> bool:
        return bool(self._files())

    def left_behind(self) -> Iterator[pa.RecordBatch]:
        """The runs of earlier commands. The next `removal` covers their files."""
        for file in self._files():
            with suppress(OSError, StopIteration, ValueError, pa.ArrowException):
                records = _records(pa.py_buffer(file.read_bytes()))
                schema = pa.ipc.read_schema(next(records))
                for record in records if schema == SCHEMA else ():
                    rows = pa.ipc.read_record_batch(record, schema)
                    rows.validate(full=True)
                    yield rows
            self._unstored.append(file)

    def append(self, rows: pa.RecordBatch) -> None:
        if self.path is None:
            return
        with suppress(OSError):
            if self._file is None:
                self.path.mkdir(exist_ok=True)  # not its parent, which may have been moved
                self._unstored.append(self.path / f"{uuid.uuid4().hex}.spool")
                self._file = self._unstored[-1].open("wb", buffering=0)
                self._file.write(_record(SCHEMA.serialize()))
            self._file.write(_record(rows.serialize()))

    def removal(self) -> Write:
        """What to do once all runs until now are stored. Later ones go into a new file."""
        self.close()
        files, self._unstored = self._unstored, []
        return partial(_delete, files)

    def close(self) -> None:
        file, self._file = self._file, None
        with suppress(OSError):
            if file:
                file.close()

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            if self.path:
                self.path.rmdir()

    def _files(self) -> list[Path]:
        return sorted(self.path.glob("*.spool")) if self.path else []


def _record(content: pa.Buffer) -> bytes:
    return b"".join([_HEADER.pack(len(content), zlib.crc32(content)), content])


def _records(data: pa.Buffer) -> Iterator[pa.Buffer]:
    """Up to the first that is cut short or damaged."""
    start = _HEADER.size
    while start < len(data):
        size, checksum = _HEADER.unpack_from(data, start - _HEADER.size)
        content = data[start : min(start + size, len(data))].to_pybytes()  # a copy is aligned
        if not content or zlib.crc32(content) != checksum:
            return
        yield pa.py_buffer(content)
        start += size + _HEADER.size


def _delete(files: list[Path]) -> None:
    for file in files:
        with suppress(OSError):  # the next command finds its runs stored
            delete_file(file)
