"""Taking the network's work back to the recording's rate, and only where there is noise."""

import numpy as np
from scipy import ndimage

from skecg.dsp.filters import block_means, from_blocks, moving_mean
from skecg.dsp.resample import resample
from skecg.network.analysis import Analysis
from skecg.network.layout import RATE_HZ

_STEP_S = 0.1
_SMOOTHING_S = 3.0
_SPLIT = np.array([-1, 0, 9, 16, 9, 0, -1], np.float32) / 32  # A low-pass, half down at 45 Hz.


def gated(lead: np.ndarray, fs: float, analysis: Analysis, clean_db: float) -> np.ndarray:
    """Subtract the baseline, and the noise wherever the SNR is under about ``clean_db``.

    Slow and fast noise are judged apart, so motion does not cost a lead its fine detail. All that
    lies above the network's band counts as fast noise.
    """
    size = max(round(_STEP_S * fs), 1)
    slow = ndimage.convolve1d(analysis.lead - analysis.clean, _SPLIT)
    baseline, clean, slow = (
        resample(part, RATE_HZ, fs, len(lead)) for part in (analysis.baseline, analysis.clean, slow)
    )
    level = lead - baseline
    fast = level - clean - slow

    def power(values: np.ndarray) -> np.ndarray:
        means = block_means(np.square(values), size).astype(float)
        return np.maximum(moving_mean(means, _SMOOTHING_S / _STEP_S), 0)

    allowed = power(clean) * 10 ** (-clean_db / 10) + 1e-30
    for noise in (slow, fast):
        odds = np.square(power(noise) / allowed)
        level -= noise * from_blocks((odds / (1 + odds)).astype(np.float32), size, len(lead))
    return level
