"""Your own labelled recordings as a data set."""

import os
from pathlib import Path
from typing import Any

from skecg.core.labels import BEAT_SYMBOLS, OTHER_SYMBOLS
from skecg.core.recording import Recording
from skecg.datasets.labelled import Classes, Dataset, from_recordings
from skecg.datasets.subjects import database_in, subject_of
from skecg.io.reading import read_all


def load_folder(
    folder: str | os.PathLike, *, classes: Classes | None = None, **options: Any
) -> Dataset:
    """Load every recording in a folder that has labels beside it (see `skecg.read`).

    Parameters
    ----------
    folder : path
        Where the recordings and their labels lie.
    classes : {"aami", "bxb", "symbols"} or mapping, optional
        See `from_recordings`. By default ``"aami"`` if all labels are WFDB symbols; else each
        label is a class.
    **options
        For `skecg.read`, such as ``fs``.

    Returns
    -------
    X : Beats
        A row per beat.
    y : ndarray, shape (n_beats,)
        The class of each beat.
    groups : ndarray of str, shape (n_beats,)
        The ``subject`` column of a label file, else the recording's name without any ``_clean``.
        In a folder that is named as a PhysioNet database, such as ``mitdb``, records of one person
        share a group.
    """
    paths = labelled_paths(folder, **options)
    recordings = [each for path in paths for each in read_labelled(path, **options)]
    if classes is None:
        labels = (recording.annotations for recording in recordings)
        symbols = {s for each in labels if each for s in each.symbols.tolist()} - OTHER_SYMBOLS
        classes = "aami" if symbols <= BEAT_SYMBOLS else {symbol: symbol for symbol in symbols}
    return from_recordings(recordings, classes=classes)


def read_labelled(path: Path, **options: Any) -> list[Recording]:
    """Read a file's recordings. Where a name says that two are of one person, they share it."""
    database, recordings = database_in(path.parent), read_all(path, **options)

    def person(name: str) -> str:
        original = name.removesuffix("_clean")  # as `skecg clean` names its output
        if database:
            return subject_of(database, path.with_name(f"{original}.hea"))
        return original

    return [each.replace(subject=each.subject or person(str(each.name))) for each in recordings]


def labelled_paths(folder: str | os.PathLike, **options: Any) -> list[Path]:
    """Return the recordings of a folder that have labels, given the ``options`` of `read`."""
    from skecg.io.folders import files_in, without_copies
    from skecg.io.sidecars import has_label_file

    folder = Path(folder).expanduser()
    if not folder.is_dir():
        raise FileNotFoundError(f"The folder {folder} does not exist.")
    paths = without_copies([path for path in files_in(folder) if has_label_file(path)], **options)
    if not paths:
        raise ValueError(
            f"{folder} has no labelled recording. Beside each NAME.csv, NAME.edf or NAME.hea, put "
            "NAME.labels.csv with the columns time_s and label, or for WFDB NAME.atr."
        )
    return paths
