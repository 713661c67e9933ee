"""Loaders for the PhysioNet databases of bedside alarms and of exercise."""

import pandas as pd

from skecg.core.recording import Recording
from skecg.datasets.download import DataHome
from skecg.datasets.selection import Records, header_comments, load_records

_AFTER_ALARM_S = 30.0  # in the records whose names end in "l"
_ALARMS = {
    "Asystole": "asystole",
    "Bradycardia": "bradycardia",
    "Tachycardia": "tachycardia",
    "Ventricular_Tachycardia": "VT",
    "Ventricular_Flutter_Fib": "VF",
}


def load_cinc2015(
    records: Records = "all", *, data_home: DataHome = None
) -> tuple[list[Recording], pd.DataFrame]:
    """Load intensive-care alarms of the PhysioNet/CinC Challenge 2015 (Clifford et al.).

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        Such as ``"a103l"``. See `load_svdb`.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    X : list of Recording
        Two leads at 250 Hz, with no beat labels. One patient may have several records.
    alarms : DataFrame
        A row for each, by name: its ``kind`` (asystole, bradycardia, tachycardia, VT or VF),
        whether the challenge's experts found that it ``is_true``, and its ``time_s``.
    """
    recordings, rows = load_records("cinc2015", records, None, data_home), {}
    for recording in recordings:
        name = str(recording.name)
        kind, verdict, *_ = header_comments("cinc2015", name, data_home)
        rows[name] = {
            "kind": _ALARMS[kind],
            "is_true": verdict.startswith("True"),
            "time_s": recording.duration_s - _AFTER_ALARM_S * name.endswith("l"),
        }
    return recordings, pd.DataFrame.from_dict(rows, orient="index")


def load_wrist(records: Records = "all", *, data_home: DataHome = None) -> list[Recording]:
    """Load the chest lead of Wrist PPG During Exercise (Jarchi and Casson).

    Parameters
    ----------
    records : {"all", "local"} or list of record names, default="all"
        Such as ``"s3_run"``. See `load_svdb`.
    data_home : path, optional
        See `load_record`.

    Returns
    -------
    list of Recording
        Healthy people who walk, run or cycle: one lead in mV at 256 Hz, beat labels, and the
        ``acceleration`` of the wrist.
    """
    return load_records("wrist", records, None, data_home)
