"""A synthetic, noise-free copy of a recording."""

import numpy as np
from scipy import fft, linalg

from skecg.core import checks
from skecg.core.denoiser import Denoiser, with_aux
from skecg.core.recording import Recording
from skecg.denoising.framewise import calibration_span
from skecg.detection.base import Detector
from skecg.detection.pan_tompkins import PanTompkinsDetector
from skecg.dsp.beats import nearest
from skecg.dsp.filters import overlapping
from skecg.dsp.waves import Ensemble, average, delineate


class AutoregressiveReferenceSynth(Denoiser):
    """Synthesise each lead from its resting beat, and add that as ``aux["reference"]``.

    The beats of ``rest``, else of the cleanest stretch, are averaged. Their P, Q, R, S, T and U
    waves are measured, modelled as short Fourier series, and laid at the recording's own R peaks.
    The signal is unchanged; a bare array becomes its reference.

    Every beat of the reference is normal, and its pauses are filled. It is there to compare
    components with, and is not a cleaned ECG. Nor is it a reference for `LMSSignError`, which
    would cancel the ECG with it.

    Parameters
    ----------
    n_harmonics : int, default=8
        The number of terms in each wave's series.
    ar_order : int, default=4
        The order of the autoregressive model of the intervals between beats.
    detector : Detector, default=None
        Finds the beats. None means `PanTompkinsDetector`.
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
    RefCorrelation : Selects components by this reference.
    RedundantICA : The method that it belongs to.

    Notes
    -----
    Equation 4 of Castaño Usuga et al. [1]_. Their paper gives no autoregression; here one forecasts
    the beats of stretches where none is found. Times outside the QRS scale with the square root of
    the interval between beats.

    References
    ----------
    .. [1] F. A. Castaño Usuga, C. Gissel and A. M. Hernández, "Motion artifact reduction in
       electrocardiogram signals through a redundant denoising independent component analysis method
       for wearable health care monitoring systems", JMIR Medical Informatics 10(11), e40826, 2022.
       https://doi.org/10.2196/40826

    Examples
    --------
    >>> from skecg import AutoregressiveReferenceSynth, NoiseInjector, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["II"], ectopy=0)[0].recordings[0]
    >>> done = AutoregressiveReferenceSynth().transform(NoiseInjector().transform(clean))
    >>> metrics.cross_correlation(clean, done.aux["reference"]) > 0.9
    True
    """

    def __init__(
        self,
        *,
        n_harmonics: int = 8,
        ar_order: int = 4,
        detector: Detector | None = None,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.n_harmonics = n_harmonics
        self.ar_order = ar_order
        self.detector = detector

    _defaults = {"detector": PanTompkinsDetector}
    _array_from_aux = "reference"

    def _check_params(self) -> None:
        checks.count(self, "n_harmonics", "ar_order")
        checks.nested(self, "detector", Detector, "PanTompkinsDetector()")

    def _denoise(self, recording: Recording) -> Recording:
        fs, beats = recording.fs, self._nested("detector").detect(recording)
        reference = np.zeros_like(recording.signal)
        if len(beats) < 2:
            return with_aux(recording, reference=reference)
        rest = calibration_span(recording)
        resting = beats[(beats >= rest.start) & (beats < rest.stop)]
        resting = resting if len(resting) >= 2 else beats
        rest_rr = np.median(np.diff(resting))
        ensembles = [average(lead, resting, fs, rest_rr / fs) for lead in recording.signal]
        models = [_model(ensemble, fs, self.n_harmonics) for ensemble in ensembles]

        beats = bridge_rhythm(beats, self.ar_order)
        pace = np.sqrt(np.clip(np.diff(beats, prepend=beats[0] - rest_rr) / rest_rr, 0.4, 1.5))
        for _, _, span in overlapping(recording.n_times, 600 * fs, 0):
            first, last = np.searchsorted(beats, [span.start, span.stop])
            near = slice(max(first - 1, 0), last + 1)
            owner = near.start + nearest(beats[near] - span.start, span.stop - span.start)
            time_s = (np.arange(span.start, span.stop) - beats[owner]) / fs
            in_qrs = np.clip(time_s, -0.08, 0.08)
            time_s = in_qrs + (time_s - in_qrs) / pace[owner]
            for row, model in enumerate(models):
                reference[row, span] = np.interp(time_s, ensembles[row].time_s, model)
        return with_aux(recording, reference=reference)


def synthesise_reference(recording: Recording) -> np.ndarray:
    """Return the default reference of a recording without gaps."""
    return AutoregressiveReferenceSynth()._denoise(recording).aux["reference"]


def bridge_rhythm(beats: np.ndarray, order: int) -> np.ndarray:
    """Add beats to each interval of over 2.5 times the median, as an AR model forecasts them."""
    rr = np.diff(beats)
    is_lost = rr > 2.5 * np.median(rr)
    mean = rr[~is_lost].mean()
    swings = np.concatenate([np.zeros(order), np.where(is_lost, 0, rr - mean)])
    moments = np.array([swings[lag:] @ swings[: len(swings) - lag] for lag in range(order + 1)])
    moments[0] += 1e-6 + 1e-6 * moments[0]
    weights = linalg.solve_toeplitz(moments[:-1], moments[1:])[::-1]
    added = []
    for lost in np.flatnonzero(is_lost):
        history, times = list(swings[lost : lost + order]), [0.0]
        while times[-1] < rr[lost] - mean / 2:
            history.append(max(weights @ history[-order:], -mean / 2))
            times.append(times[-1] + mean + history[-1])
        added.append(beats[lost] + np.array(times[1:-1]) * rr[lost] / times[-1])
    return np.unique(np.concatenate([beats, *added]).round().astype(np.int64))


def _model(ensemble: Ensemble, fs: float, n_harmonics: int) -> np.ndarray:
    """Rebuild a beat as a sine series for each wave, with straight lines between the waves."""
    waves = delineate(ensemble)
    times = np.array([[waves[name].onset_s, waves[name].offset_s] for name in "PQRSTU"])
    bounds = np.minimum(np.round((times - ensemble.time_s[0]) * fs), len(ensemble.mean) - 1)
    bounds = np.maximum.accumulate(bounds.astype(int).ravel())
    model = np.interp(np.arange(len(ensemble.mean)), bounds, ensemble.mean[bounds])
    for onset, offset in bounds.reshape(-1, 2):
        if offset - onset > 2:
            series = fft.dst((ensemble.mean - model)[onset + 1 : offset], 1)
            series[n_harmonics:] = 0
            model[onset + 1 : offset] += fft.idst(series, 1)
    return model
