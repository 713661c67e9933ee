"""From torch to the ONNX files that skecg ships, and back."""

import logging
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx.helper import make_node
from torch import nn

from skecg.core.atomic import staged

_HALF = ".half"


def load_exported(model: nn.Module, content: bytes) -> None:
    """Set a model's weights to those of an ONNX file that `export` wrote."""
    stored = {
        each.name.removesuffix(_HALF): torch.tensor(onnx.numpy_helper.to_array(each))
        for each in onnx.load_from_string(content).graph.initializer
    }
    model.load_state_dict({name: stored[name] for name in model.state_dict()})


def export(
    model: nn.Module, inputs: dict[str, tuple[torch.Tensor, dict]], outputs: list[str], path: Path
) -> None:
    """Write the model as one ONNX file. Each input has an example, and names for its free axes."""
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings():  # The exporter warns of its own insides, and of shared axes.
        warnings.filterwarnings("ignore", r".*(treespec|axis name)")
        program = torch.onnx.export(
            model.eval(),
            tuple(example for example, _ in inputs.values()),
            input_names=list(inputs),
            output_names=outputs,
            dynamic_shapes=[axes for _, axes in inputs.values()],
            opset_version=18,
            verbose=False,
        )
    proto = program.model_proto
    graph = proto.graph
    # The exporter notes the source line of every node, with the paths of the machine it ran on.
    for item in (
        graph,
        *graph.node,
        *graph.input,
        *graph.output,
        *graph.value_info,
        *graph.initializer,
    ):
        del item.metadata_props[:]
    _speed_up(graph)
    _halve(graph, set(model.state_dict()))
    with staged(path) as temporary:
        onnx.save(proto, temporary)


def _halve(graph: onnx.GraphProto, names: set[str]) -> None:
    """Store the weights in half precision. They are widened again when the file is opened."""
    casts = []
    for each in graph.initializer:
        if (name := each.name) in names:
            values = onnx.numpy_helper.to_array(each).astype(np.float16)
            each.CopyFrom(onnx.numpy_helper.from_array(values, name + _HALF))
            casts.append(make_node("Cast", [each.name], [name], to=onnx.TensorProto.FLOAT))
    nodes = [*casts, *graph.node]
    del graph.node[:]
    graph.node.extend(nodes)


def _speed_up(graph: onnx.GraphProto) -> None:
    """Write the U-Net's transposed convolutions as plain ones, which saves a twelfth of its time.

    ONNX Runtime has fast code only for those. Each gives two samples' channels side by side, and
    they are then read as two rows. The identity at the end lets it stay in its fast layout.
    """

    def constant(name: str, values: np.ndarray) -> str:
        graph.initializer.append(onnx.numpy_helper.from_array(values, name))
        return name

    def rewritten(node: onnx.NodeProto) -> Iterator[onnx.NodeProto]:
        (x, weight, bias), (y,) = node.input, node.output
        n_in, n_out, *_ = shapes[weight]
        pair = constant(f"{y}.pair", np.array([2 * n_out, n_in, 1, 1], np.int64))
        rows = constant(f"{y}.rows", np.array([0, 1, -1, n_out], np.int64))
        ones = constant(f"{y}.ones", np.ones((n_out, 1, 1, 1), np.float32))
        yield make_node("Transpose", [weight], [f"{y}.0"], perm=[3, 1, 0, 2])
        yield make_node("Reshape", [f"{y}.0", pair], [f"{y}.1"])
        yield make_node("Conv", [x, f"{y}.1"], [f"{y}.2"])
        yield make_node("Transpose", [f"{y}.2"], [f"{y}.3"], perm=[0, 2, 3, 1])
        yield make_node("Reshape", [f"{y}.3", rows], [f"{y}.4"])
        yield make_node("Transpose", [f"{y}.4"], [f"{y}.5"], perm=[0, 3, 1, 2])
        yield make_node("Conv", [f"{y}.5", ones, bias], [y], group=n_out)

    shapes, nodes = {each.name: each.dims for each in graph.initializer}, list(graph.node)
    del graph.node[:]
    for node in nodes:
        graph.node.extend(rewritten(node) if node.op_type == "ConvTranspose" else [node])


def write_arrays(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """Write an ``.npz`` file, whole or not at all, under exactly this name."""
    with staged(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, **arrays)
