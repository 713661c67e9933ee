"""Your own labelled recordings as a data set."""

import os
from pathlib import Path
from typing import Any

from skecg.core.labels import BEAT_SYMBOLS
from skecg.datasets.labelled import Classes, Dataset, from_recordings
from skecg.io.reading import EDF_SUFFIXES, TEXT_SUFFIXES, read

_OTHER_WFDB_SYMBOLS = frozenset("~|sT*D\"=p^t+u![]@x()`'")


def load_folder(
    folder: str | os.PathLike, *, classes: Classes | None = None, **options: Any
) -> Dataset:
    """Load every recording in a folder that has labels beside it (see `skecg.read`).

    Parameters
    ----------
    folder : path
    classes : {"aami", "bxb", "symbols"} or mapping, optional
        See `from_recordings`. By default ``"aami"`` if all labels are WFDB symbols; else each
        label is a class.
    **options
        For `skecg.read`, such as ``fs``.

    Returns
    -------
    X : Beats
    y : ndarray, shape (n_beats,)
    groups : ndarray of str, shape (n_beats,)
        The ``subject`` column of a label file, else the recording's name.
    """
    recordings = [read(path, **options) for path in labelled_paths(folder)]
    if classes is None:
        labels = (recording.annotations for recording in recordings)
        symbols = {
            s for each in labels if each for s in each.symbols.tolist()
        } - _OTHER_WFDB_SYMBOLS
        classes = "aami" if symbols <= BEAT_SYMBOLS else {symbol: symbol for symbol in symbols}
    return from_recordings(recordings, classes=classes)


def labelled_paths(folder: str | os.PathLike) -> list[Path]:
    """Return the recordings of a folder that have labels."""
    from skecg.io.labels import label_files

    folder = Path(folder).expanduser()
    if not folder.is_dir():
        raise FileNotFoundError(f"The folder {folder} does not exist.")
    suffixes = (".hea", *EDF_SUFFIXES, *TEXT_SUFFIXES)
    paths = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in suffixes]
    paths = [path for path in paths if any(map(Path.is_file, label_files(path)))]
    if not paths:
        raise ValueError(
            f"{folder} has no labelled recording. Beside each NAME.csv, NAME.edf or NAME.hea, put "
            "NAME.labels.csv with the columns time_s and label, or for WFDB NAME.atr."
        )
    return paths
