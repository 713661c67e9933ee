"""Following a signal through a model, up to where its beats are read."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from skecg.core.beats import Beats
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.core.stage import Stage, as_recordings
from skecg.detection.base import Detector

Signals = Beats | list[Recording]


class Route(NamedTuple):
    """Where a signal has got to, and the steps that it has not been through.

    If the model could not be followed all the way, ``doubt`` says why. ``opaque`` names a step of
    someone else's that reads the signal itself, and so may clean it out of sight.
    """

    X: Signals
    rest: list
    doubt: str | None = None
    opaque: str | None = None


def doubt_about(route: Route, given: Signals) -> str | None:
    """Say why a route may not end at the model's own signal. A denoiser on the way settles that."""
    if route.opaque and _same_samples(route.X, given):
        return route.doubt or f"{route.opaque} reads the signal itself, and may clean it unseen"
    return route.doubt


def follow(model: Any, X: Signals, past_detectors: bool = False, outer: tuple = ()) -> Route:
    """Pass ``X`` through the steps that map signals to signals, inside scikit-learn's wrappers.

    ``outer`` are the wrappers that the model lies in.
    """
    steps = steps_of(model)
    for place, step in enumerate(steps):
        rest = steps[place:]
        if isinstance(step, Detector):
            if not past_detectors:
                return Route(X, rest)
        elif isinstance(step, Denoiser):
            X = step.transform(X)
        elif not hasattr(step, "transform") or _gives_features(step, outer):
            return _into(rest, X, past_detectors, outer)
        else:
            # Only its output tells whether someone else's step gives signals or features.
            name = type(step).__name__
            try:
                output = step.transform(X)
            except Exception as error:
                return Route(X, rest, f"{name} failed on a trial input ({error})")
            if _layout(output) == _layout(X):
                X = output if isinstance(output, Beats) else recordings_of(output)
            elif isinstance(X, Beats) and not recordings_of(output):
                return _into(rest, X, past_detectors, outer)
            else:
                return Route(
                    X, rest, f"{name} does not return recordings of the same rate and length"
                )
    return Route(X, [])


def steps_of(model: Any) -> list:
    """Return the steps that predicting goes through, with searches and pipelines unpacked."""
    if hasattr(model, "best_estimator_"):
        return steps_of(model.best_estimator_)
    if isinstance(model, Pipeline):
        return steps_of([step for _, step in model.steps])
    if isinstance(model, list):
        return [inner for step in model for inner in steps_of(step)]
    # A sampler, as in imbalanced-learn, only acts while fitting.
    is_idle = model is None or isinstance(model, str) or hasattr(model, "fit_resample")
    return [] if is_idle else [model]


def stages_in(model: Any, outer: tuple = ()) -> Iterator[Stage]:
    """Yield skecg's stages in a model, however deep they lie."""
    for step in steps_of(model):
        if isinstance(step, Stage):
            yield step
        else:
            for part in _parts(step, outer):
                yield from stages_in(part, (*outer, step))


def recordings_of(X: Any) -> list[Recording]:
    """Return the recordings in `Beats` or a list, and none for anything else."""
    return list(X.recordings) if isinstance(X, Beats) else as_recordings(X) or []


def _gives_features(step: Any, outer: tuple) -> bool:
    return any(not isinstance(stage, Denoiser | Detector) for stage in stages_in(step, outer))


def _layout(X: Any) -> list[tuple[float, int]]:
    return [(recording.fs, recording.n_times) for recording in recordings_of(X)]


def _into(steps: list, X: Signals, past_detectors: bool, outer: tuple) -> Route:
    """Follow each model inside the first step. They must agree, or there is no one signal."""
    wrapper, *later = steps
    parts = [] if isinstance(wrapper, Stage) else _parts(wrapper, outer)
    routes = [follow(part, X, past_detectors, (*outer, wrapper)) for part in parts]
    if not routes:
        return Route(
            X, steps, opaque=None if isinstance(wrapper, Stage) else type(wrapper).__name__
        )
    if not all(_same_samples(route.X, routes[0].X) for route in routes[1:]):
        return Route(
            X, steps, f"the parts of {type(wrapper).__name__} clean the signal differently"
        )
    doubt = next(filter(None, (route.doubt for route in routes)), None)
    opaque = next(filter(None, (route.opaque for route in routes)), None)
    rest = [step for route in routes for step in route.rest] + later
    return Route(routes[0].X, rest, doubt, opaque)


def _same_samples(X: Signals, other: Signals) -> bool:
    pairs = zip(recordings_of(X), recordings_of(other), strict=True)
    return all(a is b or np.array_equal(a.signal, b.signal, equal_nan=True) for a, b in pairs)


def _parts(wrapper: Any, outer: tuple) -> list:
    """Return an estimator's models that hold stages: its fitted copies, else its parameters."""
    if not isinstance(wrapper, BaseEstimator):
        return []
    outer = (*outer, wrapper)

    def is_part(model: Any) -> bool:
        points_back = any(step is owner for step in steps_of(model) for owner in outer)
        return not points_back and any(stages_in(model, outer))

    fitted = [value for name, value in vars(wrapper).items() if name.endswith("_")]
    given = [value for name, value in vars(wrapper).items() if not name.endswith("_")]
    for values in (fitted, given):
        if parts := {id(model): model for model in _models_among(values) if is_part(model)}:
            return list(parts.values())
    return []


def _models_among(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _models_among(item)
    elif isinstance(value, BaseEstimator):
        yield value
    elif hasattr(value, "estimator"):  # as in the folds of a calibration
        yield from _models_among(value.estimator)
