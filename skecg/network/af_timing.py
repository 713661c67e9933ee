"""The chance of atrial fibrillation, from the timing of beats alone."""

import numpy as np
from scipy.special import expit

from skecg.dsp.filters import overlapping
from skecg.network.weights import Source, open_weights

N_CHANNELS = 6
_LAGS = (1, 2, 3)  # Bigeminy and trigeminy repeat at the last two, and fibrillation at none.
_RR_RANGE_S = (0.15, 4.0)
_BLOCK, _CONTEXT = 8192, 160  # In beats. The network sees less far than the context.


def channels(rr_s: np.ndarray, is_v: np.ndarray) -> np.ndarray:
    """Return the network's input for the interval before each beat, which is NaN if unknown.

    S labels are left out: they restate the timing, and classifiers give them in fibrillation too.
    """
    logs = np.log(np.clip(rr_s, *_RR_RANGE_S))
    padded = np.concatenate([np.full(max(_LAGS), np.nan), logs])
    steps = [np.arcsinh(20 * (logs - padded[max(_LAGS) - lag : -lag])) / 2 for lag in _LAGS]
    return np.nan_to_num(np.array([np.isfinite(logs), is_v, 2 * logs + 0.6, *steps], np.float32))


def af_chances(rr_s: np.ndarray, is_v: np.ndarray, weights: Source = None) -> np.ndarray:
    """Return the chance that each beat lies in fibrillation or flutter. See `channels`."""
    given, chances = channels(rr_s, is_v), np.empty(len(rr_s))
    for outer, inner, span in overlapping(len(rr_s), _BLOCK, _CONTEXT):
        (logits,) = open_weights(weights).run("af_timing", channels=given[None, :, outer])
        chances[span] = expit(logits[0, inner])
    return chances
