"""The writer's side of `runs/`: adding files, merging small ones, and mending what is wrong."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mrlp.store.folder import Folder
from mrlp.store.run_table import SCHEMA, DamagedPart, Part, PartReader, encode_part, has_hashed_name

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
        self._first_copies: dict[str, NDArray[np.bool_]] = {}  # the rows to keep, by file

    @property
    def has_duplicates(self) -> bool:
        return bool(self._first_copies)

    def scan(self, before_losing_runs: Callable[[], None]) -> set[str]:
        """The ids of the stored runs. What a kill or a bad disk has left is cleared away."""
        reader, replaced, ids = PartReader(self._folder), set(), {}
        for part in reader:
            self._sizes[part.name] = part.size
            replaced.update(part.replaces)
            if part.is_outdated:
                self.outdated.add(part.name)
            batches = part.batches(["run_id", "quality"])
            ids[part.name] = [i for rows in batches for i in rows["run_id"].to_pylist()]
        self.mended = reader.mended
        for name in replaced & self._sizes.keys():
            self._delete(name)
        for name, cause in reader.damaged.items():
            before_losing_runs()
            self._set_aside(name, cause)
        return self._note_duplicates({name: ids[name] for name in self._sizes})

    def upgrade(self) -> None:
        """Give all files the newest columns, and each run one row, as other tools expect."""
        for name in sorted((self.outdated | self._first_copies.keys()) & self._sizes.keys()):
            if name in self._first_copies and not self._first_copies[name].any():
                self._delete(name)
            else:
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

    def _note_duplicates(self, ids: dict[str, list[str]]) -> set[str]:
        """Returns all ids. Of a run's copies, one in a file that mrlp has named is kept."""
        found: set[str] = set()
        for name in sorted(ids, key=lambda name: (not has_hashed_name(name), name)):
            new = set(ids[name]) - found
            if len(new) < len(ids[name]):
                is_first = np.zeros(len(ids[name]), bool)
                is_first[np.unique(ids[name], return_index=True)[1]] = True
                self._first_copies[name] = is_first & [i in new for i in ids[name]]
            found |= new
        if surplus := sum(map(len, ids.values())) - len(found):
            _log.warning("%s holds duplicate runs (%d), which are removed.", self._folder, surplus)
        return found

    def _without_duplicates(self, part: Part) -> Iterator[pa.RecordBatch]:
        kept, start = self._first_copies.get(part.name), 0
        for rows in part.batches(SCHEMA.names):
            yield rows if kept is None else rows.filter(kept[start : start + len(rows)])
            start += len(rows)

    def _merge(self, names: list[str]) -> None:
        reader = PartReader(self._folder)
        parts = (reader.part(name, self._folder.read(f"runs/{name}") or b"") for name in names)
        try:
            merged = encode_part(
                (b for part in parts for b in self._without_duplicates(part)), names
            )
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
            self._first_copies.pop(name, None)
