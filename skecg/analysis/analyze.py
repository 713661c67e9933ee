"""From a recording to its findings."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skecg.analysis.annotation import own_weights, run, warn_of_noise
from skecg.analysis.examination import Examination, Sampler, examine, joined
from skecg.analysis.pieces import Stored, pieces
from skecg.analysis.result import Analysis, assemble
from skecg.analysis.signs import read_signs, relabelled
from skecg.analysis.summary import WAVE_INTERVALS
from skecg.analysis.thresholds import Thresholds
from skecg.core.recording import Recording
from skecg.core.stage import as_recording
from skecg.detection.base import check_rate
from skecg.detection.quality import quality_table
from skecg.dsp.allocator import release_memory
from skecg.dsp.threads import one_blas_thread
from skecg.network.weights import Source, Weights, open_weights

# A median needs no more than a sample, so of a long recording one run of beats in ten is measured.
_ALL_WAVES_S, _RUN_BEATS, _RUNS_APART = 3600, 25, 10


def analyze(
    recording: Recording, *, model: Any = None, weights: Source = None, **thresholds: float
) -> Analysis:
    """Find a recording's beats and episodes, and sum them up as a Holter report does.

    Noise, a gap or a lead that is off is ``unreadable``, and no interval across it counts.

    Parameters
    ----------
    recording : Recording
        Its own annotations are not used.
    model : fitted Pipeline, optional
        It finds and labels the beats; see `annotate`. By default the networks of `pretrained` do,
        in the same pass that judges the rhythm, and the classes are made to agree with that.
    weights : path, optional
        A folder that ``python -m training`` has made. By default those of the model's stages, else
        the shipped ones.
    **thresholds
        The limits in the definitions of the episodes. See `find_episodes`.

    Returns
    -------
    Analysis
        With ``annotations``, ``summary``, ``beats``, ``episodes`` and ``quality``.

    See Also
    --------
    find_episodes : The definitions of the episodes, and the same from beats alone.

    Examples
    --------
    >>> recording = skecg.datasets.simulate(1, bpm=45, ectopy=0, snr_db=None)[0].recordings[0]
    >>> analyze(recording).episodes.kind.tolist()
    ['brady']
    """
    limits = Thresholds(**thresholds)  # type: ignore[arg-type]
    return analyze_stored(as_recording(recording, "analyze"), model, limits, weights=weights)


def analyze_stored(
    recording: Recording | Stored,
    model: Any,
    limits: Thresholds,
    advance: Callable[[float], Any] = float,
    weights: Source = None,
) -> Analysis:
    """Do as `analyze` does, also for a file. ``advance`` is told the seconds of each piece done."""
    warn_of_noise(model)
    check_rate(recording.fs)
    bundle, fs, duration_s = (
        open_weights(weights or own_weights(model)),
        recording.fs,
        recording.n_times / recording.fs,
    )
    sampler = partial(_in_runs, 1 if duration_s <= _ALL_WAVES_S else _RUNS_APART)
    parts = []
    for block, part in pieces(recording):
        parts.append((block, examine_with(model, part, bundle, sampler)))
        advance((block[2].stop - block[2].start) / fs)
    found = joined(parts, fs)
    del parts
    release_memory()  # For a week, each of these steps leaves 100 MB behind.
    analysis = conclude(found, recording, limits, bundle, keeps_labels=model is not None)
    release_memory()
    return analysis


def examine_with(
    model: Any, recording: Recording, weights: Weights, sampler: Sampler
) -> Examination:
    """Examine a recording, with the beats of a model if there is one."""
    with one_blas_thread():
        labels = None if model is None else run(model, recording)[1]
        return examine(recording, weights, sampler, labels)


def conclude(
    found: Examination,
    recording: Recording | Stored,
    limits: Thresholds,
    weights: Weights,
    *,
    keeps_labels: bool,
) -> Analysis:
    """Draw the findings from an examination."""
    import pandas as pd

    duration_s = recording.n_times / recording.fs
    signs, svt = read_signs(found, recording.fs, duration_s, limits, weights)
    beats = found.beats if keeps_labels else relabelled(found, recording.fs, signs, svt, limits)
    quality = quality_table(recording.leads, duration_s, found.quality, found.lost, weights)
    waves = pd.DataFrame(found.waves, columns=list(WAVE_INTERVALS), copy=False)
    return assemble(
        beats, recording.fs, duration_s, signs, quality=quality, waves=waves, limits=limits
    )


def _in_runs(runs_apart: int, times_s: np.ndarray) -> np.ndarray:
    return np.arange(len(times_s)) // _RUN_BEATS % runs_apart == 0
