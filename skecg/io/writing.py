"""Writing any supported file, from a recording in memory or a block at a time."""

import os
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from skecg.core.atomic import check_writable, folder_beside, staged
from skecg.core.recording import Recording
from skecg.core.stage import as_recording

if TYPE_CHECKING:
    from skecg.io.source import Source

_SUFFIXES = (".hea", ".edf", ".bdf", ".csv")


def write(recording: Recording, path: str | os.PathLike, *, overwrite: bool = False) -> None:
    """Write a recording with its gaps, aux channels, labels, subject and start time.

    Nothing appears until all is written. ``rest`` is not kept.

    Parameters
    ----------
    recording : Recording
        What to write.
    path : path
        Its suffix gives the format: ``.hea`` or none for WFDB, ``.edf``, ``.bdf`` or ``.csv``.
        WFDB and EDF hold 16 bits over each channel's range, and BDF 24. Labels go to ``NAME.atr``
        for WFDB, else to ``NAME.labels.csv``.
    overwrite : bool, default=False
        Replace an existing recording at this path, labels and all. Labels that a recording of
        the same name in another format would read are never touched.
    """
    from skecg.io.source import Source

    write_source(Source.of(as_recording(recording, "write")), path, overwrite=overwrite)


def write_blocks(
    blocks: Iterable[Recording], path: str | os.PathLike, *, overwrite: bool = False
) -> None:
    """Write consecutive blocks as one recording, and hold only the first two and the latest.

    A header needs the range of all samples, so they wait beside ``path``, at four bytes each.
    """
    from skecg.io.spool import spooled

    path, blocks = _target(path, overwrite), iter(blocks)
    if len(first := list(islice(blocks, 2))) == 1:
        return write(first[0], path, overwrite=overwrite)
    blocks = chain(first, blocks)
    with folder_beside(path) as folder:
        write_source(spooled(blocks, folder / "samples"), path, overwrite=overwrite)


def write_source(source: "Source", path: str | os.PathLike, *, overwrite: bool = False) -> None:
    """Write as `write` does. Samples are fetched in blocks: once for CSV, else twice."""
    from skecg.io.edf.writer import write_edf
    from skecg.io.sidecars import write_sidecars
    from skecg.io.tables.writer import write_csv
    from skecg.io.wfdb.writer import write_wfdb

    path = _target(path, overwrite)
    writers = {".hea": write_wfdb, ".edf": write_edf, ".bdf": write_edf, ".csv": write_csv}
    # Old labels would be read as this recording's.
    with staged(path, replacing=_existing(path)) as temporary:
        writers[path.suffix.lower()](source, temporary)
        write_sidecars(source, path, temporary.parent)


def _target(path: str | os.PathLike, overwrite: bool) -> Path:
    """Return the file to write, or refuse it before any work is done."""
    path = Path(path).expanduser()
    path = path.with_suffix(".hea") if path.suffix.lower() in ("", ".dat") else path
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(f"Cannot write {path}: end the name in one of {', '.join(_SUFFIXES)}.")
    check_writable(path)
    if not overwrite and (existing := _existing(path)):
        raise FileExistsError(f"{existing[0]} exists. Choose another name, or pass overwrite=True.")
    return path


def _existing(path: Path) -> list[Path]:
    return [file for file in targets_of(path) if file.is_file() and file.stat().st_size]


def targets_of(path: Path) -> list[Path]:
    """Return every file that writing to ``path`` may replace or remove."""
    from skecg.io.sidecars import own_sidecars

    signal_file = [path.with_suffix(".dat")] * (path.suffix.lower() == ".hea")
    return [path, *signal_file, *own_sidecars(path)]
