"""From a fitted model and a recording to labelled beats."""

import warnings
from copy import deepcopy
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted

from skecg.analysis.examination import joined_labels
from skecg.analysis.pieces import pieces
from skecg.analysis.routes import doubt_about, follow, recordings_of, stages_in, steps_of
from skecg.core.annotations import Annotations
from skecg.core.beats import Beats
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.core.stage import as_recording
from skecg.denoising.neural import NeuralDenoiser
from skecg.detection.base import HUMAN_MAX_BPM, Detector
from skecg.detection.bundled import UsesWeights
from skecg.detection.neural import NeuralDetector
from skecg.network.weights import Source, open_weights
from skecg.noise.injector import NoiseInjector

_N_TRIAL_BEATS = 8
_BATCH_BEATS = 10_000  # A day's beats at once would take a classifier hundreds of MB.


def annotate(model: Any, recording: Recording, *, detector: Detector | None = None) -> Annotations:
    """Denoise a recording, detect beats in the result, and classify them.

    Parameters
    ----------
    model : fitted Pipeline
        It may sit in a search, a calibration, an ensemble or another wrapper. If its parts clean
        the signal differently, beats are detected before those parts, with a warning.
    recording : Recording
        Its own annotations are not used. A long one is worked on a few hours at a time, unless it
        has a ``rest``.
    detector : Detector, optional
        By default the pipeline's own, else `NeuralDetector`. If its ``max_bpm`` is that of a small
        animal, the beats are sought in a signal that was cleaned for that rate.

    Returns
    -------
    Annotations
        With the probability of each label, if the classifier gives any.

    Examples
    --------
    >>> recording = skecg.datasets.simulate(1, duration_s=30, snr_db=6)[0].recordings[0]
    >>> found = annotate(skecg.pretrained(), recording)
    >>> skecg.metrics.detection_scores(recording.annotations, found, recording.fs).f1
    1.0
    """
    warn_of_noise(model)
    recording = as_recording(recording, "annotate")
    parts = [(block, run(model, part, detector)[1]) for block, part in pieces(recording)]
    return joined_labels(parts, recording.fs)[0]


def warn_of_noise(model: Any) -> None:
    """Warn if a model that is about to be used still adds noise."""
    if any(isinstance(step, NoiseInjector) for step in stages_in(model)):
        warnings.warn(
            "The model has a NoiseInjector, which adds noise to this recording too. Unless this is "
            "a stress test, set that step to 'passthrough'.",
            stacklevel=3,
        )


def check_model(model: Any) -> list:
    """Return the steps of a model, if it is fitted and ends in a classifier."""
    *steps, classifier = steps_of(model) or [model]
    if not hasattr(classifier, "predict"):
        raise TypeError(
            f"The model must be a fitted pipeline that ends in a classifier, not {model!r:.60}. "
            "skecg.pretrained() is one."
        )
    if isinstance(classifier, BaseEstimator):
        check_is_fitted(classifier)
    return [*steps, classifier]


def run(
    model: Any, recording: Recording, detector: Detector | None = None
) -> tuple[Recording, Annotations]:
    """Return the denoised recording as well as its labelled beats."""
    *steps, classifier = check_model(model)
    detector, raw = detector or own_detector([*steps, classifier]), recording
    while steps and isinstance(steps[0], Denoiser):
        recording = steps.pop(0).transform(recording)
    route = follow([*steps, classifier], _trial_beats(recording))
    if doubt := doubt_about(route, [raw]):
        warnings.warn(
            f"Cannot follow the signal through the model, because {doubt}. Beats are "
            "detected before that step. To choose their signal, put a denoiser first.",
            stacklevel=3,
        )
    (cleaned,) = recordings_of(route.X)
    if (faster := _for_small_animal(model, detector)) is not None:
        (cleaned,) = recordings_of(follow(faster, _trial_beats(raw)).X)
    positions = detector.detect(cleaned)
    if not len(positions):
        sure = np.empty(0) if hasattr(classifier, "predict_proba") else None
        return cleaned, Annotations([], [], probabilities=sure)

    X = Beats.at(recording, positions)
    for step in steps:
        X = step.transform(X)
    # A model that still has to denoise would do so again for each batch.
    size = len(positions) if isinstance(X, Beats) else _BATCH_BEATS
    batches = (_classify(classifier, X[rows]) for rows in gen_batches(len(positions), size))
    labels, chances = zip(*batches, strict=True)
    probabilities = None if chances[0] is None else np.concatenate(chances)
    return cleaned, Annotations(positions, np.concatenate(labels), probabilities=probabilities)


def _for_small_animal(model: Any, detector: Detector) -> Any:
    """Return a copy of the model whose denoisers allow the detector's heart rate, if they do not.

    They would take such a heart for noise.
    """

    def too_slow(model: Any) -> list[NeuralDenoiser]:
        stages = (stage for stage in stages_in(model) if isinstance(stage, NeuralDenoiser))
        return [stage for stage in stages if stage.max_bpm <= HUMAN_MAX_BPM]

    if getattr(detector, "max_bpm", 0) <= HUMAN_MAX_BPM or not too_slow(model):
        return None
    model = deepcopy(model)
    for stage in too_slow(model):
        stage.set_params(max_bpm=detector.max_bpm)
    return model


def _trial_beats(recording: Recording) -> Beats:
    """Stand in for the beats, which are not known until the signal has been cleaned."""
    places = np.linspace(0, recording.n_times - 1, _N_TRIAL_BEATS + 2)[1:-1]
    return Beats.at(recording, np.unique(places.astype(int)))


def own_detector(steps: list) -> Detector:
    """Return the first detector that these steps name, as a step or as a parameter."""
    named: list[Any] = [
        stage if isinstance(stage, Detector) else getattr(stage, "detector", None)
        for step in steps
        for stage in (step, *stages_in(step))
        if not isinstance(stage, Denoiser)  # Its detector serves its own ends.
    ]
    first, *others = [each for each in named if hasattr(each, "detect")] or [_default(steps)]
    if any(repr(other) != repr(first) for other in others):
        warnings.warn(
            f"The model has several detectors, and {first!r} is used. Choose with detector=.",
            stacklevel=4,
        )
    return first


def _default(steps: list) -> Detector:
    return NeuralDetector(weights=own_weights(steps))


def own_weights(model: Any) -> Source:
    """Return the bundle of a model's first stage that has one, or None for the shipped one."""
    stages = (stage for stage in stages_in(model) if isinstance(stage, UsesWeights))
    weights = next((stage._bundle_for_beats() for stage in stages), None)
    return None if weights is open_weights() else weights


def _classify(classifier: Any, X: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """Return each row's label, and its probability if the classifier gives any."""
    if not hasattr(classifier, "predict_proba"):
        return classifier.predict(X), None
    chances, classes = classifier.predict_proba(X), np.asarray(classifier.classes_)
    labels = (
        classes[chances.argmax(axis=1)] if _picks_likeliest(classifier) else classifier.predict(X)
    )
    return labels, (chances * (np.asarray(labels)[:, None] == classes)).sum(axis=1)


def _picks_likeliest(classifier: Any) -> bool:
    """Tell whether ``predict`` need not be run. An SVM or a tuned threshold decides otherwise."""
    from sklearn.calibration import CalibratedClassifierCV
    from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
    from sklearn.linear_model import LogisticRegression
    from sklearn.naive_bayes import GaussianNB
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.neural_network import MLPClassifier

    known = [CalibratedClassifierCV, GaussianNB, KNeighborsClassifier, MLPClassifier]
    known += [HistGradientBoostingClassifier, LogisticRegression, RandomForestClassifier]
    kind = type(classifier)
    return any(issubclass(kind, cls) and kind.predict is cls.predict for cls in known)
