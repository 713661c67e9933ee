"""What Windows and macOS lack or forbid, mocked."""

import ctypes
import os
import signal
import stat
import sys
import zipfile
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import skecg
from skecg.cli.common import plain_errors
from skecg.dsp import allocator
from tests.io.samples import MV


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_the_c_library_is_left_alone(monkeypatch, platform):
    opened = []
    monkeypatch.setattr(ctypes, "CDLL", opened.append)
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    monkeypatch.setattr(sys, "platform", "linux")
    allocator.release_memory()  # As with musl, the function is missing.
    monkeypatch.setattr(sys, "platform", platform)
    allocator.release_memory()
    allocator.reuse_freed_memory(True)
    assert opened == [None]


def test_a_record_is_read_where_links_are_forbidden(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(22, "A required privilege is not held by the client")

    skecg.write(skecg.Recording(MV, 250), tmp_path / "r.hea")
    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    assert_allclose(skecg.read(tmp_path / "r.hea").signal, [MV], atol=1e-4)


def test_an_archive_s_names_are_made_fit_for_windows(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("aux.csv", "10:30?.csv"):
            archive.writestr(name, "\n".join(map(str, MV)))
    assert [r.name for r in skecg.read_all(tmp_path / "a.zip", fs=250)] == ["a_10_30_", "a__aux"]


def test_a_replaced_file_that_was_read_only_is_not_left_behind(tmp_path, monkeypatch):
    """Windows removes no such file."""

    def unlink(path, *, dir_fd=None, unlink=os.unlink):
        if not os.stat(path, dir_fd=dir_fd).st_mode & stat.S_IWRITE:
            raise PermissionError(13, "Access is denied")
        unlink(path, dir_fd=dir_fd)

    skecg.write(skecg.Recording(MV, 250), tmp_path / "r.hea")
    (tmp_path / "r.dat").chmod(stat.S_IREAD)
    monkeypatch.setattr(os, "unlink", unlink)
    skecg.write(skecg.Recording(-MV, 250), tmp_path / "r.hea", overwrite=True)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["r.dat", "r.hea"]


def test_commands_need_no_hangup_signal_and_leave_the_handlers_as_they_were(monkeypatch):
    monkeypatch.delattr(signal, "SIGHUP", raising=False)
    before = signal.getsignal(signal.SIGTERM)
    with plain_errors():
        pass
    assert signal.getsignal(signal.SIGTERM) == before
