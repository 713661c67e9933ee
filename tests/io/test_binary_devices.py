"""Kardia's and BIOPAC's own formats."""

import pickle
from datetime import UTC, datetime

import pytest
from numpy.testing import assert_allclose

import skecg
from tests.io.samples import BREATH, MV, acqknowledge, kardia

ACQ = acqknowledge([("RSP, X, RSPEC-R", "Volts", BREATH), ("ECG, Y, RSPEC-R", "mV", MV)])


def test_kardia_gives_its_leads_and_its_start_but_no_mean_beat(tmp_path):
    (tmp_path / "a.atc").write_bytes(kardia(ecg=MV, avg=MV[:450], ecg2=-MV, ecg4=2 * MV))
    recording = skecg.read(tmp_path / "a.atc")
    assert (recording.fs, recording.leads) == (250, ("I", "II", "aVR"))
    assert_allclose(recording.signal, [MV, -MV, 2 * MV], atol=1e-9)
    assert recording.start_time == datetime(2021, 3, 4, 4, 6, 7, 500_000, UTC)
    assert b"Secret" not in pickle.dumps(recording)


def test_a_kardia_file_that_was_changed_is_told(tmp_path):
    content = bytearray(kardia(ecg=MV))
    content[1000] ^= 16
    (tmp_path / "a.atc").write_bytes(content)
    with pytest.warns(UserWarning, match="checksum"):
        skecg.read(tmp_path / "a.atc")


def test_acqknowledge_gives_its_lead_and_keeps_the_other_channels(tmp_path):
    (tmp_path / "a.acq").write_bytes(ACQ)
    recording = skecg.read(tmp_path / "a.acq")
    assert (recording.fs, recording.leads) == (250, ("ECG, Y, RSPEC-R",))
    assert_allclose(recording.signal, [MV], atol=1e-9)
    assert_allclose(recording.aux["RSP, X, RSPEC-R"], [BREATH], atol=1e-3)


@pytest.mark.parametrize(("name", "content"), [("a.atc", kardia(ecg=MV)), ("a.acq", ACQ)], ids="12")
@pytest.mark.parametrize("length", [0, 100, 3000])
def test_a_cut_file_is_refused(tmp_path, name, content, length):
    (tmp_path / name).write_bytes(content[:length])
    with pytest.raises(ValueError, match=f"{name}.*again"):
        skecg.read(tmp_path / name)
