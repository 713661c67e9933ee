"""Working on a recording half an hour at a time, so that memory stays bounded."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from skecg.core.borders import are_new
from skecg.dsp.filters import overlapping
from skecg.dsp.threads import threaded
from skecg.network.maps import FRAME_HZ

# A block with its margins, the block within that, and the block within the recording.
Block = tuple[slice, slice, slice]
Result = TypeVar("Result")

# The margins are long enough to hold the beats before or after a minute of standstill.
BLOCK_S, BLOCK_MARGIN_S = 1800, 64


def over_blocks(work: Callable[[Block], Result], n_times: int, fs: float) -> list[Result]:
    """Return what ``work`` makes of each block."""
    return threaded(work, list(overlapping(n_times, BLOCK_S * fs, BLOCK_MARGIN_S * fs)))


def own_frames(frames: np.ndarray, fs: float, block: Block) -> np.ndarray:
    """Cut the margins off a block's values for each frame, so that those of all blocks join up."""
    outer, _, span = block
    first, start, stop = (n * FRAME_HZ / fs for n in (outer.start, span.start, span.stop))
    places = np.arange(int(np.ceil(start - 1e-3)), max(int(np.ceil(stop - 1e-3)), 1))
    return frames.take(places - round(first), axis=-1, mode="clip")


def joined_beats(
    parts: Sequence[tuple[Block, np.ndarray]], fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """Join the blocks' beats. Return their positions, and which of all those given are kept."""
    positions, is_kept, last = [], [], -np.inf
    for (outer, _, span), beats in parts:
        positions.append(beats + outer.start)
        is_kept.append(are_new(positions[-1], span, last, fs))
        last = max([last, *positions[-1][is_kept[-1]][-1:]])
    return np.concatenate(positions)[np.concatenate(is_kept)], np.concatenate(is_kept)
