"""Scoring denoisers on recordings that have no labels and no clean copy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skecg
from skecg.metrics import snr, snr_scorer
from skecg.noise import stress
from skecg.workflows.unlabelled import rank_denoisers
from tests.helpers import highpassed, simulated

CLEAN = highpassed(simulated(60, leads=("II",), ectopy=0))
INJECTOR = skecg.NoiseInjector(kind="muscle", snr_db=-3, reference="impedance")
# The first half is clean.
NOISY = INJECTOR.transform(CLEAN.replace(rest=(0, 30))).replace(rest=None)


def test_the_truth_is_the_clean_half_and_the_noise_that_of_the_other():
    (clean,), noise = stress.clean_stretches(NOISY), stress.noise_stretches(NOISY)
    assert 25 <= clean.duration_s <= 30
    assert snr(CLEAN.crop(0, clean.duration_s), clean) > 25
    assert 20 <= sum(stretch.duration_s for stretch in noise) <= 32.5
    # The simulated sensor follows the added noise, and knows nothing of the heart.
    assert all(np.corrcoef(each.signal, each.aux["impedance"])[0, 1] > 0.5 for each in noise)


def test_own_noise_is_added_at_its_level_with_its_sensor():
    (clean,), noise = stress.clean_stretches(NOISY), stress.noise_stretches(NOISY)
    (noisy,) = stress.in_own_noise([[clean], []], [[], noise], 4)
    assert_allclose(noisy.crop(*clean.rest).signal, clean.crop(*clean.rest).signal)
    assert snr(clean.crop(clean.rest[1]), noisy.crop(clean.rest[1])) == pytest.approx(4)
    assert np.corrcoef(noisy.signal - clean.signal, noisy.aux["impedance"])[0, 1] > 0.5
    assert stress.in_own_noise([[clean.replace(fs=200)], []], [[], noise], 4) is None


@pytest.mark.parametrize(
    "noise", [None, skecg.Recording(NOISY.signal - CLEAN.signal, 250).crop(30)]
)
def test_the_scorer_ranks_as_the_unknown_truth_would(noise):
    stages = [skecg.FunctionDenoiser(), skecg.BandpassFilter(high_hz=20), skecg.AutoDenoiser()]
    truth = [snr(CLEAN, stage.transform(NOISY)) for stage in stages]
    scores = [snr_scorer(noise)(stage, [NOISY]) for stage in stages]
    assert np.argsort(scores).tolist() == np.argsort(truth).tolist()


def test_beats_that_a_denoiser_wipes_out_count():
    halved = skecg.FunctionDenoiser(lambda x, fs: x * (np.arange(x.shape[1]) < x.shape[1] // 2))
    scorer = snr_scorer(skecg.NoiseInjector(snr_db=40), metric="f1")
    assert scorer(skecg.FunctionDenoiser(), [CLEAN]) == 1
    assert scorer(halved, [CLEAN]) == pytest.approx(2 / 3, abs=0.05)


def test_a_clean_recording_is_scored_whole():
    stage, noise = skecg.BandpassFilter(), skecg.NoiseInjector()
    truth = highpassed(CLEAN)
    assert snr_scorer()(stage, [CLEAN]) == snr(truth, stage.transform(noise.transform(truth)))


@pytest.mark.parametrize("recording", [NOISY.crop(30), skecg.Recording(np.zeros(5000), 250)])
def test_too_little_clean_signal_is_said(recording):
    with pytest.raises(ValueError, match="too little clean signal"):
        snr_scorer()(skecg.BandpassFilter(), [recording])


def test_a_denoiser_that_loses_beats_ranks_low_and_a_lucky_lead_is_a_tie():
    def result(snr_db, n_missed=0):
        return pd.DataFrame({"snr_db": snr_db, "tp": 60 - n_missed, "fp": 0, "fn": n_missed})

    results = {"smooth": result([20] * 6, 6), "lucky": result([30] + [9] * 5)}
    table = rank_denoisers(results | {"steady": result([10] * 6), "poor": result([8] * 6)})
    assert table.denoiser.tolist() == ["lucky", "steady", "poor", "smooth"]
    assert table.tied.tolist() == [True, True, False, False]
