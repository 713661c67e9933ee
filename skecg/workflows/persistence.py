"""Model files."""

import os
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from skecg.core.atomic import staged
from skecg.core.stage import Stage
from skecg.denoising.selectors import Selector
from skecg.features.wavelet import NoiseInvariantWavelet

# A file names each class by its module. Moving one, or changing what a stage's parameters or
# features mean, takes a new version here and a migration in `load`.
FORMAT_VERSION = 1
_MAX_BYTES = 4 * 2**30
# Plain holders of numbers, which skops does not trust by itself.
_HARMLESS = {
    "numpy.dtype",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer",
    "sklearn.utils._bunch.Bunch",
}


def save(model: Any, path: str | os.PathLike) -> None:
    """Write a model to a file that can be opened without running any code from it.

    The file appears whole or not at all.

    Parameters
    ----------
    model : estimator
        Of a fitted search, the best estimator is saved.
    path : path
        By convention it ends in ``.skops``.
    """
    import skops.io

    model = getattr(model, "best_estimator_", model)
    if not hasattr(model, "get_params"):
        raise TypeError(
            f"save takes a model and then a path, but got {type(model).__name__} first."
        )
    with staged(path) as temporary:
        contents = {"skecg_format": FORMAT_VERSION, "model": model}
        skops.io.dump(contents, temporary, compression=zipfile.ZIP_DEFLATED)
        if others := _untrusted(temporary):
            warnings.warn(f"To open {path}, skecg.load will need trusted={others}.", stacklevel=2)


def load(path: str | os.PathLike, *, trusted: Iterable[str] = ()) -> Any:
    """Open a model written by `save`.

    Parameters
    ----------
    path : path
    trusted : list of str
        Full names of further classes or functions that the file may use. Without them, a file
        may only hold skecg's stages, data, and what skops trusts of scikit-learn.
    """
    import skops.io

    path, trusted = Path(path).expanduser(), list(trusted)
    if not path.is_file():
        raise FileNotFoundError(f"The model file {path} does not exist.")
    not_ours = f"{path} is not a skecg model file, or is damaged. Write it again with skecg.save."
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                raise ValueError("it unpacks to over 4 GB")
        others = sorted(set(_untrusted(path)) - set(trusted))
        contents = None if others else skops.io.load(path, trusted=[*_own_types(), *trusted])
    except Exception as error:  # A damaged archive can fail in any way.
        raise ValueError(f"{not_ours} ({error})") from error
    if others:
        raise ValueError(
            f"{path} uses code that is not trusted by default: {others}. "
            "If you trust the file's source, pass these names as trusted=[...]."
        )
    if not isinstance(contents, dict) or not isinstance(contents.get("skecg_format"), int):
        raise ValueError(not_ours)
    if contents["skecg_format"] > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {contents['skecg_format']}, and this skecg reads up to "
            f"{FORMAT_VERSION}. Upgrade skecg."
        )
    return contents["model"]


def _untrusted(path: Path) -> list[str]:
    import skops.io

    return sorted(set(skops.io.get_untrusted_types(file=path)) - _own_types())


def _own_types() -> set[str]:
    from skecg.workflows.classifiers import CLASSIFIERS

    classes = [Stage, Selector, NoiseInvariantWavelet, *map(type, CLASSIFIERS.values())]
    for cls in classes:  # The list grows as it is walked.
        classes += cls.__subclasses__()
    ours = (cls for cls in classes if cls.__module__.startswith("skecg."))
    return {f"{cls.__module__}.{cls.__name__}" for cls in ours} | _HARMLESS
