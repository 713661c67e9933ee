"""Wavelet transforms that accept signals of any length."""

import warnings

import numpy as np
import pywt


def levels_down_to(hz: float, fs: float) -> int:
    """Return how many levels leave an approximation band that ends at or below ``hz``."""
    return max(int(np.ceil(np.log2(fs / hz) - 1)), 1)


def decompose(lead: np.ndarray, wavelet: str, n_levels: int) -> list[np.ndarray]:
    """Return the approximation, then the details from coarse to fine."""
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Level value"
        )  # A short signal is mirrored, as it should.
        return pywt.wavedec(np.array(lead, float), wavelet, level=n_levels)


def risk_shrink(lead: np.ndarray, fs: float, wavelet: str, baseline_hz: float) -> np.ndarray:
    """Soft-threshold the details at the minimax level, and drop the approximation."""
    approximation, *details = decompose(lead, wavelet, levels_down_to(baseline_hz, fs))
    sigma = np.median(np.abs(details[-1])) / 0.6745
    # The usual straight-line fit to Donoho and Johnstone's table of minimax thresholds.
    threshold = sigma * (0.3936 + 0.1829 * np.log2(len(lead)))
    details = [np.sign(band) * np.maximum(np.abs(band) - threshold, 0) for band in details]
    return pywt.waverec([0 * approximation, *details], wavelet)[: len(lead)]


def subbands(lead: np.ndarray, wavelet: str, n_levels: int) -> np.ndarray:
    """Return the lead's share in each band, from coarse to fine. They sum to the lead."""
    bands = decompose(lead, wavelet, n_levels)
    alone = ([band * (i == kept) for i, band in enumerate(bands)] for kept in range(len(bands)))
    return np.array([pywt.waverec(each, wavelet)[: len(lead)] for each in alone])


def is_wavelet(name: object) -> bool:
    """Tell whether PyWavelets has a discrete wavelet of this name."""
    return isinstance(name, str) and name in pywt.wavelist(kind="discrete")
