"""Wavelet thresholding."""

import numpy as np

from skecg.core import checks
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.dsp.filters import overlapping
from skecg.dsp.wavelets import is_wavelet, risk_shrink


class WaveletShrinkage(Denoiser):
    """Soft-threshold each lead's wavelet details by RiskShrink, and drop its baseline.

    It removes white noise and wander. Motion artifact passes almost unchanged.

    Parameters
    ----------
    wavelet : str, default="db8"
    baseline_hz : float, default=0.5
        The first approximation band that ends at or below this is dropped.
    fs, n_jobs
        See `Denoiser`.

    Notes
    -----
    The first baseline of the Rd-ICA paper, which does not give the depth. The noise level is
    taken from the finest details, anew every five minutes.
    """

    def __init__(
        self,
        *,
        wavelet: str = "db8",
        baseline_hz: float = 0.5,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.wavelet = wavelet
        self.baseline_hz = baseline_hz

    def _check_params(self) -> None:
        checks.require(self, "wavelet", is_wavelet(self.wavelet), "a discrete wavelet, like 'db8'")
        checks.positive(self, "baseline_hz")

    def _denoise(self, recording: Recording) -> np.ndarray:
        fs, cleaned = recording.fs, np.empty_like(recording.signal)
        for outer, inner, span in overlapping(recording.n_times, 300 * fs, 20 * fs):
            for row, lead in enumerate(recording.signal[:, outer]):
                cleaned[row, span] = risk_shrink(lead, fs, self.wavelet, self.baseline_hz)[inner]
        return cleaned
