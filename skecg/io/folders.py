"""Which files of a folder are recordings."""

import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from skecg.io.paths import ARCHIVE_SUFFIXES, PLAIN_SUFFIXES, SUFFIXES, is_sidecar, locate, name_of
from skecg.io.reading import opened
from skecg.io.request import warn

# What lies among recordings and is none: skecg's own findings, and a database's notes.
_NO_RECORDING = re.compile(
    r"\.(beats|episodes)\.csv$|\.nn\.txt$|^findings\.csv$|^\."
    r"|^(readme|licen[cs]e|sha\d+sums|md5sums)\.txt$",
    re.IGNORECASE,
)
_DIARY_SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx", ".xlsm", ".xml")
_N_COMPARED = 100_000


def recordings_in(folder: Path, **options: Any) -> list[Path]:
    """Return the file to open for each recording of a folder. Its subfolders are left out."""
    files = [file for file in files_in(folder) if not _NO_RECORDING.search(file.name)]
    names = set(map(name_of, files))
    files = [file for file in files if not is_sidecar(file, names)]
    if not files:
        raise ValueError(f"The folder {folder} has no file of a kind that skecg reads.")
    return without_copies(files, **options)


def files_in(folder: Path) -> list[Path]:
    """Return the files of a folder that `read` may open. Of a WFDB record, that is the header."""
    files = [file for file in sorted(folder.iterdir()) if file.is_file()]
    suffixes = (*SUFFIXES, *ARCHIVE_SUFFIXES)
    return [file for file in files if file.suffix.lower() in suffixes and locate(file) == file]


def without_copies(paths: list[Path], **options: Any) -> list[Path]:
    """Leave out, with a warning, the copies and the diaries that share a recording's name.

    Such files are opened, with the ``options`` of `read`. Of namesakes, plain files come first.
    """
    namesakes = defaultdict(list)
    for path in paths:
        namesakes[name_of(path)].append(path)
    groups = (sorted(group, key=_is_packed) for group in namesakes.values())
    return [path for group in groups for path in _distinct(group, options)]


def _is_packed(path: Path) -> bool:
    return path.suffix.lower() not in PLAIN_SUFFIXES


def _distinct(paths: list[Path], options: dict[str, Any]) -> list[Path]:
    if len(paths) == 1:
        return paths
    starts = {path: _first_samples(path, options) for path in paths}
    readable = {path: rows for path, rows in starts.items() if isinstance(rows, list)}
    kept: list[Path] = []
    for path, start in starts.items():
        if path in readable:
            copies = (k for k in kept if k in readable and _are_equal(readable[k], readable[path]))
            if original := next(copies, None):
                warn(f"{path} was left out: it is a copy of {original.name}.")
                continue
        elif readable and path.suffix.lower() in _DIARY_SUFFIXES:
            warn(f"{path} was taken for notes on {next(iter(readable)).name}. {start}")
            continue
        kept.append(path)
    return kept


def _first_samples(path: Path, options: dict[str, Any]) -> list[np.ndarray] | Exception:
    """Return the start of each lead in a file, with its length, or why it cannot be read."""
    try:
        options = options | {"labels": False}
        quiet = warnings.catch_warnings(action="ignore")  # They come again when it is used.
        with quiet, opened(path, **options) as sources:
            rows = [row for source in sources for row in source.signal]
            return [np.append(row[:_N_COMPARED], len(row)) for row in rows]
    except (ValueError, OSError, ImportError) as error:
        return error


def _are_equal(first: list[np.ndarray], second: list[np.ndarray]) -> bool:
    """Compare to within what another format's rounding changes."""
    return len(first) == len(second) and all(
        a.shape == b.shape and np.allclose(a, b, 0, 5e-4, equal_nan=True)
        for a, b in zip(first, second, strict=True)
    )
