"""Tables with one beat in each row, padded with zeros, as the best known form of MIT-BIH is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skecg
from tests.helpers import SIGNAL_STAGES, simulated
from tests.test_common import NEED_AUX, NEED_LEADS

ANY_LENGTH = (skecg.FunctionDenoiser, skecg.NoiseInjector)


def rows_of(bpm):
    recording = simulated(30, fs=125, bpm=bpm)
    beats = recording.annotations.positions[:-3]
    length = round(1.2 * 125 * 60 / bpm)
    rows = np.array([recording.signal[0, beat : beat + length] + 1 for beat in beats])
    return np.pad(rows, [(0, 0), (0, 187 - length)])


@pytest.mark.parametrize("cls", [cls for cls in SIGNAL_STAGES if cls not in ANY_LENGTH + NEED_AUX])
def test_a_denoiser_says_that_rows_are_too_short(cls):
    rows = rows_of(70)[:4].reshape(2, 2, -1) if cls in NEED_LEADS else rows_of(70)[:2]
    for _ in ("computed", "cached"):
        with pytest.warns(UserWarning, match=f"{cls.__name__} cannot do its job on 1.5 s"):
            cls(fs=125).transform(rows)


@pytest.mark.filterwarnings("error")
def test_the_filter_that_the_warning_names_cleans_rows():
    rows = rows_of(70)
    noisy = rows + np.random.default_rng(0).normal(0, 0.2, rows.shape)
    cleaned = skecg.BandpassFilter(low_hz=None, fs=125).transform(noisy)
    assert np.mean((cleaned - rows) ** 2) < 0.7 * np.mean((noisy - rows) ** 2)


def test_wavelet_features_do_not_tell_where_the_padding_begins():
    rows = np.vstack([rows_of(60), rows_of(90)])
    stage = skecg.NoiseInvariantWavelet(rate_hz=125).fit(rows)
    ramps = [np.pad(np.linspace(1, 2, length), (0, 187 - length)) for length in (80, 150, 187)]
    first, *others = stage.transform(ramps)
    assert_allclose(others, [first, first], atol=1e-9)
    assert not skecg.NoiseInvariantWavelet().fit(rows[:, :90]).padded_
