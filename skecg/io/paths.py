"""Which files make up a recording."""

import os
import re
from collections.abc import Collection
from itertools import product
from pathlib import Path

from skecg.io.wfdb.header import beside, is_header, named_files

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
PLAIN_SUFFIXES = (".hea", *EDF_SUFFIXES, *TEXT_SUFFIXES)
SUFFIXES = (
    *PLAIN_SUFFIXES,
    *(".xlsx", ".xlsm", ".parquet", ".npy", ".npz", ".mat"),
    *(".ecg", ".scp", ".dcm", ".xml", ".atc", ".acq", ".fif", ".vhdr"),
)
ARCHIVE_SUFFIXES = (".gz", ".zip")
_BRAINVISION_PARTS = (".eeg", ".vmrk")
LABELS, LOOSE_LABELS, DETAILS = ".labels.csv", "_labels.csv", ".skecg.json"


def locate(path: str | os.PathLike) -> Path:
    """Return the file to open: for any part of a WFDB or BrainVision record, its header."""
    path = Path(path).expanduser()
    if path.is_file() or path.suffix.lower() in (".dat", ".atr"):
        suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        if suffix in (".dat", ".atr", ".mat", ".xyz"):
            header = beside(path, f"{Path(name_of(path) + suffix).stem}.hea")
            if header.is_file() and (suffix != ".mat" or path in named_files(header)):
                return header
        if suffix in _BRAINVISION_PARTS and beside(path, f"{path.stem}.vhdr").is_file():
            return beside(path, f"{path.stem}.vhdr")
        if path.is_file():
            return path
    header = beside(path, path.name if is_header(path) else f"{path.name}.hea")
    if header.is_file():
        return header
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a recording in it.")
    raise FileNotFoundError(f"{path} does not exist, nor does a WFDB header {header.name}.")


def name_of(path: Path) -> str:
    """Return a recording's name: that of its file without the suffix, or without ``.csv.gz``."""
    inner = Path(path.stem)
    is_wrapped = inner.suffix.lower() in (*SUFFIXES, ".dat", ".xyz")
    return inner.stem if path.suffix.lower() in ARCHIVE_SUFFIXES and is_wrapped else path.stem


def label_files(path: Path) -> list[Path]:
    """Return where the labels of the recording at ``path`` may lie, in order of precedence."""
    name = name_of(path)
    names = [(path.name, LABELS), (name, LABELS), (name, LOOSE_LABELS)]
    files = [with_ending(path, *each) for each in names]
    return files + [beside(path, f"{name}.atr")] * is_header(path)


def is_sidecar(path: Path, names: Collection[str]) -> bool:
    """Tell whether a file belongs to a recording, given the names of the files beside it.

    One such as ``ecg_with_labels.csv``, which has no recording ``ecg_with``, may be one itself.
    """
    if path.name.lower().endswith(LOOSE_LABELS):
        return path.name[: -len(LOOSE_LABELS)] in names
    return path.name.lower().endswith((LABELS, DETAILS))


def with_ending(path: Path, name: str, ending: str) -> Path:
    """Return a file beside ``path``. If it exists, its ending may be in other capitals."""
    word, suffix = ending[:-4], ending[-4:]
    spellings = product(
        (word, word.upper(), word.title()), (suffix, suffix.upper(), suffix.title())
    )
    files = [path.with_name(name + "".join(each)) for each in spellings]
    return next(filter(Path.is_file, files), files[0])


def details_file(path: Path) -> Path:
    """Return where the start time and subject of a CSV file are kept."""
    return path.with_name(path.name + DETAILS)


def files_of(path: Path) -> list[Path]:
    """Return every file that the recording at ``path`` is made of, or would be if it existed."""
    name = name_of(path)
    near = [path.with_name(entry.name) for entry in os.scandir(path.parent) if name in entry.name]
    of_parts = re.compile(rf"{re.escape(name)}_\d+(?i:{re.escape(LABELS)})")
    files = [path, details_file(path), *label_files(path)]
    files += [file for file in near if of_parts.fullmatch(file.name)]
    if is_header(path):
        files += named_files(path) + [f for f in near if f.stem == name and _is_annotator(f)]
    if path.suffix.lower() == ".vhdr":
        files += [beside(path, name + suffix) for suffix in _BRAINVISION_PARTS]
    return files


def namesakes(path: Path) -> list[Path]:
    """Return the other recordings that would share ``NAME.labels.csv`` with this one."""
    endings = [*ARCHIVE_SUFFIXES, ".dat"] + [
        suffix + outer for suffix in SUFFIXES for outer in ("", *ARCHIVE_SUFFIXES)
    ]
    files = [path.with_name(name_of(path) + e) for each in endings for e in (each, each.upper())]
    own = [file for file in (path, *[path.with_suffix(".dat")] * is_header(path)) if file.exists()]
    return [f for f in files if f.is_file() and not any(map(locate(f).samefile, own))]


def _is_annotator(file: Path) -> bool:
    """Tell a WFDB annotation file by its end mark. The one that skecg writes may be replaced."""
    if file.suffix == ".skecg" or not file.is_file() or file.stat().st_size < 2:
        return False
    with file.open("rb") as content:
        content.seek(-2, os.SEEK_END)
        return content.read() == b"\0\0"
