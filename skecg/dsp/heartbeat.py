"""The part of a sensor's signal that comes with each heartbeat."""

import numpy as np
from scipy import ndimage

from skecg.dsp.beats import nearest

_BEFORE_S, _AFTER_S = 0.25, 1.0
_SPLIT = 0.85  # A recoil follows its beat, so most of an interval belongs to the beat before it.
_REACH_BEATS = 40.0
_FEWEST_BEATS = 3  # The end of a long interval may be reached by fewer.
_CHANCE = 4.0  # A mean counts from this many times the power that chance would give it.


def beat_locked(channels: np.ndarray, beats: np.ndarray, fs: float) -> np.ndarray:
    """Return what repeats from beat to beat in channels that have no baseline.

    It is a running mean of the beats, in which those without motion count most.
    """
    locked, n_times = np.zeros(channels.shape), channels.shape[1]
    if len(beats) < 2:
        return locked
    before, after = round(_BEFORE_S * fs), round(_AFTER_S * fs)
    owner = nearest(beats, n_times, _SPLIT)
    phase = np.arange(n_times) - beats[owner] + before
    is_near = (phase >= 0) & (phase < before + after)
    places = owner[is_near], phase[is_near]
    is_filled = np.zeros((len(beats), before + after))
    is_filled[places] = 1
    for row, channel in enumerate(channels):
        windows = np.zeros(is_filled.shape)
        windows[places] = channel[is_near]
        locked[row, is_near] = _running_mean(windows, is_filled)[places]
    return locked


def _running_mean(windows: np.ndarray, is_filled: np.ndarray) -> np.ndarray:
    """Average each beat's neighbours, and drop a mean that motion alone could have left."""

    def power(values: np.ndarray) -> np.ndarray:
        return np.vecdot(values**2, is_filled)[:, None] / np.maximum(is_filled.sum(1), 1)[:, None]

    def around(values: np.ndarray) -> np.ndarray:
        return ndimage.convolve1d(values, kernel, axis=0, mode="constant")

    kernel = np.exp(-0.5 * (np.arange(-3 * _REACH_BEATS, 3 * _REACH_BEATS + 1) / _REACH_BEATS) ** 2)
    weights = 1 / (power(windows) + 1e-4 * power(windows).mean() + 1e-100)
    precision = around(weights * is_filled) + 1e-300
    mean = around(weights * windows) / precision * (around(is_filled) > _FEWEST_BEATS)
    evidence = power(mean * np.sqrt(precision))
    return mean * (1 - (_CHANCE / np.maximum(evidence, _CHANCE)) ** 2)
