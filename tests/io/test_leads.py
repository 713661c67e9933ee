import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import butter, lfilter

import skecg
from skecg.io.channels import Channel
from skecg.io.waveform import Waveform
from tests.helpers import real, simulated
from tests.io.samples import BREATH, MV, TIME_S

OTHER_LEAD = simulated(8).signal[2]
NOISE = np.random.default_rng(0).normal(0, 0.02, len(MV))
FLAG = (MV > 0.5).astype(int)
RATE = 60 + np.sin(TIME_S // 0.9)


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        pd.DataFrame({"time_s": TIME_S} | columns).to_csv(tmp_path / "a.csv", index=False)
        return skecg.read(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize(
    "name",
    [
        *["D4", "V2-V1", "MV2", "-aVR", "LA-RA", "CM5", "CS12", "V4R", "A-S"],
        *["EEG EKG1-REF", "Derivación II", "ECG realtime"],
    ],
)
def test_a_lead_by_its_name(read, name):
    assert read({"II": MV, name: NOISE}).leads == ("II", name)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("leads_off", 0 * FLAG),
        ("Lead Off", FLAG),
        ("ECG_R_Peaks", FLAG),
        ("ECG_Rate", RATE),
        ("ecg_bpm", RATE),
        ("ECG [bpm]", NOISE),
        ("ecg_ok", 1 + 0 * FLAG),
        ("ecgZacke", FLAG),
        ("EKG Frequenz", RATE),
        ("ECG trend", 60 + BREATH),
        ("ecg packet", np.arange(len(MV)) % 256),
        ("D2", FLAG),
        ("ecg_snr", 20 + NOISE),
        ("filtered", MV),
        ("lead", 2 + 0 * FLAG),
        ("ecg_threshold", 0.5 + np.exp(-(TIME_S % 0.9))),
        ("ECG R-R [s]", 0.8 + TIME_S // 1 / 100),
        ("Ch2 [mV]", NOISE),
        ("Fp1 [mV]", OTHER_LEAD),
    ],
)
def test_no_lead_by_its_name_or_its_samples(read, name, values):
    recording = read({name: values, "ECG": MV})
    assert (recording.leads, len(recording.aux)) == (("ECG",), 1)


def test_an_unknown_channel_that_beats_with_a_lead_is_one(read):
    assert read({"II [mV]": MV, "chest [mV]": OTHER_LEAD}).leads == ("II", "chest")
    assert read({"II": MV, "X": OTHER_LEAD, "Y": NOISE}).leads == ("II", "X")


@pytest.mark.parametrize(
    ("columns", "leads"),
    [
        ({"a": NOISE, "b": MV, "c": FLAG}, ("b",)),
        ({"ch1": 900 * MV, "ch2": 900 * OTHER_LEAD, "ch3": BREATH}, ("ch1", "ch2")),
        ({"A [mV]": MV, "B [V]": BREATH, "C [mV]": NOISE, "D [V]": 5 * FLAG}, ("A", "C")),
        ({"ECG/EMG": MV, "Resp": BREATH}, ("ECG/EMG",)),
    ],
)
def test_samples_decide_where_names_do_not(read, columns, leads):
    assert read(columns).leads == leads


@pytest.mark.parametrize(
    "names",
    [
        ("C3-A2", "Chin"),
        ("Fpz-Cz", "O2"),
        ("Fc5.", "T7-REF"),
        ("Ch1", "Ch2"),
        ("C3", "C4"),
        ("A1", "Oz"),
        ("Leg", "EEG"),
        ("POL Fp1-Ref",),
        ("F3_A2",),
        ("Channel 1",),
    ],
)
def test_eeg_alone_is_refused_until_a_lead_is_named(read, names):
    columns = {f"{name} [uV]": 1000 * NOISE for name in names}
    with pytest.raises(ValueError, match=f"{names[0]}.*--lead"):
        read(columns)
    assert read(columns, leads=[names[0]]).leads == names[:1]


def test_the_pins_beside_a_board_s_counts(tmp_path):
    counts = np.round(200 * MV + 512)
    np.savetxt(tmp_path / "a.txt", np.c_[FLAG, counts, 0 * FLAG], "%d", ",")
    assert_array_equal(skecg.read(tmp_path / "a.txt", fs=250).signal, [counts])


@pytest.mark.parametrize("name", ["101", "108", "109", "203", "207"])
def test_real_leads_have_beats(data, name):
    recording = real(name)
    assert Waveform(Channel("", "", recording.fs, recording.signal[0])).has_beats


@pytest.mark.parametrize("name", ["LAT", "Leg/L", "E1", "M2", "A1", "X7", "Tib R"])
@pytest.mark.parametrize("share", [0.05, 0.4])
def test_ecg_that_shows_in_a_sleep_study_s_other_channels_makes_no_lead(read, name, share):
    columns = {"C4-M1 [mV]": NOISE, f"{name} [mV]": share * MV, "ECG [mV]": MV}
    assert read(columns).leads == ("ECG",)


@pytest.mark.parametrize("sign", ["C3A2", "C4_A1", "Nasal flow", "LEOG"])
def test_a_sleep_study_is_known_by_other_names_too(read, sign):
    columns = {f"{sign} [mV]": NOISE, "LAT [mV]": 0.4 * MV, "M1 [mV]": 0.4 * MV, "ECG [mV]": MV}
    assert read(columns).leads == ("ECG",)


@pytest.mark.parametrize("prefix", ["D", "Ch", ""])
def test_the_numbered_electrodes_of_an_eeg_are_no_leads(read, prefix):
    cap = {f"{prefix}{n} [mV]": np.roll(NOISE, n) + 0.03 * MV for n in range(1, 33)}
    cap |= {} if prefix else {"Cz [mV]": NOISE}
    assert read(cap | {"Ch33 [mV]": MV}).leads == ("Ch33",)


def test_faint_beats_make_no_lead(read):
    assert read({"II [mV]": MV, "Ch2 [mV]": 0.05 * MV}).leads == ("II",)
    inputs = {"EXG1 [mV]": 0.04 * MV, "EXG2 [mV]": MV, "EXG3 [mV]": -0.5 * MV, "LAT [mV]": MV / 2}
    assert read({"Cz [mV]": NOISE} | inputs).leads == ("EXG2", "EXG3")
    with pytest.raises(ValueError, match="--lead"):
        read({"Cz [mV]": NOISE, "EXG1 [mV]": 0.02 * MV})


@pytest.mark.parametrize("width_s", [0.008, 0.1, 0.4])
def test_a_trigger_is_no_lead(read, width_s):
    trigger = 3.2 * (width_s < TIME_S % 0.8) + NOISE / 10
    assert read({"A [V]": trigger, "B [V]": MV / 1000}).leads == ("B",)
    with pytest.raises(ValueError, match="--lead"):
        read({"A [V]": trigger})


PULSES = 5.0 * (TIME_S % 0.7 < 0.02)
ROUGH_TRIGGERS = {
    "noisy": PULSES + 5 * NOISE,
    "rounded": lfilter([0.2], [1, -0.8], PULSES) + NOISE / 4,
    "ringing": lfilter(*butter(4, 40, fs=250), -PULSES) + NOISE / 4,
    "with hum": PULSES + 0.15 * np.sin(100 * np.pi * TIME_S) + NOISE,
}


@pytest.mark.parametrize("kind", ROUGH_TRIGGERS)
def test_a_rough_trigger_is_no_lead_either(read, kind):
    assert read({"A [V]": ROUGH_TRIGGERS[kind], "B [V]": MV / 1000}).leads == ("B",)
    with pytest.raises(ValueError, match="--lead"):
        read({"A [V]": ROUGH_TRIGGERS[kind]})


@pytest.mark.parametrize("name", ["101", "108", "109", "203", "207"])
def test_real_leads_are_no_triggers(data, name):
    recording = real(name)
    assert not any(Waveform(Channel("", "", recording.fs, x)).is_pulsed for x in recording.signal)


def test_an_accelerometer_alone_is_no_ecg(read):
    with pytest.raises(ValueError, match="--lead"):
        read({"X": NOISE + MV, "Y": NOISE[::-1], "Z": 1 + np.roll(NOISE, 9)})


def test_a_lead_with_huge_spikes_is_no_trigger(read):
    assert read({"A [mV]": np.where(np.arange(len(MV)) % 900 == 5, -160, MV)}).leads == ("A",)


@pytest.mark.parametrize("names", ["X Y Z", "x-axis y-axis z-axis", "X[mg] Y[mg] Z[mg]"])
def test_axes_are_acceleration_also_if_they_feel_the_heart(read, names):
    axes = dict(zip(names.split(), [MV, OTHER_LEAD, 9.8 + MV], strict=True))
    recording = read({"ECG": MV} | axes)
    assert recording.leads == ("ECG",)
    assert_array_equal(recording.aux["acceleration"][[0, 2]].round(3), [MV, (9.8 + MV).round(3)])


@pytest.mark.parametrize("unit", ["", " [mV]"])
def test_frank_leads_are_no_acceleration(read, unit):
    columns = {"II": MV, "X": MV, "Y": OTHER_LEAD, "Z": -MV}
    assert read({name + unit: each for name, each in columns.items()}).leads == tuple(columns)
