"""The networks that models of formats 1 and 2 were fitted on. Those files do not carry them."""

import json
from functools import cache
from pathlib import Path

from skecg.network.weights import MANIFEST, Weights, checksum, open_weights

_BEATS = "legacy_beats.onnx"


@cache
def legacy_weights() -> Weights:
    """Return the shipped bundle, with the old networks in place of those that shape features."""
    shipped = open_weights()
    old = {path.name: path.read_bytes() for path in Path(__file__).parent.glob("*.onnx")}
    manifest = shipped.manifest | {
        "files": shipped.manifest["files"] | {n: {"checksum": checksum(old[n])} for n in old},
        "thresholds": shipped.thresholds | {"skip_db": 100},  # They cleaned everything.
    }
    return Weights(shipped.files | old | {MANIFEST: json.dumps(manifest).encode()})


def is_legacy(weights: Weights) -> bool:
    """Tell whether a bundle holds the old networks."""
    return _BEATS in weights.files
