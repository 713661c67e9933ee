"""The intervals and amplitudes that a cardiologist reads off a beat."""

import numpy as np

from skecg.core import checks
from skecg.core.gaps import rr_intervals
from skecg.core.recording import Recording, lead_index
from skecg.detection.base import Detector
from skecg.detection.bundled import UsesWeights
from skecg.detection.waves import wave_times
from skecg.dsp.beats import cut
from skecg.features.base import BeatFeatures
from skecg.network.weights import Source

_QT_POWERS = {"fridericia": 1 / 3, "bazett": 1 / 2}
_LEVEL_S = 0.02  # A level is the mean of one cycle of 50 Hz hum.
_INTERVALS = ["p_present", "p_s", "pr_s", "qrs_s", "qt_s", "qtc_s"]
_AMPLITUDES = ["st_mv", "p_mv", "r_mv", "s_mv", "t_mv"]


class WaveFeatures(BeatFeatures, UsesWeights):
    """Measure each beat's intervals and amplitudes, between the boundaries of `delineate`.

    - ``p_present`` is 1 if a P wave was found and 0 if not.
    - ``p_s`` and ``qrs_s`` are those waves' widths. ``pr_s`` runs from the start of the P wave to
      that of the QRS, and ``qt_s`` from there to the end of the T wave.
    - ``qtc_s`` is the QT corrected to 60 bpm, by the interval before the beat.
    - ``st_mv`` is the level ``st_delay_s`` after the QRS. ``r_mv`` and ``s_mv`` are the highest and
      lowest points of the QRS, and ``p_mv`` and ``t_mv`` the signed peaks of those waves. All are
      measured from the line through the levels just before each QRS.

    What is absent or unreadable is NaN, as are the amplitudes of an uncalibrated recording. Most
    classifiers therefore need a ``SimpleImputer`` after this stage.

    Parameters
    ----------
    lead : str or int, optional
        By default MLII or II, else the first lead that is not flat.
    correction : {"fridericia", "bazett"}, default="fridericia"
        QTc divides QT by the cube root of the RR interval, or by its square root. Bazett's
        overstates it at fast rates.
    st_delay_s : float, default=0.06
        How long after the end of the QRS the ST level is read.
    detector : Detector, optional
        Finds the beats if `transform` is given recordings. By default `NeuralDetector`.
    weights : path, optional
        A folder that ``python -m training`` has made. By default the shipped networks are used.
    n_jobs : int, optional
        How many recordings to work on at once.

    Attributes
    ----------
    weights_ : dict
        The checksum of each network that was in use at `fit`.

    See Also
    --------
    delineate : The boundaries themselves.

    Notes
    -----
    The network has learned its boundaries mainly from the cardiologists' marks in [1]_.

    References
    ----------
    .. [1] A. I. Kalyakulina et al., "LUDB: a new open-access validation tool for electrocardiogram
       delineation algorithms", IEEE Access 8, 186181-186190, 2020.
       https://doi.org/10.1109/ACCESS.2020.3029211

    Examples
    --------
    >>> beats = skecg.datasets.simulate(1, snr_db=None, ectopy=0)[0]
    >>> table = WaveFeatures().set_output(transform="pandas").transform(beats)
    >>> bool(0.1 < table.pr_s.median() < 0.2)
    True
    """

    def __init__(
        self,
        *,
        lead: str | int | None = None,
        correction: str = "fridericia",
        st_delay_s: float = 0.06,
        detector: Detector | None = None,
        weights: Source = None,
        n_jobs: int | None = None,
    ) -> None:
        self.lead = lead
        self.correction = correction
        self.st_delay_s = st_delay_s
        self.detector = detector
        self.weights = weights
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        checks.one_of(self, "correction", _QT_POWERS)
        checks.number(self, "st_delay_s", 0, 0.2)

    def _names(self) -> list[str]:
        return _INTERVALS + _AMPLITUDES

    def _describe(self, recording: Recording, beats: np.ndarray) -> np.ndarray:
        lead, fs = recording.signal[lead_index(recording, self.lead)], recording.fs
        times_s = wave_times(lead, fs, beats, self._bundle())
        p_on, p_off, qrs_on, qrs_off, t_off = times_s.T
        qt_s, rr_s = t_off - qrs_on, np.r_[np.nan, rr_intervals(recording, beats)]
        intervals = [~np.isnan(p_on), p_off - p_on, qrs_on - p_on, qrs_off - qrs_on, qt_s]
        amplitudes = np.full((len(_AMPLITUDES), len(beats)), np.nan)
        if recording.calibrated:
            amplitudes[:] = _amplitudes(lead, fs, times_s, self.st_delay_s)
        return np.column_stack(
            [*intervals, qt_s / rr_s ** _QT_POWERS[self.correction], *amplitudes]
        )


def _amplitudes(lead: np.ndarray, fs: float, times_s: np.ndarray, st_delay_s: float) -> np.ndarray:
    """Return the rows of ``_AMPLITUDES``."""
    p_on, p_off, qrs_on, qrs_off, t_off = times_s.T * fs
    reach, st = max(round(_LEVEL_S * fs / 2), 1), qrs_off + st_delay_s * fs

    def level(at: np.ndarray) -> np.ndarray:
        means = cut(lead, np.round(np.nan_to_num(at)).astype(int), reach, reach).mean(axis=1)
        return np.where(at + reach <= len(lead), means, np.nan)

    knots = np.sort(qrs_on - reach)
    knots = knots[~np.isnan(level(knots))]
    if not len(knots):
        return np.full(len(times_s), np.nan)
    levels = level(knots)

    def extremes(start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Return the highest and the lowest point of each wave, over the line."""
        found, rows = np.full((2, len(start)), np.nan), np.flatnonzero(start + 1 < stop)
        edges = np.round([start[rows], stop[rows]]).astype(int).clip(0, len(lead) - 1).T.ravel()
        if len(rows):
            found[:, rows] = [each.reduceat(lead, edges)[::2] for each in (np.fmax, np.fmin)]
        return found - np.interp((start + stop) / 2, knots, levels)

    def peak(start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        both = extremes(start, stop)
        return np.where(both.sum(axis=0) > 0, both[0], both[1])

    st_level = level(st) - np.interp(st, knots, levels)
    # The first third after the QRS is the ST segment.
    t_peak = peak(qrs_off + (t_off - qrs_off) / 3, t_off)
    return np.array([st_level, peak(p_on, p_off), *extremes(qrs_on, qrs_off), t_peak])
