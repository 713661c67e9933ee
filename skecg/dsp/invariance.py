"""Weighing wavelet coefficients by how much of them repeats from beat to beat.

Beats differ a little without any noise, and most in their slow waves. So each estimate of the noise
is believed only as far as it exceeds what a heart does by itself. Powers are given as shares of the
lead's power, and were chosen on 17 records of MIT-BIH's DS1.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skecg.dsp import undecimated
from skecg.dsp.filters import block_means, from_blocks, local_power, moving_mean
from skecg.dsp.wavelets import levels_down_to

_DRIFT_HZ = (0.43, 0.55)  # Drift fades out between these, below the slowest heart rate.
_NATURAL_DRIFT = 2.0  # per Hz at the upper of these. Below it falls, as after a high-pass filter.
_DRIFT_BIN_HZ = 0.03
_LOWEST_HZ, _LOWEST_QRS_HZ = 0.7, 2.8
_FAST_HZ, _MOTION_HZ = 11, 5.6  # Muscle noise lies above the first, and motion below the second.
# So much noise in a band is half believed. Little is natural above the ECG's own frequencies.
_NATURAL_HZ, _NATURAL = (8, 16, 64, 100), (1.0, 0.02, 0.02, 0.002)
# Between these powers, in all its bands together, a kind of noise becomes certain.
_CERTAIN_DRIFT, _CERTAIN_MOTION, _CERTAIN_FAST = (0.15, 0.5), (0.11, 0.2), (0.04, 0.12)
_IRREGULARITY = 3  # Where no beat is typical, motion needs so many times more again.
_BROAD = 0.5  # White noise has this share of a band's power in the band below.
_NOISE_S = 20
_BLOCK_WEIGHT = 0.03  # of the whole block's noise level, which stands in within a run of ectopy
_WAVE_PENALTY = 32  # The noise is measured between the waves, since they vary by themselves.
_ECTOPIC_SHARE = 0.5  # The most that an unusual beat loses of a slow band.
_FEWEST_TYPICAL = 0.15  # of the samples near beats; with fewer, all beats give the statistics
_TINY = 1e-300


class Cycle(NamedTuple):
    """Where each sample lies in the heart's cycle.

    ``phase`` numbers the samples by their time from the R peak, and is 0 far from any beat.
    ``is_typical`` marks those of ordinary beats.
    """

    phase: np.ndarray
    is_typical: np.ndarray

    @property
    def is_counted(self) -> np.ndarray:
        """The samples that the statistics come from. Noise can make every beat look unusual."""
        is_near = self.phase > 0
        is_enough = self.is_typical.sum() > _FEWEST_TYPICAL * is_near.sum()
        return self.is_typical if is_enough else is_near


def without_background(lead: np.ndarray, fs: float, wavelet: str) -> np.ndarray:
    """Turn down what does not rise above its band's quiet level. This needs no beats."""
    bands = undecimated.details(lead, wavelet, levels_down_to(_LOWEST_QRS_HZ, fs))
    for level, band in enumerate(bands):
        power = local_power(band, max(4 << level, 0.1 * fs))
        background = 3 * np.quantile(power[::8], 0.4)
        band *= background / np.maximum(power, background + _TINY)
    return lead - undecimated.from_details(bands, wavelet)


def split_drift(lead: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a lead without its drift, and the part of the drift that is too slight to remove."""
    spectrum, step_hz = fft.dct(lead, norm="ortho"), fs / (2 * len(lead))
    n_slow = min(int(_DRIFT_HZ[1] / step_hz) + 1, len(lead))
    hz = np.arange(n_slow) * step_hz
    drift = spectrum[:n_slow] * np.interp(hz, _DRIFT_HZ, [1, 0])
    spectrum[:n_slow] -= drift
    total = np.sum(spectrum**2) + _TINY
    doubt = np.interp(np.sum(drift**2) / total, _CERTAIN_DRIFT, [1, 0])
    natural = doubt * _NATURAL_DRIFT * step_hz * total * (hz / _DRIFT_HZ[1]) ** 4
    slight = drift * natural / (natural + local_power(drift, _DRIFT_BIN_HZ / step_hz) + _TINY)
    return fft.idct(spectrum, norm="ortho"), fft.idct(slight, n=len(lead), norm="ortho")


def noise_of(
    lead: np.ndarray, cycle: Cycle, fs: float, wavelet: str, invariance: float
) -> np.ndarray:
    """Return what Wiener's rule takes from each coefficient that is under ``invariance`` signal."""
    bands = undecimated.details(lead, wavelet, levels_down_to(_LOWEST_HZ, fs))
    centres_hz = fs / 2 ** (np.arange(len(bands)) + 1.5)
    size, total = max(round(fs), 1), np.mean(lead**2) + _TINY
    powers = [band_powers(band, level, cycle, size) for level, band in enumerate(bands)]
    noises = np.array([noise for _, noise in powers])

    motion = noises[centres_hz < _MOTION_HZ].sum(axis=0) / total
    motion /= 1 + _IRREGULARITY * np.mean(~cycle.is_typical)
    sure_slow = np.interp(motion, _CERTAIN_MOTION, [0, 1])
    sure_fast = np.interp(noises[centres_hz > _FAST_HZ].sum(axis=0) / total, _CERTAIN_FAST, [0, 1])
    spared = np.where(cycle.is_typical, 1, _ECTOPIC_SHARE)
    finer = np.zeros(noises.shape[1])  # the noise that is believed in the band above
    for band, hz, (signal, noise) in zip(bands, centres_hz, powers, strict=True):
        natural = total * np.exp(np.interp(hz, _NATURAL_HZ, np.log(_NATURAL)))
        sure = np.maximum(sure_slow, sure_fast * (hz > _FAST_HZ))
        belief = np.maximum(noise / (noise + natural), sure)
        # Noise that is broad goes on below.
        belief = np.clip(_BROAD * finer / (noise + _TINY), belief, 1)
        finer = belief * noise
        noise, belief = from_blocks(np.array([noise, belief]), size, len(band))
        share = belief * noise / (signal + noise + _TINY)
        if hz <= _FAST_HZ:
            share *= spared
        band *= share * (share > 1 - invariance)
    return undecimated.from_details(bands, wavelet)


def band_powers(
    band: np.ndarray, level: int, cycle: Cycle, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the power of a band's signal at each sample, and of its noise in each ``size``."""
    phase, is_counted = cycle.phase, cycle.is_counted
    counts = np.bincount(phase, is_counted)
    means = np.bincount(phase, band * is_counted) / np.maximum(counts, 1)
    usual = moving_mean(counts * means**2, 2 << level) / (moving_mean(counts, 2 << level) + 1e-6)
    usual[0] = 0
    signal = np.maximum(usual, 0)[phase]

    varying = np.square(band - means[phase] * is_counted)
    weights = is_counted / (1 + _WAVE_PENALTY * signal / _mean(varying, is_counted))
    overall = _mean(varying, weights)
    sums, totals = (
        moving_mean(block_means(values, size), _NOISE_S) for values in (varying * weights, weights)
    )
    prior = _BLOCK_WEIGHT * weights.mean() + _TINY
    noise = np.maximum((sums + prior * overall) / (totals + prior), 0)

    # An unusual beat keeps what rises above the noise, and has further to rise above spiky noise.
    own = moving_mean(varying, 4 << level)
    spikiness = _mean(own, np.maximum(own, 0) * weights) / overall
    bar = from_blocks(2 * spikiness**2 * noise, size, len(band))
    return signal + np.maximum(own - bar, 0) * ~cycle.is_typical, noise


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    """Return a weighted mean of powers, which is never quite zero."""
    return values @ weights / (weights.sum() + _TINY) + 1e-100
