"""A simulated heart: a rhythm, and a dipole that traces Gaussian waves at each beat."""

from dataclasses import dataclass

import numpy as np

# Rough lead axes in (left, down, back) coordinates. The limb leads obey Einthoven's law.
_I, _II = np.array([1.0, 0, 0]), np.array([0.5, 0.87, 0])
LEAD_AXES = {
    "I": _I,
    "II": _II,
    "III": _II - _I,
    "aVR": -(_I + _II) / 2,
    "aVL": _I - _II / 2,
    "aVF": _II - _I / 2,
    "V1": np.array([-0.5, 0.1, -0.9]),
    "V2": np.array([0.0, 0.15, -1.4]),
    "V3": np.array([0.6, 0.2, -1.2]),
    "V4": np.array([1.0, 0.25, -0.7]),
    "V5": np.array([1.1, 0.2, -0.25]),
    "V6": np.array([1.0, 0.1, 0.2]),
}


@dataclass(frozen=True)
class Wave:
    """A Gaussian bump of the dipole, ``at_s`` after the R peak."""

    at_s: float
    width_s: float
    dipole: np.ndarray


def draw_shapes(rng: np.random.Generator) -> dict[str, list[Wave]]:
    """Draw one patient's N, S and V beats."""

    def towards(
        axis: list[float] | np.ndarray, spread: float, low: float, high: float
    ) -> np.ndarray:
        direction = np.asarray(axis) / np.linalg.norm(axis) + spread * rng.normal(size=3)
        return rng.uniform(low, high) * direction / np.linalg.norm(direction)

    width, pr_s, qt_s = rng.uniform(0.008, 0.014), rng.uniform(0.13, 0.2), rng.uniform(0.23, 0.3)
    r_wave = towards([0.6, 0.75, 0.3], 0.2, 0.9, 1.8)
    t_wave = towards([0.6, 0.6, -0.4], 0.4, 0.15, 0.5)
    ventricles = [
        Wave(-2.4 * width, 0.8 * width, towards([-0.6, -0.3, -0.6], 0.3, 0.05, 0.2)),
        Wave(0, width, r_wave),
        Wave(2.5 * width, width, towards([-0.3, -0.5, 0.8], 0.3, 0.2, 0.6)),
        Wave(qt_s - 0.05, 0.055, 0.45 * t_wave),
        Wave(qt_s, 0.035, 0.7 * t_wave),
    ]
    sinus_p = Wave(-pr_s, 0.022, towards([0.5, 0.85, -0.1], 0.15, 0.08, 0.2))
    ectopic_p = Wave(-pr_s * rng.uniform(0.7, 1.05), 0.02, towards([0.3, -0.4, 0], 0.7, 0.06, 0.18))
    wide, focus = rng.uniform(0.022, 0.036), towards([0, rng.choice([-1, 1]), 0], 0.5, 1.0, 2.2)
    ectopic_v = [
        Wave(0, wide, focus),
        Wave(1.9 * wide, 0.9 * wide, towards(-focus, 0.6, 0.1, 0.6)),
        Wave(qt_s + 0.02, 0.06, towards(-focus, 0.2, 0.3, 0.7)),
    ]
    return {"N": [sinus_p, *ventricles], "S": [ectopic_p, *ventricles], "V": ectopic_v}


def draw_rhythm(
    duration_s: float,
    bpm: float,
    ectopy: float,
    rng: np.random.Generator,
    jitter: float = 0.01,
    coupling: tuple[float, float] = (0.58, 0.82),
) -> tuple[np.ndarray, np.ndarray]:
    """Draw beat times and classes; about a share ``ectopy`` of the beats is premature.

    An S beat resets the sinus node. A V beat does not, so a full compensatory pause follows.
    ``jitter`` and the range ``coupling``, in which early beats come, are shares of a sinus cycle.
    """
    breath_hz, drift_phase = rng.uniform(0.2, 0.33), rng.uniform(0, 2 * np.pi)
    times, symbols = [], ["N"]
    now = sinus = rng.uniform(0.4, 0.8) * 60 / bpm
    while now < duration_s - 0.1:
        times.append(now)
        sway = 0.03 * np.sin(2 * np.pi * breath_hz * now) + 0.05 * np.sin(now / 12 + drift_phase)
        cycle = 60 / bpm * (1 + sway + jitter * rng.normal())
        is_early = symbols[-1] == "N" and rng.random() < ectopy / (1 - ectopy)
        symbols.append(str(rng.choice(["S", "V"])) if is_early else "N")
        sinus += cycle
        now = now + cycle * rng.uniform(*coupling) if is_early else sinus
        if symbols[-1] == "S":
            sinus = now + 0.08 * cycle
    return np.array(times), np.array(symbols[: len(times)])


def trace_dipole(
    shapes: dict[str, list[Wave]],
    times: np.ndarray,
    symbols: np.ndarray,
    fs: float,
    n_times: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the heart's dipole, shape (3, n_times), in mV along a unit lead axis."""
    dipole = np.zeros((3, n_times))
    # The P and T waves draw closer at faster rates.
    pace = np.sqrt(min(np.median(np.diff(times)), 1.2)) if len(times) > 1 else 1.0
    for time, symbol in zip(times, symbols, strict=True):
        span = slice(max(round((time - 0.35) * fs), 0), min(round((time + 0.6) * fs), n_times))
        after = np.arange(span.start, span.stop) / fs - time
        gain = 1 + 0.05 * np.sin(1.6 * time) + 0.015 * rng.normal()
        for wave in shapes[symbol]:
            stretch = pace if abs(wave.at_s) > 0.08 else 1.0
            bump = np.exp(-0.5 * ((after / stretch - wave.at_s) / wave.width_s) ** 2)
            dipole[:, span] += gain * np.outer(wave.dipole, bump)
    return dipole
