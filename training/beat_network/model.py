"""The beat network's layers and losses."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from skecg.network.beats import AFTER, BEFORE, CLASSES, N_FEATURES, N_TIMINGS
from training.fitting import Batch
from training.layers import DilatedStack, conv

_EMBEDDING = 48
_DILATIONS = (1, 1, 2, 4, 8, 16, 32, 1, 2)
# A false detection should come out as a doubtful N, which raises no alarm.
_NO_BEAT_SHARES = torch.tensor([0.1, 0.5, 0.1, 0.15, 0.15])
_AF_DOUBT = 0.02  # A strip's one label is not true of every beat.
N_INPUTS = 5


class BeatNetwork(nn.Module):
    """From the inputs of ``skecg.network.beats`` to each beat's features and chance of AF."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = conv(4, 16, 9, 3)
        self.shape = nn.Sequential(
            *(nn.ReLU(), conv(16, 32, 4, 2), nn.ReLU(), conv(32, 32, 4, 2), nn.ReLU()),
            nn.Conv2d(32, 96, (1, (BEFORE + AFTER) // 12)),
            *(nn.ReLU(), nn.Dropout(0.2), nn.Conv2d(96, 2 * _EMBEDDING, 1)),
        )
        self.join = nn.Conv2d(_EMBEDDING, N_FEATURES, 1)
        self.timing_stem = conv(N_TIMINGS, N_FEATURES, 1)
        self.context = DilatedStack(N_FEATURES, _DILATIONS)
        self.af_head = nn.Sequential(nn.Linear(N_FEATURES, 32), nn.ReLU(), nn.Linear(32, 1))
        self.class_head = nn.Sequential(
            nn.Linear(N_FEATURES, 64), nn.ReLU(), nn.Linear(64, len(CLASSES))
        )

    def features(
        self,
        own: torch.Tensor,
        near: torch.Tensor,
        usual: torch.Tensor,
        is_on: torch.Tensor,
        timing: torch.Tensor,
    ) -> torch.Tensor:
        """Return (batch, n_beats, N_FEATURES) from windows (batch, n_leads, n_beats, n_samples)."""
        x = 8 * torch.stack([own, near, own - usual, own - near], dim=2).flatten(0, 1)
        # A P wave matters as much as a QRS ten times its size, so sizes are compressed.
        x = (x * torch.rsqrt(1 + x.abs())).clamp(-10, 10)
        x = self.shape(self.stem(x.contiguous(memory_format=torch.channels_last)))
        # Each lead votes on how much it is to be heard. In one that is off, any beat looks odd.
        values, votes = x.unflatten(0, own.shape[:2]).chunk(2, dim=2)
        shares = (votes + 30 * is_on[:, :, None, :, None]).softmax(dim=1)
        x = self.join((values * shares).sum(dim=1).transpose(2, 3))
        x = self.context(x + self.timing_stem(timing[:, :, None]))
        return functional.layer_norm(x[:, :, 0].transpose(1, 2), [N_FEATURES])

    def forward(
        self,
        own: torch.Tensor,
        near: torch.Tensor,
        usual: torch.Tensor,
        is_on: torch.Tensor,
        timing: torch.Tensor,
    ) -> torch.Tensor:
        features = self.features(own, near, usual, is_on, timing)
        return torch.cat([features, self.af_head(features).sigmoid()], dim=2)

    def class_layers(self, temperature: float) -> dict[str, np.ndarray]:
        """Return the layers that give the classes, as skecg reads them."""
        hidden, hidden_bias, *last = (w.detach().numpy().T for w in self.class_head.parameters())
        output, output_bias = (weight / temperature for weight in last)
        return dict(hidden=hidden, hidden_bias=hidden_bias, output=output, output_bias=output_bias)


def losses(model: BeatNetwork, batch: Batch) -> torch.Tensor:
    """Return the losses of the classes and of AF. The batch has parts of different lengths."""
    classes = af = torch.zeros(())
    n_beats = 0
    for part in range(0, len(batch), N_INPUTS + 2):
        *inputs, allowed, is_af = batch[part : part + N_INPUTS + 2]
        features = model.features(*inputs)
        logs = model.class_head(features).log_softmax(dim=2)
        # A label may only rule some classes out. Where there is no beat, the answer is doubt.
        known = (logs - 30 * ~allowed).logsumexp(dim=2)
        classes = classes - torch.where(allowed.any(dim=2), known, logs @ _NO_BEAT_SHARES).sum()
        odds, entropy = model.af_head(features)[..., 0], functional.binary_cross_entropy_with_logits
        wanted = _AF_DOUBT + (1 - 2 * _AF_DOUBT) * is_af.nan_to_num()
        af = af + entropy(odds, wanted, is_af.isfinite().float(), reduction="sum")
        n_beats += is_af.numel()
    return torch.stack([4 * classes, af]) / n_beats
