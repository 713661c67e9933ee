"""Bringing a lead to the form that the networks were trained on, and keeping what was taken off."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skecg.core.gaps import bridge
from skecg.dsp.filters import block_means, from_blocks
from skecg.dsp.jit import kernel, read_only
from skecg.dsp.resample import resample
from skecg.dsp.spikes import spikes

RATE_HZ = 180.0
# The input, in units of its running level, is clipped here so that a jolt stays local.
CLIP = 40.0
_TENTH = round(RATE_HZ / 10)  # It holds whole cycles of both mains frequencies.
_LEVEL_BLOCK = round(2 * RATE_HZ)
_NEAR_BLOCKS, _FAR_BLOCKS = 7, 151  # 14 seconds and 5 minutes
_RAIL_S = 0.2  # No living signal holds one value for so long, unless it is all but flat anyway.


class Preprocessed(NamedTuple):
    """A lead at ``RATE_HZ``. ``lead + baseline`` is the input, but for strong mains hum.

    ``level`` is the lead's size over the seconds around, and ``far_level`` over the minutes. Their
    sign turns the larger peaks upwards, which makes every result the same for either polarity.
    """

    lead: np.ndarray
    baseline: np.ndarray
    level: np.ndarray
    far_level: np.ndarray

    def channels(self, span: slice = slice(None)) -> np.ndarray:
        """Return the network's input: the scaled lead, and how small it is for this recording."""
        rows = _ratios(self.lead[span], self.level[span], self.far_level[span])
        np.log(rows[1], out=rows[1])
        return rows


@kernel
def _ratios(lead: np.ndarray, level: np.ndarray, far_level: np.ndarray) -> np.ndarray:
    rows, most, least = np.empty((2, len(lead)), np.float32), np.float32(CLIP), np.float32(0.01)
    for i in range(len(lead)):
        rows[0, i] = min(max(lead[i] / level[i], -most), most)
        rows[1, i] = np.sqrt(max(level[i] / far_level[i], least))
    return rows


def preprocess(lead: np.ndarray, fs: float) -> Preprocessed:
    """Resample a lead without gaps, take off its drift and hum, and measure its size."""
    offset = float(np.median(lead[:: max(len(lead) // 64, 1)]))
    # Without its offset a lead loses nothing that matters in single precision.
    working = resample(np.subtract(lead, offset, out=np.empty(len(lead), np.float32)), fs, RATE_HZ)
    baseline = drift(working)
    working -= baseline
    working -= _hum(working)
    return Preprocessed(working, baseline + np.float64(offset), *_levels(working))


def rails(lead: np.ndarray, fs: float) -> np.ndarray:
    """Return the start and stop of each stretch of one value, where a lead is saturated or off."""
    rounding = 4 * float(np.finfo(lead.dtype).eps)
    return _rails(read_only(lead), max(round(_RAIL_S * fs), 4), rounding)


@kernel
def _rails(lead: np.ndarray, size: int, rounding: float) -> np.ndarray:
    def repeats(i: int) -> bool:
        return abs(lead[i] - lead[i - 1]) <= rounding * abs(lead[i]) + 1e-30

    found, n_found, stop = np.empty((len(lead) // size, 2), np.int64), 0, 0
    for probe in range(size, len(lead), size):  # Every rail holds one of these samples.
        if probe < stop or not repeats(probe):
            continue
        start = stop = probe
        while start and repeats(start):
            start -= 1
        while stop < len(lead) and repeats(stop):
            stop += 1
        if stop - start > size:
            found[n_found, 0], found[n_found, 1] = start, stop
            n_found += 1
    return found[:n_found]


def without_rails(leads: np.ndarray, fs: float) -> np.ndarray:
    """Bridge gaps, `rails` and huge spikes, which would all mislead the measure of level."""
    for find_faults in (rails, spikes):
        given = leads
        for row, lead in enumerate(given):
            for start, stop in find_faults(lead, fs):
                leads = leads.copy() if leads is given else leads
                leads[row, start:stop] = np.nan
        leads = bridge(leads)
    return leads


def drift(lead: np.ndarray) -> np.ndarray:
    """Return the slow part of a lead. A Gaussian of 1 s takes under 1 % of all above 0.5 Hz."""
    means = ndimage.gaussian_filter1d(block_means(lead, _TENTH), 10.0)
    return from_blocks(means, _TENTH, len(lead))


def _hum(lead: np.ndarray) -> np.ndarray:
    """Return the steady tones at 50 and 60 Hz, where they are a real part of the lead's power."""
    turns = np.outer([50, 60], np.arange(_TENTH)) * (2 * np.pi / RATE_HZ)
    tones = np.vstack([np.cos(turns), np.sin(turns)]).astype(np.float32)
    blocks = np.pad(lead, (0, -len(lead) % _TENTH)).reshape(-1, _TENTH)
    sizes = tones @ blocks.T / np.float32(_TENTH / 2)
    power = ndimage.uniform_filter1d(np.vecdot(blocks, blocks) / _TENTH, 21)
    steady = ndimage.uniform_filter1d(sizes, 11)
    share = np.square(steady).sum(axis=0) / (2 * np.abs(power) + 1e-36)
    # Under a tenth of the power, hum is left to the network, which does not mistake a QRS for it.
    weight = ndimage.maximum_filter1d(np.clip(10 * share - 1, 0, 1), 11)
    if not weight.any():
        return np.zeros_like(lead)
    sizes[:, -1] *= _TENTH / ((len(lead) - 1) % _TENTH + 1)
    # Smoothing what the first smoothing left follows a grid that is a little off its frequency.
    steady = ndimage.gaussian_filter1d(sizes, 2.5)
    steady += ndimage.gaussian_filter1d(sizes - steady, 2.5)
    sizes = from_blocks(steady * weight, _TENTH, len(lead))
    return (sizes * np.tile(tones, len(blocks))[:, : len(lead)]).sum(axis=0)


def _levels(lead: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lead's usual RMS nearby, which a jolt or a short pause barely moves, and afar."""
    power = block_means(np.square(lead), _LEVEL_BLOCK)
    floor = 0.01 * ndimage.convolve1d(power, np.full(_NEAR_BLOCKS, 1 / _NEAR_BLOCKS))
    floor += 1e-10 * power.max() + 1e-36
    near = np.sqrt(np.maximum(ndimage.median_filter(power, _NEAR_BLOCKS, mode="mirror"), floor))
    # A high percentile, so that it is still the size of the beats when a standstill lasts minutes.
    if len(near) > _FAR_BLOCKS:
        far = ndimage.percentile_filter(near, 80, _FAR_BLOCKS, mode="mirror")
    else:
        far = np.full_like(near, np.percentile(near, 80))
    near, far = (from_blocks(each, _LEVEL_BLOCK, len(lead)) for each in (near, far))
    scaled = np.clip(lead / near, -CLIP, CLIP)
    return (near, far) if np.dot(scaled, np.square(scaled)) >= 0 else (-near, -far)
