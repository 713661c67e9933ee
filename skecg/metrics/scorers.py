"""Scorers for scikit-learn's searches."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from skecg.analysis.annotation import run
from skecg.analysis.routes import follow, recordings_of, stages_in
from skecg.core.annotations import Annotations
from skecg.core.beats import Beats
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.denoising.bandpass import BandpassFilter
from skecg.detection.base import Detector
from skecg.metrics.beat_by_beat import classed, confusion, summary
from skecg.metrics.fidelity import snr
from skecg.metrics.matching import match, match_window
from skecg.noise.injector import NoiseInjector

_METRICS = [f"{name}_{share}" for name in ("qrs", "s", "v") for share in ("se", "pp", "f1")]


def ec57_scorer(
    metric: str = "ectopic_f1", *, start_s: float = 0.0, detector: Detector | None = None
) -> Any:
    """Return a scorer that denoises, detects and classifies, so missed and false beats count.

    The reference is ``y`` at the positions of ``X``. The scorer raises an error if a split cuts
    through a recording, so use it with ``GroupKFold`` or the like.

    Parameters
    ----------
    metric : str, default="ectopic_f1"
        A gross column of `ec57`, such as ``"v_f1"``, as a share from 0 to 1. The default is the
        mean F1 of those of S and V that occur.
    start_s : float, default=0
        Earlier beats are ignored.
    detector : Detector, optional
        See `annotate`.

    Returns
    -------
    callable
        For ``scoring=`` in a search or a cross-validation.
    """
    if metric not in ["ectopic_f1", *_METRICS]:
        raise ValueError(f"metric must be 'ectopic_f1' or one of {_METRICS}, not {metric!r}.")
    return partial(_score_chain, metric=metric, start_s=start_s, detector=detector)


def _score_chain(
    model: Any, X: Beats, y: Any, *, metric: str, start_s: float, detector: Detector | None
) -> float:
    if not isinstance(X, Beats):
        raise TypeError("The EC57 scorer needs X to be Beats, as datasets.load_mitdb gives.")
    counts: Counter = Counter()
    for place, (recording, context) in enumerate(X._sources):
        mine = X.recording_index == place
        reference = Annotations(X.positions[mine], np.asarray(y)[mine])
        tolerance = match_window(0.15, recording.fs)
        _refuse_cut(recording, context, reference.positions)
        found = run(model, recording, detector)[1]
        # Beats that the class mapping gave no row count for nothing.
        beats, detections = match(context, found.positions, tolerance)
        unlabelled = detections[~np.isin(context[beats], reference.positions)]
        found = found[np.delete(np.arange(len(found)), unlabelled)]
        sides = (
            classed(side, recording.annotations or reference, "aami") for side in (reference, found)
        )
        counts += confusion(*sides, start=start_s * recording.fs, tolerance=tolerance)
    row = summary(counts)
    values = [row[name] for name in (["s_f1", "v_f1"] if metric == "ectopic_f1" else [metric])]
    known = [value for value in values if not np.isnan(value)]
    return float(np.mean(known)) / 100 if known else 0.0


def _refuse_cut(recording: Recording, context: np.ndarray, rows: np.ndarray) -> None:
    absent, labels = np.setdiff1d(context, rows), recording.annotations
    if labels is not None and np.isin(absent, labels.positions).all():
        # A mapping leaves out whole symbols. A split leaves out some beats of a symbol.
        kept = labels.symbols[np.isin(labels.positions, rows)]
        absent = np.intersect1d(absent, labels.positions[np.isin(labels.symbols, kept)])
    if len(absent):
        raise ValueError(
            f"The split cuts through recording {recording.name or ''}: {len(absent)} of its beats "
            "are on the other side. Split by patient, with cv=GroupKFold() and groups."
        )


def snr_scorer(noise: NoiseInjector | None = None) -> Any:
    """Return a scorer that tunes a denoiser with no labels: the mean output SNR in dB.

    Each recording, high-passed at 0.5 Hz, is taken as the truth. Noise is added, and the score
    tells how well the denoiser gets the recording back. So give it your cleaner recordings, and
    noise like your device's.

    Every step that maps recordings to recordings counts, yours too, inside any wrapper. A model
    that gives no one cleaned signal is refused.

    Parameters
    ----------
    noise : NoiseInjector, default=NoiseInjector()
        Not used if the pipeline has an injector of its own.

    Returns
    -------
    callable
        For ``scoring=`` in a search or a cross-validation.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> recordings = list(skecg.datasets.simulate(2, snr_db=None)[0].recordings)
    >>> scorer = snr_scorer(NoiseInjector(kind="white"))
    >>> grid = {"high_hz": [25, 100]}
    >>> GridSearchCV(BandpassFilter(), grid, scoring=scorer, cv=2).fit(recordings).best_params_
    {'high_hz': 25}
    """
    return partial(_score_signal, noise=noise or NoiseInjector())


def _score_signal(model: Any, X: Any, y: Any = None, *, noise: NoiseInjector) -> float:
    if not recordings_of(X):
        raise TypeError("The SNR scorer needs X to be a list of Recording, or Beats.")
    clean = BandpassFilter(high_hz=None).transform(X if isinstance(X, Beats) else recordings_of(X))
    has_noise = any(isinstance(stage, NoiseInjector) for stage in stages_in(model))
    route = follow(model, clean if has_noise else noise.transform(clean), past_detectors=True)
    doubt = route.doubt
    if not doubt and any(isinstance(stage, Denoiser) for stage in stages_in(route.rest)):
        doubt = "a denoiser comes after the recordings have been turned into an array"
    if doubt:
        raise ValueError(
            f"The SNR scorer cannot follow the signal through the model, because {doubt}. Score a "
            "pipeline whose first steps map recordings to recordings."
        )
    pairs = zip(recordings_of(clean), recordings_of(route.X), strict=True)
    return float(np.mean([snr(*pair) for pair in pairs]))
