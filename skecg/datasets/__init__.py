"""Public databases, your own folders and a simulated cohort, as ``X, y, groups``."""

from skecg.datasets.arrhythmias import (
    RecordLabels,
    load_afdb,
    load_cinc2017,
    load_cudb,
    load_ltafdb,
    load_nsrdb,
    load_svdb,
    load_vfdb,
)
from skecg.datasets.folder import load_folder
from skecg.datasets.labelled import from_recordings
from skecg.datasets.monitoring import load_cinc2015, load_wrist
from skecg.datasets.physionet import DS1, DS2, load_mitdb, load_noise, load_ptb, load_record
from skecg.datasets.resting import load_chapman, load_ptbxl
from skecg.datasets.simulation import simulate
from skecg.datasets.strips import load_strips

__all__ = [
    "DS1",
    "DS2",
    "RecordLabels",
    "from_recordings",
    "load_afdb",
    "load_chapman",
    "load_cinc2015",
    "load_cinc2017",
    "load_cudb",
    "load_folder",
    "load_ltafdb",
    "load_mitdb",
    "load_noise",
    "load_nsrdb",
    "load_ptb",
    "load_ptbxl",
    "load_record",
    "load_strips",
    "load_svdb",
    "load_vfdb",
    "load_wrist",
    "simulate",
]
