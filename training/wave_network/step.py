"""The step that trains the network that finds wave boundaries."""

from functools import partial

import torch

from skecg.network.waves import AFTER, BEFORE
from training.exporting import export
from training.run import Facts, Run
from training.wave_network.examples import draw_beats
from training.wave_network.labelled import load_strips
from training.wave_network.model import WaveNetwork, batches, losses


def train_waves(run: Run) -> Facts:
    """Train on the cardiologists' marks, and on beats of which only the waves' presence is known."""
    draw = partial(draw_beats, load_strips(run.train, run.corpus), run.corpus)
    model = run.started("waves", WaveNetwork())
    facts = run.fit("waves", model, partial(batches, draw, run.recipe["waves"]["batch"]), losses)
    example = torch.zeros(4, 2, BEFORE + AFTER), {0: torch.export.Dim("n_beats")}
    export(model, {"beats": example}, ["logits"], run.folder / "waves.onnx")
    return facts
