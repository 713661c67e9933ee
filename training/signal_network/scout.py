"""The step that trains the scout to copy the first network's maps, and to tell what it removes."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from skecg.dsp.filters import moving_mean
from skecg.network.maps import STEP, STEP_HZ, artifact_powers
from skecg.network.preprocess import Preprocessed, preprocess, without_rails
from skecg.network.weights import Weights
from training.fitting import Batch
from training.layers import UNet, unfolded
from training.records import Part
from training.rng import RandomGenerator
from training.run import Facts, Run
from training.signal_network.batches import WINDOW, batches
from training.signal_network.denoisers import denoised
from training.signal_network.model import export_network
from training.signals.corpus import Corpus
from training.signals.examples import draw_example

_LENGTH = 5 * WINDOW
_QUIETER_DB = {0: 3, 12: 3, 24: 2, 40: 2}  # It need not master heavy noise, only know it.
_N_MAPS = 6


class Scout(nn.Module):
    """Gives the maps of ``SignalNetwork``, and the logs of the power of noise and wander."""

    def __init__(self, widths: Sequence[int]) -> None:
        super().__init__()
        self.unet = UNet(2, 2 * _N_MAPS, 4, widths, [3] * len(widths), is_gated=False)

    def forward(self, channels: torch.Tensor) -> torch.Tensor:
        return unfolded(self.unet(channels), 2)


def train_scout(run: Run) -> Facts:
    """Train the scout on made examples, and on the patients' leads with their own noise."""
    settings = run.recipe["scout"]
    model = run.started("scout", Scout(settings["widths"]))
    draw = partial(_example, run.corpus, _recorded_leads(run.train), run.weights())
    facts = run.fit("scout", model, partial(batches, draw, settings), _losses)
    export_network(model, ["maps"], run.folder / "scout.onnx")
    return facts


def _recorded_leads(part: Part) -> list[list[Preprocessed]]:
    return [
        [
            preprocess(lead, recording.fs)
            for recording in part.recordings(database)
            for lead in without_rails(recording.signal, recording.fs)
        ]
        for database in ("mitdb", "svdb", "qtdb", "vfdb", "cinc2015")
    ]


def _example(
    corpus: Corpus, leads: list[list[Preprocessed]], weights: Weights, rng: RandomGenerator
) -> tuple[np.ndarray, np.ndarray]:
    if rng.happens(0.35):
        lead = rng.one_of(rng.one_of(leads))
        start = rng.integers(len(lead.lead) - _LENGTH)
        channels = lead.channels(slice(start, start + _LENGTH))
    else:
        denoise, quieter_db = partial(denoised, weights), rng.by_share(_QUIETER_DB)
        channels = draw_example(corpus, _LENGTH, rng, denoise, quieter_db).preprocessed.channels()
    (clean,), (maps,) = weights.run("first", channels=channels[None])
    powers = moving_mean(np.array(artifact_powers(channels[0] - clean)), 0.5 * STEP_HZ)
    log_powers = np.log(np.abs(powers) + 1e-4)
    return channels, np.vstack([np.repeat(maps, 2, axis=1), np.repeat(log_powers, STEP, axis=1)])


def _losses(model: nn.Module, batch: Batch) -> torch.Tensor:
    """Return how far each map is from that of the first network."""
    channels, targets = batch
    maps, wanted = model(channels), targets[..., ::2]
    is_quiet = wanted[:, 4].exp().mean(1, True) < 0.2
    entropy, chances = functional.binary_cross_entropy_with_logits, wanted.sigmoid()
    # A beat that it overlooks is lost, while one that it doubts gets a closer look.
    miss = (chances[:, 0] - maps[:, 0].sigmoid()).detach().abs()
    return torch.stack(
        [
            10 * entropy(maps[:, 0], chances[:, 0], (1 + 2 * is_quiet) * (1 + 2 * miss)),
            0.1 * functional.smooth_l1_loss(maps[:, 1], wanted[:, 1]),
            0.6 * entropy(maps[:, 2], chances[:, 2]),
            0.2 * entropy(maps[:, 3], chances[:, 3]),
            0.6 * _gamma_deviance(maps[:, 4:], wanted[:, 4:]),
        ]
    )


def _gamma_deviance(log_found: torch.Tensor, log_wanted: torch.Tensor) -> torch.Tensor:
    """Return a loss whose best answer is the mean power, so that noise is seldom underrated."""
    excess = log_wanted - log_found
    # Far out it goes on as a line, lest one burst rule a batch.
    limited = excess.clamp(max=2.5)
    return (limited.exp() * (1 + excess - limited) - excess - 1).mean()
