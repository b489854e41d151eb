"""A results folder as a set of files that are written whole or not at all."""

import errno
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from filelock import FileLock, Timeout

from mrlp.errors import InputError
from mrlp.errors import StorageError as StorageError
from mrlp.files.paths import PathLike, at_home
from mrlp.files.writing import delete_file, replace_file, when_not_in_use
from mrlp.store.lease import LEASES, Activity, Holder, Lease, folder_in_use, taken_over

# What `flock` gives on Lustre that is mounted without it, and on NFS without its lock service.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)

T = TypeVar("T")


class Listed(NamedTuple):
    size: int
    modified: float  # by the storage's own clock


class Folder(ABC):
    """Names are relative and use `/`. Any failure of the storage is a `StorageError`.

    A kind of storage supplies `get`, `put`, `remove` and `listing`: single attempts, which raise
    `OSError`. Only the lease calls those directly. `location` is for messages, and holds no keys.
    """

    def __init__(self, location: str) -> None:
        self.location = location
        self._lease = Lease(self)

    def __str__(self) -> str:
        return self.location

    @abstractmethod
    def get(self, name: str) -> bytes | None: ...

    @abstractmethod
    def put(self, name: str, data: bytes) -> None: ...

    @abstractmethod
    def remove(self, name: str) -> None: ...

    @abstractmethod
    def listing(self, subfolder: str, deep: bool = False) -> dict[str, Listed]: ...

    @abstractmethod
    def child(self, name: str) -> "Folder":
        """A subfolder, on the same storage and with the same keys. It need not exist yet."""

    def read(self, name: str) -> bytes | None:
        """The file's content, or None if there is no such file."""
        return self._attempt("read", name, lambda: self.get(name))

    def write(self, name: str, data: bytes) -> None:
        self._change("write", name, lambda: self.put(name, data))

    def delete(self, name: str) -> None:
        """Delete the file if it is there."""
        self._change("delete", name, lambda: self.remove(name))

    def files(self, subfolder: str = "", *, deep: bool = False) -> dict[str, Listed]:
        """Those directly in a subfolder or, if `deep`, anywhere below it, by their paths in it."""
        return self._attempt("list", subfolder, lambda: self.listing(subfolder, deep))

    def sizes(self, subfolder: str = "") -> dict[str, int]:
        return {name: file.size for name, file in self.files(subfolder).items()}

    def announce(self, activity: Activity) -> None:
        self._lease.activity = activity

    def activity(self) -> Activity:
        """What the writer has last announced."""
        return self._attempt("list", LEASES, self._lease.holders_activity)

    def spool_path(self, begun: str) -> Path | None:
        """Where finished runs wait. `begun` tells this folder from an earlier one of its name."""
        return None

    def lock(self) -> AbstractContextManager[None]:
        """Be the only writer, or raise `InputError`."""
        return self._leased(Holder.this_process())

    def is_locked(self) -> bool:
        return self._attempt("list", "", lambda: self._lease.has_a_holder(Holder.this_process()))

    @contextmanager
    def _leased(self, holder: Holder) -> Iterator[None]:
        with ExitStack() as stack:
            self._attempt("write to", "", lambda: stack.enter_context(self._lease.held(holder)))
            yield

    def _change(self, action: str, name: str, change: Callable[[], None]) -> None:
        def as_the_only_writer() -> None:
            self._lease.check()
            change()

        self._attempt(action, name, as_the_only_writer)

    def _attempt(self, action: str, name: str, operation: Callable[[], T]) -> T:
        try:
            return operation()
        except OSError as error:
            cause = error.strerror or error
            raise StorageError(f"cannot {action} {self}/{name}: {cause}") from None


class LocalFolder(Folder):
    """The writer holds a lock, which answers at once, and a lease, which all hosts see."""

    def __init__(self, path: PathLike, location: PathLike | None = None) -> None:
        self.path = at_home(path).absolute()
        super().__init__(str(Path(location or path)))
        if os.path.isfile(self.path):  # noqa: PTH113 - unlike Path's, it never raises
            raise InputError(f"{self}: this is a file, not a results folder")

    def get(self, name: str) -> bytes | None:
        try:
            return when_not_in_use((self.path / name).read_bytes)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def put(self, name: str, data: bytes) -> None:
        if self._lease.name is None:  # a writer must not make its folder anew after a move
            self.path.mkdir(parents=True, exist_ok=True)
        for subfolder in reversed(Path(name).parents[:-1]):
            (self.path / subfolder).mkdir(exist_ok=True)
        replace_file(self.path / name, data)

    def remove(self, name: str) -> None:
        delete_file(self.path / name)

    def listing(self, subfolder: str, deep: bool = False) -> dict[str, Listed]:
        files, top = {}, self.path / subfolder
        for file in sorted(top.glob("**/*" if deep else "*")):
            with suppress(FileNotFoundError):  # the writer has just merged it
                if file.is_file():
                    found = file.stat()
                    files[file.relative_to(top).as_posix()] = Listed(found.st_size, found.st_mtime)
        return files

    def child(self, name: str) -> Folder:
        return LocalFolder(self.path / name, Path(self.location, name))

    def spool_path(self, begun: str) -> Path:
        return self.path / ".spool"

    @contextmanager
    def lock(self) -> Iterator[None]:
        with ExitStack() as stack:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                holder = self._take_lock(stack, 0.5)  # `is_locked` holds it for a moment
            except Timeout:
                raise folder_in_use(self.location) from None
            except OSError as error:
                raise InputError(f"{self}: cannot write there: {error.strerror}") from None
            stack.callback(self._remove_empty, LEASES)
            with self._leased(holder):
                yield

    def is_locked(self) -> bool:
        try:
            if (self.path / ".lock").exists():
                with ExitStack() as stack:  # let go at once, since a writer may be starting
                    reader = self._take_lock(stack, 0)
                return self._lease.has_a_holder(reader)
        except Timeout:
            return True
        except OSError:  # the folder is read-only
            pass
        return super().is_locked()

    def _attempt(self, action: str, name: str, operation: Callable[[], T]) -> T:
        def in_the_same_folder() -> T:
            lease = self._lease.name
            if lease and not (self.path / lease).exists():
                if (self.path / ".lock").exists():
                    raise taken_over(self.location)
                raise StorageError(
                    f"{self} was moved or deleted while this command wrote to it; if it was moved,"
                    " give its new place with --out"
                )
            return operation()

        return super()._attempt(action, name, in_the_same_folder)

    def _remove_empty(self, subfolder: str) -> None:
        with suppress(OSError):
            (self.path / subfolder).rmdir()

    def _take_lock(self, stack: ExitStack, timeout: float) -> Holder:
        try:
            stack.enter_context(self._file_lock(timeout))
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            return Holder.this_process(self.path)
        try:
            with self._file_lock(0):  # some file systems grant every lock
                return Holder.this_process(self.path)
        except Timeout:
            return Holder.this_process(self.path, has_lock=True)

    def _file_lock(self, timeout: float) -> AbstractContextManager[object]:
        # filelock's own fallback is a marker file, which outlives a kill on another host.
        return FileLock(self.path / ".lock", timeout=timeout, fallback_to_soft=False)
