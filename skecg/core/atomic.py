"""Writing files so that a failure leaves nothing half written."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _WriteError(OSError):
    """An error that already names the place where there was no room."""


@contextmanager
def staged(path: str | os.PathLike, replacing: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a stand-in for ``path``. On success, all files written beside it move into place.

    The files of ``replacing``, in the same folder, are removed. All of this happens, or none.
    """
    path = Path(path).expanduser()
    with folder_beside(path) as folder:
        yield folder / path.name
        written = sorted(folder.iterdir(), key=lambda file: file.name == path.name)
        targets = [path.with_name(file.name) for file in written]
        for file, target in zip(written, targets, strict=True):
            check_writable(target)
            with suppress(OSError):  # A private file stays private.
                shutil.copymode(target, file)
        moves = list(zip(written, targets, strict=True))
        old = list(dict.fromkeys([*reversed(targets), *replacing]))
        try:
            if len(old) == 1 and moves:
                written[0].replace(targets[0])
            else:
                _exchange(old, moves, _new_folder(path))
        except PermissionError as error:
            raise PermissionError(
                error.errno,
                f"Cannot write {path}: {error.strerror}. Close any program that has its files "
                "open, or write somewhere else.",
            ) from error


@contextmanager
def folder_beside(path: Path) -> Iterator[Path]:
    """Yield a hidden folder for what is to become ``path``, and remove it afterwards."""
    check_writable(path)
    with needing_room(f"Cannot write {path}", "write somewhere else"):
        folder = _new_folder(path)
        try:
            yield folder
        finally:
            _remove(folder)


@contextmanager
def needing_room(failure: str, cure: str) -> Iterator[None]:
    """Say where the disk is full. The system's error names no file."""
    try:
        yield
    except OSError as error:
        if isinstance(error, _WriteError) or error.errno not in _NO_ROOM:
            raise
        message = f"{failure}: {error.strerror}. Make room, or {cure}."
        raise _WriteError(error.errno, message) from error


def check_writable(path: Path) -> None:
    """Refuse a path that cannot become a file."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: create the folder {path.parent} first.")
    if path.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Give a file name.")


def _new_folder(path: Path) -> Path:
    # Not by tempfile: on Windows, files from its private folders stay closed to all other users.
    folder = path.with_name(f".skecg-{secrets.token_hex(6)}")
    try:
        folder.mkdir()
    except PermissionError as error:
        message = f"Cannot write {path}: its folder is read-only to you. Write somewhere else."
        raise PermissionError(error.errno, message) from error
    return folder


def _exchange(old: list[Path], moves: list[tuple[Path, Path]], aside: Path) -> None:
    """Move the old files aside and the new ones in, or else put all back.

    The main file leaves first and comes last, so that not even a killed process leaves new samples
    under an old header.
    """
    done = []
    try:
        for source, target in [*((file, aside / file.name) for file in old), *moves]:
            if os.path.lexists(source):
                done.append((source, target))
                source.replace(target)
    except BaseException:
        for source, target in reversed(done):
            if not os.path.lexists(source):
                target.replace(source)  # If this fails too, its error says where the file is.
        aside.rmdir()
        raise
    _remove(aside)


def _remove(folder: Path) -> None:
    """Remove a folder of files. Windows removes none that is read-only."""
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        for file in folder.iterdir():
            file.chmod(stat.S_IWRITE)
        shutil.rmtree(folder)
