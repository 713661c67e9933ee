"""Real ventricular tachycardia, flutter and fibrillation, of which only the rhythm is labelled."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from skecg import Recording
from skecg.core.gaps import runs
from skecg.dsp.filters import bandpass
from training.rhythm_labels import rhythm_at
from training.signals.sources import FS, in_band

_FIBRILLATION, _TACHYCARDIA = ("VF", "VFIB"), ("VT", "VFL")


@dataclass
class Episode:
    """A stretch of one lead at ``FS``, in or around a malignant rhythm.

    ``beats`` are model-labelled, and complete only where ``is_labelled``.
    """

    lead: np.ndarray
    is_ventricular: np.ndarray
    beats: np.ndarray
    is_labelled: np.ndarray


def whole_leads(recording: Recording) -> list[Episode]:
    """Return each lead of a record, without what is marked as noise."""
    leads = in_band(recording.signal, recording.fs)
    rhythm = rhythm_at(recording, np.arange(leads.shape[1]) / FS)
    leads, rhythm = leads[:, rhythm != "NOISE"], rhythm[rhythm != "NOISE"]
    is_fibrillation = np.isin(rhythm, [*_FIBRILLATION, "["])
    may_be_regular = np.isin(rhythm, [*_TACHYCARDIA, "["])
    wholes = []
    for lead in leads:
        beats, is_counted = _regular_cycles(lead, may_be_regular)
        is_ventricular = is_fibrillation | may_be_regular
        wholes.append(Episode(lead, is_ventricular, beats, is_counted | is_fibrillation))
    return wholes


def episodes_in(whole: Episode) -> list[Episode]:
    """Cut out each ventricular episode of over three seconds."""
    return [
        Episode(
            whole.lead[start:stop],
            whole.is_ventricular[start:stop],
            whole.beats[(whole.beats >= start) & (whole.beats < stop)] - start,
            whole.is_labelled[start:stop],
        )
        for start, stop in runs(whole.is_ventricular)
        if stop - start > 3 * FS
    ]


def _regular_cycles(lead: np.ndarray, is_tachycardia: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mark the sharper tip of each cycle, where a tachycardia repeats itself closely."""
    beats, is_counted, size = [], np.zeros(len(lead), bool), 3 * FS
    smooth = bandpass(lead, FS, 1, 20)
    side = -np.sign(np.sum(np.diff(smooth[is_tachycardia][::6], 2) ** 3))
    for start in range(FS, len(lead) - size - FS, size):
        if is_tachycardia[start : start + size].all() and (
            cycle := _cycle(smooth[start : start + size])
        ):
            around = side * smooth[start - FS : start + size + FS]
            tips = signal.find_peaks(around, distance=0.75 * cycle)[0] - FS
            beats += list(start + tips[(tips >= 0) & (tips < size)])
            is_counted[start : start + size] = True
    return np.array(beats, float), is_counted


def _cycle(part: np.ndarray) -> int:
    """Return after how many samples a stretch repeats itself, or 0 if it does not."""

    def likeness(lag: int) -> float:
        late, early = part[lag:], part[:-lag]
        return late @ early / (np.linalg.norm(late) * np.linalg.norm(early) + 1e-12)

    lags = range(round(0.21 * FS), round(0.6 * FS))
    peaks = signal.find_peaks([likeness(lag) for lag in lags], 0.8)[0]
    return lags[peaks[0]] if len(peaks) and likeness(lags[peaks[0]] // 2) < 0.3 else 0
