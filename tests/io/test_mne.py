"""MNE's objects and files, against what MNE and pybv make."""

from datetime import UTC, datetime

import mne
import numpy as np
import pybv
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from skecg import Recording
from skecg.io.folders import recordings_in
from skecg.io.paths import files_of
from tests.helpers import simulated

LEAD = simulated(12).signal[0]
EEG = np.random.default_rng(0).normal(0, 2e-5, (2, len(LEAD)))


def raw_of(name, kind, **options):
    info = mne.create_info(["Fp1", "Cz", name], 250, ["eeg", "eeg", kind])
    return mne.io.RawArray(np.vstack([EEG, LEAD / 1000]), info, verbose=False, **options)


def test_a_recording_comes_back_from_mne():
    signal = simulated(12, snr_db=0).signal.copy()
    signal[1, 100:200] = np.nan
    changes = {"signal": signal, "leads": ["II", "chest", "x"], "start_time": datetime(2024, 5, 6)}
    recording = simulated(12, snr_db=0).replace(**changes)
    raw = recording.to_mne()
    assert raw.get_channel_types()[:4] == ["ecg", "ecg", "ecg", "misc"]
    assert_allclose(raw.get_data("ecg", units="mV"), signal)
    back = Recording.from_mne(raw)
    assert (back.fs, back.leads, back.start_time) == (250, recording.leads, recording.start_time)
    assert_allclose(back.signal, signal)
    assert_array_equal(back.aux["acceleration"], recording.aux["acceleration"])
    assert_array_equal(back.annotations.positions, recording.annotations.positions)
    assert_array_equal(back.annotations.symbols, recording.annotations.symbols)


def test_counts_never_become_volts():
    back = Recording.from_mne(Recording(200 * LEAD, 250, calibrated=False).to_mne())
    assert not back.calibrated
    assert_allclose(back.signal[0], 200 * LEAD)


@pytest.mark.parametrize(("name", "kind"), [("BIO003", "ecg"), ("EKG", "eeg")])
def test_the_lead_is_found_by_its_type_or_else_its_name(name, kind):
    recording = Recording.from_mne(raw_of(name, kind))
    assert (recording.leads, list(recording.aux)) == ((name,), ["Fp1", "Cz"])
    assert_allclose(recording.signal[0], LEAD)
    assert_allclose(Recording.from_mne(raw_of(name, kind), leads=["Cz"]).signal, 1000 * EEG[1:])


def test_what_holds_no_ecg_is_refused():
    with pytest.raises(ValueError, match="none of .* is ECG"):
        Recording.from_mne(raw_of("Oz", "eeg"))
    with pytest.raises(TypeError, match="takes MNE's Raw"):
        Recording.from_mne(LEAD)


@pytest.mark.parametrize("name", ["a_raw.fif", "plain.fif.gz"])
def test_times_of_a_fif_file_count_from_its_first_sample(tmp_path, name):
    raw = raw_of("ECG 063", "ecg", first_samp=500)
    raw.set_meas_date(datetime(2024, 5, 6, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([3, 6], [0, 1], ["stairs", "BAD_ACQ_SKIP"]))
    raw.save(tmp_path / name, verbose="error")
    recording = skecg.read(tmp_path / name)
    assert recording.start_time == datetime(2024, 5, 6, 0, 0, 2)
    assert (recording.annotations.positions[0], recording.annotations.notes[0]) == (750, "stairs")
    expected = np.where(np.arange(len(LEAD)) // 250 == 6, np.nan, LEAD)
    assert_allclose(recording.signal[0], expected, atol=1e-6)


def test_a_fif_file_that_was_cut_short_is_not_read_in_silence(tmp_path):
    raw_of("ECG", "ecg").save(path := tmp_path / "a_raw.fif", verbose="error")
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.warns(UserWarning, match="a_raw.fif"), pytest.raises(ValueError, match="a_raw.fif"):
        skecg.read(path)


@pytest.mark.parametrize("unit", ["µV", "mV"])
@pytest.mark.filterwarnings("ignore:Encountered unsupported voltage units")
def test_brainvision(tmp_path, unit):
    pybv.write_brainvision(
        data=np.vstack([EEG, LEAD / 1000]),
        sfreq=250,
        ch_names=["Fp1", "Cz", "ECG"],
        fname_base="a",
        folder_out=tmp_path,
        events=np.array([[500, 7]]),
        unit=unit,
    )
    assert recordings_in(tmp_path) == [tmp_path / "a.vhdr"]
    assert set(tmp_path.iterdir()) <= set(files_of(tmp_path / "a.vhdr"))
    for part in tmp_path.iterdir():
        recording = skecg.read(part)
        assert (recording.leads, recording.fs, recording.calibrated) == (("ECG",), 250, True)
        assert_allclose(recording.signal[0], LEAD, atol=1e-6)
        assert recording.annotations.positions.tolist() == [500]
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(FileNotFoundError, match="a.eeg"):
        skecg.read(tmp_path / "a.vhdr")
