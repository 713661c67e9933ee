"""Motion sensors as poor as real ones."""

import numpy as np
import pytest

import skecg
from skecg.dsp.heartbeat import beat_locked
from skecg.metrics import snr
from tests.helpers import highpassed, simulated

CLEAN = highpassed(simulated(60, leads=("II",))).replace(rest=None)


def gain_db(noisy):
    """Return what the sensors add to AutoDenoiser's output SNR."""
    sensed, alone = skecg.AutoDenoiser().transform([noisy, noisy.replace(aux=None)])
    return snr(CLEAN, sensed) - snr(CLEAN, alone)


def test_a_sensor_that_feels_only_the_heart_changes_nothing():
    injector = skecg.NoiseInjector(snr_db=300, reference="acceleration", reference_heartbeat=30)
    resting = injector.transform(CLEAN)
    sensed, alone = skecg.AutoDenoiser().transform([resting, CLEAN])
    assert snr(alone, sensed) > 40
    with pytest.warns(UserWarning, match="follows the heartbeat"):
        assert snr(CLEAN, skecg.LMSSignError(reference="acceleration").transform(resting)) < 10


@pytest.mark.parametrize(
    "flaw", [{"reference_coupling": 0.2}, {"reference_heartbeat": 1}, {"reference_error": 0.5}]
)
def test_a_poor_sensor_does_no_harm(flaw):
    injector = skecg.NoiseInjector(snr_db=-6, burst_s=10, reference="acceleration", **flaw)
    assert gain_db(injector.transform(CLEAN)) > -0.5


def test_a_good_sensor_helps():
    assert gain_db(skecg.NoiseInjector(snr_db=-12, reference="impedance").transform(CLEAN)) > 3


@pytest.mark.parametrize("coupling", [0, 0.3, 1])
def test_the_coupling_is_the_share_of_the_artifact_that_a_sensor_explains(coupling):
    plain = skecg.NoiseInjector(kind="muscle", reference="impedance")
    poor = skecg.NoiseInjector(kind="muscle", reference="impedance", reference_coupling=coupling)
    noisy = poor.transform(CLEAN)
    np.testing.assert_array_equal(noisy.signal, plain.transform(CLEAN).signal)
    artifact = np.convolve((noisy.signal - CLEAN.signal)[0], [0.2, 0.5, 0.3])[2:]
    explained = np.corrcoef(artifact, noisy.aux["impedance"][0])[0, 1] ** 2
    assert explained == pytest.approx(coupling, abs=0.07)


def test_only_what_repeats_with_the_beats_is_locked_to_them():
    rng = np.random.default_rng(0)
    beats = np.cumsum(rng.integers(80, 120, 200))
    pulses = np.convolve(np.bincount(beats, minlength=beats[-1] + 60), np.hanning(40))[:-39]
    motion = rng.normal(0, 0.5, len(pulses))
    with_pulses, without = beat_locked(np.array([pulses + motion, motion]), beats, 100)
    assert np.std(with_pulses - pulses) < 0.2 * pulses.std()
    assert not without.any()
