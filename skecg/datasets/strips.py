"""Your own recordings, each with one label, as a data set."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from skecg.core.progress import progress
from skecg.core.recording import Recording
from skecg.datasets.folder import read_labelled


def load_strips(
    folder: str | os.PathLike, *, labels: str | os.PathLike | None = None, **options: Any
) -> tuple[list[Recording], np.ndarray, np.ndarray]:
    """Load a folder of recordings that have one label each, in a table by file name.

    Parameters
    ----------
    folder : path
        Where the recordings lie.
    labels : path, optional
        A text table with the columns ``file``, ``label`` and, if you know it, ``subject``. A table
        of two columns needs no header, and the files' names need no suffix. By default the one
        table in the folder that names its files.
    **options
        For `skecg.read`, such as ``fs``.

    Returns
    -------
    X : list of Recording
        In the order of the table. Files without a row, and rows without a file, are left out with
        a warning.
    y : ndarray of str, shape (n_recordings,)
        The label of each.
    groups : ndarray of str, shape (n_recordings,)
        The subject of each, or else its name.

    See Also
    --------
    skecg.RecordingFeatures : Turns each recording into a row for a classifier.
    """
    from skecg.io.label_table import find_label_table, read_label_table

    folder = Path(folder).expanduser()
    if not folder.is_dir():
        raise FileNotFoundError(f"The folder {folder} does not exist.")
    table = find_label_table(folder) if labels is None else Path(labels).expanduser()
    if table is None:
        raise ValueError(
            f"{folder} has no table that names its recordings. Add labels.csv, with the columns "
            "file and label."
        )
    if not table.is_file():
        raise FileNotFoundError(f"The table of labels {table} does not exist.")
    strips, y = [], []
    for path, label, subject in progress(read_label_table(table, folder), "Reading", delay=3):
        for strip in read_labelled(path, **options | {"labels": False}):
            strips.append(strip.replace(subject=subject or strip.subject))
            y.append(label)
    return strips, np.array(y), np.array([strip.subject for strip in strips])
