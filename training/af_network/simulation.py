"""Simulated rhythms that the patients lack: young hearts, exercise, block and flutter."""

import numpy as np

from training.af_network.corpus import Series
from training.rng import RandomGenerator


def sinus(n_beats: int, rng: RandomGenerator) -> Series:
    """Draw sinus rhythm, from sleep with deep breathing to a sprint."""
    mean_s = rng.between(0.3, 0.6) if rng.happens(0.3) else rng.uniform(0.6, 1.5)
    trend = np.exp(rng.uniform(0, 0.12) * rng.sway(n_beats, rng.between(15, 300)))
    vagal = np.clip((mean_s * trend - 0.35) / 0.55, 0.04, 1)  # Effort stills the variation.
    breaths = mean_s / rng.between(2.8, 11) * np.exp(0.2 * rng.sway(n_beats, rng.between(4, 30)))
    phase = 2 * np.pi * (np.cumsum(breaths) + rng.random())
    wave = np.sin(phase + rng.uniform(0, 0.8) * np.sin(phase + rng.uniform(0, 2 * np.pi)))
    depth = rng.between(0.015, 0.2) * np.exp(0.35 * rng.sway(n_beats, rng.between(4, 30)))
    slow = rng.between(0.01, 0.08) * rng.sway(n_beats, rng.uniform(3, 7) / mean_s)
    swing = depth * (wave + rng.uniform(0.05, 0.35) * rng.normal(size=n_beats)) + slow
    return _series(mean_s * trend * np.exp(vagal * swing), 0)


def flutter(n_beats: int, rng: RandomGenerator) -> Series:
    """Draw flutter with a changing block. With a fixed one, its timing is that of sinus rhythm."""
    shares = rng.dirichlet([2.5, 2, 3, 0.3, 0.2])
    ratios = rng.choice([2, 3, 4, 5, 6], n_beats, p=shares)
    ratios = np.repeat(ratios, rng.geometric(rng.uniform(0.3, 1), n_beats))[:n_beats]
    # The node conducts more slowly after a short rest.
    delays_s = rng.uniform(0, 0.05) * (4 - ratios) + rng.normal(
        0, rng.between(0.004, 0.03), n_beats
    )
    return _series(ratios * rng.uniform(0.19, 0.27) + np.diff(delays_s, prepend=delays_s[0]), 1)


def with_block(beats: Series, rng: RandomGenerator) -> Series:
    """Drop beats as second-degree block does, with or without Wenckebach's growing delay."""
    cycles = rng.integers(2, 7) + rng.poisson(rng.between(0.05, 4), len(beats.af))
    place = np.concatenate([np.arange(n) for n in cycles[: len(cycles) // 2 + 1]])[: len(cycles)]
    delays_s = rng.happens(0.6) * rng.uniform(0.05, 0.2) * (1 - 0.55**place)
    return beats._replace(times_s=beats.times_s + delays_s).rows(place > 0)


def with_ectopy(beats: Series, rng: RandomGenerator) -> Series:
    """Put premature beats of one or two foci into a rhythm: single, in patterns and in runs."""
    cycles_s = np.diff(beats.times_s, prepend=2 * beats.times_s[0] - beats.times_s[1])
    foci = [(rng.happens(0.5), rng.uniform(0.45, 0.85)) for _ in range(rng.integers(1, 3))]
    often = rng.between(0.03, 0.6) * np.exp(rng.sway(len(cycles_s), rng.between(10, 100)))
    again, scatter = rng.one_of([0, 0, 0.1, 0.3, 0.6]), rng.between(0.01, 0.09)
    usual_s, reset = float(np.median(cycles_s)), rng.uniform(1, 1.3)
    rr_s, is_v = [], []
    for cycle_s, fires in zip(cycles_s.tolist(), rng.random(len(often)) < often, strict=True):
        if fires:
            is_ventricular, coupling = rng.one_of(foci)
            run = [
                max(usual_s * coupling * (1 + scatter * rng.normal()), 0.24)
                for _ in range(rng.geometric(1 - again))
            ]
            rr_s += run
            is_v += [is_ventricular] * len(run)
            # An atrial beat resets the sinus node. After a ventricular one it keeps its own time.
            rest_s = 0.7 * cycle_s + (0.3 * cycle_s - sum(run)) % cycle_s
            cycle_s = rest_s if is_ventricular else reset * cycle_s
        rr_s.append(cycle_s)
        is_v.append(False)
    return _series(np.array(rr_s), 0)._replace(is_v=np.array(is_v))


def _series(rr_s: np.ndarray, af: float) -> Series:
    return Series(np.cumsum(rr_s), np.zeros(len(rr_s), bool), np.full(len(rr_s), float(af)))
