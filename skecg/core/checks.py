"""Parameter checks with messages that name the stage, the parameter and what it takes."""

from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from skecg.core.recording import Recording


def require(stage: Any, name: str, holds: bool, expected: str) -> None:
    """Raise unless ``holds``."""
    if not holds:
        raise ValueError(
            f"{type(stage).__name__}: {name} must be {expected}, not {getattr(stage, name)!r}."
        )


def number(stage: Any, name: str, low: float = -np.inf, high: float = np.inf) -> None:
    """Require a finite number from ``low`` to ``high``."""
    value = getattr(stage, name)
    holds = isinstance(value, Real) and np.isfinite(float(value)) and low <= float(value) <= high
    require(stage, name, bool(holds), f"a number from {low:g} to {high:g}")


def positive(stage: Any, *names: str, optional: bool = False) -> None:
    """Require finite numbers above zero."""
    for name in names:
        value = getattr(stage, name)
        holds = isinstance(value, Real) and 0 < float(value) < np.inf
        expected = "a positive number" + " or None" * optional
        require(stage, name, holds or (optional and value is None), expected)


def count(stage: Any, *names: str, optional: bool = False) -> None:
    """Require whole numbers above zero."""
    for name in names:
        value = getattr(stage, name)
        holds = isinstance(value, Integral) and int(value) > 0
        expected = "a positive integer" + " or None" * optional
        require(stage, name, holds or (optional and value is None), expected)


def one_of(stage: Any, name: str, options: Collection[str]) -> None:
    """Require one of some strings."""
    value = getattr(stage, name)
    require(stage, name, isinstance(value, str) and value in options, f"one of {list(options)}")


def nested(stage: Any, name: str, kind: type, example: str) -> None:
    """Require None or a valid estimator of a kind."""
    value = getattr(stage, name)
    require(stage, name, value is None or isinstance(value, kind), f"an object such as {example}")
    if value is not None:
        value._check_params()


def several_leads(stage: Any, recording: Recording) -> None:
    """Refuse a single lead."""
    if recording.n_leads < 2:
        raise ValueError(
            f"{type(stage).__name__} needs at least two leads, but the recording has one. "
            "For a single lead use AutoDenoiser, NeuralDenoiser or SingleLeadICA."
        )


def aux_channels(stage: Any, recording: Recording, names: str | Sequence[str]) -> np.ndarray:
    """Return the channels of one or more aux entries, or refuse a recording that lacks them."""
    names = [names] if isinstance(names, str) else list(names)
    if missing := [name for name in names if name not in recording.aux]:
        caution = " Its 'reference' is a copy of the ECG, and no sensor of motion."
        raise ValueError(
            f"{type(stage).__name__} needs the reference aux[{missing[0]!r}], but the recording's "
            f"aux has {list(recording.aux) or 'nothing'}. With no motion sensor, use AutoDenoiser "
            "or SingleLeadAdaptive, or NoiseExtractor before LMSSignError(reference='noise')."
            + caution
            * ("reference" in recording.aux)
        )
    found = [recording.aux[name] for name in names]
    return found[0] if len(found) == 1 else np.vstack(found)


def names(stage: Any, name: str) -> None:
    """Require a string, or a list of them."""
    value = getattr(stage, name)
    holds = (
        isinstance(value, Sequence) and len(value) > 0 and all(isinstance(v, str) for v in value)
    )
    require(stage, name, holds, "a name, or a list of names")
