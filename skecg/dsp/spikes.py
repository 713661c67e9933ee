"""Finding the huge, brief spikes that a fault of the recorder or the file leaves in a lead."""

import numpy as np
from scipy import ndimage

from skecg.core.gaps import runs

# A spike is taller than any QRS: so many mV, and so many times the lead's usual range.
_LEAST_MV, _TIMES_USUAL = 8.0, 8.0
_LONGEST_S, _BLOCK_S = 0.04, 1.0


def spikes(lead: np.ndarray, fs: float) -> np.ndarray:
    """Return the start and stop of each spike of a lead that has no gaps."""
    size, reach = max(round(_BLOCK_S * fs), 1), max(round(_LONGEST_S * fs), 1)
    if len(lead) < 3 * size or np.ptp(lead) < _LEAST_MV:
        return np.empty((0, 2), int)
    ranges = np.ptp(lead[: len(lead) // size * size].reshape(-1, size), axis=1)
    least = max(_LEAST_MV, _TIMES_USUAL * np.median(ranges))
    if np.ptp(lead) < least:
        return np.empty((0, 2), int)
    heights = np.abs(lead - ndimage.median_filter(lead, 4 * reach + 1))
    # A spike reaches as far as it has a twentieth of its height.
    is_raised = heights > ndimage.maximum_filter1d(heights, 2 * reach + 1) / 20
    found = runs(ndimage.binary_propagation(heights > least, mask=is_raised))
    return found[np.diff(found)[:, 0] <= reach]
