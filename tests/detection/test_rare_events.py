"""What a recording is made for. The patients are those that the networks were not trained on."""

import numpy as np
import pytest

import skecg
from benchmarks.events import FS, with_standstill, with_tachycardia, with_tall_t_waves
from skecg.metrics import detection_scores
from tests.helpers import real, simulated
from training.wave_labels import read_marks

# WaveletDetector is a paper's baseline, and makes no claim here.
DETECTORS = [skecg.PanTompkinsDetector, skecg.NeuralDetector]
pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize("length_s", [3, 15, 60])
@pytest.mark.parametrize("name", ["116", "220"])
@pytest.mark.parametrize("cls", DETECTORS)
def test_blocked_p_waves_are_no_beats(cls, name, length_s):
    recording, blocked = with_standstill(real(name, 0, 150), 50, length_s)
    beats = np.setdiff1d(real(name, 0, 150).annotations.beats.positions, blocked)
    found = cls().detect(recording)
    is_inside = (found > blocked[0] - 0.3 * FS) & (found < blocked[-1] + 0.3 * FS)
    assert is_inside.sum() <= 0.03 * len(blocked)
    assert detection_scores(beats, found, FS).fn <= 1


@pytest.mark.parametrize("bpm", [120, 180, 250])
@pytest.mark.parametrize("name", ["116", "119"])
@pytest.mark.parametrize("cls", DETECTORS)
def test_the_beats_of_a_ventricular_tachycardia_are_found(cls, name, bpm):
    recording, run = with_tachycardia(real(name, 0, 200), 100, 30, bpm)
    found = cls().detect(recording)
    found = found[(found > run[0] - 54) & (found < run[-1] + 54)]
    assert detection_scores(run, found, FS).f1 > 0.97


@pytest.mark.parametrize("cls", DETECTORS)
def test_t_waves_twice_as_tall_as_the_qrs_are_no_beats(cls):
    recording, beats = with_tall_t_waves(real("220"), 2)
    assert detection_scores(beats, cls().detect(recording), FS).f1 > 0.99


@pytest.mark.parametrize("hz", [50, 60])
def test_beats_are_found_under_8_mv_of_hum(hz):
    clean = real("220").pick(0)
    hum = 8 * np.sin(2 * np.pi * hz * np.arange(clean.n_times) / FS)
    found = skecg.annotate(skecg.pretrained(), clean.replace(signal=clean.signal + hum))
    assert detection_scores(clean.annotations, found.positions, FS).f1 > 0.99


def test_beats_are_found_right_up_to_a_far_rail():
    clean = real("220").pick(0)
    is_off = np.abs(np.arange(clean.n_times) / FS - 60) < 20
    found = skecg.NeuralDetector().detect(
        clean.replace(signal=np.where(is_off, -160, clean.signal))
    )
    beats = clean.annotations.beats.positions
    assert detection_scores(beats[~is_off[beats]], found, FS).f1 > 0.99


def test_annotate_keeps_the_beats_of_a_mouse():
    mouse = simulated(60, bpm=80, ectopy=0).replace(fs=2200, rest=None)
    found = skecg.annotate(skecg.pretrained(), mouse, detector=skecg.NeuralDetector(max_bpm=900))
    assert detection_scores(mouse.annotations, found.positions, 2200, tolerance_s=0.02).f1 > 0.98


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_a_cleaned_file_of_noise_has_no_beats_and_is_still_noise(kind, tmp_path):
    noise = skecg.datasets.load_noise(kind, part="train").pick(0).crop(828)
    cleaned = skecg.AutoDenoiser().transform(noise)
    skecg.write(cleaned, tmp_path / "cleaned.edf")
    assert len(skecg.NeuralDetector().detect(skecg.read(tmp_path / "cleaned.edf"))) <= 1
    assert skecg.metrics.snr(*skecg.BandpassFilter(low_hz=1).transform([noise, cleaned])) > 10


def test_flutter_waves_are_no_beats():
    recording = skecg.datasets.load_record("ludb", "103").pick("ii")
    marked_s = read_marks("ludb", "103", "ii")[0]
    found_s = skecg.NeuralDetector().detect(recording) / recording.fs
    found_s = found_s[(found_s > marked_s[0] - 0.15) & (found_s < marked_s[-1] + 0.15)]
    assert abs(len(found_s) - len(marked_s)) <= 1
