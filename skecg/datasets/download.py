"""Finding PhysioNet files on disk, and fetching those that are missing."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from skecg.core.progress import progress


class Database(NamedTuple):
    """Where PhysioNet keeps a database, its rate, and the suffixes of a record's label files."""

    address: str
    fs: float
    annotators: tuple[str, ...] = ("atr",)


DATABASES = {
    "mitdb": Database("mitdb/1.0.0", 360),
    "nstdb": Database("nstdb/1.0.0", 360),
    "ptbdb": Database("ptbdb/1.0.0", 1000, ()),
    "qtdb": Database("qtdb/1.0.0", 250),
    "ludb": Database("ludb/1.0.1", 500, ()),
    "svdb": Database("svdb/1.0.0", 128),
    "vfdb": Database("vfdb/1.0.0", 250),
    "afdb": Database("afdb/1.0.0", 250),
    "ltafdb": Database("ltafdb/1.0.0", 128),
    "nsrdb": Database("nsrdb/1.0.0", 128),
    "cudb": Database("cudb/1.0.0", 250),
    "wrist": Database("wrist/1.0.0", 256),
    "cinc2015": Database("challenge-2015/1.0.0", 250, ()),
    "cinc2017": Database("challenge-2017/1.0.0", 300, ()),
    "chapman": Database("ecg-arrhythmia/1.0.0", 500, ()),
    "ptbxl": Database("ptb-xl/1.0.3", 500, ()),
}
_NUMBERED_ALIKE = ("mitdb", "ludb", "ltafdb")  # Each has a record 101, at a rate of its own.
PHYSIONET = "https://physionet.org/files"
CHECKSUMS = "SHA256SUMS.txt"

DataHome = str | os.PathLike | None
Listing = dict[str, tuple[str, str]]


def database_folder(database: str, data_home: DataHome) -> Path:
    """Return its folder under ``data_home``, else under ``$SKECG_DATA``, else in the cache."""
    if data_home is not None:
        home = Path(data_home).expanduser()
        return home if home.name == database and not (home / database).is_dir() else home / database
    if root := os.environ.get("SKECG_DATA"):
        return Path(root).expanduser() / database
    import pooch

    return Path(pooch.os_cache("skecg")) / database


def find(database: str, files: Sequence[str], data_home: DataHome) -> Path | None:
    """Return the folder that already holds all of ``files``.

    It is the database's, a subfolder of it as PhysioNet lays some out, or ``data_home``.
    """
    folder = database_folder(database, data_home)
    if all((folder / name).is_file() for name in files):
        return folder
    nested = _nested_headers(folder).get(files[0])
    if nested and all((nested / name).is_file() for name in files):
        return nested
    home = Path(data_home or folder).expanduser()
    headers = [home / name for name in files if name.endswith(".hea")]
    is_there = all((home / name).is_file() for name in files)
    return home if is_there and not any(_is_foreign(h, database) for h in headers) else None


@cache
def _nested_headers(folder: Path) -> dict[str, Path]:
    """Map each header in a subfolder to that subfolder. A search for each one would be slow."""
    return {path.name: path.parent for path in folder.glob("*/**/*.hea")}


def local_records(database: str, data_home: DataHome) -> list[str]:
    """Return the names of the records whose headers are on disk."""
    folder = database_folder(database, data_home)
    headers = [*folder.glob("*.hea"), *map(Path, _nested_headers(folder))]
    headers = headers or list(Path(data_home or folder).expanduser().glob("*.hea"))
    return sorted({path.stem for path in headers})


def published_records(database: str, data_home: DataHome) -> list[str]:
    """Return the names of all the records that PhysioNet lists."""
    with _downloading(database, [CHECKSUMS], data_home) as (_, listing):
        return sorted(name.removesuffix(".hea") for name in listing if name.endswith(".hea"))


def _is_foreign(header: Path, database: str) -> bool:
    from skecg.io.wfdb.header import read_header

    other_rates = {DATABASES[name].fs for name in _NUMBERED_ALIKE if name != database}
    return database in _NUMBERED_ALIKE and read_header(header).fs in other_rates


def fetch(database: str, files: Sequence[str], data_home: DataHome) -> Path:
    """Return a folder that holds all of ``files``, after downloading those that are missing."""
    if folder := find(database, files, data_home):
        return folder
    import pooch

    folder = database_folder(database, data_home)
    missing = [name for name in files if not (folder / name).is_file()]
    with _downloading(database, missing, data_home) as (url, listing):
        for name in progress(missing, f"Downloading {database}"):
            if name not in listing:
                raise ValueError(f"{database} has no file {name}. Check the record's name.")
            path, checksum = listing[name]
            pooch.retrieve(f"{url}/{path}", f"sha256:{checksum}", name, folder)
    return folder


@contextmanager
def _downloading(
    database: str, missing: Sequence[str], data_home: DataHome
) -> Iterator[tuple[str, Listing]]:
    """Yield a database's address and its list of files, and explain a download that fails."""
    import pooch

    folder = database_folder(database, data_home)
    url = f"{os.environ.get('SKECG_MIRROR', PHYSIONET)}/{DATABASES[database].address}"
    pooch.get_logger().setLevel("WARNING")
    try:
        yield url, _listing(Path(pooch.retrieve(f"{url}/{CHECKSUMS}", None, CHECKSUMS, folder)))
    except OSError as error:
        absent = [name for name in missing if not (folder / name).is_file()] or missing
        raise FileNotFoundError(
            f"{len(absent)} files of {database}, such as {absent[0]}, are not in {folder}, and the "
            f"download failed ({type(error).__name__}). Get them from {url}/ and put them in "
            f"{folder}, or set SKECG_DATA to a folder that holds them in {database}/."
        ) from error


def _listing(checksums: Path) -> Listing:
    """Map each file's bare name to its path and checksum; of two, the less nested wins."""
    rows = [line.split() for line in checksums.read_text("utf-8", "replace").splitlines()]
    rows = [row for row in rows if len(row) == 2 and len(row[0]) == 64]
    if not rows:
        checksums.unlink()  # Such as a proxy's login page, which must not block the next try.
        raise ConnectionError(f"{CHECKSUMS} lists no checksums")
    rows.sort(key=lambda row: -row[1].count("/"))
    return {PurePosixPath(path).name: (path, checksum) for checksum, path in rows}
