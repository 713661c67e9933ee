"""Cancelling a motion reference by least squares."""

import numpy as np
from scipy import ndimage

from skecg.dsp.filters import bandpass, block_means, from_blocks
from skecg.dsp.heartbeat import beat_locked

_FRAME_S = 2.0
_REACH = 10.0  # frames
_LAGS_S = (-0.012, -0.004, 0.0, 0.004, 0.012, 0.03)
_BLOCK_S, _SMOOTHING_S = 0.5, 0.7  # of the powers that decide whether a prediction is used
_SMOOTH_HZ = 12.0
# The shares of power between which a prediction fades in: of the noise that it explains, and of
# the sensors' signal that is motion rather than heartbeat.
_EXPLAINED, _MOVING = (0.5, 0.7), (0.5, 0.7)


def sensed_artifact(
    noise: np.ndarray, sensors: np.ndarray, beats: np.ndarray, fs: float
) -> np.ndarray:
    """Return what motion sensors predict of the leads, where that is shown to be artifact.

    ``noise`` is an estimate of the leads' noise that owes nothing to the sensors. A prediction is
    used only where it explains most of that. On the chest a sensor also feels the heart, and
    whatever is subtracted in step with the beats passes for ECG afterwards. So the sensors lose
    what repeats with the ``beats``, and are not used where that is most of their signal.
    """
    size = max(round(_BLOCK_S * fs), 1)

    def power(channels: np.ndarray) -> np.ndarray:
        # Drift is easy to predict, and is removed without a sensor too.
        means = block_means(bandpass(channels, fs, 1.0) ** 2, size)
        return ndimage.gaussian_filter1d(means, _SMOOTHING_S / _BLOCK_S) + 1e-200

    sensors, noise = sensors.astype(float), noise.astype(float)
    heartbeat = beat_locked(bandpass(sensors, fs, 0.7), beats, fs)
    motion = sensors - heartbeat
    # With a smooth copy, the fit can leave out the sensors' own hiss.
    reference = np.vstack([motion, bandpass(motion, fs, None, _SMOOTH_HZ)])
    predicted = predicted_artifact(noise, reference, fs)
    explained = 1 - power(noise - predicted) / power(noise)
    moving = np.mean(1 / (1 + power(heartbeat) / power(motion)), axis=0)
    gain = np.interp(explained, _EXPLAINED, (0, 1)) * np.interp(moving, _MOVING, (0, 1))
    return predicted * from_blocks(gain, size, noise.shape[1])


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
