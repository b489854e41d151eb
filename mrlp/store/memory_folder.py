"""A results folder that ends with the process, for work that is not to be kept."""

from contextlib import AbstractContextManager, nullcontext

from mrlp.store.folder import Folder, Listed


class MemoryFolder(Folder):
    def __init__(self) -> None:
        super().__init__("memory")
        self.files: dict[str, bytes] = {}

    def get(self, name: str) -> bytes | None:
        return self.files.get(name)

    def put(self, name: str, data: bytes) -> None:
        self.files[name] = data

    def remove(self, name: str) -> None:
        self.files.pop(name, None)

    def listing(self, subfolder: str) -> dict[str, Listed]:
        places = ((*name.rpartition("/"), data) for name, data in self.files.copy().items())
        return {name: Listed(len(data), 0) for at, _, name, data in places if at == subfolder}

    def child(self, name: str) -> Folder:
        return MemoryFolder()  # exports use subfolders, and nothing reads those back

    def lock(self) -> AbstractContextManager[None]:  # type: ignore[override]
        return nullcontext()
