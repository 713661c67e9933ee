"""The cardiologists' marks of P waves, QRS complexes and T waves."""

import numpy as np

from skecg import Annotations
from skecg.datasets.physionet import header_of
from skecg.io.wfdb.annotations import read_wfdb_annotations

# In place of a boundary's time: there is no such wave; there is, but nobody marked it; unknown.
ABSENT, PRESENT, UNKNOWN = -1.0, -2.0, np.nan
_RATES_HZ = {"ludb": 500, "qtdb": 250}


def wave_labels(database: str, name: str, annotator: str) -> Annotations:
    """Read the marks of one annotator, or of one lead."""
    path = header_of(database, name, annotators=[annotator]).with_suffix(f".{annotator}")
    return read_wfdb_annotations(path, _RATES_HZ[database])


def read_marks(database: str, name: str, annotator: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the time of each marked beat, and its five boundaries, in seconds."""
    labels = wave_labels(database, name, annotator)
    times_s, symbols = labels.positions / _RATES_HZ[database], [*labels.symbols, ""]
    peaks = [place for place, symbol in enumerate(labels.symbols) if symbol not in "()u"]

    def edges(peak: int) -> list[float]:
        return [
            times_s[peak - 1] if symbols[peak - 1] == "(" else PRESENT,
            times_s[peak + 1] if symbols[peak + 1] == ")" else PRESENT,
        ]

    beats_s, rows = [], []
    for before, peak, after in zip([-1, *peaks], peaks, [*peaks[1:], -1], strict=False):
        if symbols[peak] in "pt":
            continue
        # The marks start and stop in mid-beat.
        p_wave = [UNKNOWN if before < 0 else ABSENT] * 2
        if symbols[before] == "p" and times_s[peak] - times_s[before] < 0.5:
            p_wave = edges(before)
        t_off = edges(after)[1] if symbols[after] == "t" else UNKNOWN
        beats_s.append(times_s[peak])
        rows.append([*p_wave, *edges(peak), t_off])
    return np.array(beats_s), np.array(rows).reshape(-1, 5)
