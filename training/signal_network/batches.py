"""Cutting long examples into shuffled batches of short windows."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import torch

from training.fitting import Batch
from training.rng import RandomGenerator

Draw = Callable[[RandomGenerator], tuple[np.ndarray, np.ndarray]]

WINDOW = 2560
_WINDOWS_PER_EXAMPLE = 5
_N_USES = 2  # A window costs enough to make that it is worth learning from twice.
_N_WAITING = 1200  # So many windows wait, so that a batch has many hearts.


def batches(draw: Draw, settings: Mapping[str, Any], rng: RandomGenerator) -> Iterator[Batch]:
    """Yield ``(channels, targets)``, with the recipe's ``batch`` windows for each process."""
    size = settings["batch"]
    waiting: list[list[np.ndarray]] = []
    while True:
        while len(waiting) < min(_N_WAITING, settings["steps"]) + size:
            example = draw(rng)
            starts = np.arange(0, example[0].shape[1] - WINDOW + 1, WINDOW)
            for start in rng.permutation(starts)[:_WINDOWS_PER_EXAMPLE]:
                window = [rows[:, start : start + WINDOW].astype(np.float32) for rows in example]
                waiting += [window] * _N_USES
        chosen = [waiting.pop(rng.integers(len(waiting))) for _ in range(size)]
        yield tuple(torch.from_numpy(np.stack(column)) for column in zip(*chosen, strict=True))
