"""A result depends on samples, parameters and seed alone, and not on their last bits."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import skecg
from tests.helpers import DETECTORS, ESTIMATORS, SIGNAL_STAGES, nudged, quick, simulated

SOURCE = simulated(24, snr_db=-6)


def outputs(cls, recording):
    """All that a stage makes of a recording. Selectors and wavelets need a stage around them."""
    if issubclass(cls, skecg.Selector):
        return skecg.FastICADenoiser(selector=cls()).transform(recording).signal
    if cls in SIGNAL_STAGES:
        done = cls().transform(recording)
        added = [done.aux[name] for name in done.aux if name not in recording.aux]
        return np.vstack([done.signal, *added])
    if cls in DETECTORS:
        return cls().detect(recording)
    if cls is skecg.RecordingFeatures:
        return cls().transform([recording])
    before = [skecg.BeatSegmenter()] if cls is skecg.NoiseInvariantWavelet else []
    beats = skecg.Beats.at(recording, SOURCE.annotations.positions)
    return make_pipeline(*before, cls()).fit_transform(beats)


def with_flaws(signal):
    signal = signal.copy()
    signal[:, 3000:4200], signal[0, 5000:5200] = 0, np.nan
    return signal


FORMS = {
    "smooth": lambda signal: signal,
    "float32": lambda signal: signal.astype(np.float32),
    "counts, which tie": lambda signal: np.round(40 * signal) / 40,
    "flat and gap": with_flaws,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("cls", ESTIMATORS)
@settings(quick, max_examples=2)
@given(seed=st.integers(0, 2**32 - 1))
def test_the_last_bit_does_not_matter(cls, form, seed):
    recording, rng = SOURCE.replace(signal=FORMS[form](SOURCE.signal)), np.random.default_rng(seed)
    aux = {name: nudged(channels, rng) for name, channels in recording.aux.items()}
    other = recording.replace(signal=nudged(recording.signal, rng), aux=aux)
    # ICA iterates, which can raise float32's rounding a thousandfold.
    tolerance = 1e-3 if form == "float32" else 1e-5
    assert_allclose(outputs(cls, other), outputs(cls, recording), rtol=0, atol=tolerance)


def rebuilt(recording):
    aux = {name: np.array(channels) for name, channels in recording.aux.items()}
    signal = np.asfortranarray(recording.signal)
    return skecg.Recording(
        signal, recording.fs, leads=recording.leads, aux=aux, rest=recording.rest
    )


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_a_denoisers_output_acts_as_its_samples_do(cls):
    cleaned = skecg.AutoDenoiser().transform(SOURCE)
    expected = outputs(cls, cleaned)
    skecg.clear_cache()
    assert_array_equal(outputs(cls, rebuilt(cleaned)), expected)


@pytest.mark.parametrize("cls", SIGNAL_STAGES)
def test_no_stage_hands_on_more_than_samples(cls):
    done = cls().transform(SOURCE)
    for then in (skecg.NeuralDetector, skecg.NoiseInjector):
        assert_array_equal(outputs(then, rebuilt(done)), outputs(then, done))
    assert skecg.signal_quality(rebuilt(done)).equals(skecg.signal_quality(done))


def test_a_recording_pickled_by_version_0_1_loses_its_notes():
    old = SOURCE._with(_notes={"beats": np.zeros(3)}, _hash="of the notes too")
    loaded = pickle.loads(pickle.dumps(old))
    assert "_notes" not in vars(loaded)
    assert loaded._digest == SOURCE.replace()._digest
