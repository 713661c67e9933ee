"""Loaders for the PhysioNet databases."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from skecg.core.recording import Recording
from skecg.datasets.download import DATABASES, DataHome, fetch
from skecg.datasets.labelled import Classes, Dataset, from_recordings
from skecg.datasets.subjects import subject_of
from skecg.io.reading import read
from skecg.noise.injector import RECORDED

# fmt: off
DS1 = ("101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122",
       "124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230")
DS2 = ("100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210",
       "212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234")
# fmt: on
PACED = ("102", "104", "107", "217")
SPLITS = {"DS1": DS1, "DS2": DS2, "all": tuple(sorted(DS1 + DS2 + PACED))}
NOISES = ("em", "ma", "bw")
# The noise records are trained and tuned on only below this sample, and tested on above it.
NOISE_SPLIT = 325_000
_UNLABELLED = (*NOISES, *(f"sel{number}" for number in range(30, 53)))


def load_record(database: str, name: str, *, data_home: DataHome = None) -> Recording:
    """Load one PhysioNet record, and download it first if it is missing.

    Parameters
    ----------
    database : str
        One of mitdb, nstdb, ptbdb, qtdb, ludb, svdb, vfdb, afdb, ltafdb, nsrdb, cudb, wrist,
        cinc2015, cinc2017, chapman and ptbxl.
    name : str
        The record, such as ``"100"`` or ``"118e06"``.
    data_home : path, optional
        The folder with a subfolder for each database, or with one database's files. Downloads
        go to the subfolder. By default ``$SKECG_DATA``, else a folder in the user's cache.

    Returns
    -------
    Recording
        With its beat and rhythm labels, where the database has them. Records of one person have
        the same ``subject``.
    """
    header = header_of(database, name, data_home)
    recording = read(header).replace(subject=subject_of(database, header))
    return _as_exercise(recording) if database == "wrist" else recording


def header_of(
    database: str, name: str, data_home: DataHome = None, annotators: Iterable[str] = ()
) -> Path:
    """Return a record's header, once it, the signal files that it names and its labels are here.

    ``annotators`` are the suffixes of further label files.
    """
    from skecg.io.wfdb.header import read_header

    if database not in DATABASES:
        raise ValueError(f"Unknown database {database!r}: choose from {', '.join(DATABASES)}.")
    usual = () if name in _UNLABELLED else DATABASES[database].annotators
    files = [f"{name}.{suffix}" for suffix in ("hea", *usual, *annotators)]
    header = read_header(fetch(database, files, data_home) / files[0])
    files += dict.fromkeys(signal.file for signal in header.signals)
    return fetch(database, files, data_home) / files[0]


def _as_exercise(recording: Recording) -> Recording:
    """Keep the chest lead and the better of the two accelerometers of a ``wrist`` record."""
    lead = recording.pick("chest_ecg").signal
    is_microvolts = np.nanstd(lead) > 20  # PhysioNet's files call them mV.
    return recording.pick("chest_ecg").replace(
        signal=lead / 1000 if is_microvolts else lead,
        aux={"acceleration": recording.aux["acceleration"][:3]},
    )


def load_mitdb(
    records: str | Iterable[str | int] = "DS1",
    *,
    classes: Classes = "aami",
    data_home: DataHome = None,
) -> Dataset:
    """Load the MIT-BIH Arrhythmia Database (Moody and Mark) with a row per labelled beat.

    Parameters
    ----------
    records : {"DS1", "DS2", "all"} or list of record names, default="DS1"
        DS1 and DS2 are de Chazal's training and test halves, which leave out the paced records.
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
        The subject. Records 201 and 202 share one.
    """
    if isinstance(records, str | int):
        records = SPLITS.get(str(records), [records])
    names = [str(name) for name in records]
    if unknown := [name for name in names if name not in SPLITS["all"]]:
        raise ValueError(
            f"Unknown MIT-BIH record {', '.join(unknown)}: pass 'DS1', 'DS2', 'all' or a list "
            f"from {' '.join(SPLITS['all'])}."
        )
    recordings = (load_record("mitdb", name, data_home=data_home) for name in names)
    return from_recordings(recordings, classes=classes)


def load_noise(kind: str = "em", *, part: str = "all", data_home: DataHome = None) -> Recording:
    """Load noise from the MIT-BIH Noise Stress Test Database (Moody, Muldrow and Mark).

    Parameters
    ----------
    kind : {"em", "ma", "bw"}, default="em"
        Electrode motion, muscle artifact or baseline wander.
    part : {"all", "train", "test"}, default="all"
        The shipped weights have seen the first half, ``"train"``. Score on ``"test"``.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    Recording
        Two channels at 360 Hz.
    """
    if kind not in NOISES or part not in ("all", "train", "test"):
        raise ValueError(
            f"kind must be one of {NOISES} and part 'all', 'train' or 'test', "
            f"not {kind!r} and {part!r}."
        )
    noise = load_record("nstdb", kind, data_home=data_home)
    split_s = NOISE_SPLIT / noise.fs
    return noise.crop(split_s if part == "test" else 0, split_s if part == "train" else None)


RECORDED.update({kind: partial(load_noise, kind) for kind in NOISES})


def load_ptb(record: str = "s0010_re", *, data_home: DataHome = None) -> Recording:
    """Load a record of the PTB Diagnostic ECG Database (Bousseljot et al.).

    Parameters
    ----------
    record : str, default="s0010_re"
        Its name.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    Recording
        The 12 standard leads and 3 Frank leads at 1 kHz, with no beat labels.
    """
    return load_record("ptbdb", record, data_home=data_home)
