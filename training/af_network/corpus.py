"""The labelled patients: ltafdb, mitdb and nsrdb."""

from typing import NamedTuple

import numpy as np

from skecg.core.labels import map_symbols
from skecg.core.recording import Recording
from skecg.datasets import RecordLabels, load_ltafdb, load_nsrdb
from training.records import Part


class Series(NamedTuple):
    """Beats: their times, whether each is ventricular, and 1 in AF, 0 outside, NaN if unknown."""

    times_s: np.ndarray
    is_v: np.ndarray
    af: np.ndarray

    def rows(self, key: slice | np.ndarray) -> "Series":
        """Select some beats."""
        return Series(*(column[key] for column in self))


class Patient(NamedTuple):
    """A patient's beats, and the places of those that are hard to judge."""

    beats: Series
    ectopic: np.ndarray
    changes: np.ndarray


def load_patients(part: Part) -> dict[str, list[Patient]]:
    """Return the patients of each database. The healthy ones have no notes of their rhythm."""
    healthy = [patient(day) for day in load_nsrdb(part.names("nsrdb"))]
    for each in healthy:
        each.beats.af[:] = 0
    return {
        "ltafdb": [patient(day) for day in load_ltafdb(part.names("ltafdb"))],
        "mitdb": [patient(recording) for recording in part.recordings("mitdb")],
        "nsrdb": healthy,
    }


def patient(record: Recording | RecordLabels) -> Patient:
    """Give each beat the rhythm that it lies in."""
    assert record.annotations is not None
    known, classes = map_symbols(record.annotations.symbols, "aami")
    times_s, rhythms = record.annotations.positions[known] / record.fs, record.rhythms
    is_af = rhythms.rhythm.isin(["AFIB", "AFL"])
    # A label for slow or ventricular beats interrupts that for AF, though the AF goes on.
    is_beside_af = is_af.shift(1, fill_value=False) & is_af.shift(-1, fill_value=False)
    is_unknown = is_beside_af & rhythms.rhythm.isin(["SBR", "B", "T", "VT", "IVR"])
    labels = np.append(np.nan, np.where(is_unknown, np.nan, is_af))
    af = labels[np.searchsorted(rhythms.start_s, times_s, "right")]
    return Patient(
        Series(times_s, classes == "V", af),
        np.flatnonzero(np.isin(classes, ["S", "V"])),
        np.flatnonzero(np.abs(np.diff(af)) == 1),
    )
