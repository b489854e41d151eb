"""The writer's side of `runs/`: adding files, merging small ones, setting damaged ones aside."""

import logging
from collections import defaultdict
from collections.abc import Callable

import pyarrow as pa

from mrlp.store.folder import Folder
from mrlp.store.run_table import SCHEMA, DamagedPart, PartReader, encode_part

_SIZE_CLASSES = (2**15, 2**19, 2**22)  # files of a class are merged; larger ones are final
_MERGED_AT_ONCE = 16
_JOINED_BATCHES = 64

_log = logging.getLogger(__name__)


class RunFiles:
    """`scan` finds the `outdated` files, and how many of their runs' qualities are `mended`."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._sizes: dict[str, int] = {}
        self.outdated: set[str] = set()
        self.mended = 0

    def scan(self, before_losing_runs: Callable[[], None]) -> set[str]:
        """The ids of the stored runs. What a kill or a bad disk has left is cleared away."""
        reader, replaced, found = PartReader(self._folder), set(), set()
        for part in reader:
            self._sizes[part.name] = part.size
            replaced.update(part.replaces)
            if part.is_outdated:
                self.outdated.add(part.name)
            for rows in part.batches(["run_id", "quality"]):
                found.update(rows["run_id"].to_pylist())
        self.mended = reader.mended
        for name in replaced & self._sizes.keys():
            self._delete(name)
        for name, cause in reader.damaged.items():
            before_losing_runs()
            self._set_aside(name, cause)
        return found

    def upgrade(self) -> None:
        """Other tools take the columns from one file of the folder, so all must have the same."""
        for name in sorted(self.outdated & self._sizes.keys()):
            self._merge([name])

    def add(self, batches: list[pa.RecordBatch]) -> None:
        # Parquet's writer has a cost for each batch and column, which small batches multiply.
        starts = range(0, len(batches), _JOINED_BATCHES)
        joined = (pa.concat_batches(batches[i : i + _JOINED_BATCHES]) for i in starts)
        self._write(*encode_part(joined))

    def merge_like_sized(self) -> None:
        classes = defaultdict(list)
        for name, size in self._sizes.items():
            classes[next((limit for limit in _SIZE_CLASSES if size < limit), None)].append(name)
        for limit, names in classes.items():
            if limit and len(names) >= _MERGED_AT_ONCE:
                self._merge(names[:_MERGED_AT_ONCE])

    def merge_small(self) -> None:
        small = [name for name, size in self._sizes.items() if size < _SIZE_CLASSES[1]]
        if len(small) > 1:
            self._merge(small[: 4 * _MERGED_AT_ONCE])

    def _merge(self, names: list[str]) -> None:
        reader = PartReader(self._folder)
        parts = (reader.part(name, self._folder.read(f"runs/{name}") or b"") for name in names)
        try:
            merged = encode_part((b for part in parts for b in part.batches(SCHEMA.names)), names)
        except DamagedPart:  # merging would hide the damage; the next command sets it aside
            self._forget(names)
            return
        # Should a write or a delete fail, merging any of these again would store its runs twice.
        self._forget(names)
        self._write(*merged)
        try:
            for name in names:
                self._delete(name)
        except BaseException:
            self._forget([merged[0]])  # only this file says which others it replaces
            raise

    def _set_aside(self, name: str, cause: str) -> None:
        self._folder.write(f"damaged/{name}", self._folder.read(f"runs/{name}") or b"")
        self._delete(name)
        _log.warning(
            "%s/runs/%s is damaged: %s. It is set aside in damaged/; its runs are done again.",
            self._folder,
            name,
            cause,
        )

    def _write(self, name: str, data: bytes) -> None:
        self._folder.write(f"runs/{name}", data)
        self._sizes[name] = len(data)

    def _delete(self, name: str) -> None:
        self._folder.delete(f"runs/{name}")
        self._forget([name])

    def _forget(self, names: list[str]) -> None:
        for name in names:
            self._sizes.pop(name, None)
