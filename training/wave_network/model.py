"""The wave network's layers, losses and batches."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import nn

from skecg.network.waves import BEFORE, BOUNDARIES
from training.fitting import Batch
from training.layers import UNet, unfolded
from training.rng import RandomGenerator
from training.wave_labels import ABSENT, PRESENT

_FOLD = 4
# How far people's marks of each boundary scatter, in samples.
_SCATTER = torch.tensor([1.2, 1.2, 0.8, 0.9, 1.6])[:, None]


class WaveNetwork(nn.Module):
    """From a beat's window to logits for where each boundary lies, and one more for "absent"."""

    def __init__(self) -> None:
        super().__init__()
        self.unet = UNet(
            3,
            len(BOUNDARIES) * (_FOLD + 1),
            _FOLD,
            (32, 32, 48, 48, 64),
            (5, 5, 3, 3, 3),
            is_gated=False,
        )

    def forward(self, beats: torch.Tensor) -> torch.Tensor:
        time = torch.tanh((torch.arange(beats.shape[2]) - BEFORE) / 40).expand_as(beats[:, :1])
        out = self.unet(torch.cat([beats, time], dim=1))
        absent = out[:, : len(BOUNDARIES), BEFORE // _FOLD, None]
        return torch.cat([unfolded(out[:, len(BOUNDARIES) :], _FOLD), absent], dim=2)


def losses(model: nn.Module, batch: Batch) -> torch.Tensor:
    """Return the cross-entropy of each boundary."""
    channels, places = batch
    logs = model(channels).log_softmax(dim=2)
    distance = (torch.arange(logs.shape[2] - 1) - places.nan_to_num()[..., None]) / _SCATTER
    marked = ((-0.5 * distance**2).softmax(dim=2) * logs[..., :-1]).sum(dim=2)
    present = logs[..., :-1].logsumexp(dim=2)
    scores = (
        marked * (places >= 0) + logs[..., -1] * (places == ABSENT) + present * (places == PRESENT)
    )
    return -scores.mean(dim=0)


def batches(
    draw: Callable[[RandomGenerator], tuple[np.ndarray, np.ndarray]],
    size: int,
    rng: RandomGenerator,
) -> Iterator[Batch]:
    """Yield ``(channels, places)`` of beats from many strips."""
    waiting: list[tuple[np.ndarray, np.ndarray]] = []
    while True:
        while len(waiting) < 40 * size:
            waiting += zip(*draw(rng), strict=True)
        chosen = [waiting.pop(rng.integers(len(waiting))) for _ in range(size)]
        yield tuple(
            torch.tensor(np.stack(column), dtype=torch.float32)
            for column in zip(*chosen, strict=True)
        )
