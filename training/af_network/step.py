"""The step that trains the network for AF in beat times."""

from functools import partial

import torch

from skecg.network.af_timing import N_CHANNELS
from training.af_network.corpus import load_patients
from training.af_network.examples import batches
from training.af_network.model import AFNetwork, losses
from training.exporting import export
from training.run import Facts, Run


def train_af_timing(run: Run) -> Facts:
    """Train on real and simulated rhythms, as a detector would report them."""
    model = run.started("af_timing", AFNetwork())
    draw = partial(batches, load_patients(run.train), run.recipe["af_timing"]["batch"])
    facts = run.fit("af_timing", model, draw, losses)
    example = torch.zeros(1, N_CHANNELS, 200), {2: torch.export.Dim("n_beats")}
    export(model, {"channels": example}, ["logits"], run.folder / "af_timing.onnx")
    return facts
