"""The databases with one label for a recording, in our copies and in PhysioNet's layout."""

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from skecg import datasets
from tests.io.samples import BREATH, MV


def write_original(folder, name, channels, comments=(), fs=250):
    folder.mkdir(parents=True, exist_ok=True)
    signal, units = np.column_stack(list(channels.values())), ["mV"] * len(channels)
    options = {"fmt": ["16"] * len(units), "comments": list(comments), "write_dir": str(folder)}
    wfdb.wrsamp(name, fs, units, list(channels), signal, **options)


def test_alarms(data):
    recordings, alarms = datasets.load_cinc2015(["a142s", "a161l"])
    assert alarms.values.tolist() == [["asystole", True, 120]] * 2
    assert [each.duration_s for each in recordings] == [120, 150]


def test_an_original_alarm_has_a_pulse_wave_and_lies_in_a_subfolder(tmp_path):
    channels = {"II": np.resize(MV, 75_000), "PLETH": np.resize(BREATH, 75_000)}
    comments = ["Ventricular_Tachycardia", "False alarm"]
    write_original(tmp_path / "cinc2015" / "training", "v100s", channels, comments)
    (recording,), alarms = datasets.load_cinc2015("local", data_home=tmp_path)
    assert (recording.leads, alarms.values.tolist()) == (("II",), [["VT", False, 300]])


def test_the_original_exercise_records_have_microvolts_under_the_name_of_millivolts(tmp_path):
    axes = [
        f"wrist_{kind}_accelerometer_{x}" for kind in ("low_noise", "wide_range") for x in "xyz"
    ]
    channels = {"chest_ecg": 1000 * MV, "wrist_ppg": BREATH} | dict.fromkeys(axes, BREATH)
    write_original(tmp_path / "wrist", "s1_run", channels, fs=256)
    wfdb.wrann("s1_run", "atr", np.array([100]), ["N"], write_dir=str(tmp_path / "wrist"))
    (recording,) = datasets.load_wrist("local", data_home=tmp_path)
    assert_allclose(recording.signal, [MV], atol=1e-3)
    assert (recording.subject, len(recording.aux["acceleration"])) == ("s1", 3)


def test_resting_strips_have_their_diagnoses_and_patients(data):
    _, chapman = datasets.load_chapman("local")
    assert [sum(name in each for each in chapman.diagnoses) for name in ("AFIB", "AF")] == [128, 37]
    recordings, ptbxl = datasets.load_ptbxl("local")
    assert (len({each.subject for each in recordings}), (~ptbxl.is_noisy).sum()) == (290, 215)


def test_arrests_and_healthy_days(data):
    (arrest,) = datasets.load_cudb(["cu04"])
    assert (arrest.fs, "[" in arrest.annotations.symbols) == (250, True)
    (day,) = datasets.load_nsrdb(["16265"])
    assert 20 < day.annotations.positions[-1] / day.fs / 3600 < 26
    with pytest.raises(ValueError, match="Unknown cudb record cu99"):
        datasets.load_cudb(["cu99"])
