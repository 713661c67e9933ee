"""The Pan-Tompkins QRS detector."""

import numpy as np
from scipy.ndimage import median_filter

from skecg.core import checks
from skecg.core.gaps import bridge
from skecg.core.recording import Recording, lead_index
from skecg.detection.base import Detector
from skecg.dsp import qrs
from skecg.dsp.filters import butterworth


class PanTompkinsDetector(Detector):
    """Find beats by band-pass, derivative, squaring, integration and adaptive thresholds.

    Parameters
    ----------
    lead : str or int, optional
        By default MLII or II, else the first lead that is not flat.
    low_hz, high_hz : float, default=5, 22
        The pass band.
    derivative : bool, default=True
        Kwon's variant is ``low_hz=10, high_hz=35, derivative=False``.
    window_s : float, default=0.11
        The length of the integrator.
    threshold : float, default=0.4
        Where the threshold lies between the noise level (0) and the QRS level (1).
    max_bpm : float, default=300
        The highest heart rate. Above 300, all times and bands scale to a small animal's heart.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    After Pan and Tompkins (1985), with these departures:

    - The filters have zero phase and are designed for the recording's rate. The band is wider
      than 5 to 15 Hz and the integrator shorter than 150 ms.
    - Levels are amplitudes, and the QRS level and RR interval are medians of eight beats, so one
      jolt cannot raise them. After 3 s without a beat the level is learned again.
    - T waves, and P waves too, are told by their height rather than their slope.
    - Stretches in which no peak stands out from the rest have no beats.
    - Marks are moved to the R peak.

    Examples
    --------
    >>> recording = skecg.datasets.simulate(1, snr_db=None)[0].recordings[0]
    >>> len(PanTompkinsDetector().detect(recording)) == len(recording.annotations)
    True
    """

    def __init__(
        self,
        *,
        lead: str | int | None = None,
        low_hz: float = 5.0,
        high_hz: float = 22.0,
        derivative: bool = True,
        window_s: float = 0.11,
        threshold: float = 0.4,
        max_bpm: float = 300.0,
        n_jobs: int | None = None,
    ) -> None:
        self.lead = lead
        self.low_hz = low_hz
        self.high_hz = high_hz
        self.derivative = derivative
        self.window_s = window_s
        self.threshold = threshold
        self.max_bpm = max_bpm
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        checks.positive(self, "low_hz", "high_hz", "window_s")
        checks.require(self, "high_hz", self.high_hz > self.low_hz, "above low_hz")
        checks.number(self, "threshold", 0, 1)

    def _detect(self, recording: Recording, fs: float) -> np.ndarray:
        lead = bridge(recording.signal[lead_index(recording)])
        factor = max(int(fs / (5 * self.high_hz)), 1)
        rate = fs / factor
        if len(lead) < 0.2 * fs:
            return np.empty(0, np.int64)
        sections = butterworth(rate, self.low_hz, min(self.high_hz, 0.45 * rate), 2)
        band = qrs.qrs_band(lead, factor, sections, bool(self.derivative))
        envelope = qrs.integrate(band, round(self.window_s * rate / 2))
        # Under this floor lie only rounding errors.
        floor = max(1e-5 * envelope.max(), 1e-9 * abs(float(lead[0])))
        peaks = qrs.local_peaks(envelope, round(self._refractory_s * rate), floor)
        if len(peaks):
            peaks = peaks[qrs.classify_peaks(peaks / rate, envelope[peaks], float(self.threshold))]
            peaks = peaks[_stand_out(peaks, envelope, rate)]
        return qrs.snap_to_r_peak(lead, peaks * factor + factor // 2, 0.07 * fs, 0.2 * fs)


def _stand_out(peaks: np.ndarray, envelope: np.ndarray, rate: float) -> np.ndarray:
    """Tell which peaks lie among others that tower over the troughs between them."""
    if len(peaks) < 2:
        return np.ones(len(peaks), bool)
    troughs = np.minimum.reduceat(envelope, peaks)
    return median_filter(envelope[peaks] / (troughs + 1e-300), 15, mode="mirror") > 4.5
