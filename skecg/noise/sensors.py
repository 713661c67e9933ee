"""Simulated motion sensors, which follow an artifact only in part."""

import numpy as np
from scipy import signal

from skecg.noise.models import motion, unit_rms


def impedance(sources: np.ndarray, fs: float, error: float, rng: np.random.Generator) -> np.ndarray:
    """Return a channel in ohms for each source: slightly filtered, bent and noisy."""
    channels = []
    for source in map(unit_rms, sources):
        # It leads the artifact a little, as a cause does, so a causal filter can follow.
        ahead = np.convolve(source, [0.2, 0.5, 0.3])[2:]
        bent = ahead + error * np.tanh(ahead) ** 2
        channels.append(500 + 20 * (bent + error * rng.normal(size=len(source))))
    return np.array(channels)


def acceleration(
    sources: np.ndarray, fs: float, error: float, rng: np.random.Generator
) -> np.ndarray:
    """Return three axes in g: the sources, motion that leaves no artifact, gravity and noise."""
    n_times = sources.shape[1]
    moving = np.array([unit_rms(source) for source in sources])
    harmless = np.array([unit_rms(motion(n_times, fs, rng)) for _ in range(3)])
    directions = np.linalg.qr(rng.normal(size=(3, 3)))[0][:, np.arange(len(sources)) % 3]
    axes = directions @ moving + 5 * error * harmless + error * rng.normal(size=(3, n_times))
    return 0.1 * axes + [[0], [0], [1]]


def recoil(
    beats: np.ndarray, shape: tuple[int, ...], fs: float, rng: np.random.Generator
) -> np.ndarray:
    """Return channels of unit size in which the chest rings after each beat, never quite alike."""
    n_channels, n_times = shape
    kicks = np.bincount(beats, rng.normal(1, 0.15, len(beats)), n_times)
    time_s = np.arange(0, 0.6, 1 / fs)
    hz = rng.uniform(2.5, 10, (n_channels, 1))
    rings = np.exp(-time_s / 0.15) * np.sin(2 * np.pi * hz * time_s)
    return np.array([unit_rms(signal.oaconvolve(kicks, ring)[:n_times]) for ring in rings])


SENSORS = {"impedance": impedance, "acceleration": acceleration}
