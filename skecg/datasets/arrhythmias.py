"""Loaders for the PhysioNet databases of supraventricular beats, AF and ventricular rhythms."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from skecg.core.annotations import Annotations
from skecg.core.recording import Recording
from skecg.datasets.download import DataHome, fetch
from skecg.datasets.labelled import Classes, Dataset, from_recordings
from skecg.datasets.selection import Records, load_records, record_names
from skecg.io.notes import joined

# fmt: off
_SVDB = [str(n) for n in (*range(800, 813), *range(820, 830), *range(840, 895))]
_VFDB = [str(n) for n in (*range(418, 431), 602, 605, 607, 609, 610, 611, 612, 614, 615)]
_AFDB = [f"{n:05}" for n in (
    735, 3665, 4015, 4043, 4048, 4126, 4746, 4908, 4936, 5091, 5121, 5261, 6426, 6453, 6995, 7162,
    7859, 7879, 7910, 8215, 8219, 8378, 8405, 8434, 8455,
)]
_LTAFDB = [f"{n:02}" for n in (
    0, 1, 3, 5, 6, 7, 8, *range(10, 14), *range(15, 27), 28, 30, *range(32, 36), 37, 38, 39,
    *range(42, 46), 47, 48, 49, 51, *range(53, 57), 58, 60, 62, 64, 65, *range(68, 73), 74, 75,
    *range(100, 106), *range(110, 123), *range(200, 209),
)]
_NSRDB = [str(n) for n in (
    16265, 16272, 16273, 16420, 16483, 16539, 16773, 16786, 16795, 17052, 17453, 18177, 18184,
    19088, 19090, 19093, 19140, 19830,
)]
# fmt: on
_CUDB = [f"cu{n:02}" for n in range(1, 36)]
_CINC2017_LABELS = "REFERENCE-v3.csv"


@dataclass(frozen=True)
class RecordLabels:
    """The beat and rhythm labels of a record, without its signal.

    Parameters
    ----------
    name : str
        The record's name.
    fs : float
        The rate at which the labels' positions are counted.
    duration_s : float
        Its length.
    annotations : Annotations
        Its beats and rhythm notes.
    start_time : datetime or None
        The time of its first sample, if that is known.
    """

    name: str
    fs: float
    duration_s: float
    annotations: Annotations
    start_time: datetime | None

    @property
    def rhythms(self) -> pd.DataFrame:
        """The spans of its rhythm labels. See `Annotations.rhythms`."""
        return self.annotations.rhythms(self.fs, self.duration_s)


def load_svdb(
    records: Records = "all", *, classes: Classes = "aami", data_home: DataHome = None
) -> Dataset:
    """Load the MIT-BIH Supraventricular Arrhythmia Database (Greenwald) with a row per beat.

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        ``"local"`` stands for those that are on disk, and downloads nothing.
    classes : {"aami", "bxb", "symbols"} or mapping, default="aami"
        See `from_recordings`.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    X : Beats
        A row per beat.
    y : ndarray of str, shape (n_beats,)
        The class of each beat.
    groups : ndarray of str, shape (n_beats,)
        The patient of each beat.
    """
    return from_recordings(load_records("svdb", records, _SVDB, data_home), classes=classes)


def load_vfdb(records: Records = "all", *, data_home: DataHome = None) -> list[Recording]:
    """Load the MIT-BIH Malignant Ventricular Ectopy Database (Greenwald).

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        See `load_svdb`.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    list of Recording
        With ``rhythms`` but no beat labels. ``NOISE`` counts as a rhythm until the next label,
        though the rhythm under it goes on.
    """
    return load_records("vfdb", records, _VFDB, data_home)


def load_cudb(records: Records = "all", *, data_home: DataHome = None) -> list[Recording]:
    """Load the Creighton University Ventricular Tachyarrhythmia Database (Nolle et al.).

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        Such as ``"cu01"``. See `load_svdb`.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    list of Recording
        The beats are unclassified. Flutter and fibrillation lie between the labels ``[`` and
        ``]``, and last to the end if there is no ``]``.
    """
    return load_records("cudb", records, _CUDB, data_home)


def load_afdb(records: Records = "all", *, data_home: DataHome = None) -> list[RecordLabels]:
    """Load the labels of the MIT-BIH Atrial Fibrillation Database (Moody and Mark).

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        See `load_svdb`.
    data_home : path, optional
        See `load_record`, which also loads the signals.

    Returns
    -------
    list of RecordLabels
        The beats are a detector's, unaudited, and their symbol ``N`` says nothing of their class.
    """
    return _labels("afdb", records, _AFDB, ["qrs", "atr"], data_home)


def load_ltafdb(records: Records = "all", *, data_home: DataHome = None) -> list[RecordLabels]:
    """Load the labels of the Long Term AF Database (Petrutiu, Sahakian and Swiryn).

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        See `load_svdb`.
    data_home : path, optional
        See `load_record`, which also loads the signals.

    Returns
    -------
    list of RecordLabels
        The labels of each record.
    """
    return _labels("ltafdb", records, _LTAFDB, ["atr"], data_home)


def load_nsrdb(records: Records = "all", *, data_home: DataHome = None) -> list[RecordLabels]:
    """Load the labels of the MIT-BIH Normal Sinus Rhythm Database: days of healthy people.

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        See `load_svdb`.
    data_home : path, optional
        See `load_record`, which also loads the signals.

    Returns
    -------
    list of RecordLabels
        The labels of each record.
    """
    return _labels("nsrdb", records, _NSRDB, ["atr"], data_home)


def load_cinc2017(
    records: Records = "all", *, data_home: DataHome = None
) -> tuple[list[Recording], np.ndarray, np.ndarray]:
    """Load handheld strips of the PhysioNet/CinC Challenge 2017 (Clifford et al.).

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        All are those in ``REFERENCE-v3.csv``, such as ``"A00001"``. See `load_svdb`.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    X : list of Recording
        One lead at 300 Hz, with no beat labels. Some are upside down.
    y : ndarray of str, shape (n_strips,)
        ``N`` for normal, ``A`` for AF, ``O`` for another rhythm and ``~`` for too noisy.
    groups : ndarray of str, shape (n_strips,)
        The strips' names, as their subjects are not known.
    """
    labels = cinc2017_labels(data_home)
    strips = load_records("cinc2017", records, labels.index.tolist(), data_home)
    names = [strip.name for strip in strips]
    return strips, labels[names].to_numpy(str), np.array(names)


def cinc2017_labels(data_home: DataHome = None) -> pd.Series:
    """Return the label of every handheld strip, by its name."""
    folder = fetch("cinc2017", [_CINC2017_LABELS], data_home)
    return pd.read_csv(folder / _CINC2017_LABELS, header=None, index_col=0)[1]


def _labels(
    database: str, records: Records, known: list[str], annotators: list[str], data_home: DataHome
) -> list[RecordLabels]:
    from skecg.io.wfdb.annotations import read_wfdb_annotations
    from skecg.io.wfdb.header import read_header

    suffixes, loaded = ["hea", *annotators], []
    for name in record_names(database, records, known, data_home):
        folder = fetch(database, _files(name, suffixes), data_home)
        header = read_header(folder / f"{name}.hea")
        parts = [
            read_wfdb_annotations(folder / file, header.fs) for file in _files(name, annotators)
        ]
        labels = joined([(0, part) for part in parts])
        n_times = max(header.n_frames, int(labels.positions.max(initial=0)) + 1)
        loaded.append(RecordLabels(name, header.fs, n_times / header.fs, labels, header.start_time))
    return loaded


def _files(name: str, suffixes: Sequence[str]) -> list[str]:
    return [f"{name}.{suffix}" for suffix in suffixes]
