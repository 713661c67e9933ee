"""Taking the network's work back to the recording's rate, and only where there is noise."""

import numpy as np
from scipy import ndimage

from skecg.dsp.filters import block_means, from_blocks, moving_mean
from skecg.dsp.resample import resample
from skecg.network.maps import FRAME_HZ, Maps
from skecg.network.preprocess import RATE_HZ

_STEP_S = 0.1
_SMOOTHING_S = 3.0
_SPLIT = np.array([-1, 0, 9, 16, 9, 0, -1], np.float32) / 32  # A low-pass, half down at 45 Hz.
_HEART_S = 10.0  # A heart does not come and go within less time than this.


def blended(
    lead: np.ndarray, fs: float, maps: Maps, has_heart: np.ndarray, clean_db: float
) -> np.ndarray:
    """Subtract the baseline, and the noise wherever the SNR is under about ``clean_db``.

    Slow and fast noise are judged apart, so motion does not cost a lead its fine detail. All that
    lies above the network's band counts as fast noise. ``has_heart`` is a share for each frame:
    where it is zero, the noise stays.
    """
    size = max(round(_STEP_S * fs), 1)
    slow = ndimage.convolve1d(maps.given.lead - maps.clean, _SPLIT)
    baseline, clean, slow = (
        resample(part, RATE_HZ, fs, len(lead)) for part in (maps.given.baseline, maps.clean, slow)
    )
    level = lead - baseline
    fast = level - clean - slow

    def power(values: np.ndarray) -> np.ndarray:
        means = block_means(np.square(values), size).astype(float)
        return np.maximum(moving_mean(means, _SMOOTHING_S / _STEP_S), 0)

    allowed = power(clean) * 10 ** (-clean_db / 10) + 1e-30
    frames = np.arange(len(allowed)) * size / fs * FRAME_HZ
    shares = np.interp(frames, np.arange(len(has_heart)), has_heart)
    for noise in (slow, fast):
        odds = np.square(power(noise) / allowed)
        level -= noise * from_blocks(
            (shares * odds / (1 + odds)).astype(np.float32), size, len(lead)
        )
    return level


def heart_shares(trust: np.ndarray, least_trust: float) -> np.ndarray:
    """Tell for each frame, from 0 to 1, whether a heart can be made out in the seconds around."""
    return np.interp(
        moving_mean(trust, _HEART_S * FRAME_HZ), [least_trust / 2, least_trust], [0, 1]
    )
