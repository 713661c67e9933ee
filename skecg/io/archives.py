"""Unpacking .gz and .zip files."""

import gzip
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO

from skecg.io.clinical import is_xml
from skecg.io.request import Request

GZIP = b"\x1f\x8b"
WORKBOOK = "xl/workbook.xml"
# Recordings shrink to a tenth or so. Far more is a file made to fill the disk.
_MAX_RATIO, _ALWAYS_ALLOWED_BYTES = 200, 2**27
_MAX_MEMBERS = 50_000
_ALWAYS_ALLOWED_XML_BYTES = 2**22  # Parsed, XML takes many times the room of its text.
# What Windows allows in no name, and the names that it keeps for devices.
_FORBIDDEN = re.compile(r'(?i)[<>:"|?*\0-\x1f]|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))')


def unpack(path: Path, request: Request) -> list[Path]:
    """Return the files in an archive of either kind."""
    with path.open("rb") as file:
        is_gzip = file.read(2) == GZIP
    return [gunzip(path, request)] if is_gzip else _unzip(path, request)


def gunzip(path: Path, request: Request) -> Path:
    """Return the file that is inside, under the outer name without ``.gz``."""
    target = request.new_folder() / (path.stem if path.suffix.lower() == ".gz" else path.name)
    with gzip.open(path) as packed:
        _copy(packed, target, path, _allowance(path))
    return target


def _unzip(path: Path, request: Request) -> list[Path]:
    """Return the files that are inside. Whatever their names say, all stay in one new folder."""
    root, room = request.new_folder(), _allowance(path)
    folders: dict[PurePosixPath, Path] = {}
    files = []
    with zipfile.ZipFile(path) as archive:
        if len(members := archive.infolist()) > _MAX_MEMBERS:
            raise ValueError(f"it holds {len(members)} files. Unpack it first.")
        for member in sorted(members, key=lambda member: member.filename):
            name = PurePosixPath(member.filename.replace("\\", "/"))
            if member.is_dir() or name.name[:1] in ("", ".") or "__MACOSX" in name.parts:
                continue
            if member.flag_bits & 1:
                raise ValueError("it needs a password. Unpack it first.")
            folder = folders.setdefault(name.parent, root / str(len(folders)))
            folder.mkdir(exist_ok=True)
            if (file := folder / _FORBIDDEN.sub("_", name.name)).exists():  # in other capitals
                file = request.new_folder() / file.name
            with archive.open(member) as packed:
                room -= _copy(packed, file, path, room)
            files.append(file)
    return files


def members_of(path: Path) -> list[str]:
    """Return the names in a zip file, and refuse one that would unpack to an absurd size."""
    with zipfile.ZipFile(path) as archive:
        room = _allowance(path, holds_xml=WORKBOOK in archive.namelist())
        _check_room(room - sum(member.file_size for member in archive.infolist()))
        return archive.namelist()


def _allowance(path: Path, holds_xml: bool = False) -> int:
    least = _ALWAYS_ALLOWED_XML_BYTES if holds_xml else _ALWAYS_ALLOWED_BYTES
    return max(_MAX_RATIO * path.stat().st_size, least)


def _copy(packed: IO[bytes] | gzip.GzipFile, target: Path, archive: Path, room: int) -> int:
    with target.open("wb") as file:
        while chunk := packed.read(2**20):
            if not file.tell() and is_xml(chunk[:256]):
                room = min(room, _allowance(archive, holds_xml=True))
            file.write(chunk)
            _check_room(room - file.tell())
        return file.tell()


def _check_room(left: int) -> None:
    if left < 0:
        raise ValueError(
            f"it unpacks to over {_MAX_RATIO} times its size. If you trust it, unpack it yourself."
        )
