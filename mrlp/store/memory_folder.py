"""A results folder that ends with the process, for work that is not to be kept."""

from collections.abc import Iterator
from contextlib import contextmanager

from mrlp.store.folder import Folder, Listed


class MemoryFolder(Folder):
    def __init__(self, files: dict[str, bytes] | None = None, prefix: str = "") -> None:
        super().__init__(f"memory/{prefix}".rstrip("/"))
        self._files, self._prefix = {} if files is None else files, prefix

    def get(self, name: str) -> bytes | None:
        return self._files.get(self._prefix + name)

    def put(self, name: str, data: bytes) -> None:
        self._files[self._prefix + name] = data

    def remove(self, name: str) -> None:
        self._files.pop(self._prefix + name, None)

    def listing(self, subfolder: str) -> dict[str, Listed]:
        wanted = (self._prefix + subfolder).rstrip("/")
        places = ((*name.rpartition("/"), data) for name, data in self._files.copy().items())
        return {name: Listed(len(data), 0) for at, _, name, data in places if at == wanted}

    def child(self, name: str) -> Folder:
        return MemoryFolder(self._files, f"{self._prefix}{name}/")

    @contextmanager
    def lock(self) -> Iterator[None]:
        yield  # no other process can reach it
