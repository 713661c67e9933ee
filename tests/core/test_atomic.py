"""Files are replaced all together or not at all."""

import errno
import os
import sys
from itertools import count

import pytest

import skecg
from skecg.core.atomic import staged
from tests.helpers import simulated


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("error", [PermissionError(13, "In use"), KeyboardInterrupt()], ids=repr)
@pytest.mark.parametrize("name", ["r.hea", "r.csv"])
def test_a_failure_at_any_move_leaves_the_old_recording(tmp_path, monkeypatch, name, error):
    skecg.write(simulated(8), tmp_path / name)
    before, move = contents(tmp_path), os.replace
    for n_allowed in count():
        moves = count()

        def failing(*paths, moves=moves, n_allowed=n_allowed):
            if next(moves) == n_allowed:
                raise error
            move(*paths)

        monkeypatch.setattr(os, "replace", failing)
        try:
            skecg.write(skecg.Recording([1.0, 2, 3], 100), tmp_path / name, overwrite=True)
            break
        except type(error):
            assert contents(tmp_path) == before
    assert n_allowed > len(before)
    after = skecg.read(tmp_path / name, unit="mV")
    assert (after.n_times, after.annotations) == (3, None)


def test_a_full_disk_is_told_with_the_file_that_had_no_room(tmp_path):
    message = r"Cannot write .*a\.csv: No space. Make room"
    with pytest.raises(OSError, match=message) as caught, staged(tmp_path / "a.csv"):
        raise OSError(errno.ENOSPC, "No space")
    assert (caught.value.errno, contents(tmp_path)) == (errno.ENOSPC, {})


def test_files_are_not_made_in_a_private_folder(tmp_path, monkeypatch):
    """On Windows they would keep its access list, and be closed to the user's colleagues."""
    modes, make = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode: modes.append(mode) or make(path, mode))
    skecg.write(simulated(8), tmp_path / "r.hea")
    assert set(modes) == {0o777}


@pytest.mark.skipif(sys.platform == "win32", reason="needs file modes")
def test_a_private_file_stays_private_when_it_is_replaced(tmp_path):
    (path := tmp_path / "a.csv").touch(0o600)
    skecg.write(simulated(8), path)
    assert path.stat().st_mode & 0o777 == 0o600
