"""Adaptive cancellation with a motion reference."""

from collections.abc import Sequence

import numpy as np

from skecg.core import checks
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.core.stream import Plan
from skecg.dsp import lms
from skecg.dsp.filters import overlapping

_MEMORY_S = 60.0
_GAIN = 2.0
_WARM_UP_S = 1.0


class LMSSignError(Denoiser):
    """Cancel what a reference channel predicts, by sign-error LMS: ``w += 2·mu·sign(e)·x``.

    Parameters
    ----------
    reference : str or list of str, default="impedance"
        The aux entries to use, with all their channels. After `NoiseExtractor`, ``"noise"``
        gives each lead its own channel.
    n_taps : int, default=4
        Per reference channel.
    mu : float, optional
        A fixed step, whose right size depends on the reference's unit. By default the step is
        the running size of the error over the reference's energy in the last minute, which works
        in any unit, and is large at first and when motion starts.
    highpass_hz : float or None, default=0.05
        Applied to the ECG and the reference first.
    fs, n_jobs
        See `Denoiser`. Bare arrays have no reference, so this stage refuses them.

    Notes
    -----
    Equation 1 of Berset, Geng and Romero, "An optimized DSP implementation of adaptive filtering
    and ICA for motion artifact reduction in ambulatory ECG monitoring". Departures: the default
    step varies and keeps the weights bounded, and the high-pass is of first order rather than five
    biquads, which would bend the ST segment more.
    """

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

    def _denoise(self, recording: Recording) -> np.ndarray:
        canceller = Canceller(self)
        reference = checks.aux_channels(self, recording, self.reference)
        cleaned = np.empty_like(recording.signal)
        for _, _, span in overlapping(recording.n_times, 2**13, 0):
            cleaned[:, span] = canceller(
                recording.signal[:, span], reference[:, span], recording.fs
            )
        return cleaned

    def _plan(self, fs: float) -> Plan:
        canceller = Canceller(self)

        def process(window: Recording, _: int) -> np.ndarray:
            return canceller(window.signal, checks.aux_channels(self, window, self.reference), fs)

        return Plan(process, max(round(0.04 * fs), 1))


class Canceller:
    """The filter's state. Called on consecutive parts of a recording, it returns each cleaned."""

    def __init__(self, stage: LMSSignError) -> None:
        self.stage, self.n_seen = stage, 0

    def __call__(self, leads: np.ndarray, reference: np.ndarray, fs: float) -> np.ndarray:
        stage, n_leads = self.stage, len(leads)
        is_per_lead = stage.reference == "noise" and len(reference) == n_leads
        if not self.n_seen:
            n_channels = 1 if is_per_lead else len(reference)
            self.baselines = np.zeros(n_leads + len(reference))
            self.taps = np.zeros((len(reference), stage.n_taps - 1))
            self.weights = np.zeros((n_leads, n_channels, stage.n_taps))
            self.energies, self.totals = np.zeros((n_leads, n_channels, 2)), np.zeros((n_leads, 4))
        channels = np.vstack([leads, reference], dtype=float)
        if stage.highpass_hz:
            rate = float(1 - np.exp(-2 * np.pi * stage.highpass_hz / fs))
            channels = lms.remove_baseline(channels, rate, self.n_seen, self.baselines)
        self.highpassed = channels[:n_leads]
        errors, reference = self.highpassed.copy(), np.hstack([self.taps, channels[n_leads:]])
        self.taps, self.n_seen = reference[:, leads.shape[1] :], self.n_seen + leads.shape[1]
        for row, lead in enumerate(errors):
            lms.sign_error_lms(
                lead,
                reference[row : row + 1] if is_per_lead else reference,
                float(stage.mu or 0),
                _GAIN,
                _WARM_UP_S * fs,
                1 - 1 / (_MEMORY_S * fs),
                self.weights[row],
                self.energies[row],
                self.totals[row],
            )
        return errors
