"""Wavelet thresholding."""

import numpy as np

from skecg.core import checks
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.dsp.filters import overlapping
from skecg.dsp.wavelets import is_wavelet, risk_shrink


class WaveletShrinkage(Denoiser):
    """Shrink each lead's small wavelet coefficients to zero, and drop its baseline.

    This removes white noise and wander. Motion artifact passes almost unchanged.

    Parameters
    ----------
    wavelet : str, default="db8"
        The name of a discrete wavelet of PyWavelets.
    baseline_hz : float, default=0.5
        The first approximation band that ends at or below this frequency is dropped.
    fs : float, default=None
        The sampling rate in Hz of bare arrays. Recordings carry their own.
    n_jobs : int, default=None
        How many recordings to work on at once. None means one, and -1 one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The length of the second axis of ``X``. It is set only if ``fit`` is given a bare array.

    See Also
    --------
    NoiseInvariantDenoiser : Weighs coefficients by how they repeat from beat to beat.
    BandpassFilter : A linear filter for the same noises.

    Notes
    -----
    This is RiskShrink [1]_, the first baseline of Castaño Usuga et al. [2]_, who do not give the
    depth. The noise level is taken from the finest details, anew every five minutes.

    References
    ----------
    .. [1] D. L. Donoho and I. M. Johnstone, "Ideal spatial adaptation by wavelet shrinkage",
       Biometrika 81(3), 425-455, 1994. https://doi.org/10.1093/biomet/81.3.425
    .. [2] F. A. Castaño Usuga, C. Gissel and A. M. Hernández, "Motion artifact reduction in
       electrocardiogram signals through a redundant denoising independent component analysis method
       for wearable health care monitoring systems", JMIR Medical Informatics 10(11), e40826, 2022.
       https://doi.org/10.2196/40826

    Examples
    --------
    >>> from skecg import NoiseInjector, WaveletShrinkage, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["II"])[0].recordings[0]
    >>> noisy = NoiseInjector(kind="white").transform(clean)
    >>> cleaned = WaveletShrinkage().transform(noisy)
    >>> metrics.snr_improvement(clean, noisy, cleaned) > 2
    True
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

    @property
    def _shortest_s(self) -> float:
        return 1 / self.baseline_hz

    def _denoise(self, recording: Recording) -> np.ndarray:
        fs, cleaned = recording.fs, np.empty_like(recording.signal)
        for outer, inner, span in overlapping(recording.n_times, 300 * fs, 20 * fs):
            for row, lead in enumerate(recording.signal[:, outer]):
                cleaned[row, span] = risk_shrink(lead, fs, self.wavelet, self.baseline_hz)[inner]
        return cleaned
