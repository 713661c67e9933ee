"""Running one signal network over a lead, and the maps that it gives.

The scout is small: it finds beats and measures noise, but cleans nothing. The first network cleans
the lead alone. The second does so again, with the mean of the patient's like beats at hand.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skecg.core.gaps import runs
from skecg.core.leads import has_signal
from skecg.dsp.filters import block_means, from_blocks, overlapping
from skecg.dsp.threads import threaded
from skecg.network.preprocess import CLIP, RATE_HZ, Preprocessed
from skecg.network.templates import Templates
from skecg.network.weights import Weights

# Slow maps have a value for each step, trust and rhythm one for each frame, and the networks take
# whole cells. All three are in samples.
STEP, FRAME, CELL = 16, 64, 128
MAP_HZ, STEP_HZ, FRAME_HZ = RATE_HZ / 2, RATE_HZ / STEP, RATE_HZ / FRAME
_CHUNK, _JOINED = 160, 12  # in cells. Stretches that lie nearer cost little more as one.
# What lies further off has next to no effect. The second network has the first's word for it.
_MARGINS = {"scout": 6, "first": 6, "second": 4}
_LOG_RANGE = (-30, 10)  # Beyond it lie overflow, and numbers so small that arithmetic is slow.
_WANDER_STEPS = 1.5  # A Gaussian of this width passes what lies below about 1 Hz.


class Maps(NamedTuple):
    """What the signal networks make of a lead.

    ``clean`` is at ``RATE_HZ``, and is the lead itself where nothing has cleaned it. At ``MAP_HZ``,
    ``heat`` is the chance of a QRS and ``error`` the expected squared error of ``clean``. At
    ``STEP_HZ``, ``ventricular`` is the chance of a fast ventricular rhythm, ``heart`` that of any
    heart, and ``noise`` and ``wander`` are the power of the artifact above and below 1 Hz.
    """

    given: Preprocessed
    clean: np.ndarray
    heat: np.ndarray
    error: np.ndarray
    ventricular: np.ndarray
    heart: np.ndarray
    noise: np.ndarray
    wander: np.ndarray


def blank_maps(given: Preprocessed) -> Maps:
    """Return the maps of a lead that no network has seen: no beats, and a huge error."""
    error = 1000 * np.square(given.level[::2])
    slow = np.zeros((4, -(-len(given.lead) // STEP)), np.float32)
    return Maps(given, given.lead.copy(), np.zeros_like(error), error, *slow)


def run_scout(given: Preprocessed, weights: Weights) -> Maps:
    """Run the scout on all of a lead."""
    return _run(blank_maps(given), weights, "scout", given.channels, True)


def run_first(maps: Maps, weights: Weights, is_wanted: np.ndarray | bool = True) -> Maps:
    """Overwrite the cells that are wanted with what the first network makes of them."""
    return _run(maps, weights, "first", maps.given.channels, is_wanted)


def run_second(
    first: Maps, weights: Weights, beats: np.ndarray, is_wanted: np.ndarray | bool = True
) -> Maps:
    """Improve the cells that are wanted, given the position and the chance of each beat."""
    if not np.any(is_wanted):
        return first
    second = Maps(first.given, *(row.copy() for row in first[1:]))
    return _run(second, weights, "second", second_channels(first, beats), is_wanted)


def second_channels(first: Maps, beats: np.ndarray) -> Callable[[slice], np.ndarray]:
    """Return what gives the second network's input. Its first two rows are the first network's."""
    templates = Templates(first.given.lead, first.clean, first.error, beats)
    return partial(_second_channels, first, templates)


def artifact_powers(artifact: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the power of an artifact in each step, above and below about 1 Hz."""
    wander = ndimage.gaussian_filter1d(block_means(artifact, STEP), _WANDER_STEPS)
    noise = artifact - from_blocks(wander, STEP, len(artifact))
    return block_means(np.square(noise), STEP), np.square(wander)


def _second_channels(first: Maps, templates: Templates, span: slice) -> np.ndarray:
    level = first.given.level[span]
    raw, clean, spread, support, mark, match, usual = templates.rows(span)
    halves = slice(span.start // 2, (span.stop + 1) // 2)
    heat, error = (np.repeat(row[halves], 2)[: len(level)] for row in (first.heat, first.error))
    estimates = np.clip([first.clean[span], raw, clean] / level[None], -CLIP, CLIP)
    sizes = [spread, usual, np.sqrt(error)] / np.abs(level[None])
    log_sizes = np.log(np.clip(sizes, 0.01, CLIP)) / 2
    evidence = [heat, support, mark, np.arcsinh(2 * match)]
    return np.vstack([first.given.channels(span), estimates, log_sizes, evidence])


def _run(
    maps: Maps,
    weights: Weights,
    network: str,
    channels: Callable[[slice], np.ndarray],
    is_wanted: np.ndarray | bool,
) -> Maps:
    """Write a network's outputs into the wanted cells, a chunk at a time. A flat lead gets none."""
    n_times, margin = len(maps.clean), _MARGINS[network] * CELL

    def work(cells: tuple[int, int]) -> None:
        start, stop = cells[0] * CELL, min(cells[1] * CELL, n_times)
        outer = slice(max(start - margin, 0), min(stop + margin, n_times))
        given = channels(outer)
        if n_missing := -given.shape[1] % CELL:
            given = np.pad(given, [(0, 0), (0, n_missing)])
        *clean, logs = weights.run(network, channels=given[None])
        skipped = start - outer.start
        _store(maps, start, stop, logs[0, :, skipped // 2 :], *(x[0, skipped:] for x in clean))

    wanted = np.broadcast_to(is_wanted & has_signal(maps.given.lead), -(-n_times // CELL))
    if wanted.any() and not wanted.all():
        wanted = wanted | ndimage.binary_closing(wanted, np.ones(_JOINED))
    chunks = [
        (start + part.start, start + part.stop)
        for start, stop in runs(wanted).tolist()
        for _, _, part in overlapping(stop - start, _CHUNK, 0)
    ]
    threaded(work, chunks)
    return maps


def _store(
    maps: Maps, start: int, stop: int, logs: np.ndarray, clean: np.ndarray | None = None
) -> None:
    """Turn a network's outputs from ``start`` on into chances and the lead's units."""
    level = maps.given.level[start:stop]
    halves, steps = slice(start // 2, -(-stop // 2)), slice(start // STEP, -(-stop // STEP))
    logs = logs[:, : halves.stop - halves.start]
    heat, error = np.exp(np.clip(logs[:2], *_LOG_RANGE))
    ventricular, heart, *artifact = np.exp(np.clip(logs[2:, :: STEP // 2], *_LOG_RANGE))
    maps.heat[halves] = heat / (1 + heat)
    maps.error[halves] = error * np.square(level[::2])
    maps.ventricular[steps] = ventricular / (1 + ventricular)
    maps.heart[steps] = heart / (1 + heart)
    if clean is None:
        maps.noise[steps], maps.wander[steps] = artifact * np.square(level[None, ::STEP])
    else:
        maps.clean[start:stop] = clean[: len(level)] * level
        removed = maps.given.lead[start:stop] - maps.clean[start:stop]
        maps.noise[steps], maps.wander[steps] = artifact_powers(removed)
