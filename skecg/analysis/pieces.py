"""Working on a long recording a piece at a time, so that memory does not grow with its length."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from sklearn.utils import gen_batches

from skecg.analysis.examination import part_of
from skecg.core.recording import Recording
from skecg.dsp.allocator import release_memory
from skecg.dsp.filters import overlapping
from skecg.dsp.threads import threaded
from skecg.network.blocks import BLOCK_MARGIN_S, BLOCK_S, Block

_MOST_BLOCKS = 6  # Three hours, over which a patient's usual beat still holds.
_MOST_VALUES = 6_000_000
_MARGIN_S = 180.0  # The features of a beat reach about this far.
_AT_ONCE = 4  # blocks


class Stored(Protocol):
    """A recording in a file, whose samples are fetched when they are asked for."""

    @property
    def fs(self) -> float:
        """The sampling rate in Hz."""

    @property
    def n_times(self) -> int:
        """The number of samples in each lead."""

    @property
    def leads(self) -> Sequence[str]:
        """The names of the leads."""

    def load(self, start: int, stop: int) -> Recording:
        """Return the recording between two samples."""


def blocks_of(recording: Recording | Stored) -> list[Block]:
    """Return where each piece lies; see ``overlapping``. One that calibrates on a rest is whole."""
    fs, n_times = recording.fs, recording.n_times
    n_blocks = np.clip(_MOST_VALUES // (BLOCK_S * fs * len(recording.leads)), 1, _MOST_BLOCKS)
    size = n_times if getattr(recording, "rest", None) else n_blocks * BLOCK_S * fs
    return list(overlapping(n_times, size, _MARGIN_S * fs))


def pieces(recording: Recording | Stored) -> Iterator[tuple[Block, Recording]]:
    """Yield each piece with its margins, and where it lies."""
    for block in (blocks := blocks_of(recording)):
        yield block, _loaded(recording, block[0])
        if len(blocks) > 1:
            release_memory()


def cleaned_pieces(
    denoiser: Any, recording: Stored, advance: Callable[[float], Any]
) -> Iterator[Recording]:
    """Yield a file's consecutive pieces, cleaned. ``advance`` is told the seconds of each.

    A long one is cut as the networks cut it anyway, so their result is that of the whole,
    except beside a gap that reaches beyond a piece.
    """
    fs, n_times = recording.fs, recording.n_times
    size = n_times if len(blocks_of(recording)) == 1 else BLOCK_S * fs
    blocks = list(overlapping(n_times, size, BLOCK_MARGIN_S * fs))
    for rows in gen_batches(len(blocks), _AT_ONCE):
        parts = threaded(denoiser.transform, [_loaded(recording, b[0]) for b in blocks[rows]])
        for (_, inner, _), part in zip(blocks[rows], parts, strict=True):
            yield part_of(part, inner)
            advance((inner.stop - inner.start) / fs)


def _loaded(recording: Recording | Stored, span: slice) -> Recording:
    if isinstance(recording, Recording):
        return part_of(recording, span)
    return recording.load(span.start, span.stop)
