"""Cancelling a motion reference by least squares."""

import numpy as np
from scipy import ndimage

from skecg.dsp.filters import bandpass, from_blocks

_FRAME_S = 2.0
_REACH = 10.0  # frames
_LAGS_S = (-0.012, -0.004, 0.0, 0.004, 0.012, 0.03)


def predicted_artifact(leads: np.ndarray, reference: np.ndarray, fs: float) -> np.ndarray:
    """Return what the reference channels predict of the leads.

    Each frame's filter is fitted to the frames around it and not to itself, and is used only if
    it then predicts well. So a reference that is unrelated to the artifact does no harm.
    """
    size, n_times = max(round(_FRAME_S * fs), 1), leads.shape[1]

    def framed(channels: np.ndarray) -> np.ndarray:
        padded = np.pad(channels, [(0, 0), (0, -n_times % size)])
        return padded.reshape(len(channels), -1, size).swapaxes(0, 1)

    reference = bandpass(reference.astype(float), fs, 0.2)
    reference /= reference.std(axis=1, keepdims=True) + 1e-9 * np.abs(reference).max() + 1e-300
    lags = sorted({round(lag_s * fs) for lag_s in _LAGS_S})
    taps = framed(
        np.vstack([reference.take(np.arange(n_times) - lag, 1, mode="clip") for lag in lags])
    )
    target = framed(bandpass(leads.astype(float), fs, 0.2))

    kernel = np.exp(-0.5 * (np.arange(-3 * _REACH, 3 * _REACH + 1) / _REACH) ** 2)
    kernel[len(kernel) // 2] = 0
    gram, cross = (
        ndimage.convolve1d(each @ taps.mT, kernel, axis=0, mode="constant")
        for each in (taps, target)
    )
    ridge = 1e-5 * np.trace(gram, axis1=1, axis2=2) / gram.shape[1] + 1e-12
    predicted = cross @ np.linalg.inv(gram + ridge[:, None, None] * np.eye(gram.shape[1])) @ taps
    before, after = (
        ndimage.gaussian_filter1d(np.vecdot(each, each), 1.0, axis=0)
        for each in (target, target - predicted)
    )
    gain = np.clip(10 * (1 - after / (before + 1e-300)) - 0.5, 0, 1)
    return predicted.swapaxes(0, 1).reshape(len(leads), -1)[:, :n_times] * from_blocks(
        gain.T, size, n_times
    )
