"""What the steps of one run share: its folder, its recipe, its data, and what is made so far."""

import json
import pickle
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import torch
from torch import nn

from skecg import Recording
from skecg.core.atomic import staged
from skecg.network.weights import MANIFEST, Weights
from training.exporting import load_exported
from training.fitting import Batches, Losses, fit
from training.records import Part
from training.signals.corpus import Corpus, load_corpus

Model = TypeVar("Model", bound=nn.Module)
Result = TypeVar("Result")
Facts = dict[str, Any]  # What a step reports. It goes into the manifest.


@dataclass
class Run:
    """The bundle is written into ``folder``, and all that serves to resume into ``work``.

    A run that adapts a bundle has that as its ``start``, and a user's recordings of ``noise``.
    """

    folder: Path
    recipe: dict[str, Any]
    start: Weights | None = None
    noise: list[Recording] = field(default_factory=list)

    @property
    def work(self) -> Path:
        """The folder of the checkpoints, and of each finished step's facts."""
        return self.folder / "work"

    @property
    def train(self) -> Part:
        """The records to learn from."""
        return Part("train", self.recipe["share"])

    @property
    def tune(self) -> Part:
        """The records to fit thresholds on."""
        return Part("tune", self.recipe["share"])

    @cached_property
    def corpus(self) -> Corpus:
        """The hearts and the noise of the training part."""
        return self.kept("corpus", partial(load_corpus, self.train, self.noise))

    @cached_property
    def tuning_corpus(self) -> Corpus:
        """The hearts and the noise of the tuning part."""
        return self.kept("tuning_corpus", partial(load_corpus, self.tune))

    def kept(self, name: str, make: Callable[[], Result]) -> Result:
        """Return data that is slow to make. It is kept in ``work``, for when the run resumes."""
        path = self.work / f"{name}.pickle"
        if not path.exists():
            with staged(path) as temporary, temporary.open("wb") as file:
                pickle.dump(make(), file)
        with path.open("rb") as file:
            return pickle.load(file)

    def seed(self, purpose: str) -> list[int]:
        """Return a seed that no other purpose has."""
        return [self.recipe["seed"], zlib.crc32(purpose.encode())]

    def started(self, network: str, model: Model) -> Model:
        """Return a new model as training finds it: with random weights, or those of the start."""
        if self.start is not None:
            load_exported(model, self.start.files[f"{network}.onnx"])
        return model.to(memory_format=torch.channels_last)

    def finished(self, network: str, model: Model) -> Model:
        """Return a model with the weights that an earlier step has written."""
        load_exported(model, (self.folder / f"{network}.onnx").read_bytes())
        return model

    def fit(self, step: str, model: nn.Module, batches: Batches, losses: Losses) -> Facts:
        """Train a model by a step's settings. Report the mean loss of each tenth of the steps."""
        checkpoint = self.work / f"{step}.checkpoint"
        history = fit(model, batches, losses, self.recipe[step], self.seed(step), checkpoint)
        tenths = torch.tensor(history).tensor_split(min(10, len(history)))
        return {
            "n_weights": sum(weight.numel() for weight in model.parameters()),
            "losses": [round(tenth.mean().item(), 4) for tenth in tenths],
        }

    def facts(self, step: str) -> Facts | None:
        """Return what a step reported, or None if it has not finished."""
        path = self.work / f"{step}.json"
        return json.loads(path.read_text("utf-8")) if path.exists() else None

    def weights(self, **thresholds: float) -> Weights:
        """Return the networks that are made so far, with the thresholds that are known so far."""
        known = {} if self.start is None else dict(self.start.thresholds)
        for step in self.recipe:
            known |= (self.facts(step) or {}).get("thresholds", {})
        files = {} if self.start is None else dict(self.start.files)
        for path in [*self.folder.glob("*.onnx"), *self.folder.glob("*.npz")]:
            files[path.name] = path.read_bytes()
        return Weights(files | {MANIFEST: json.dumps({"thresholds": known | thresholds}).encode()})


def write_json(path: Path, content: Any) -> None:
    """Write a file whole or not at all."""
    with staged(path) as temporary:
        temporary.write_text(json.dumps(content, indent=1) + "\n", "utf-8", newline="\n")
