"""Model files."""

import json
import os
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import MetadataRequest

from skecg.analysis.routes import stages_in
from skecg.core.atomic import staged
from skecg.core.immutable import Immutable
from skecg.denoising.function import FunctionDenoiser
from skecg.detection.bundled import UsesWeights
from skecg.network.legacy import legacy_weights
from skecg.workflows.carried import give_bundles, take_bundles
from skecg.workflows.file_names import SCHEMA, named, present_name, public_name, renamed

# A file holds {"skecg_format": ..., "model": ..., "bundles": ...}, and further entries may join
# them. Renaming a stage, or changing what its parameters or features mean, takes a new version and a migration.
FORMAT_VERSION = 3
# For each older version, what turns its name for a class into the next version's.
_RENAMES: dict[int, Callable[[str], str]] = {1: public_name, 2: str}
_FIRST_WEIGHTS = "format 1"  # Files of that format name no weights. All had the same.
_MAX_BYTES = 4 * 2**30
# Plain holders of data, which skops does not trust by itself.
_HARMLESS = {
    "numpy.dtype",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer",
    "sklearn.utils._bunch.Bunch",
    "sklearn.utils._metadata_requests.MetadataRequest",
    "sklearn.utils._metadata_requests.MethodMetadataRequest",
}


def save(model: Any, path: str | os.PathLike) -> None:
    """Write a model to a file that can be opened without running any code from it.

    The file appears whole or not at all. It carries the networks that the model's stages run, a few
    MB, so it predicts the same whatever weights a later skecg ships.

    Parameters
    ----------
    model : estimator
        Of a fitted search, the best estimator is saved.
    path : path
        By convention it ends in ``.skops``.

    Raises
    ------
    TypeError
        If the model holds what only a pickle can store, such as a torch module or a lambda.
    """
    import skops.io

    model = getattr(model, "best_estimator_", model)
    if not hasattr(model, "get_params"):
        raise TypeError(
            f"save takes a model and then a path, but got {type(model).__name__} first."
        )
    with staged(path) as temporary:
        with _storing(model):
            copy, parts = _without_cycles(model)
            contents = {
                "skecg_format": FORMAT_VERSION,
                "model": copy,
                "bundles": take_bundles(parts),
            }
            skops.io.dump(contents, temporary)
        others = _untrusted(temporary.read_bytes())
        _refuse_nameless(model, others)
        with zipfile.ZipFile(temporary) as archive:
            data = renamed(archive, public_name, zipfile.ZIP_DEFLATED)
        temporary.write_bytes(data)
        if others:
            warnings.warn(f"To open {path}, skecg.load will need trusted={others}.", stacklevel=2)


def load(path: str | os.PathLike, *, trusted: Iterable[str] = ()) -> Any:
    """Open a model written by `save`, in this version of skecg or an earlier one.

    Its stages run the networks that they were fitted with, until they are fitted anew. Only those of
    format 1 are gone, and ``load`` warns if a model needs them.

    Parameters
    ----------
    path : path
        The model file.
    trusted : list of str
        Full names of further classes or functions that the file may use. Without them, a file
        may only hold skecg's stages, data, and what skops trusts of scikit-learn.

    Returns
    -------
    estimator
        The model, as it was saved.
    """
    import skops.io

    path, trusted = Path(path).expanduser(), {public_name(name) for name in trusted}
    if not path.is_file():
        raise FileNotFoundError(f"The model file {path} does not exist.")
    with _opening(path), zipfile.ZipFile(path) as archive:
        version = _version_of(archive)
        data = renamed(archive, partial(_migrated, version), zipfile.ZIP_STORED)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this skecg reads up to "
            f"{FORMAT_VERSION}. Upgrade skecg."
        )
    with _opening(path):
        if not (others := sorted(set(_untrusted(data)) - trusted)):
            allowed = [present_name(name) for name in _trusted_by_default() | trusted]
            contents = skops.io.loads(data, trusted=allowed)
    if not others:
        give_bundles(contents.get("bundles", []), path)
        _note_first_weights(contents["model"], version, path)
        return contents["model"]
    raise ValueError(
        f"{path} uses code that is not trusted by default: {others}. "
        "If you trust the file's source, pass these names as trusted=[...]."
    )


def _note_first_weights(model: Any, version: int, path: Path) -> None:
    """Give a model that was fitted on the networks of format 1 the nearest that are left."""
    changed = set()
    for stage in stages_in(model):
        if version == 1 and isinstance(stage, UsesWeights):
            stage._carried = legacy_weights()
            stage.weights_ = dict.fromkeys(stage._weights(), _FIRST_WEIGHTS)
        if _FIRST_WEIGHTS in getattr(stage, "weights_", {}).values():
            changed.add(type(stage).__name__)
    if changed:
        warnings.warn(
            f"{path} was fitted with other weights for {' and '.join(sorted(changed))} than this "
            "skecg has. It works, but can predict a little differently, mostly in noise. Fit it "
            "again to match the present weights.",
            stacklevel=3,
        )


def _without_cycles(model: Any) -> tuple[Any, list]:
    """Return a copy, and all its parts. Requests for metadata name their owners in it, since skops
    cannot point back."""
    copies: dict[int, Any] = {}
    model = deepcopy(model, copies)
    for request in [each for each in copies.values() if isinstance(each, MetadataRequest)]:
        for part in (request, *vars(request).values()):
            if isinstance(getattr(part, "owner", None), BaseEstimator):
                part.owner = type(part.owner).__name__
    return model, list(copies.values())


@contextmanager
def _storing(model: Any) -> Iterator[None]:
    try:
        yield
    except (OSError, MemoryError):
        raise
    except Exception as error:  # skops fails in many ways on the objects of other libraries.
        raise TypeError(
            f"This {type(model).__name__} holds an object, such as a torch module, that cannot be "
            "stored without code that runs when the file is opened. Use joblib.dump(model, path), "
            f"and open only such files as you trust. ({error})"
        ) from error


def _refuse_nameless(model: Any, untrusted: list[str]) -> None:
    """Refuse a function that `load` could not find by its name."""
    stages = [stage for stage in stages_in(model) if isinstance(stage, FunctionDenoiser)]
    names = [*untrusted, *(getattr(stage.func, "__qualname__", "") for stage in stages)]
    if nameless := [name for name in names if "<" in name]:
        raise TypeError(
            f"A model file holds a function by its name, and {nameless[0]} cannot be found by "
            "one. Define it with def at the top of a module. joblib.dump needs that too."
        )


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged archive can fail in any way.
        raise ValueError(
            f"{path} is not a skecg model file, or is damaged. Write it again with skecg.save. "
            f"({error})"
        ) from error


def _version_of(archive: zipfile.ZipFile) -> int:
    """Read the version without building any object, as a newer file may name unknown ones."""
    if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
        raise ValueError("it unpacks to over 4 GB")
    return int(json.loads(archive.read(SCHEMA))["content"]["skecg_format"]["content"])


def _migrated(version: int, name: str) -> str:
    for older in range(version, FORMAT_VERSION):
        name = _RENAMES[older](name)
    return present_name(name)


def _untrusted(data: bytes) -> list[str]:
    import skops.io

    names = set(skops.io.get_untrusted_types(data=data))
    return sorted(map(public_name, names - set(map(present_name, _trusted_by_default()))))


def _trusted_by_default() -> set[str]:
    """Return our estimators and containers, but none of our functions: some write files."""
    classes = {name: value for name, value in named().items() if isinstance(value, type)}
    kinds = (BaseEstimator, Immutable)
    return {name for name, cls in classes.items() if issubclass(cls, kinds)} | _HARMLESS
