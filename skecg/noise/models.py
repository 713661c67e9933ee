"""Synthetic noises. Each takes ``(n_times, fs, rng)`` and gives one channel, of any size."""

from collections.abc import Callable

import numpy as np
from scipy import signal


def unit_rms(values: np.ndarray) -> np.ndarray:
    """Scale to a root mean square of one; silence stays silence."""
    return values / (np.sqrt(np.mean(values**2)) or 1.0)


def _tones(
    hz: list[float], sizes: list[float], n_times: int, fs: float, rng: np.random.Generator
) -> np.ndarray:
    turns = 2 * np.pi * np.arange(n_times) / fs
    tones = zip(hz, sizes, strict=True)
    return sum(
        (size * np.sin(f * turns + rng.uniform(0, 2 * np.pi)) for f, size in tones),
        np.zeros(n_times),
    )


def _events(
    shape: Callable[[], np.ndarray], per_s: float, n_times: int, fs: float, rng: np.random.Generator
) -> np.ndarray:
    noise = np.zeros(n_times)
    for start in rng.integers(n_times, size=1 + rng.poisson(per_s * n_times / fs)):
        event = shape()[: n_times - start]
        noise[start : start + len(event)] += event
    return noise


def mains(n_times: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Sinusoids around 60 Hz with random phases."""
    return _tones([59.9, 60, 60.1], [0.2, 1, 0.2], n_times, fs, rng)


def white(n_times: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Instrument noise."""
    return rng.normal(size=n_times)


def wander(n_times: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Breathing: a sinusoid with a random period."""
    return _tones([rng.uniform(0.15, 0.4)], [1], n_times, fs, rng)


def motion(n_times: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Overlapping swings of random size, length and skew."""

    def swing() -> np.ndarray:
        length = 3 + round(fs * np.exp(rng.uniform(np.log(0.15), np.log(2.5))))
        phase = np.linspace(0, 1, length) ** rng.uniform(0.5, 1.3)
        return rng.normal() * np.sin(np.pi * phase) ** 2

    return _events(swing, 2.5, n_times, fs, rng)


def muscle(n_times: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Sharp spikes of random size at random times."""

    def spike() -> np.ndarray:
        length = 3 + 2 * round(fs * rng.uniform(0.001, 0.006))
        return rng.uniform(-1, 1) * signal.windows.triang(length)

    return _events(spike, 12, n_times, fs, rng)


def mixed(n_times: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Chen's five noises at equal power."""
    models = (mains, white, wander, motion, muscle)
    return np.sum([unit_rms(model(n_times, fs, rng)) for model in models], axis=0)


def sinusoids(n_times: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """Kwon's artificial motion artifact: 0.2, 3 and 7 Hz."""
    return _tones([0.2, 3, 7], [1, 1, 1], n_times, fs, rng)


MODELS = {
    model.__name__: model for model in (mains, white, wander, motion, muscle, mixed, sinusoids)
}
