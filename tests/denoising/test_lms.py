import numpy as np
import pytest
from numpy.testing import assert_allclose

import skecg
from skecg.metrics import snr
from tests.helpers import highpassed, real, simulated, with_em


@pytest.mark.parametrize("n_channels", [1, 3])
def test_equals_a_plain_loop_of_equation_1(n_channels):
    rng = np.random.default_rng(0)
    desired, reference = rng.normal(size=20_000), rng.normal(size=(n_channels, 20_000))
    padded, w, errors = np.pad(reference, [(0, 0), (3, 0)]), np.zeros(4 * n_channels), []
    for k, d in enumerate(desired):
        x = padded[:, k : k + 4].ravel()
        errors.append(d - w @ x)
        w = w + 2 * 0.001 * np.sign(errors[-1]) * x
    stage = skecg.LMSSignError(reference="z", mu=0.001, highpass_hz=None)
    assert_allclose(
        stage.transform(skecg.Recording(desired, 256, aux={"z": reference})).signal[0],
        errors,
        atol=1e-9,
    )


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_lifts_recorded_motion_in_any_unit(data, unit):
    clean = real("101", 300, 600).pick(0)
    motion = highpassed(skecg.datasets.load_noise(part="train")).signal[0, : clean.n_times]
    artifact = np.convolve(motion, [0.6, 0.3, -0.1])[: clean.n_times]
    sensed = motion + 0.03 * motion.std() * np.random.default_rng(0).normal(size=len(motion))
    noisy = clean.replace(
        signal=clean.signal + 2 * artifact * clean.signal.std() / artifact.std(),
        aux={"impedance": unit * (sensed + 100)},
    )
    assert snr(clean, skecg.LMSSignError().transform(noisy)) >= 14


def test_motion_switch_chooses_by_the_amount_of_motion():
    clean = simulated(48, ectopy=0)
    sensed = np.repeat([0, 0.4, 8], 16 * 250) * np.sin(np.arange(clean.n_times) / 13)
    noisy = clean.replace(signal=clean.signal + sensed, aux={"impedance": sensed})
    switched = skecg.MotionSwitch().transform(noisy)
    assert_allclose(switched.crop(0, 16).signal, noisy.crop(0, 16).signal)
    lms = skecg.LMSSignError().transform(noisy)
    assert_allclose(
        np.diff(switched.crop(17, 32).signal), np.diff(lms.crop(17, 32).signal), atol=0.01
    )
    one_frame = switched.crop(41, 44).signal
    assert np.linalg.matrix_rank(one_frame - one_frame.mean(axis=1, keepdims=True), tol=1e-6) == 1


def test_a_reference_that_wakes_from_silence_does_not_blow_up():
    clean = simulated(60).pick(0)
    motion = np.sin(np.arange(clean.n_times) / 30) * (np.arange(clean.n_times) > 7500)
    sensed = motion + 1e-6 * clean.signal[0]  # The sensor picks up a trace of the ECG.
    cleaned = skecg.LMSSignError().transform(
        clean.replace(signal=clean.signal + motion, aux={"impedance": sensed})
    )
    assert np.abs(cleaned.signal).max() < 3 * np.abs(clean.signal).max()
    assert snr(clean.crop(35), cleaned.crop(35)) > 8


def test_an_extracted_reference_that_starts_near_zero_still_helps(data):
    clean = real("205", 300, 600)
    extracted = skecg.NoiseExtractor().transform(with_em(clean))
    assert snr(clean, skecg.LMSSignError(reference="noise").transform(extracted)) > 5
