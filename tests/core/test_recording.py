import pickle
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skecg import Annotations, BandpassFilter, Recording, read
from tests.helpers import simulated

SIGNAL = np.zeros((2, 100))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Recording(SIGNAL, None), "sampling rate is missing"),
        (lambda: Recording(SIGNAL, -1), "positive number"),
        (lambda: Recording(SIGNAL.T, 100), "transposed"),
        (lambda: Recording(SIGNAL + np.inf, 100), "infinite"),
        (lambda: Recording(SIGNAL + 1j, 100), "real numbers"),
        (lambda: Recording([[1, 2], [3]], 100), "one length"),
        (lambda: Recording([], 100), "non-empty"),
        (lambda: Recording(SIGNAL, 100, leads=["I"]), "1 names"),
        (lambda: Recording(SIGNAL, 100, aux={"z": np.zeros(99)}), "length 99"),
        (lambda: Recording(SIGNAL, 100, rest=(0, 50)), "within 0 to 1"),
        (lambda: Recording(SIGNAL, 100, annotations=Annotations([100], "N")), "outside"),
        (lambda: Recording(SIGNAL, 100).pick("V9"), "Unknown lead 'V9'"),
        (lambda: Annotations([1, 2], ["N"]), "same length"),
        (lambda: Annotations([0.5], ["N"]), "whole sample"),
        (lambda: BandpassFilter().transform(SIGNAL), "sampling rate"),
        (lambda: BandpassFilter(fs=100).transform(np.zeros((5000, 2))), "transposed"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_is_immutable_even_through_its_source_or_a_pickle():
    source = np.zeros(10)
    view = source.view()
    view.flags.writeable = False
    recording = Recording(view, 100)
    source[0] = 1
    assert recording.signal[0, 0] == 0
    with pytest.raises(AttributeError, match="immutable"):
        recording.fs = 1
    for each in (recording, pickle.loads(pickle.dumps(recording))):
        with pytest.raises(ValueError, match="read-only"):
            each.signal[0, 0] = 1


def test_crop_moves_labels_and_rest():
    whole = Recording(np.arange(100), 10, rest=(1, 5), annotations=Annotations([5, 25, 60], "NVN"))
    part = whole.crop(2, 6)
    assert (part.signal[0, 0], part.n_times, part.rest) == (20, 40, (0, 3))
    assert (part.annotations.positions.tolist(), part.annotations.symbols.tolist()) == ([5], ["V"])


def test_pandas_round_trip():
    recording = simulated(10, snr_db=0, fs=513.625)
    back = Recording.from_pandas(recording.to_pandas())
    assert (back.fs, back.leads) == (recording.fs, recording.leads)
    assert_array_equal(back.signal, recording.signal)
    assert_array_equal(back.aux["acceleration"], recording.aux["acceleration"])


def test_from_pandas_takes_dates_and_refuses_doubt():
    frame = pd.DataFrame({"II": np.arange(50.0)}, pd.date_range("2020", periods=50, freq="4ms"))
    assert Recording.from_pandas(frame).fs == 250
    with pytest.raises(ValueError, match="not evenly spaced"):
        Recording.from_pandas(frame.drop(frame.index[10:20]))
    with pytest.raises(ValueError, match="rate is missing"):
        Recording.from_pandas(frame.reset_index(drop=True))
    with pytest.raises(ValueError, match="is no lead"):
        Recording.from_pandas(frame.assign(timestamp=1), 250)


def test_a_crop_knows_its_rhythm_and_its_clock():
    labels = Annotations([5, 20, 30, 40, 70], "+N+++", notes=["(N", None, "(AFIB", "(AFIB", "(VT"])
    start = datetime(2020, 12, 31, 23, 59, 58)
    whole = Recording(SIGNAL, 10, annotations=labels, start_time=start, calibrated=False)
    assert whole.rhythms.values.tolist() == [["N", 0.5, 3], ["AFIB", 3, 7], ["VT", 7, 10]]
    part = whole.crop(5, 9)
    assert part.rhythms.values.tolist() == [["AFIB", 0, 2], ["VT", 2, 4]]
    assert part.annotations.positions.tolist() == [20]
    assert part.crop(0.5, 1.5).rhythms.values.tolist() == [["AFIB", 0, 1]]
    assert whole.crop(7).rhythms.values.tolist() == [["VT", 0, 3]]
    assert (part.start_time, part.calibrated) == (datetime(2021, 1, 1, 0, 0, 3), False)
    assert list(Recording(SIGNAL, 10).rhythms) == ["rhythm", "start_s", "stop_s"]


def test_a_denoised_recording_keeps_its_clock_and_stays_uncalibrated():
    raw = simulated(10).replace(start_time=datetime(2020, 1, 1), calibrated=False)
    BandpassFilter().transform(simulated(10))  # The same samples, now in the cache.
    cleaned = BandpassFilter().transform(raw)
    assert (cleaned.start_time, cleaned.calibrated) == (raw.start_time, False)


def test_a_table_in_memory_has_the_leads_of_the_same_table_in_a_file(tmp_path):
    source = simulated(12, snr_db=0)
    peaks = np.bincount(source.annotations.positions, minlength=source.n_times)
    columns = {"ECG_Raw (uV)": 1000 * source.signal[0], "ECG_Rate": 70.0, "ECG_R_Peaks": peaks}
    columns |= dict(zip(["acc_x", "acc_y", "acc_z"], source.aux["acceleration"], strict=True))
    frame = pd.DataFrame(columns).assign(leads_off=0, activity="walking")
    frame.to_csv(tmp_path / "a.csv", index=False)
    given, stored = Recording.from_pandas(frame, 250), read(tmp_path / "a.csv", fs=250)
    assert given.leads == stored.leads == ("ECG_Raw",)
    assert list(given.aux) == list(stored.aux)
    assert_allclose(given.signal, source.signal[:1])
    assert_array_equal(given.aux["acceleration"], source.aux["acceleration"])


def test_leads_of_any_name_come_back_from_pandas():
    recording = simulated(10).replace(leads=["x", "rate", "chest"])
    assert Recording.from_pandas(recording.to_pandas()).leads == recording.leads


def test_columns_that_tell_nothing_are_leads_with_a_warning():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(999, 3)), columns=["a", "b", "hr"])
    with pytest.warns(UserWarning, match="taken as leads"):
        assert Recording.from_pandas(frame, 250).leads == ("a", "b")
    assert Recording.from_pandas(frame, 250, leads=["b"]).leads == ("b",)
