"""The networks that a model file carries, so that its features never change."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from skecg.detection.bundled import UsesWeights
from skecg.network.weights import Weights, check_bundle, open_weights


def take_bundles(objects: Iterable[Any]) -> list[dict[str, Any]]:
    """Return each bundle that the stages among some copies run, as plain data, with its stages."""
    bundles: dict[str, dict[str, Any]] = {}
    for stage in (each for each in objects if isinstance(each, UsesWeights)):
        weights = stage._bundle()
        files = {name: np.frombuffer(content, np.uint8) for name, content in weights.files.items()}
        bundles.setdefault(repr(weights), {"files": files, "stages": []})["stages"].append(stage)
        stage.__dict__.pop("_carried", None)
        is_folder = isinstance(stage.weights, str | os.PathLike)
        stage.weights = os.fspath(stage.weights) if is_folder else None  # type: ignore[arg-type]
    return list(bundles.values())


def give_bundles(bundles: list[dict[str, Any]], path: os.PathLike) -> None:
    """Let each stage run its bundle from `take_bundles`, unless that is the shipped one."""
    for bundle in bundles:
        files = {name: content.tobytes() for name, content in bundle["files"].items()}
        weights = check_bundle(Weights(files), path)
        for stage in bundle["stages"]:
            if stage.weights is not None or weights.checksums != open_weights().checksums:
                stage._carried = weights
