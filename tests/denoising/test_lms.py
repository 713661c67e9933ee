import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import skecg
from skecg.denoising.lms import Canceller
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
    noisy = clean.replace(signal=clean.signal + motion, aux={"impedance": sensed})
    with pytest.warns(UserWarning, match="follows the heartbeat"):
        cleaned = skecg.LMSSignError().transform(noisy)
    assert np.abs(cleaned.signal).max() < 3 * np.abs(clean.signal).max()
    assert snr(clean.crop(35), cleaned.crop(35)) > 8


def test_an_extracted_reference_that_starts_near_zero_still_helps(data):
    clean = real("205", 300, 600)
    extracted = skecg.NoiseExtractor().transform(with_em(clean))
    assert snr(clean, skecg.LMSSignError(reference="noise").transform(extracted)) > 5


def plain_default_filter(lead, reference, fs):
    """The documented default step on one channel of four taps, from running sums."""

    def running_sum(values, keep):
        return lfilter([1], [1, -keep], values)

    def highpassed_causally(values):
        rate, level, out = 1 - np.exp(-2 * np.pi * 0.05 / fs), 0, []
        for n, value in enumerate(values, 1):
            level += (value - level) * max(rate, 1 / n)
            out.append(value - level)
        return np.array(out)

    d, x, forget = highpassed_causally(lead), highpassed_causally(reference), 1 - 1 / (60 * fs)
    count, energy = running_sum(np.ones(len(d)), forget), running_sum(x**2, forget)
    limit = 0.03 * running_sum(d**2, 0.97) + running_sum(d**2, forget) / count
    now, padded = 0.03 * running_sum(x**2, 0.97), np.pad(x, (3, 0))
    w, size, errors = np.zeros(4), 0, [0]
    for k in range(1, len(d)):
        if w @ w * now[k] > limit[k]:
            w *= np.sqrt(limit[k] / (w @ w * now[k]))
        errors.append(d[k] - w @ padded[k : k + 4])
        size = forget * size + abs(errors[-1])
        w += 2 * size / ((fs + count[k] / 2) * energy[k]) * np.sign(errors[-1]) * padded[k : k + 4]
    return errors


def test_the_default_filter_equals_a_plain_loop():
    noisy = skecg.NoiseInjector(burst_s=4, reference="impedance").transform(simulated().pick(0))
    expected = plain_default_filter(noisy.signal[0], noisy.aux["impedance"][0], noisy.fs)
    assert_allclose(skecg.LMSSignError().transform(noisy).signal[0], expected, atol=1e-8)


def test_the_loop_for_one_channel_equals_the_general_one_across_gaps():
    noisy = skecg.NoiseInjector(reference="impedance").transform(simulated().pick(0))
    signal, sensed = noisy.signal.copy(), noisy.aux["impedance"].copy()
    signal[:, 4000:4100], sensed[:, 7000:7300] = np.nan, np.nan
    one, padded = (
        Canceller(skecg.LMSSignError())(noisy.replace(signal=signal, aux={"impedance": aux}), 0)
        for aux in (sensed, np.vstack([sensed, np.nan * sensed]))
    )
    assert_allclose(one, padded, atol=1e-8)


@pytest.mark.parametrize("cls", [skecg.LMSSignError, skecg.MotionSwitch])
def test_a_reference_that_follows_the_heartbeat_is_warned_of(cls):
    noisy = simulated(30, snr_db=0, leads=("II",))
    synthetic = skecg.AutoregressiveReferenceSynth().transform(noisy)
    for _ in ("computed", "cached"):
        with pytest.warns(UserWarning, match="follows the heartbeat"):
            cls(reference="reference").transform(synthetic)
    with warnings.catch_warnings(action="error"):
        cls(reference=["impedance", "acceleration"]).transform(noisy)
    with pytest.raises(ValueError, match="'reference' is a copy of the ECG"):
        cls(reference="gyroscope").transform(synthetic)
