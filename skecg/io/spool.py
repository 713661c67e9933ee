"""Joining blocks of a recording on disk, so that each is computed once and then let go."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from skecg.core.annotations import Annotations
from skecg.core.recording import Recording
from skecg.io.channels import Samples
from skecg.io.notes import joined
from skecg.io.source import Rows, Source


def spooled(blocks: Iterable[Recording], file: Path) -> Source:
    """Put consecutive blocks into ``file`` as float32, and return them as one recording."""
    first, n_times, labels = None, 0, list[tuple[int, Annotations]]()
    with file.open("wb") as spool:
        for block in blocks:
            first = first or block
            if _layout(block) != _layout(first):
                raise ValueError(
                    f"The block at {n_times / first.fs:g} s differs from the first in its rate, "
                    "leads, aux channels or calibration."
                )
            spool.write(
                np.vstack([block.signal, *block.aux.values()], dtype=np.float32).T.tobytes()
            )
            labels += [] if block.annotations is None else [(n_times, block.annotations)]
            n_times += block.n_times
    if first is None:
        raise ValueError("There are no blocks to write.")
    model = Source.of(first)
    rows = iter(_rows(file, n_times, len(model.signal) + sum(map(len, model.aux.values()))))
    return replace(
        model,
        signal=[next(rows) for _ in model.signal],
        aux={key: [next(rows) for _ in group] for key, group in model.aux.items()},
        annotations=joined(labels) if labels else None,
    )


def _layout(block: Recording) -> tuple:
    shapes = [(key, len(group)) for key, group in block.aux.items()]
    return block.fs, block.leads, shapes, block.calibrated


def _rows(file: Path, n_times: int, n_rows: int) -> Rows:
    @lru_cache(1)  # The rows of a span share one read.
    def frames(start: int, stop: int) -> np.ndarray:
        values = np.fromfile(file, np.float32, (stop - start) * n_rows, offset=4 * start * n_rows)
        return values.reshape(-1, n_rows).astype(float)

    def row(number: int) -> Samples:
        return Samples(n_times, lambda start, stop: frames(start, stop)[:, number])

    return [row(number) for number in range(n_rows)]
