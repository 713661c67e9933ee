"""Choosing a method by the amount of motion."""

from collections.abc import Sequence

import numpy as np

from skecg.core import checks, gaps
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.core.stream import Plan
from skecg.denoising.fastica import FastICADenoiser
from skecg.denoising.framewise import FrameRunner
from skecg.denoising.lms import Canceller, LMSSignError, warn_of_heartbeat
from skecg.denoising.selectors import MaxKurtosis, Selector
from skecg.dsp.spatial import covariance

_FADE_S = 0.1


class MotionSwitch(Denoiser):
    """Choose between no filter, LMS and ICA by the amount of motion.

    Each block is left alone in little motion, cleaned by `LMSSignError` in moderate motion, and by
    `FastICADenoiser` in heavy motion. Motion is the energy that the reference explains in the
    block, in dB over the energy that it leaves, so the reference's unit does not matter.

    Parameters
    ----------
    reference : str or list of str, default="impedance"
        The ``aux`` entries that sense motion.
    lms_db : float, default=-10
        The amount of motion from which LMS is used.
    ica_db : float, default=15
        The amount of motion from which ICA is used. It must not be below ``lms_db``.
    selector : Selector, default=None
        Tells which independent components are ECG. None means `MaxKurtosis`.
    frame_s : float, default=4
        The length of the blocks in seconds.
    random_state : int, RandomState instance or None, default=0
        Seeds the point from which ICA starts.
    fs : float, default=None
        Not used: a bare array has no reference channel, so this stage takes only recordings.
    n_jobs : int, default=None
        How many recordings to work on at once. None means one, and -1 one for each core.

    See Also
    --------
    LMSSignError : The method for moderate motion.
    FastICADenoiser : The method for heavy motion.

    Notes
    -----
    This is the policy in the conclusion of Berset et al. [1]_, who give no thresholds. The default
    ``ica_db`` is where their LMS stops finding every beat. It departs from them in three ways:

    - The LMS filter adapts during all blocks, so that it is ready.
    - A change of method fades in over 0.1 s.
    - On one lead, LMS stands in for ICA.

    References
    ----------
    .. [1] T. Berset, D. Geng and I. Romero, "An optimized DSP implementation of adaptive filtering
       and ICA for motion artifact reduction in ambulatory ECG monitoring".

    Examples
    --------
    >>> from skecg import MotionSwitch, NoiseInjector, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["II"])[0].recordings[0]
    >>> noisy = NoiseInjector(snr_db=-6, reference="impedance").transform(clean)
    >>> cleaned = MotionSwitch().transform(noisy)
    >>> metrics.snr_improvement(clean, noisy, cleaned) > 5
    True
    """

    def __init__(
        self,
        *,
        reference: str | Sequence[str] = "impedance",
        lms_db: float = -10.0,
        ica_db: float = 15.0,
        selector: Selector | None = None,
        frame_s: float = 4.0,
        random_state: int | None = 0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.reference = reference
        self.lms_db = lms_db
        self.ica_db = ica_db
        self.selector = selector
        self.frame_s = frame_s
        self.random_state = random_state

    _defaults = {"selector": MaxKurtosis}

    def _check_params(self) -> None:
        checks.names(self, "reference")
        checks.number(self, "lms_db", -300, 300)
        checks.number(self, "ica_db", self.lms_db, 300)
        checks.nested(self, "selector", Selector, "MaxKurtosis()")
        checks.positive(self, "frame_s")

    def _transform_all(self, recordings: Sequence[Recording]) -> list[Recording]:
        warn_of_heartbeat(self, self.reference, recordings)
        return super()._transform_all(recordings)

    def _denoise(self, recording: Recording) -> np.ndarray:
        recording = self._nested("selector")._prepare(recording)
        plan, cleaned = self._stream(recording.fs), np.empty_like(recording.signal)
        for start in range(0, recording.n_times, plan.block):
            span = slice(max(start - plan.before, 0), start + plan.block)
            aux = {name: channels[:, span] for name, channels in recording.aux.items()}
            window = recording._with(signal=recording.signal[:, span], _aux=aux)
            done = start - span.start
            cleaned[:, start : span.stop] = plan.process(window, done)[:, done:]
        return cleaned

    def _stream(self, fs: float) -> Plan:
        size = max(round(self.frame_s * fs), 2)
        return Plan(_Switch(self), size, before=size)


class _Switch:
    """Cleans the block at the end of each window."""

    def __init__(self, stage: MotionSwitch) -> None:
        self.stage = stage
        self.canceller = Canceller(LMSSignError(reference=stage.reference), keeps_baseline=True)
        self.ica = FastICADenoiser(
            selector=stage._nested("selector"),
            frame_s=stage.frame_s,
            random_state=stage.random_state,
        )
        self.runner: FrameRunner | None = None
        self.method: str | None = None

    def __call__(self, window: Recording, start: int) -> np.ndarray:
        stage, gapped, window = self.stage, window, gaps.bridged(window)
        block = window.signal[:, start:]
        reference = checks.aux_channels(stage, window, stage.reference)
        frame = slice(-self.ica._frame_size(window.fs), None)
        energy_db = _explained_db(window.signal[:, frame], reference[:, frame])
        method = "none" if energy_db < stage.lms_db else "lms"
        if energy_db >= stage.ica_db and window.n_leads > 1:
            method = "ica"
        # LMS keeps the baseline, so that all three agree in level.
        outputs = {"none": block, "lms": self.canceller(gapped, start)}
        if "ica" in (method, self.method):
            self.runner = self.runner or self.ica._runner(window)
            if self.method != "ica":
                self.runner.previous = None
            outputs["ica"] = self.runner(window, start)[:, start:]
        old, self.method = outputs[self.method or method], method
        cleaned = np.hstack([window.signal[:, :start], outputs[method]])
        if old is not outputs[method]:
            fade = np.minimum(np.arange(block.shape[1]) / (_FADE_S * window.fs), 1)
            cleaned[:, start:] = old + fade * (outputs[method] - old)
        return cleaned


def _explained_db(leads: np.ndarray, reference: np.ndarray) -> float:
    """Return the energy that the reference explains in the leads, over the energy it leaves."""
    n_leads, both = len(leads), covariance(np.vstack([leads, reference]))
    sizes = np.sqrt(both.diagonal()[n_leads:, None]) + 1e-30
    variances, axes = np.linalg.eigh(both[n_leads:, n_leads:] / sizes / sizes.T)
    shared = np.square(axes.T @ (both[n_leads:, :n_leads] / sizes)).sum(axis=1)
    explained = np.sum(shared / np.where(variances > 1e-12, variances, np.inf))
    left = max(both.diagonal()[:n_leads].sum() - explained, 0)
    return 10 * np.log10((explained + 1e-33) / (left + 1e-23))
