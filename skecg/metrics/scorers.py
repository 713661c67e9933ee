"""Scorers for scikit-learn's searches."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from skecg.analysis.annotation import run
from skecg.analysis.routes import doubt_about, follow, recordings_of, stages_in
from skecg.core.annotations import Annotations
from skecg.core.beats import Beats
from skecg.core.cache import cached
from skecg.core.denoiser import Denoiser
from skecg.core.fingerprint import fingerprint
from skecg.core.recording import Recording
from skecg.detection.base import Detector
from skecg.detection.neural import NeuralDetector
from skecg.detection.pan_tompkins import PanTompkinsDetector
from skecg.metrics.beat_by_beat import classed, confusion, summary
from skecg.metrics.fidelity import snr
from skecg.metrics.matching import DetectionScores, detection_scores, match, match_window
from skecg.noise import stress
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


def snr_scorer(noise: NoiseInjector | Recording | None = None, *, metric: str = "snr") -> Any:
    """Return a scorer that tunes a denoiser with no labels.

    The clean stretches of the recordings, high-passed at 0.5 Hz, are taken as the truth. Noise is
    added, and the score tells how well the denoiser gets them back. A stretch is clean if
    `signal_quality` puts it at 15 dB or more for 7.5 s. If there is none, the scorer raises an
    error. Denoisers learn nothing in ``fit``, so one split can score on all the recordings, as in
    the example.

    Every step that maps recordings to recordings counts, yours too, inside any wrapper. A model
    that gives no one cleaned signal is refused.

    Parameters
    ----------
    noise : NoiseInjector or Recording, optional
        The noise to add, or a recording of it, which is added at 0 dB. By default it is that of the
        recordings' own stretches under 6 dB, at 0 dB, and simulated motion if they have too few. It
        is not used if the pipeline has an injector of its own.
    metric : {"snr", "f1"}, default="snr"
        The mean output SNR of the stretches in dB; or the F1, from 0 to 1, with which
        `PanTompkinsDetector` finds in the output the beats of the clean stretches.

    Returns
    -------
    callable
        For ``scoring=`` in a search or a cross-validation.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> recordings = list(skecg.datasets.simulate(2, snr_db=None)[0].recordings)
    >>> scorer = snr_scorer(NoiseInjector(kind="white"))
    >>> grid, on_all = {"high_hz": [25, 100]}, [([0, 1], [0, 1])]
    >>> search = GridSearchCV(skecg.BandpassFilter(), grid, scoring=scorer, cv=on_all)
    >>> search.fit(recordings).best_params_
    {'high_hz': 25}
    """
    if metric not in ("snr", "f1"):
        raise ValueError(f"metric must be 'snr' or 'f1', not {metric!r}.")
    if isinstance(noise, Recording):
        noise = NoiseInjector(kind=noise)
    if noise is not None and not hasattr(noise, "transform"):
        raise TypeError(
            f"noise must be a NoiseInjector or a Recording, not {noise!r:.60}. For a file of "
            "noise, pass skecg.read(path)."
        )
    return partial(_score_signal, noise=noise, metric=metric)


def beats_found(clean: Recording, cleaned: Recording) -> DetectionScores:
    """Count the beats of a clean stretch that a plain detector finds after noise and a denoiser.

    The networks' detector would find nearly all of them, whatever the denoiser did.
    """
    key = fingerprint("true beats", clean)
    truth = cached(key, lambda: {"beats": NeuralDetector().detect(clean)})["beats"]
    return detection_scores(truth, PanTompkinsDetector().detect(cleaned), clean.fs)


def _score_signal(
    model: Any, X: Any, y: Any = None, *, noise: NoiseInjector | None, metric: str = "snr"
) -> float:
    recordings = _with_beats(X) if isinstance(X, Beats) else recordings_of(X)
    if not recordings:
        raise TypeError("The SNR scorer needs X to be a list of Recording, or Beats.")
    by_recording = [stress.clean_stretches(recording) for recording in recordings]
    if not (clean := [stretch for stretches in by_recording for stretch in stretches]):
        raise stress.too_little_clean("the recordings of this split", 0, stress.SHORTEST_S)
    if any(isinstance(stage, NoiseInjector) for stage in stages_in(model)):
        noisy = clean
    elif noise is None:
        own = [stress.noise_stretches(recording) for recording in recordings]
        noisy = stress.in_own_noise(by_recording, own, 0) or NoiseInjector().transform(clean)
    else:
        noisy = noise.transform(clean)
    given = Beats.concat(map(_beats_of, noisy)) if isinstance(X, Beats) else noisy
    pairs = list(zip(clean, _cleaned(model, given), strict=True))
    if metric == "f1":
        return float(DetectionScores(*np.sum([beats_found(*pair) for pair in pairs], axis=0)).f1)
    return float(np.mean([snr(*pair) for pair in pairs]))


def _with_beats(X: Beats) -> list[Recording]:
    """Return the recordings with their beats as labels, which follow them into each stretch."""
    return [r.replace(annotations=Annotations(at, ["N"] * len(at))) for r, at in X._sources]


def _beats_of(stretch: Recording) -> Beats:
    return Beats.at(stretch, [] if stretch.annotations is None else stretch.annotations.positions)


def _cleaned(model: Any, X: Beats | list[Recording]) -> list[Recording]:
    route = follow(model, X, past_detectors=True)
    doubt = doubt_about(route, X)
    if not doubt and any(isinstance(stage, Denoiser) for stage in stages_in(route.rest)):
        doubt = "a denoiser comes after the recordings have been turned into an array"
    if doubt:
        raise ValueError(
            f"The SNR scorer cannot follow the signal through the model, because {doubt}. Score a "
            "pipeline whose first steps map recordings to recordings."
        )
    return recordings_of(route.X)
