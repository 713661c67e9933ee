"""Improving each cleaned beat with the beats that resemble it.

The network sees a few seconds at a time. A minute holds many near copies of most beats, some in
quieter moments, and their weighted mean is a second estimate. The two are blended by how large
their errors are expected to be. A beat with no look-alikes keeps its own estimate.
"""

import numpy as np

from skecg.dsp.beats import cut
from skecg.dsp.filters import moving_mean, overlapping
from skecg.network.analysis import Analysis
from skecg.network.layout import RATE_HZ

_BEFORE, _AFTER = round(0.45 * RATE_HZ), round(0.7 * RATE_HZ)
_OFFSETS = np.arange(-_BEFORE, _AFTER)
_CYCLE = slice(_BEFORE - round(0.2 * RATE_HZ), _BEFORE + round(0.35 * RATE_HZ))
_QRS = slice(_BEFORE - round(0.08 * RATE_HZ), _BEFORE + round(0.08 * RATE_HZ))
_FADE = 16  # samples
_REACH = 100  # beats on each side


def refined(analysis: Analysis, beats: np.ndarray, blend: bool) -> Analysis:
    """Return the analysis with a better ``clean``, given the beats at ``RATE_HZ``.

    Without ``blend``, beats only get back what the network took from all of them alike.
    """
    if len(beats) < 8:
        return analysis
    n_times, rr = len(analysis.clean), np.diff(beats)
    scale = analysis.clean.std() + np.float32(1e-18)
    clean, raw = analysis.clean / scale, analysis.lead / scale
    error = np.repeat(analysis.error / scale**2, 2)[:n_times] + np.float32(1e-9)
    before, after = np.concatenate([rr[:1], rr]), np.concatenate([rr, rr[-1:]])
    steps = np.empty((len(beats), len(_OFFSETS)), np.float32)
    for outer, inner, span in overlapping(len(beats), 1.5 * _REACH, _REACH):
        windows = (cut(each, beats[outer], _BEFORE, _AFTER) for each in (clean, raw, error))
        timing = np.log([before[outer], after[outer]], dtype=np.float32)
        restored, towards_mean = _steps(timing, inner, *windows)
        steps[span] = restored + blend * towards_mean

    # A beat hands over to the next between its T wave and the next P wave.
    lead_in = np.minimum(0.42 * before + _FADE / 2, _BEFORE)[:, None] + _OFFSETS
    lead_out = np.minimum(0.58 * after + _FADE / 2, _AFTER)[:, None] - _OFFSETS
    shares = np.clip(np.minimum(lead_in, lead_out) / _FADE, 0, 1)
    places = (beats[:, None] + _OFFSETS + _BEFORE).ravel()
    change = np.bincount(places, (steps * shares).ravel(), n_times + _BEFORE)[_BEFORE:][:n_times]
    return analysis._replace(clean=analysis.clean + scale * change.astype(np.float32))


def _steps(
    timing: np.ndarray, inner: slice, own: np.ndarray, raw: np.ndarray, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return what to give back to each ``inner`` beat, and its step towards its look-alikes."""

    def unlikeness(part: slice) -> np.ndarray:
        rows = own[:, part]
        squares = np.mean(rows**2, axis=1)
        distance = squares[inner, None] + squares - 2 / rows.shape[1] * rows[inner] @ rows.T
        expected = errors[:, part].mean(axis=1) + 0.02 * squares
        return distance / (expected[inner, None] + expected)

    numbers = np.arange(len(own), dtype=np.float32)
    apart = np.abs(numbers[inner, None] - numbers)
    cost = (unlikeness(_CYCLE) + unlikeness(_QRS)) / 2.5 + 2 * apart / _REACH
    cost += np.minimum(50 * np.square(timing[:, inner, None] - timing[:, None]), 1.5).sum(axis=0)
    weights = np.exp(-np.minimum(cost, 30)) * (apart > 0)

    floor = 5e-4 * np.mean(own[:, _CYCLE] ** 2, axis=1, keepdims=True)
    precision = (errors + floor) ** np.float32(-0.8)
    total = weights @ precision
    mean = weights @ (precision * own) / total
    spread = np.maximum(weights @ (precision * own**2) / total - mean**2, 0)

    # Noise is not tied to the beats, so what was taken from all alike is ECG, such as an ST shift.
    removed = raw - own
    lost = weights @ (precision * removed) / total
    chance = np.square(weights) @ np.square(precision * removed) / np.square(total)
    seen, chance = (moving_mean(each, 0.5 * RATE_HZ) for each in (np.square(lost), chance))
    restored = lost * np.clip(1 - 1.2 * chance / (seen + 1e-12), 0, 1)

    # Marks are whole samples, so the mean is moved by the fraction that fits best.
    miss, slope = own[inner] - mean, np.gradient(mean, axis=1)
    shift = np.vecdot(miss[:, _QRS], slope[:, _QRS]) / (np.square(slope[:, _QRS]).sum(1) + 1e-12)
    miss -= slope * np.clip(shift, -1, 1)[:, None]
    mine = errors[inner]
    doubt = 0.25 * spread + floor[inner] + 0.3 * mine / weights.sum(axis=1, keepdims=True)
    return restored, -miss * mine / (mine + doubt)
