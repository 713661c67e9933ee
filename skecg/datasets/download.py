"""Finding PhysioNet files on disk, and fetching those that are missing."""

import os
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

VERSIONS = {"mitdb": "1.0.0", "nstdb": "1.0.0", "ptbdb": "1.0.0", "qtdb": "1.0.0", "ludb": "1.0.1"}
PHYSIONET = "https://physionet.org/files"
CHECKSUMS = "SHA256SUMS.txt"

DataHome = str | os.PathLike | None


def database_folder(database: str, data_home: DataHome) -> Path:
    """Return ``data_home``, else the folder under ``$SKECG_DATA``, else the one in the cache."""
    if data_home is not None:
        home = Path(data_home).expanduser()
        return home / database if (home / database).is_dir() else home
    if root := os.environ.get("SKECG_DATA"):
        return Path(root).expanduser() / database
    import pooch

    return Path(pooch.os_cache("skecg")) / database


def fetch(database: str, files: Iterable[str], data_home: DataHome) -> Path:
    """Return the database's folder, once it holds all of ``files``."""
    folder = database_folder(database, data_home)
    missing = [name for name in files if not (folder / name).is_file()]
    if not missing:
        return folder
    import pooch

    url = f"{os.environ.get('SKECG_MIRROR', PHYSIONET)}/{database}/{VERSIONS[database]}"
    pooch.get_logger().setLevel("WARNING")
    try:
        listing = _listing(Path(pooch.retrieve(f"{url}/{CHECKSUMS}", None, CHECKSUMS, folder)))
        for name in missing:
            if name not in listing:
                raise ValueError(f"{database} has no file {name}. Check the record's name.")
            path, checksum = listing[name]
            pooch.retrieve(f"{url}/{path}", f"sha256:{checksum}", name, folder, progressbar=True)
    except OSError as error:
        absent = [name for name in missing if not (folder / name).is_file()]
        raise FileNotFoundError(
            f"{len(absent)} files of {database}, such as {absent[0]}, are not in {folder}, and the "
            f"download failed ({type(error).__name__}). Get them from {url}/ and put them in "
            f"{folder}, or set SKECG_DATA to a folder that holds them in {database}/."
        ) from error
    return folder


def _listing(checksums: Path) -> dict[str, tuple[str, str]]:
    """Map each file's bare name to its path and checksum; of two, the less nested wins."""
    rows = [line.split() for line in checksums.read_text(errors="replace").splitlines()]
    rows = [row for row in rows if len(row) == 2 and len(row[0]) == 64]
    if not rows:
        checksums.unlink()  # Such as a proxy's login page, which must not block the next try.
        raise ConnectionError(f"{CHECKSUMS} lists no checksums")
    rows.sort(key=lambda row: -row[1].count("/"))
    return {PurePosixPath(path).name: (path, checksum) for checksum, path in rows}
