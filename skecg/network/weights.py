"""A bundle of networks and their fitted thresholds, and running them on ONNX Runtime."""

import hashlib
import json
import os
from collections.abc import Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np

SHIPPED = Path(__file__).with_name("weights")
MANIFEST = "manifest.json"
# Raise this when a network's inputs or outputs change, and keep the code that older bundles need.
LAYOUT = 1


class Weights:
    """The contents of a bundle's files, by name. It never changes, so copies may share it."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = dict(files)

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """How the bundle was made, and what it holds."""
        return json.loads(self.files[MANIFEST])

    @cached_property
    def checksums(self) -> dict[str, str]:
        """What tells each file from that of another bundle."""
        return {name: checksum(content) for name, content in sorted(self.files.items())}

    @property
    def thresholds(self) -> dict[str, float]:
        """The thresholds that were fitted to these networks."""
        return self.manifest["thresholds"]

    def run(self, network: str, **inputs: np.ndarray) -> list[np.ndarray]:
        """Return the outputs of one network, computed on the calling thread."""
        feed = {name: np.ascontiguousarray(values, np.float32) for name, values in inputs.items()}
        return _session(self.files[f"{network}.onnx"]).run(None, feed)

    def __deepcopy__(self, memo: dict) -> Self:
        return self

    def __reduce__(self) -> tuple:
        return Weights, (self.files,)

    def __repr__(self) -> str:
        return f"<weights {checksum(repr(self.checksums).encode())[:8]}>"


Source = str | os.PathLike | Weights | None


def checksum(content: bytes) -> str:
    """Return the start of a file's SHA-256."""
    return hashlib.sha256(content).hexdigest()[:16]


def open_weights(source: Source = None) -> Weights:
    """Return the bundle that a stage's parameter ``weights`` stands for."""
    if isinstance(source, Weights):
        return source
    if not isinstance(source, str | os.PathLike | None):
        raise ValueError(f"weights must be a folder, or None for the shipped ones, not {source!r}.")
    folder = SHIPPED if source is None else Path(source).expanduser().absolute()
    if not (folder / MANIFEST).is_file():
        raise ValueError(
            f"weights must be a folder with a {MANIFEST}, and {folder} has none. "
            "`python -m training FOLDER` writes it last, so let that command finish."
        )
    return _read(folder, (folder / MANIFEST).read_bytes())


def check_bundle(weights: Weights, place: object) -> Weights:
    """Refuse a bundle that this skecg cannot run, or whose files are not its manifest's."""
    if weights.manifest["layout"] > LAYOUT:
        raise ValueError(f"The weights in {place} are for a later skecg. Upgrade skecg.")
    for name, facts in weights.manifest["files"].items():
        if weights.checksums.get(name) != facts["checksum"]:
            raise ValueError(
                f"{name} in {place} is missing, or is not the file that {MANIFEST} describes. "
                "Copy the whole bundle again."
            )
    return weights


@lru_cache(8)
def _read(folder: Path, manifest: bytes) -> Weights:
    try:
        paths = [folder / Path(name).name for name in json.loads(manifest)["files"]]
        files = {path.name: path.read_bytes() for path in paths if path.is_file()}
        return check_bundle(Weights(files | {MANIFEST: manifest}), folder)
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise ValueError(
            f"{folder / MANIFEST} is damaged, or was not written by `python -m training`."
        ) from error


@lru_cache(32)
def _session(content: bytes) -> Any:
    # Else ONNX Runtime keeps an identifier on disk and reports its use to its maker.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # A session with no threads of its own survives a fork, and sums in the same order every time.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
