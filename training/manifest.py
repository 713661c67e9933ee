"""The last step of a run: the file that says how a bundle was made, and what it holds."""

from importlib.metadata import version

import onnx

from skecg.core.atomic import staged
from skecg.network.weights import LAYOUT, MANIFEST, checksum
from training.records import DATABASES, NOISE_SAMPLES
from training.run import Facts, Run, write_json


def write_manifest(run: Run) -> None:
    """Write the manifest, and before it the files that an adapted bundle takes over unchanged."""
    weights = run.weights()
    files = {name: content for name, content in sorted(weights.files.items()) if name != MANIFEST}
    for name, content in files.items():
        if not (run.folder / name).exists():
            with staged(run.folder / name) as temporary:
                temporary.write_bytes(content)
    manifest = {
        "layout": LAYOUT,
        "thresholds": weights.thresholds,
        "files": {name: _described(run, name, content) for name, content in files.items()},
        "recipe": run.recipe,
        "adapted_from": run.start and run.start.checksums,
        "libraries": {name: version(name) for name in ("numpy", "scipy", "torch", "onnxruntime")},
        "noise_samples": {part.name: NOISE_SAMPLES[part.name] for part in (run.train, run.tune)},
        "records": {
            part.name: {database: " ".join(part.names(database)) for database in DATABASES}
            for part in (run.train, run.tune)
        },
    }
    if run.start is not None:
        manifest["records"] = run.start.manifest["records"]
    write_json(run.folder / MANIFEST, manifest)


def _described(run: Run, name: str, content: bytes) -> Facts:
    facts = run.start.manifest["files"][name] if run.start else {}
    facts = facts | {"checksum": checksum(content)} | (run.facts(name.partition(".")[0]) or {})
    facts.pop("thresholds", None)
    if name.endswith(".onnx"):
        graph = onnx.load_from_string(content).graph
        facts |= {"inputs": _shapes(graph.input), "outputs": _shapes(graph.output)}
    return facts


def _shapes(values: list[onnx.ValueInfoProto]) -> dict[str, str]:
    return {
        value.name: ", ".join(
            axis.dim_param or str(axis.dim_value) for axis in value.type.tensor_type.shape.dim
        )
        for value in values
    }
