"""From the networks' maps to beats on the recording's own samples."""

import numpy as np

from skecg.dsp.qrs import snap_to_r_peak
from skecg.network.inference import Inference
from skecg.network.maps import FRAME, Maps
from skecg.network.peaks import candidates
from skecg.network.preprocess import RATE_HZ
from skecg.network.selection import pick_beats
from skecg.network.weights import Weights

_MAIN_BONUS = 0.2  # The main lead keeps the marks unless another shows a beat clearly better.
_CLEAR = 1.6  # of trust plus chance. Such beats show how far one lead's peak lies from another's.


def find_beats(
    leads: np.ndarray,
    fs: float,
    inference: Inference,
    weights: Weights,
    main: int,
    threshold: float = 0.5,
    refractory_s: float = 0.2,
) -> np.ndarray:
    """Return the positions of the beats in leads without gaps, on the main lead's R peaks.

    Where that lead does not show a beat, the mark comes from the best other one, shifted by the
    usual time between the two leads' peaks. So no interval changes with the lead in use.
    """
    found = candidates(inference.leads, inference.trust)
    trust = inference.trust[:, found.positions // FRAME]
    has_heart = trust.max(axis=0) >= weights.thresholds["heart"]
    is_beat = pick_beats(found._replace(chances=found.chances * has_heart), threshold, refractory_s)
    positions, clarity = found.positions[is_beat], (trust + found.lead_chances)[:, is_beat]
    best = np.argmax(clarity + _MAIN_BONUS * (np.arange(len(leads)) == main)[:, None], axis=0)

    def peaks(row: int, is_wanted: np.ndarray) -> np.ndarray:
        return _r_peaks(leads[row], fs, inference.leads[row], positions[is_wanted])

    marks = np.zeros(len(positions), np.int64)
    marks[best == main] = peaks(main, best == main)
    for row in set(best) - {main}:
        is_shared = (best == main) & (clarity[main] > _CLEAR)
        is_wanted = is_shared | (best == row)
        own = np.zeros_like(marks)
        own[is_wanted] = peaks(row, is_wanted)
        delay = round(np.median((own - marks)[is_shared])) if is_shared.any() else 0
        marks[best == row] = own[best == row] - delay
    return np.unique(np.clip(marks, 0, leads.shape[1] - 1))


def _r_peaks(lead: np.ndarray, fs: float, maps: Maps, positions: np.ndarray) -> np.ndarray:
    rough = snap_to_r_peak(maps.clean, positions, 0.06 * RATE_HZ, 0.2 * RATE_HZ)
    # The networks' samples are coarser than most recordings'.
    return snap_to_r_peak(lead, np.round(rough * (fs / RATE_HZ)).astype(int), 0.004 * fs, 0.1 * fs)
