"""The step that trains the rhythm network."""

from functools import partial

import torch

from skecg.network.maps import FRAME, STEP
from skecg.network.rhythm import N_BEAT_CHANNELS, N_STEP_CHANNELS
from training.cases.examples import training_examples
from training.exporting import export
from training.parallel import mapped
from training.rhythm_network.batches import batches, with_beats
from training.rhythm_network.model import RhythmNetwork, losses
from training.run import Facts, Run


def train_rhythm(run: Run) -> Facts:
    """Train on the examples, with the classes that the finished beat network gives their beats."""
    classify = partial(with_beats, run.weights())
    clips = {
        source: list(zip(examples, mapped(classify, examples), strict=True))
        for source, examples in training_examples(run).items()
    }
    model = run.started("rhythm", RhythmNetwork())
    facts = run.fit("rhythm", model, partial(batches, clips), losses)

    leads, frames = torch.export.Dim("n_leads"), torch.export.Dim("n_frames")
    steps = FRAME // STEP
    inputs = {
        "samples": (torch.zeros(1, 2, 9 * FRAME), {1: leads, 2: FRAME * frames}),
        "steps": (torch.zeros(1, 2, N_STEP_CHANNELS, 9 * steps), {1: leads, 3: steps * frames}),
        "beats": (torch.zeros(1, N_BEAT_CHANNELS, 9), {2: frames}),
    }
    export(model, inputs, ["logits"], run.folder / "rhythm.onnx")
    return facts
