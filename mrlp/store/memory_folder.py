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

    def listing(self, subfolder: str, deep: bool = False) -> dict[str, Listed]:
        top = f"{self._prefix}{subfolder}/" if subfolder else self._prefix
        below = {n[len(top) :]: data for n, data in self._files.copy().items() if n.startswith(top)}
        return {n: Listed(len(data), 0) for n, data in below.items() if deep or "/" not in n}

    def child(self, name: str) -> Folder:
        return MemoryFolder(self._files, f"{self._prefix}{name}/")

    @contextmanager
    def lock(self) -> Iterator[None]:
        yield  # no other process can reach it
