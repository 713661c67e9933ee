"""ICA across the wavelet bands of one lead."""

import numpy as np

from skecg.core import checks
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.denoising.fastica import FastICADenoiser
from skecg.denoising.selectors import KurtosisVarMean, Selector
from skecg.dsp.filters import overlapping
from skecg.dsp.wavelets import is_wavelet, levels_down_to, subbands


class WaveletICA(Denoiser):
    """Split each lead into wavelet bands, run ICA across them, and sum what is selected.

    This lets ICA work on one lead. The bands are nearly uncorrelated already, so it acts much like
    dropping whole bands, and takes P and T waves away with the noise.

    Parameters
    ----------
    selector : Selector, default=None
        Tells which components are ECG. None means `KurtosisVarMean`.
    wavelet : str, default="db8"
        The name of a discrete wavelet of PyWavelets.
    baseline_hz : float, default=1
        The lowest band ends at or below this frequency.
    frame_s : float, default=10
        The length in seconds of the frames, each of which is separated by itself.
    random_state : int, RandomState instance or None, default=0
        Seeds the point from which ICA starts.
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
    WaveletShrinkage : The paper's other baseline.
    RedundantICA : The method that both are compared with.

    Notes
    -----
    The second baseline of Castaño Usuga et al. [1]_ (their Textbox 1), with a selector in place of
    their choice by eye.

    ICA often fails to converge on bands of noise. On long recordings, rounding errors can therefore
    change what is selected in a frame.

    References
    ----------
    .. [1] F. A. Castaño Usuga, C. Gissel and A. M. Hernández, "Motion artifact reduction in
       electrocardiogram signals through a redundant denoising independent component analysis method
       for wearable health care monitoring systems", JMIR Medical Informatics 10(11), e40826, 2022.
       https://doi.org/10.2196/40826

    Examples
    --------
    >>> from skecg import NoiseInjector, WaveletICA, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["II"])[0].recordings[0]
    >>> noisy = NoiseInjector(kind="wander").transform(clean)
    >>> cleaned = WaveletICA().transform(noisy)
    >>> metrics.snr_improvement(clean, noisy, cleaned) > 2
    True
    """

    def __init__(
        self,
        *,
        selector: Selector | None = None,
        wavelet: str = "db8",
        baseline_hz: float = 1.0,
        frame_s: float = 10.0,
        random_state: int | None = 0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.selector = selector
        self.wavelet = wavelet
        self.baseline_hz = baseline_hz
        self.frame_s = frame_s
        self.random_state = random_state

    _defaults = {"selector": KurtosisVarMean}

    def _check_params(self) -> None:
        checks.nested(self, "selector", Selector, "KurtosisVarMean()")
        checks.require(self, "wavelet", is_wavelet(self.wavelet), "a discrete wavelet, like 'db8'")
        checks.positive(self, "baseline_hz", "frame_s")

    def _denoise(self, recording: Recording) -> np.ndarray:
        selector, fs = self._nested("selector"), recording.fs
        ica = FastICADenoiser(
            selector=selector,
            frame_s=self.frame_s,
            steady_level=False,  # These are bands and not leads, and some are meant to vanish.
            max_iter=30,
            random_state=self.random_state,
        )
        recording, size = selector._prepare(recording), ica._frame_size(fs)
        cleaned = np.empty_like(recording.signal)
        for outer, inner, span in overlapping(recording.n_times, 60 * size, size):
            aux = {name: channels[:, outer] for name, channels in recording.aux.items()}
            for row, lead in enumerate(recording.signal[:, outer]):
                bands = subbands(
                    lead - lead.mean(), self.wavelet, levels_down_to(self.baseline_hz, fs)
                )
                as_leads = recording._with(signal=bands, _aux=aux)
                cleaned[row, span] = ica._separated(as_leads).sum(axis=0)[inner]
        return cleaned
