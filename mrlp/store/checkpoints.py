"""The saved states of runs that are under way, in `checkpoints/`.

The first few runs each have a file, `RUN.npz`. Further ones share zip files of such members, which
`packs.json` lists, so that a large cluster writes few files.
"""

import io
import json
import re
import zipfile
import zlib
from collections import Counter, defaultdict
from functools import lru_cache, partial

import numpy as np

from mrlp.store import format_1, format_2
from mrlp.store.folder import Folder
from mrlp.store.format_1 import State
from mrlp.store.manifest import FORMAT_VERSION
from mrlp.store.write_queue import Write
from mrlp.study.plan import PlannedInstance

_FOLDER, _INDEX = "checkpoints", "checkpoints/packs.json"
_MOST_OWN_FILES = 64
PACK_BYTES = 32 * 2**20
_PACK_NAME = re.compile(r"pack-(\d{1,15})\.zip")


def encode_state(state: State) -> bytes:
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, format=np.array(FORMAT_VERSION), **state)
    return file.getvalue()


def decode_state(data: bytes, instance: PlannedInstance, new_search: State) -> State:
    """A search's state as the newest format holds it."""
    state: State = np.load(io.BytesIO(data))
    if "format" in state:
        return state
    return format_2.mended_checkpoint(format_1.completed_checkpoint(state, new_search), instance)


def checkpointed_runs(folder: Folder) -> set[str]:
    """The ids of the runs that have a checkpoint. Some may have finished since."""
    return set(_find_files(folder, set(folder.sizes(_FOLDER))))


def _find_files(folder: Folder, names: set[str]) -> dict[str, str]:
    """The file of each run's checkpoint, by run id."""
    files = {name.removesuffix(".npz"): name for name in names if name.endswith(".npz")}
    try:
        index = json.loads(folder.read(_INDEX) or "{}")
        return {i: pack for pack, ids in index.items() if pack in names for i in ids} | files
    except (ValueError, TypeError, AttributeError):  # a damaged index only costs time
        return files


class Checkpoints:
    """Decides what to write and delete. The store does it, perhaps later and in another thread."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        names = set(folder.sizes(_FOLDER))
        self._files = _find_files(folder, names)
        self._users = Counter(self._files.values())  # how many runs each file holds
        packs = {name: int(found[1]) for name in names if (found := _PACK_NAME.fullmatch(name))}
        self._last_pack = max(packs.values(), default=0)
        self._unused = {name for name in packs if name not in self._users}
        self._new: dict[str, bytes] = {}
        self._being_written: dict[str, bytes] = {}
        self._read_pack = lru_cache(2)(self._read_file)
        self.waiting_bytes = 0

    def __bool__(self) -> bool:
        return bool(self._files or self._new)

    def __contains__(self, run_id: str) -> bool:
        return run_id in self._files or run_id in self._new

    def file_of(self, run_id: str) -> str:
        return self._files.get(run_id, "")

    def read(self, run_id: str) -> bytes | None:
        if state := self._new.get(run_id) or self._being_written.get(run_id):
            return state
        name = self._files.get(run_id)
        if name is None:
            return None
        if name.endswith(".npz"):
            return self._read_file(name)
        try:
            return zipfile.ZipFile(io.BytesIO(self._read_pack(name) or b"")).read(f"{run_id}.npz")
        except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError):
            return None

    def save(self, run_id: str, state: bytes) -> None:
        self.waiting_bytes += len(state) - len(self._new.get(run_id, b""))
        self._new[run_id] = state

    def discard(self, run_ids: set[str]) -> None:
        for run_id in self._new.keys() & run_ids:
            self.waiting_bytes -= len(self._new.pop(run_id))
        for run_id in self._files.keys() & run_ids:
            self._leave_file(run_id)

    def writes(self) -> list[Write]:
        """New states, which replace those of the last call: its writes must be done by now."""
        self._being_written = {}
        writes: list[Write] = []
        own_files = sum(name.endswith(".npz") for name in self._users)
        for run_id in list(self._new):
            name = f"{run_id}.npz"
            if name in self._users or (run_id not in self._files and own_files < _MOST_OWN_FILES):
                own_files += 0 if name in self._users else 1
                state = self._take([run_id], name)[run_id]
                writes.append(partial(self._folder.write, f"{_FOLDER}/{name}", state))
        packs = self._fill_packs()
        for run_ids in packs:
            self._last_pack += 1
            name = f"pack-{self._last_pack}.zip"
            writes.append(partial(self._write_pack, name, self._take(run_ids, name)))
        if packs:
            writes.append(partial(self._folder.write, _INDEX, self._index()))
        return writes

    def deletions(self) -> list[Write]:
        """Of unused files. They must follow the writes of new states and of finished runs."""
        names = sorted(self._unused)
        self._unused.clear()
        paths = [f"{_FOLDER}/{name}" for name in names]
        if any(map(_PACK_NAME.fullmatch, names)) and not any(
            map(_PACK_NAME.fullmatch, self._users)
        ):
            paths.insert(0, _INDEX)
        return [partial(self._folder.delete, path) for path in paths]

    def _fill_packs(self) -> list[list[str]]:
        count = min(len(self._new), max(1, self.waiting_bytes // PACK_BYTES))
        return [list(self._new)[first::count] for first in range(count)]

    def _take(self, run_ids: list[str], name: str) -> dict[str, bytes]:
        """Note that these runs' new states go into the file, and return them."""
        states = {run_id: self._new.pop(run_id) for run_id in run_ids}
        for run_id in self._files.keys() & states:
            self._leave_file(run_id)
        self._files |= dict.fromkeys(states, name)
        self._users[name] = len(states)
        self._unused.discard(name)
        self._being_written |= states
        self.waiting_bytes -= sum(map(len, states.values()))
        return states

    def _leave_file(self, run_id: str) -> None:
        name = self._files.pop(run_id)
        self._users[name] -= 1
        if not self._users[name]:
            del self._users[name]
            self._unused.add(name)

    def _index(self) -> bytes:
        packs = defaultdict(list)
        for run_id, name in self._files.items():
            if not name.endswith(".npz"):
                packs[name].append(run_id)
        return json.dumps(packs).encode()

    def _read_file(self, name: str) -> bytes | None:
        return self._folder.read(f"{_FOLDER}/{name}")

    def _write_pack(self, name: str, states: dict[str, bytes]) -> None:
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as pack:
            for run_id, state in states.items():
                pack.writestr(f"{run_id}.npz", state)
        self._folder.write(f"{_FOLDER}/{name}", file.getvalue())
