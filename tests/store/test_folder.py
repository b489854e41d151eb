"""A folder on disk, on file systems that lack locks and on one that acts like Windows'."""

import errno
import fcntl
import os
from pathlib import Path

import pytest

from mrlp import InputError, MrlpError
from mrlp.files import writing
from mrlp.store.folder import LocalFolder


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def no_locks(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", refuse)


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
    folder.write(".leases/left", b'["another-host", 4711]')
    os.utime(tmp_path / ".leases/left", (0, 0))

    with folder.lock():
        folder.write("file", b"data")

    assert folder.read("file") == b"data"
    assert not folder.sizes(".leases")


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
