"""Plain filtering."""

import numpy as np
from scipy import signal

from skecg.core import checks
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.core.stream import Plan, Stateless
from skecg.dsp.filters import butterworth, zero_phase


class BandpassFilter(Denoiser):
    """Apply a zero-phase Butterworth band-pass, with an optional mains notch.

    The filter runs forwards and backwards, so no wave is delayed. It removes drift, hiss and hum,
    but not motion artifact, which lies in the ECG's own band.

    Parameters
    ----------
    low_hz : float or None, default=0.5
        The lower edge of the pass band. None keeps the baseline.
    high_hz : float or None, default=40
        The upper edge. None, or an edge at or above half the sampling rate, leaves it out.
    notch_hz : float, default=None
        The mains frequency to remove, 50 or 60. It too is left out at or above half the sampling
        rate.
    order : int, default=2
        The order of the filter at each edge, in each direction.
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
    WaveletShrinkage : Removes hiss while it keeps the QRS sharp.
    AutoDenoiser : Removes motion artifact too.

    Notes
    -----
    Forward-backward filtering needs care at the ends [1]_. Here each end is mirrored for as long as
    the filter takes to settle.

    References
    ----------
    .. [1] F. Gustafsson, "Determining the initial states in forward-backward filtering", IEEE
       Transactions on Signal Processing 44(4), 988-992, 1996. https://doi.org/10.1109/78.492552

    Examples
    --------
    >>> from skecg import BandpassFilter, NoiseInjector, datasets, metrics
    >>> clean = datasets.simulate(1, snr_db=None, leads=["II"])[0].recordings[0]
    >>> noisy = NoiseInjector(kind="mains").transform(clean)
    >>> cleaned = BandpassFilter(notch_hz=60).transform(noisy)
    >>> metrics.snr_improvement(clean, noisy, cleaned) > 10
    True
    """

    def __init__(
        self,
        *,
        low_hz: float | None = 0.5,
        high_hz: float | None = 40.0,
        notch_hz: float | None = None,
        order: int = 2,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.low_hz = low_hz
        self.high_hz = high_hz
        self.notch_hz = notch_hz
        self.order = order

    def _check_params(self) -> None:
        checks.positive(self, "low_hz", "high_hz", "notch_hz", optional=True)
        checks.count(self, "order")
        checks.require(
            self, "high_hz", (self.high_hz or np.inf) > (self.low_hz or 0), "above low_hz"
        )

    @property
    def _settling_s(self) -> float:
        return self.order / min(self.low_hz or 2, self.high_hz or 2)

    @property
    def _shortest_s(self) -> float:
        return 1 / self.low_hz if self.low_hz else 0.0

    def _denoise(self, recording: Recording) -> np.ndarray:
        fs = recording.fs
        sections = butterworth(fs, self.low_hz, self.high_hz, self.order)
        if self.notch_hz and self.notch_hz < fs / 2:
            sections = np.vstack([sections, np.hstack(signal.iirnotch(self.notch_hz, 30, fs))])
        return zero_phase(sections, recording.signal, round(self._settling_s * fs))

    def _stream(self, fs: float) -> Plan:
        margin = round(self._settling_s * fs)
        return Plan(Stateless(self._denoise), round(fs / 2), margin, margin)
