"""Adaptive cancellation with a motion reference."""

import warnings
from collections.abc import Sequence

import numpy as np

from skecg.core import checks, gaps
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.core.stream import Plan
from skecg.detection.base import LOWEST_RATE_HZ
from skecg.detection.pan_tompkins import PanTompkinsDetector
from skecg.dsp import lms
from skecg.dsp.filters import bandpass
from skecg.dsp.heartbeat import beat_locked
from skecg.dsp.jit import read_only

_MEMORY_S = 60.0
_GAIN = 2.0
_WARM_UP_S = 1.0
_SILENCE_S = 0.04  # A recorder may repeat its first sample for less long than this.
_BLOCK_S = 0.04  # of a stream
_EXCERPT_S = 20.0


class LMSSignError(Denoiser):
    """Subtract what a motion sensor predicts, by a sign-error LMS filter.

    An adaptive filter learns how the reference shows in each lead, by the least-mean-squares (LMS)
    rule ``w += 2·mu·sign(e)·x``. It is causal and very cheap, so it suits live signals. It removes
    only as much of the artifact as the reference follows. It also removes as much of the ECG as the
    reference follows, so ``transform`` warns of one that follows the heartbeat.

    Parameters
    ----------
    reference : str or list of str, default="impedance"
        The ``aux`` entries to use, with all their channels. After `NoiseExtractor`, ``"noise"``
        gives each lead its own channel.
    n_taps : int, default=4
        The length of the filter in samples, for each reference channel.
    mu : float, default=None
        A fixed step, whose right size depends on the reference's unit. With None the step is the
        running size of the error over the reference's energy in the last minute. That works in any
        unit, and is large at first and when motion starts.
    highpass_hz : float or None, default=0.05
        The edge of a high-pass that is first applied to the ECG and the reference. None leaves it
        out.
    fs : float, default=None
        Not used: a bare array has no reference channel, so this stage takes only recordings.
    n_jobs : int, default=None
        How many recordings to work on at once. None means one, and -1 one for each core.

    See Also
    --------
    MotionSwitch : Uses this filter only in moderate motion.
    NoiseExtractor : Makes a reference where there is no sensor.

    Notes
    -----
    Equation 1 of Berset et al. [1]_, with these departures:

    - The default step varies, and keeps the weights bounded.
    - The high-pass is of first order. Their five biquads would bend the ST segment more.

    References
    ----------
    .. [1] T. Berset, D. Geng and I. Romero, "An optimized DSP implementation of adaptive filtering
       and ICA for motion artifact reduction in ambulatory ECG monitoring".

    Examples
    --------
    >>> from skecg import LMSSignError, NoiseInjector, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["II"])[0].recordings[0]
    >>> noisy = NoiseInjector(snr_db=-10, reference="impedance").transform(clean)
    >>> cleaned = LMSSignError().transform(noisy)
    >>> metrics.snr_improvement(clean, noisy, cleaned) > 10
    True
    """

    _shortest_s = 0.0

    def __init__(
        self,
        *,
        reference: str | Sequence[str] = "impedance",
        n_taps: int = 4,
        mu: float | None = None,
        highpass_hz: float | None = 0.05,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.reference = reference
        self.n_taps = n_taps
        self.mu = mu
        self.highpass_hz = highpass_hz

    def _check_params(self) -> None:
        checks.names(self, "reference")
        checks.count(self, "n_taps")
        checks.positive(self, "mu", "highpass_hz", optional=True)

    def _transform_all(self, recordings: Sequence[Recording]) -> list[Recording]:
        warn_of_heartbeat(self, self.reference, recordings)
        return super()._transform_all(recordings)

    def _denoise(self, recording: Recording) -> np.ndarray:
        return Canceller(self)(recording, 0)

    def _stream(self, fs: float) -> Plan:
        return Plan(Canceller(self), max(round(_BLOCK_S * fs), 1))


class Canceller:
    """The filter's state. Called on consecutive parts of a recording, it returns each cleaned.

    Where a lead or its reference is missing, or has been flat from the start, the filter rests.
    With ``keeps_baseline``, what the high-pass takes from the leads is put back.
    """

    def __init__(self, stage: LMSSignError, keeps_baseline: bool = False) -> None:
        self.stage, self.keeps_baseline = stage, keeps_baseline
        self.states: list[lms.State] = []

    def __call__(self, recording: Recording, start: int) -> np.ndarray:
        """Return the leads from ``start`` on, cleaned."""
        stage, fs, leads = self.stage, recording.fs, recording.signal[:, start:]
        reference = checks.aux_channels(stage, recording, stage.reference)[:, start:]
        is_per_lead = stage.reference == "noise" and len(reference) == len(leads)
        n_channels = 1 if is_per_lead else len(reference)
        self.states = self.states or [lms.State.new(n_channels, stage.n_taps) for _ in leads]
        settings = lms.Settings(
            mu=float(stage.mu or 0),
            gain=_GAIN,
            warm_up=_WARM_UP_S * fs,
            forget=1 - 1 / (_MEMORY_S * fs),
            rate=float(1 - np.exp(-2 * np.pi * (stage.highpass_hz or 0) / fs)),
            patience=max(round(_SILENCE_S * fs), 2),
            keeps_baseline=self.keeps_baseline,
        )
        cleaned = np.empty(leads.shape, leads.dtype)
        for row, state in enumerate(self.states):
            own = reference[row : row + 1] if is_per_lead else reference
            lms.sign_error_lms(read_only(leads[row]), read_only(own), cleaned[row], settings, state)
        return cleaned


def warn_of_heartbeat(
    stage: Denoiser, names: str | Sequence[str], recordings: Sequence[Recording]
) -> None:
    """Warn if a reference would make an adaptive filter cancel the ECG."""
    for recording in recordings:
        if _follows_heartbeat(recording, checks.aux_channels(stage, recording, names)):
            warnings.warn(
                f"{type(stage).__name__}: the reference {names!r} follows the heartbeat, so the "
                "filter cancels the ECG too. It needs a reference of the artifact alone. Use "
                "AutoDenoiser, which takes the heartbeat out of a sensor, or NoiseExtractor before "
                "LMSSignError(reference='noise').",
                stacklevel=5,
            )
            return


def _follows_heartbeat(recording: Recording, reference: np.ndarray) -> bool:
    """Tell whether most of a channel repeats with the beats, at the start or in the middle."""
    fs, size = recording.fs, round(_EXCERPT_S * recording.fs)
    if fs < LOWEST_RATE_HZ:
        return False
    for start in {0, max(recording.n_times // 2 - size, 0)}:
        span = slice(start, start + size)
        beats = PanTompkinsDetector().detect(recording._with(signal=recording.signal[:, span]))
        channels = bandpass(gaps.bridge(reference[:, span]), fs, 0.7)
        locked = beat_locked(channels, beats, fs)
        if (np.vecdot(locked, locked) > 0.5 * np.vecdot(channels, channels)).any():
            return True
    return False
