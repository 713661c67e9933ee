"""Redundant denoising ICA."""

from collections.abc import Sequence

import numpy as np

from skecg.core import checks
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.denoising.fastica import FastICADenoiser, warn_if_inseparable
from skecg.denoising.selectors import RefCorrelation, Selector
from skecg.denoising.wavelet_shrinkage import WaveletShrinkage
from skecg.detection.pan_tompkins import PanTompkinsDetector
from skecg.dsp.beats import faded, nearest, typical_beats
from skecg.dsp.filters import bandpass, overlapping
from skecg.dsp.heartbeat import beat_locked
from skecg.dsp.regression import predicted_artifact

_BLOCK_S, _MARGIN_S = 600, 20


class RedundantICA(Denoiser):
    """Clean redundant leads by an accelerometer and by ICA over them (Rd-ICA).

    The leads should see the same ECG from different electrodes, such as on the chest and the back.
    They lose what the motion channels predict, and are then separated. The components that resemble
    a synthetic ECG are kept, and wavelet shrinkage follows.

    The defaults are cautious, to keep ectopic beats, and gain little without an accelerometer. The
    published method is ``RedundantICA(selector=RefCorrelation(threshold=1), protect_ectopic=False,
    regress_motion=False)``.

    Parameters
    ----------
    motion : str or list of str, default=None
        The ``aux`` entries that sense motion. None means ``"acceleration"``, if the recording has
        it.
    selector : Selector, default=None
        Tells which components are ECG. None means `RefCorrelation`.
    protect_ectopic : bool, default=True
        Let beats that are early or have an unusual QRS go around the ICA. With False, only what
        resembles a normal beat is kept, and ventricular beats often come out normal.
    regress_motion : bool, default=True
        Subtract what the motion channels predict before the ICA. With False, as in the paper, they
        are separated together with the leads. That does worse if the sensor also feels motion that
        leaves no artifact, since there are then more sources than channels.
    frame_s : float, default=30
        The length in seconds of the frames, each of which is separated by itself.
    wavelet : str, default="db8"
        The name of the discrete wavelet for the shrinkage.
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
    RefCorrelation : The rule that selects the components.
    AutoregressiveReferenceSynth : Makes the synthetic ECG.
    WaveletShrinkage : The last step, and one of the paper's baselines.

    Notes
    -----
    After Castaño Usuga et al. [1]_. Unlike there, the selected components are projected back, so
    that each lead keeps its size and sign. The reference is laid at the beats that are found once
    the predicted motion is subtracted.

    References
    ----------
    .. [1] F. A. Castaño Usuga, C. Gissel and A. M. Hernández, "Motion artifact reduction in
       electrocardiogram signals through a redundant denoising independent component analysis method
       for wearable health care monitoring systems", JMIR Medical Informatics 10(11), e40826, 2022.
       https://doi.org/10.2196/40826

    Examples
    --------
    >>> from skecg import NoiseInjector, RedundantICA, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["II", "aVF"])[0].recordings[0]
    >>> noisy = NoiseInjector(snr_db=-5, reference="acceleration").transform(clean)
    >>> cleaned = RedundantICA().transform(noisy)
    >>> metrics.snr_improvement(clean, noisy, cleaned) > 4
    True
    """

    regress_motion = True  # Older model files lack it.

    def __init__(
        self,
        *,
        motion: str | Sequence[str] | None = None,
        selector: Selector | None = None,
        protect_ectopic: bool = True,
        regress_motion: bool = True,
        frame_s: float = 30.0,
        wavelet: str = "db8",
        random_state: int | None = 0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.motion = motion
        self.selector = selector
        self.protect_ectopic = protect_ectopic
        self.regress_motion = regress_motion
        self.frame_s = frame_s
        self.wavelet = wavelet
        self.random_state = random_state

    _defaults = {"selector": RefCorrelation}

    def _check_params(self) -> None:
        if self.motion is not None:
            checks.names(self, "motion")
        checks.nested(self, "selector", Selector, "RefCorrelation()")
        checks.positive(self, "frame_s")
        WaveletShrinkage(wavelet=self.wavelet)._check_params()

    def _denoise(self, recording: Recording) -> np.ndarray:
        motion = None
        if self.motion is not None or "acceleration" in recording.aux:
            motion = checks.aux_channels(self, recording, self.motion or "acceleration")
        else:
            checks.several_leads(self, recording)
            warn_if_inseparable(self, recording)
        plain = recording if motion is None else _less_motion(recording, motion)
        # The reference is laid at the beats, which are easier to find without the motion.
        plain = self._nested("selector")._prepare(plain)
        if motion is None or self.regress_motion:
            leads = self._separated(plain)
        else:
            channels = _with_motion(recording.signal, motion)
            leads = self._separated(plain._with(signal=channels))[: recording.n_leads]
        if self.protect_ectopic:
            _put_back_ectopic(leads, plain)
        return WaveletShrinkage(wavelet=self.wavelet)._denoise(recording._with(signal=leads))

    def _separated(self, channels: Recording) -> np.ndarray:
        if len(channels.signal) == 1:
            return channels.signal.copy()
        ica = FastICADenoiser(
            selector=self._nested("selector"), frame_s=self.frame_s, random_state=self.random_state
        )
        return ica._separated(channels)


def _with_motion(leads: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """Add the motion channels in the ECG's size, so that no unit makes one look like rounding."""
    sizes = np.array([[np.std(row) or 1.0] for row in motion]) / (leads[0].std() or 1.0)
    return np.vstack([leads, motion / sizes], dtype=leads.dtype)


def _less_motion(recording: Recording, motion: np.ndarray) -> Recording:
    """Subtract what the motion channels predict, apart from the heartbeat that they feel."""
    fs, plain = recording.fs, np.empty_like(recording.signal)
    for outer, inner, span in overlapping(recording.n_times, _BLOCK_S * fs, _MARGIN_S * fs):
        leads, sensors = recording.signal[:, outer], motion[:, outer].astype(float)
        rough = leads - predicted_artifact(leads, sensors, fs)
        beats = PanTompkinsDetector().detect(recording._with(signal=rough))
        sensors -= beat_locked(bandpass(sensors, fs, 0.7), beats, fs)
        plain[:, span] = (leads - predicted_artifact(leads, sensors, fs))[:, inner]
    return recording._with(signal=plain)


def _put_back_ectopic(leads: np.ndarray, recording: Recording) -> None:
    """At unusual beats, replace ``leads`` by the recording as it was before the ICA."""
    fs = recording.fs
    for outer, inner, span in overlapping(recording.n_times, _BLOCK_S * fs, _MARGIN_S * fs):
        plain = recording.signal[:, outer]
        beats = PanTompkinsDetector().detect(recording._with(signal=plain))
        if len(beats):
            weight = faded(typical_beats(plain, beats, fs)[nearest(beats, plain.shape[1])], fs)
            leads[:, span] += ((1 - weight) * bandpass(plain - leads[:, outer], fs, 0.5))[:, inner]
