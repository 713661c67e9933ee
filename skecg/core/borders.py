"""Joining beats across the border between two blocks of a long or live signal."""

import numpy as np


def are_new(
    positions: np.ndarray, span: slice, last: float, fs: float, reach_s: float = 0.2
) -> np.ndarray:
    """Tell which of a block's beats belong to it, given the ``last`` one that was kept before.

    Two blocks may place a beat on different sides of their border, so each looks a little back.
    """
    reach = round(reach_s * fs)
    return (positions >= max(span.start - reach, last + reach)) & (positions < span.stop)
