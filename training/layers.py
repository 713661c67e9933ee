"""The layers that the networks are built of."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import nn


def conv(n_in: int, n_out: int, kernel: int, stride: int = 1) -> nn.Conv2d:
    """Return a 1-D convolution as a 2-D one, for which torch and ONNX Runtime are fastest."""
    return nn.Conv2d(n_in, n_out, (1, kernel), (1, stride), (0, (kernel - stride) // 2))


class UNet(nn.Module):
    """A residual 1-D U-Net from (batch, n_in, n) to (batch, n_out, n / fold).

    Each level has a width and a kernel size, and half the rate of the one before. If it ``is_gated``,
    each level decides how much of the finer one's detail to let through.
    """

    def __init__(
        self,
        n_in: int,
        n_out: int,
        fold: int,
        widths: Sequence[int],
        kernels: Sequence[int],
        *,
        is_gated: bool,
    ) -> None:
        super().__init__()
        self.stem = conv(n_in, widths[0], fold + 8, fold)
        self.encode = nn.ModuleList(map(conv, widths, widths, kernels))
        self.down = nn.ModuleList(conv(a, b, 4, stride=2) for a, b in pairwise(widths))
        self.up = nn.ModuleList(
            nn.ConvTranspose2d(b, a, (1, 2), (1, 2)) for a, b in pairwise(widths)
        )
        self.gate = nn.ModuleList(conv(width, width, 1) for width in widths[:-1] if is_gated)
        self.mix = nn.ModuleList(map(conv, widths, widths, kernels))
        self.decode = nn.ModuleList(map(conv, widths, widths, kernels))
        self.head = conv(widths[0], n_out, kernels[0])

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.stem(x[:, :, None].contiguous(memory_format=torch.channels_last))
        skips = []
        for level, encode in enumerate(self.encode):
            x = self.down[level - 1](x) if level else x
            x = x + encode(x).relu_()
            skips.append(x)
        for level in reversed(range(len(skips))):
            if level < len(self.up):
                x, skip = self.up[level](x), skips[level]
                x = x + (skip * self.gate[level](x).sigmoid() if self.gate else skip)
            x = x + self.decode[level](self.mix[level](x).relu_())
        return self.head(x).flatten(2).float()

    @torch.no_grad()
    def grow_from(self, smaller: "UNet") -> None:
        """Take a narrower network's weights, so that its channels here compute what they did."""
        for own, other in zip(self.modules(), smaller.modules(), strict=True):
            if isinstance(own, nn.Conv2d | nn.ConvTranspose2d):
                axis = int(own.transposed)
                own.weight.narrow(axis, 0, other.out_channels).zero_()
                own.weight[tuple(map(slice, other.weight.shape))] = other.weight
                own.bias[: other.out_channels] = other.bias


def unfolded(x: torch.Tensor, fold: int) -> torch.Tensor:
    """Turn each ``fold`` channels into one at ``fold`` times the rate."""
    return x.unflatten(1, (-1, fold)).transpose(2, 3).flatten(2)


class DilatedStack(nn.Module):
    """Residual convolutions along the last axis, which together reach the sum of the dilations."""

    def __init__(self, width: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.Conv2d(width, width, (1, 3), padding=(0, step), dilation=(1, step)),
                nn.ReLU(),
                nn.Conv2d(width, width, 1),
            )
            for step in dilations
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        for block in self.blocks:
            x = x + block(x)
        return x
