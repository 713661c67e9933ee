import numpy as np
import pytest
from numpy.testing import assert_array_equal

import skecg
from skecg.metrics import DetectionScores, detection_scores
from tests.helpers import DETECTORS, f1, real, simulated, with_em


def pooled(detector, recordings):
    counts = [detection_scores(r.annotations, detector.detect(r), r.fs) for r in recordings]
    return DetectionScores(*np.sum(counts, axis=0)).f1


def test_pan_tompkins_on_all_48_records(data):
    names = (data / "mitdb" / "RECORDS").read_text().split()
    recordings = (skecg.datasets.load_record("mitdb", name).pick(0) for name in names)
    assert pooled(skecg.PanTompkinsDetector(), recordings) >= 0.996


@pytest.mark.parametrize("cls", DETECTORS)
def test_marks_are_on_the_r_peak_for_either_polarity(cls, data):
    recording = real("220").pick(0)
    found = cls().detect(recording)
    assert np.abs(found - recording.annotations.beats.positions).max() <= 2
    assert_array_equal(cls().detect(recording.replace(signal=-recording.signal)), found)


def test_search_back_finds_a_small_beat():
    recording = simulated(ectopy=0).pick(0)
    signal, beat = recording.signal.copy(), recording.annotations.positions[20]
    signal[:, beat - 30 : beat + 30] *= 0.3
    assert f1(skecg.PanTompkinsDetector(), recording.replace(signal=signal)) == 1


def test_the_network_holds_in_motion(data):
    noisy = [with_em(real(name).pick(0), -6) for name in ("116", "215", "220")]
    assert pooled(skecg.NeuralDetector(), noisy) > 0.97 > pooled(skecg.PanTompkinsDetector(), noisy)


def test_a_ruined_lead_is_outweighed(data):
    clean = real("220")
    mixed = clean.replace(signal=[with_em(clean, -24).signal[0], clean.signal[1]])
    assert f1(skecg.NeuralDetector(), mixed) > 0.99 > f1(skecg.NeuralDetector(lead=0), mixed)


def test_blocks_join_without_a_lost_or_doubled_beat():
    recording = simulated(3100, leads=("II",), fs=128)
    assert f1(skecg.NeuralDetector(), recording) == 1
    assert len(skecg.signal_quality(recording)) == 620


@pytest.mark.parametrize("cls", DETECTORS)
def test_as_a_stage(cls):
    beats = cls().fit_transform([simulated(), simulated(30)])
    assert np.bincount(beats.recording_index).tolist() == [
        len(r.annotations) for r in beats.recordings
    ]
    with pytest.raises(ValueError, match="Unknown lead 'V9'"):
        cls(lead="V9").detect(simulated())
    with pytest.raises(ValueError, match="too low"):
        cls().detect(skecg.Recording(np.zeros(100), 1))
