"""The power of the heart rate's slow and fast waves, in windows of five minutes."""

import numpy as np

WINDOW_S = 300.0
BANDS_HZ = {"lf": (0.04, 0.15), "hf": (0.15, 0.4)}
_LEAST_SHARE = 0.8  # Of a window, which its intervals must fill.
_RATE_HZ = 4.0


def band_powers(times_s: np.ndarray, nn_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the start of each window that is full enough, and its power in each band, in ms².

    ``times_s`` is when each normal-to-normal interval ends.
    """
    windows = (times_s // WINDOW_S).astype(int)
    full = np.flatnonzero(np.bincount(windows, nn_s) >= _LEAST_SHARE * WINDOW_S)
    rows = (slice(*np.searchsorted(windows, [window, window + 1])) for window in full)
    powers = [_powers(*_bridged(times_s[some], nn_s[some])) for some in rows]
    return full * WINDOW_S, np.reshape(powers, (-1, len(BANDS_HZ)))


def _bridged(times_s: np.ndarray, nn_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Put a straight line where intervals are missing. A spline would swing far out there."""
    n_steps = np.round(np.diff(times_s) / nn_s[1:]).clip(1)
    numbers = np.append(0, np.cumsum(n_steps))
    every = np.arange(numbers[-1] + 1)
    return np.interp(every, numbers, times_s), np.interp(every, numbers, nn_s)


def _powers(times_s: np.ndarray, nn_s: np.ndarray) -> list[float]:
    from scipy.interpolate import CubicSpline
    from scipy.signal import welch

    even_ms = CubicSpline(times_s, 1000 * nn_s)(np.arange(times_s[0], times_s[-1], 1 / _RATE_HZ))
    size = len(even_ms) // 4 * 2  # Three segments that overlap by half then cover the window.
    hz, density = welch(even_ms, _RATE_HZ, nperseg=size, nfft=8 * size)
    return [density[(hz >= low) & (hz < high)].sum() * hz[1] for low, high in BANDS_HZ.values()]
