"""Finding the huge, brief spikes that a fault of the recorder or the file leaves in a lead."""

import numpy as np
from scipy import ndimage

from skecg.core.gaps import runs

# A spike is taller than any QRS: so many mV, and so many times the lead's usual range.
_LEAST_MV, _TIMES_USUAL = 8.0, 8.0
# The lead may be in counts, and quiet for most of its length. A QRS then passes both tests, but
# it takes longer than this to rise, or has a T wave of over this share of its height beside it.
_RISE_S, _BESIDE = 0.008, 1 / 15
_LONGEST_S, _BLOCK_S = 0.2, 1.5


def spikes(lead: np.ndarray, fs: float) -> np.ndarray:
    """Return the start and stop of each spike of a lead that has no gaps."""
    size, reach = max(round(_BLOCK_S * fs), 1), max(round(_LONGEST_S * fs), 1)
    if len(lead) < 3 * size or np.ptp(lead) < _LEAST_MV:
        return np.empty((0, 2), int)
    ranges = np.ptp(lead[: len(lead) // size * size].reshape(-1, size), axis=1)
    least = max(_LEAST_MV, _TIMES_USUAL * np.quantile(ranges, 0.2))
    if ranges.max() < least:
        return np.empty((0, 2), int)
    heights = np.abs(lead - ndimage.median_filter(lead, 4 * reach + 1))
    # A spike reaches as far as it has a twentieth of its height.
    is_raised = heights > ndimage.maximum_filter1d(heights, 2 * reach + 1) / 20
    is_top = heights > np.maximum(least, ndimage.maximum_filter1d(heights, 6 * reach + 1) / 2)
    is_spike = ndimage.binary_propagation(is_top, mask=is_raised)
    found = runs(is_spike)
    beside = ndimage.maximum_filter1d(heights * ~is_spike, 6 * reach + 1)[found[:, 0]]
    tops = np.array([heights[start:stop].max() for start, stop in found])
    steepest = ndimage.maximum_filter1d(np.abs(np.gradient(lead)), 2 * reach + 1)[found[:, 0]]
    is_sudden = steepest > tops * min(1 / (_RISE_S * fs), 0.4)
    return found[(np.diff(found)[:, 0] <= reach) & (beside < _BESIDE * tops) & is_sudden]
