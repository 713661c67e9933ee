"""A random generator with the few draws that simulations keep asking for."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


class RandomGenerator(np.random.Generator):
    """NumPy's generator, with shorthands."""

    def __init__(self, seed: int | Sequence[int]) -> None:
        super().__init__(np.random.PCG64(seed))

    def happens(self, probability: float) -> bool:
        """Return True with this probability."""
        return self.random() < probability

    def around_one(self, factor: float) -> float:
        """Draw from ``1 / factor`` to ``factor``, evenly in the log."""
        return factor ** self.uniform(-1, 1)

    def between(self, low: float, high: float) -> float:
        """Draw evenly in the log."""
        return low * (high / low) ** self.random()

    def sign(self) -> float:
        """Return 1 or -1."""
        return 1.0 if self.happens(0.5) else -1.0

    def one_of(self, items: Sequence[Item] | np.ndarray) -> Item:
        """Pick one item."""
        return items[int(self.integers(len(items)))]

    def by_share(self, shares: Mapping[Item, float]) -> Item:
        """Pick a key, as often as its share of the values says."""
        sums = np.cumsum(list(shares.values()))
        return list(shares)[np.searchsorted(sums, self.random() * sums[-1], "right")]

    def sway(self, n_times: int, period: float) -> np.ndarray:
        """Return a slow random curve of about unit size, with a turn every ``period`` samples."""
        places = np.arange(n_times) / period + self.random()
        return np.interp(
            places, np.arange(int(places[-1]) + 2), self.normal(size=int(places[-1]) + 2)
        )
