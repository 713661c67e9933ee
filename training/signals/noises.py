"""Real artifact, cut out of recordings. All of it is at ``FS``."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from skecg import Recording
from skecg.core.gaps import bridge, runs
from skecg.dsp.beats import cut, phases
from training.signals.sources import FS, in_band, labelled

_HOP = FS // 2


def stress_test_noise(noise: Recording) -> np.ndarray:
    """Return a noise record, shape (4, n_times): both channels, high-passed and less so."""
    return np.vstack([in_band(noise.signal, noise.fs, low_hz) for low_hz in (0.5, 0.17)])


def loud_stretches(recording: Recording, least_mv: float = 0) -> list[np.ndarray]:
    """Return the stretches in which noise dwarfs the ECG, as its quiet stretches show it.

    A stretch under ``least_mv`` is no measure of the ECG, since the lead may be off there.
    """
    found = []
    for lead in in_band(recording.signal, recording.fs):
        sizes = sliding_window_view(lead, 4 * _HOP)[::_HOP].std(axis=1)
        if len(live := sizes[sizes > least_mv]):
            quiet = 1.2 * np.quantile(live, 0.3) if least_mv else live.min()
            loud = runs(sizes > 2.7 * quiet)
            found += [lead[start * _HOP : (stop + 3) * _HOP] for start, stop in loud]
    return found


def exercise_noise(recording: Recording) -> list[np.ndarray]:
    """Return a labelled lead less its mean beat, if enough is left for that to be artifact."""
    source = labelled(recording)
    lead, marks = source.leads[0], np.round(source.beats).astype(int)
    before, after = round(0.5 * FS), round(0.7 * FS)
    means = ndimage.uniform_filter1d(cut(lead, marks, before, after), 81, axis=0)
    owner, offsets = phases(marks, len(lead))
    ecg = means[owner, np.clip(offsets + before, 0, before + after - 1)]
    # What is left of each QRS would look like a small beat.
    noise = bridge(np.where(np.abs(offsets) < 0.03 * FS, np.nan, lead - ecg))
    return [noise.astype(np.float32)] if noise.std() > 0.6 * ecg.std() else []
