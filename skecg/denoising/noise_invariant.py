"""Denoising by noise-invariant wavelet coefficients."""

import numpy as np
from scipy import fft

from skecg.core import checks
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.detection.base import Detector
from skecg.detection.pan_tompkins import PanTompkinsDetector
from skecg.dsp.beats import phases, stands_out, typical_beats
from skecg.dsp.filters import overlapping
from skecg.dsp.invariance import Cycle, noise_of, split_drift, without_background
from skecg.dsp.wavelets import is_wavelet

_BLOCK_S = 120  # Enough beats for a mean, and short enough for their shape to hold.
_MARGIN_S = 8  # The slowest band's filter reaches about this far.
_FEWEST_BEATS = 3  # Fewer cannot tell what repeats from what varies.
_PAD_S = 3  # So much is mirrored at each end, as the transform wraps around.
_REACH_S = 0.7  # Further from its R peak, nothing is tied to a beat.


class NoiseInvariantDenoiser(Denoiser):
    """Keep the wavelet coefficients that noise hardly changes, and attenuate the others.

    A coefficient is named by its band and its time from the R peak. What repeats from beat to beat
    is its signal, and what varies more than a heart does by itself is its noise. Each lead is
    cleaned by itself, and loses its baseline. Clean input is changed little.

    The beats are found after a first, rough cleaning. Where there are none, the signal is left as
    it is. Heavy muscle spikes still mislead the detector, and are removed only in part. Ventricular
    fibrillation does not repeat, so it can lose much of its size.

    Parameters
    ----------
    invariance : float, default=0.9
        A coefficient whose power is at least this share signal is kept as it is. The others are
        multiplied by their share.
    wavelet : str, default="sym4"
        The name of a discrete wavelet of PyWavelets.
    detector : Detector, default=None
        Finds the beats. None means `PanTompkinsDetector`. `NeuralDetector` is slower, and better in
        noise.
    protect_ectopic : bool, default=True
        Let a beat that is early or has an unusual QRS keep what rises above the noise, and at least
        half of its slow waves. False, as in the paper, removes much of each ventricular beat.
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
    NoiseInvariantWavelet : Uses such coefficients as features.
    WaveletShrinkage : A wavelet method that needs no beats.

    Notes
    -----
    Equation 2 of Chen et al. [1]_, who leave the attenuation open; this is Wiener's. It departs
    from them in four ways:

    - They learn the noise's statistics beforehand, and denoise without knowing where the beats are.
      Here the statistics come from the two minutes around, with no clean copy. That takes beats.
    - Slight noise in the slow bands is left, since it cannot be told from the heart's own changes.
    - The transform is undecimated, so that beats need not be cut out.
    - Ectopic beats are protected.

    References
    ----------
    .. [1] K. Chen, L. S. Powers and J. M. Roveda, "Noise-invariant component analysis for wearable
       sensor based electrocardiogram monitoring system", SM Journal of Biomedical Engineering 4(1),
       1025, 2018.

    Examples
    --------
    >>> from skecg import NoiseInjector, NoiseInvariantDenoiser, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["II"])[0].recordings[0]
    >>> noisy = NoiseInjector(kind="white").transform(clean)
    >>> cleaned = NoiseInvariantDenoiser().transform(noisy)
    >>> metrics.snr_improvement(clean, noisy, cleaned) > 5
    True
    """

    protect_ectopic = True  # Model files of version 0.1 lack it.

    def __init__(
        self,
        *,
        invariance: float = 0.9,
        wavelet: str = "sym4",
        detector: Detector | None = None,
        protect_ectopic: bool = True,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.invariance = invariance
        self.wavelet = wavelet
        self.detector = detector
        self.protect_ectopic = protect_ectopic

    _defaults = {"detector": PanTompkinsDetector}

    def _check_params(self) -> None:
        checks.number(self, "invariance", 0, 1)
        checks.require(self, "wavelet", is_wavelet(self.wavelet), "a discrete wavelet, like 'sym4'")
        checks.nested(self, "detector", Detector, "PanTompkinsDetector()")

    def _denoise(self, recording: Recording) -> np.ndarray:
        fs, cleaned = recording.fs, recording.signal.copy()
        blocks = list(overlapping(recording.n_times, _BLOCK_S * fs, _MARGIN_S * fs))
        rough = np.empty_like(cleaned)
        for outer, inner, span in blocks:
            for row, lead in enumerate(recording.signal[:, outer]):
                padded, inside = _padded(lead, fs)
                quiet = without_background(padded, fs, self.wavelet)
                rough[row, span] = quiet[inside][inner] + lead.mean()
        all_beats = self._nested("detector").detect(recording._with(signal=rough))
        for outer, inner, span in blocks:
            beats = all_beats[slice(*np.searchsorted(all_beats, [outer.start, outer.stop]))]
            if len(beats) >= _FEWEST_BEATS:
                for row, lead in enumerate(recording.signal[:, outer]):
                    block = self._clean(lead, rough[row, outer], beats - outer.start, fs)
                    cleaned[row, span] = block[inner]
        return cleaned

    def _clean(
        self, lead: np.ndarray, rough: np.ndarray, beats: np.ndarray, fs: float
    ) -> np.ndarray:
        padded, inside = _padded(lead, fs)
        level, slight_drift = split_drift(padded, fs)
        reach = round(_REACH_S * fs)
        owner, offset = phases(beats + inside.start, len(padded))
        is_typical = np.abs(offset) < reach
        phase = (offset + reach) * is_typical
        if self.protect_ectopic:
            is_typical &= typical_beats(rough[None], beats, fs)[owner]
            sums, counts = np.bincount(phase, level * is_typical), np.bincount(phase, is_typical)
            template = (sums / np.maximum(counts, 1))[phase] * is_typical
            is_typical &= ~stands_out(level - template, template, fs)
        noise = noise_of(level, Cycle(phase, is_typical), fs, self.wavelet, self.invariance)
        return (level + slight_drift - noise)[inside]


def _padded(lead: np.ndarray, fs: float) -> tuple[np.ndarray, slice]:
    """Return a centred lead with mirrored ends, of a length that suits an FFT, and its place."""
    pad = round(_PAD_S * fs)
    ends = pad, fft.next_fast_len(len(lead) + 2 * pad, real=True) - len(lead) - pad
    centred = lead.astype(float) - lead.mean(dtype=float)
    return np.pad(centred, ends, "symmetric"), slice(pad, pad + len(lead))
