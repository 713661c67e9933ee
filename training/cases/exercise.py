"""Real patients as if at exercise. The databases have few fast hearts that are not in VT."""

import numpy as np

import skecg
from training.rng import RandomGenerator

_QRS_S, _T_END_S, _P_START_S = 0.07, 0.42, 0.24  # from the R peak


def hurried(recording: skecg.Recording, rng: RandomGenerator) -> skecg.Recording:
    """Simulate a fast rate, steady or coming and going. The rest shrinks most, the QRS least."""
    assert recording.annotations is not None
    marks, fs = recording.annotations, recording.fs
    beats, samples = marks.beats.positions, np.arange(recording.n_times)
    following = np.searchsorted(beats, samples).clip(1, len(beats) - 1)
    since_s, until_s = np.abs([samples - beats[following - 1], beats[following] - samples]) / fs
    in_qrs = np.minimum(since_s, until_s) < _QRS_S
    lengths = np.where((since_s > _T_END_S) & (until_s > _P_START_S), rng.between(0.1, 1), 1)
    lengths[in_qrs] = qrs_length = rng.uniform(0.7, 1)
    wanted = len(beats) * fs * 60 / rng.uniform(120, 200) - qrs_length * in_qrs.sum()
    lengths[~in_qrs] *= np.clip(wanted / lengths[~in_qrs].sum(), 0.15, 1)
    if rng.happens(0.6):
        effort = np.tanh(0.5 + rng.sway(recording.n_times, rng.between(20, 150) * fs))
        lengths **= (1 + effort) / 2
    clock = np.cumsum(lengths) - lengths[0]
    leads = [np.interp(np.arange(int(clock[-1]) + 1), clock, lead) for lead in recording.signal]
    labels = marks._with(positions=clock[marks.positions].astype(int))
    return skecg.Recording(leads, fs, annotations=labels)
