"""A folder on disk, on file systems that lack locks and on one that acts like Windows'."""

import errno
import fcntl
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from mrlp import InputError, MrlpError
from mrlp.files import writing
from mrlp.store.folder import LocalFolder
from mrlp.store.lease import Holder


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, None])
def no_locks(request, monkeypatch):
    """Locks are refused, or granted to all, as they are to two nodes on GPFS."""

    def flock(*_):
        if request.param:
            raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


def test_without_locks_a_lease_keeps_a_second_writer_out(no_locks, tmp_path, monkeypatch):
    monkeypatch.setattr("mrlp.store.lease._RENEWAL_SECONDS", 0.05)
    with LocalFolder(tmp_path).lock():
        assert LocalFolder(tmp_path).is_locked()
        with pytest.raises(InputError, match="another mrlp"), LocalFolder(tmp_path).lock():
            pass

    assert not LocalFolder(tmp_path).is_locked()


def test_without_locks_a_writer_killed_on_another_host_is_taken_over(no_locks, tmp_path):
    folder = LocalFolder(tmp_path)
    folder.write(".lock", b"4711\nanother-host\n")
    folder.write(".leases/1ef7", b'["another-host", 4711]')
    os.utime(tmp_path / ".leases/1ef7", (0, 0))

    with folder.lock():
        folder.write("file", b"data")

    assert folder.read("file") == b"data"
    assert not folder.sizes(".leases")


@pytest.mark.parametrize(
    ("change", "is_gone"),
    [
        ({}, True),
        ({"has_lock": False}, False),
        ({"system": "another host"}, False),
        ({"device": -1}, False),
        ({"has_lock": False, "inode": -1}, True),
    ],
)
def test_a_free_lock_shows_that_a_writer_in_another_container_is_gone(change, is_gone, tmp_path):
    holder = Holder.this_process(tmp_path, has_lock=True)._replace(process_space="other", **change)
    folder = LocalFolder(tmp_path)
    folder.write(".lock", b"")
    folder.write(".leases/1ef7", json.dumps({"holder": holder._asdict()}).encode())

    assert folder.is_locked() != is_gone


def test_without_locks_a_writer_killed_on_this_host_is_not_waited_for(no_locks, tmp_path, caplog):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        holder = Holder.this_process(tmp_path)._replace(process=ended.pid)
    folder = LocalFolder(tmp_path)
    folder.write(".leases/1ef7", json.dumps({"holder": holder._asdict()}).encode())

    with folder.lock():
        assert not caplog.text


@pytest.mark.parametrize("method", ["replace", "unlink", "read_bytes"])
def test_a_file_that_another_program_has_open_is_waited_for(method, tmp_path, monkeypatch):
    folder, real, refusals = LocalFolder(tmp_path), getattr(Path, method), [errno.EACCES] * 2

    def in_use(*arguments, **options):
        if refusals:
            raise PermissionError(refusals.pop(), "in use")
        return real(*arguments, **options)

    monkeypatch.setattr(writing, "_OPEN_FILES_BLOCK", True)
    monkeypatch.setattr(Path, method, in_use)
    folder.write("file", b"data")
    assert folder.read("file") == b"data"
    assert not refusals

    refusals += [errno.EACCES] * 1000
    monkeypatch.setattr(writing, "_IN_USE_SECONDS", 0)
    with pytest.raises(MrlpError, match="file: in use"):
        folder.write("file", b"data")
        folder.read("file")


def test_a_subfolder_stays_where_it_is_when_the_working_folder_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = LocalFolder("out")
    monkeypatch.chdir(tmp_path.parent)
    folder.child("figures").write("a.svg", b"a")

    assert (tmp_path / "out/figures/a.svg").read_bytes() == b"a"
    assert folder.child("figures").location == str(Path("out", "figures"))
