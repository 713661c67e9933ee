"""Keeping each lead's QRS near its size when independent components are removed.

A component returns to the leads by its covariance with them, which four seconds settle poorly. It
may catch a small part of one lead's QRS in one frame and all of it in the next, and under heavy
motion it correlates with the noise by chance. The beats are then still there, at a size that jumps.
"""

import numpy as np

from skecg.dsp.ica import Separation, excess_kurtosis
from skecg.dsp.jit import kernel

_SLOPE_S = 0.008  # Slopes over this time are steep in a QRS, and slight in motion artifact.
_REACH_S = 0.05
_REFRACTORY_S = 0.2
_LEAST_SLOPE = 0.4  # of the frame's steepest, for a beat
_LEAST_SIZE = 0.6  # of the QRS in the input
_DOUBT = 2.0  # times the noise that is expected in a mean beat


def steadying_gains(parts: Separation, kept: np.ndarray, fs: float) -> np.ndarray:
    """Return a gain for each frame and lead, which keeps the QRS of the kept components in bounds.

    The mean QRS comes out at between 0.6 and 1 times its size in the frame's input, and a lone
    component the same way up. No gain makes a lead louder than it was. Nothing is remembered from
    other frames, so the P waves of a heart that has stopped are not raised to its former beats.
    """
    markers = np.where(kept, excess_kurtosis(parts.sources), -np.inf).argmax(axis=1)
    is_real = np.arange(kept.shape[1]) < parts.ranks[:, None]
    gains = np.ones(parts.mixing.shape[:2])
    lag, reach, gap = (max(round(s * fs), 1) for s in (_SLOPE_S, _REACH_S, _REFRACTORY_S))
    _write_gains(
        parts.sources, parts.mixing, kept & is_real, parts.ranks, markers, lag, reach, gap, gains
    )
    return gains


@kernel
def _write_gains(
    sources: np.ndarray,
    mixing: np.ndarray,
    kept: np.ndarray,
    ranks: np.ndarray,
    markers: np.ndarray,
    lag: int,
    reach: int,
    gap: int,
    gains: np.ndarray,
) -> None:
    slopes = np.empty(max(sources.shape[2] - 2 * lag + 1, 0))
    for frame in range(len(sources)):
        if not 0 < kept[frame].sum() < ranks[frame]:
            continue
        _write_slopes(sources[frame, markers[frame]], lag, slopes)
        beats = _steepest(slopes, reach, gap)
        if len(beats) < 2:
            continue
        qrs = np.empty((ranks[frame], len(beats), 2 * reach + 1))
        for source in range(len(qrs)):
            for i, beat in enumerate(beats):
                _write_slopes(sources[frame, source, beat - reach :], lag, qrs[source, i])
        for lead in range(mixing.shape[1]):
            gains[frame, lead] = _gain(qrs, mixing[frame, lead], kept[frame])


@kernel
def _write_slopes(values: np.ndarray, lag: int, out: np.ndarray) -> None:
    """Write the sum of ``lag`` samples less the sum of those before."""
    out[:] = 0
    for shift in range(lag):
        before, after = values[shift:], values[shift + lag :]
        for t in range(len(out)):
            out[t] += after[t] - before[t]


@kernel
def _steepest(slopes: np.ndarray, reach: int, gap: int) -> np.ndarray:
    """Return the steep peaks of one sign that lie ``gap`` apart and ``reach`` from the ends."""
    skew = 0.0
    for t in range(len(slopes)):
        skew += slopes[t] ** 3
    sign, highest = np.sign(skew), 0.0
    for t in range(len(slopes)):
        highest = max(highest, sign * slopes[t])
    peaks, n_peaks = np.empty(len(slopes) // gap + 1, np.int64), 0
    for t in range(reach, len(slopes) - reach):
        if sign * slopes[t] > _LEAST_SLOPE * highest:
            if n_peaks == 0 or t - peaks[n_peaks - 1] >= gap:
                peaks[n_peaks] = t
                n_peaks += 1
            elif sign * slopes[t] > sign * slopes[peaks[n_peaks - 1]]:
                peaks[n_peaks - 1] = t
    return peaks[:n_peaks]


@kernel
def _gain(qrs: np.ndarray, weights: np.ndarray, kept: np.ndarray) -> float:
    """Return one lead's gain, from the slopes of each component around each beat."""
    n_sources, n_beats, n_times = qrs.shape
    given = left = shared = spread = 0.0
    for t in range(n_times):
        total = total_left = squares = 0.0
        for beat in range(n_beats):
            slope = 0.0
            for source in range(n_sources):
                slope += weights[source] * qrs[source, beat, t]
                total_left += weights[source] * qrs[source, beat, t] * kept[source]
            total += slope
            squares += slope**2
        given += total**2
        left += total_left**2
        shared += total * total_left
        spread += (n_beats * squares - total**2) / (n_beats - 1)
    power = power_left = 0.0
    for source in range(n_sources):
        power += weights[source] ** 2
        power_left += weights[source] ** 2 * kept[source]
    if left == 0 or power_left == 0:
        return 1.0
    # One component is good only for finding beats, and for that too large is better than too small.
    is_alone = kept.sum() == 1
    certain = given if is_alone else max(given - _DOUBT * spread, 0.0)
    gain = min(max(1.0, _LEAST_SIZE * np.sqrt(certain / left)), np.sqrt(given / left))
    gain = min(gain, np.sqrt(power / power_left))
    return -gain if is_alone and shared < 0 else gain
