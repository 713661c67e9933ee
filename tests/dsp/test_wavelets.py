import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

from skecg.dsp import undecimated
from skecg.dsp.invariance import Cycle, band_powers, split_drift
from skecg.dsp.wavelets import subbands

WAVELETS = ["haar", "sym4", "db8", "bior2.2"]
LEAD = np.random.default_rng(0).normal(size=1024)


@pytest.mark.filterwarnings("ignore:norm=True")
@pytest.mark.parametrize("wavelet", WAVELETS)
def test_the_undecimated_transform_equals_pywavelets(wavelet):
    _, *bands = pywt.swt(LEAD, wavelet, 7, trim_approx=True, norm=True)
    ours = undecimated.details(LEAD, wavelet, 7)
    assert_allclose(ours, bands[::-1], atol=1e-10)
    rebuilt = pywt.iswt([0 * LEAD, *bands], wavelet, norm=True)
    assert_allclose(undecimated.from_details(ours, wavelet), rebuilt, atol=1e-10)


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("n_times", [1000, 1021])
def test_subbands_equal_pywavelets(wavelet, n_times):
    expected = pywt.mra(LEAD[:n_times], wavelet, 5, transform="dwt", mode="symmetric")
    assert_allclose(subbands(LEAD[:n_times], wavelet, 5), expected, atol=1e-12)


def test_a_bands_powers_are_those_that_went_into_it():
    phase = np.arange(60_000) % 100 + 1
    is_typical = np.arange(60_000) // 100 != 300
    wave, noise = 3.0 * (abs(phase - 50) < 10), np.random.default_rng(0).normal(0, 0.5, 60_000)
    odd_wave = 8.0 * (abs(phase - 20) < 8) * ~is_typical
    signal, found = band_powers(wave + odd_wave + noise, 0, Cycle(phase, is_typical), 100)
    assert_allclose(found, 0.25, rtol=0.15)
    assert_allclose(signal[phase == 50][:300], 9, rtol=0.05)
    assert signal[(phase == 20) & is_typical].max() < 0.01
    assert_allclose(signal[(phase == 20) & ~is_typical], 64, rtol=0.2)


def test_drift_goes_and_the_slowest_heart_rate_stays():
    time_s = np.arange(12_000) / 100
    heart, drift = np.sin(2 * np.pi * 0.6 * time_s), np.sin(2 * np.pi * 0.35 * time_s)
    assert_allclose(sum(split_drift(heart + drift, 100))[1000:-1000], heart[1000:-1000], atol=0.02)
