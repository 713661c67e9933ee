"""The rhythm network's layers and losses."""

import torch
from torch import nn

from skecg.network.rhythm import N_BEAT_CHANNELS, N_STEP_CHANNELS, RHYTHMS
from training.fitting import Batch
from training.layers import DilatedStack, conv

_WIDTH = 48
_ALARM_WEIGHT = 20  # An alarm's one label counts as so many frames.


class RhythmNetwork(nn.Module):
    """From the inputs of ``skecg.network.rhythm`` to the logits of each rhythm in each frame."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = conv(1, 16, 12, 4)
        self.to_steps = nn.Sequential(nn.ReLU(), conv(16, 16, 4, 2), nn.ReLU(), conv(16, 32, 4, 2))
        self.step_stem = conv(N_STEP_CHANNELS, 32, 1)
        self.to_frames = nn.Sequential(
            nn.ReLU(),
            conv(32, 32, 4, 2),
            nn.ReLU(),
            conv(32, 32, 4, 2),
            DilatedStack(32, (1, 2, 4)),
        )
        self.vote = nn.Sequential(nn.Dropout2d(0.1), conv(32, 64, 1))
        self.join = conv(64, _WIDTH, 1)
        self.beat_stem = conv(N_BEAT_CHANNELS, _WIDTH, 3)
        self.context = DilatedStack(_WIDTH, (1, 2, 4, 8, 16, 32, 1, 2))
        self.head = conv(_WIDTH, len(RHYTHMS), 1)

    def forward(
        self, samples: torch.Tensor, steps: torch.Tensor, beats: torch.Tensor
    ) -> torch.Tensor:
        x = samples.flatten(0, 1)[:, None, None]
        x = self.to_steps(self.stem(x * torch.rsqrt(1 + x.abs())))
        x = self.to_frames(x + self.step_stem(steps.flatten(0, 1)[:, :, None]))
        # Each lead votes on how much it is to be heard, and any one of them may object.
        values, votes = self.vote(x).unflatten(0, samples.shape[:2]).chunk(2, dim=2)
        pooled = torch.cat([(values * votes.softmax(dim=1)).sum(dim=1), values.amax(dim=1)], dim=1)
        x = self.context(self.join(pooled) + self.beat_stem(beats[:, :, None]))
        return self.head(x)[:, :, 0]


def losses(model: nn.Module, batch: Batch) -> torch.Tensor:
    """Return the losses of the frames' labels, and of the alarms.

    An alarm only says that a rhythm occurs somewhere in its span, so its likeliest frames count.
    """
    *inputs, allowed, in_alarm = batch
    logs = model(*inputs).log_softmax(dim=1)
    frames = -(logs - 30 * ~allowed).logsumexp(dim=1).mean()
    likeliest = (logs - 60 * ~in_alarm).logsumexp(dim=1).topk(3, dim=1).values.mean(dim=1)
    alarms = -(likeliest * in_alarm.any(dim=2).any(dim=1)).mean() * _ALARM_WEIGHT / logs.shape[2]
    return 4 * torch.stack([frames, alarms])
