"""The two networks' layers and losses."""

from collections.abc import Sequence
from pathlib import Path

import torch
from torch import nn
from torch.nn import functional

from skecg.network.maps import CELL
from training.exporting import export
from training.fitting import Batch
from training.layers import UNet, unfolded

_N_MAPS = 4


class SignalNetwork(nn.Module):
    """From a scaled lead and its context to the clean lead, and four maps at half the rate.

    The maps are the log odds of a QRS, the log of the expected squared error, the log odds of a
    fast ventricular rhythm, and the log odds that there is a heart. The clean lead is the input
    channel ``base``, plus a correction, plus a changing step towards each channel of ``others``.
    """

    def __init__(self, n_in: int, base: int, others: list[int], widths: Sequence[int]) -> None:
        super().__init__()
        self.base, self.others = base, others
        n_out, kernels = _N_MAPS + 2 * (1 + len(others)), [5] * (len(widths) - 1) + [3]
        self.unet = UNet(n_in, n_out, 2, widths, kernels, is_gated=True)

    def forward(self, channels: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        out = self.unet(channels)
        maps, parts = out[:, :_N_MAPS], unfolded(out[:, _N_MAPS:], 2)
        base = channels[:, self.base]
        clean = base + parts[:, 0]
        for row, other in enumerate(self.others, 1):
            clean = clean + parts[:, row] * (channels[:, other] - base)
        return clean, maps


def first_network(widths: Sequence[int]) -> SignalNetwork:
    """Return the network that sees the lead alone."""
    return SignalNetwork(2, 0, [], widths)


def second_network(widths: Sequence[int]) -> SignalNetwork:
    """Return the network that corrects the first one's estimate, towards the templates."""
    return SignalNetwork(12, 2, [3, 4], widths)


@torch.no_grad()
def grown(first: SignalNetwork, second: SignalNetwork) -> SignalNetwork:
    """Set the second network's weights, so that it starts out computing what the first does."""
    second.unet.grow_from(first.unet)
    second.unet.head.weight[_N_MAPS:] = second.unet.head.bias[_N_MAPS:] = 0
    return second


def export_network(model: nn.Module, outputs: list[str], path: Path) -> None:
    """Write a network as an ONNX file that takes any number of whole cells."""
    example = torch.zeros(1, model.unet.stem.in_channels, 8 * CELL)
    export(model, {"channels": (example, {2: CELL * torch.export.Dim("n_cells")})}, outputs, path)


def losses(model: nn.Module, batch: Batch) -> torch.Tensor:
    """Return the weighted losses of the clean lead and of each map."""
    channels, targets = batch
    clean, weight = targets[:, 0], targets[:, 1]
    heat, is_labelled, is_ventricular, has_heart = targets[:, 2:, ::2].unbind(1)
    estimate, maps = model(channels)
    error = (estimate - clean) ** 2

    # A log makes this the output SNR, so that quiet windows matter as much as loud ones.
    share = weight.mean(1) + 1e-3
    floor = 5e-3 * clean.square().mean(1) + 0.03 * (heat.amax(1) < 0.5) + 1e-3
    cleaning = (((weight * error).mean(1) / share + floor).log() * share.clamp(max=1)).mean()
    local_error = functional.avg_pool1d(error.detach()[:, None], 18, 2, 8)[:, 0]
    doubt = functional.smooth_l1_loss(maps[:, 1], (local_error + 1e-4).log(), reduction="none")
    entropy = functional.binary_cross_entropy_with_logits
    # An odd beat counts more. So do quiet windows, whose few errors the loud ones would drown.
    is_quiet = (channels[:, 0] - clean).square().mean(1, True) < 0.1
    stakes = is_labelled * weight[:, ::2].clamp(min=1).sqrt() * (1 + 1.5 * is_quiet)
    finding = entropy(maps[:, 0], heat, stakes)
    return torch.stack(
        [
            cleaning,
            10 * finding,
            0.1 * (doubt * (weight[:, ::2] > 0)).mean(),
            0.4 * entropy(maps[:, 2], is_ventricular),
            0.2 * entropy(maps[:, 3], has_heart),
        ]
    )
