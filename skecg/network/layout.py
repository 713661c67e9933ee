"""The sizes that training and inference share."""

from pathlib import Path

RATE_HZ = 180.0
# Channels at each level of the U-Net. The first runs at half the rate, and each next at half that.
WIDTHS = (16, 32, 32, 48, 48, 64, 64)
KERNELS = (5, 5, 5, 5, 5, 5, 3)
STRIDE = 2 ** len(WIDTHS)
# The input, in units of its running level, is clipped here so that a jolt stays local.
CLIP = 40.0
WEIGHTS = Path(__file__).with_name("weights.npz")
