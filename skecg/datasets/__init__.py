"""Public databases, your own folders and a simulated cohort, as ``X, y, groups``."""

from skecg.datasets.folder import load_folder
from skecg.datasets.labelled import from_recordings
from skecg.datasets.physionet import DS1, DS2, load_mitdb, load_noise, load_ptb, load_record
from skecg.datasets.simulation import simulate

__all__ = [
    "DS1",
    "DS2",
    "from_recordings",
    "load_folder",
    "load_mitdb",
    "load_noise",
    "load_ptb",
    "load_record",
    "simulate",
]
