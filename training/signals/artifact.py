"""Wearable artifact: recorded noise, reshaped, and a broad simulation of what is not recorded."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft, ndimage, signal

from skecg.network.preprocess import RATE_HZ
from skecg.noise.models import MODELS, unit_rms
from training.rng import RandomGenerator
from training.signals.corpus import Corpus
from training.signals.sources import FS

Maker = Callable[[int, RandomGenerator], np.ndarray]

# Against the shares in `draw_noise`. A user's own noise, if there is any, makes up half of all.
_STRETCH_SHARES = {"handheld": 38, "bedside": 11, "running": 6, "exercise": 3, "own": 135}


def draw_noise(
    corpus: Corpus, n_times: int, rng: RandomGenerator, *, heartless: bool = False
) -> np.ndarray:
    """Return one noise of unit power. If ``heartless``, it holds no trace of anyone's ECG."""
    makers: dict[Maker, float] = {
        partial(recorded, corpus.noises["em"]): 30,
        partial(recorded, corpus.noises["ma"]): 10,
        partial(recorded, corpus.noises["bw"]): 6,
        steps: 6 if heartless else 13,
        pops: 4,
        contact_loss: 4,
        muscle_bursts: 3,
        coloured: 4,
        hum: 1,
        textbook: 3,
        pulses: 7 if heartless else 1,
    }
    for origin, stretches in corpus.stretches.items():
        if stretches and (origin in ("running", "own") or not heartless):
            join = joined if origin in ("handheld", "bedside") else excerpt
            makers[partial(join, stretches)] = _STRETCH_SHARES[origin]
    noise = unit_rms(rng.by_share(makers)(n_times, rng))
    if rng.happens(0.35):
        noise = unit_rms(noise + rng.between(0.1, 1) * unit_rms(rng.by_share(makers)(n_times, rng)))
    return unit_rms(_saturated(noise, rng)) if rng.happens(0.08) else noise


def bursts(n_times: int, rng: RandomGenerator) -> np.ndarray:
    """Return an envelope that comes and goes, within moments or over many seconds."""
    knots = _arrivals(rng.between(0.7, 25), n_times, rng)
    sizes = rng.choice([0.01, 0.01, 0.1, 0.4, 1, 1, 2], len(knots) + 1)
    held = sizes[np.searchsorted(knots, np.arange(n_times))]
    return ndimage.uniform_filter1d(held, round(rng.between(5, 200)))


def recorded(channels: np.ndarray, n_times: int, rng: RandomGenerator) -> np.ndarray:
    """There is little recorded noise, so it is mixed, stretched, tilted and reversed."""
    channels = channels[2:] if rng.happens(0.3) else channels[:2]
    angle = rng.choice([0, np.pi]) if rng.happens(0.5) else rng.uniform(0, 2 * np.pi)
    step = FS / RATE_HZ * rng.around_one(1.35)
    length = int(n_times * step) + 2
    start = rng.integers(channels.shape[1])
    stretch = channels.take(start + np.arange(length), axis=1, mode="wrap")
    noise = np.array([np.cos(angle), np.sin(angle)], "f") @ stretch
    return _tilted(np.interp(np.arange(n_times) * step, np.arange(length), noise), rng)


def excerpt(stretches: list[np.ndarray], n_times: int, rng: RandomGenerator) -> np.ndarray:
    """Play a long stretch of artifact from any moment, at another pace."""
    stretch, step = rng.one_of(stretches), FS / RATE_HZ * rng.around_one(1.3)
    length = int(n_times * step) + 2
    noise = stretch.take(rng.integers(len(stretch)) + np.arange(length), mode="wrap")
    noise = np.interp(np.arange(n_times) * step, np.arange(length), noise)
    return rng.sign() * _tilted(noise, rng)


def joined(stretches: list[np.ndarray], n_times: int, rng: RandomGenerator) -> np.ndarray:
    """Join pieces of recorded artifact, of many people or of few."""
    step = FS / RATE_HZ * rng.around_one(1.3)
    longest, spread = rng.one_of([2, 2, 4, 30]) * FS, rng.one_of([0, 0, 0.3, 0.7])
    pieces, length = [], 0
    while length < n_times * step + 2:
        stretch = rng.one_of(stretches)
        # Long stretches are met as often as their length deserves.
        for start in rng.integers(
            max(len(stretch) - longest, 1), size=1 + len(stretch) // (5 * FS)
        ):
            piece = unit_rms(stretch[start : start + longest]) * np.exp(rng.normal(0, spread))
            fade = np.linspace(0, 1, rng.integers(10, 50))
            piece[: len(fade)] *= fade
            piece[-len(fade) :] *= fade[::-1]
            pieces.append(rng.sign() * piece)
            length += len(piece)
    noise = np.concatenate([pieces[i] for i in rng.permutation(len(pieces))])
    return _tilted(np.interp(np.arange(n_times) * step, np.arange(length), noise), rng)


def steps(n_times: int, rng: RandomGenerator) -> np.ndarray:
    """Walking or running: a jolt at each step, which differs between the feet and drifts."""
    cadence_hz = rng.uniform(2.3, 3.3) if rng.happens(0.7) else rng.uniform(0.8, 2.3)
    drift = 0.02 * rng.sway(n_times, 900) + rng.between(0.01, 0.15) * rng.sway(n_times, 30)
    strides = np.cumsum(1 + drift) * cadence_hz / (2 * RATE_HZ)
    noise = np.zeros(n_times)
    for _ in range(rng.integers(1, 4)):
        n_knots = rng.integers(3, 10)
        knots, sizes = np.sort(rng.random(n_knots)), rng.normal(size=n_knots)
        other_foot = sizes * rng.normal(1, 0.3) + rng.between(0.05, 1) * rng.normal(size=n_knots)
        turn, places = np.arange(int(strides[-1]) + 2)[:, None], np.r_[knots, knots + 1] / 2
        places = np.sort(
            (
                turn + places + rng.normal(0, rng.between(0.001, 0.02), (len(turn), 2 * n_knots))
            ).ravel()
        )
        sizes = np.tile(np.r_[sizes, other_foot], len(turn))
        sizes = sizes * (1 + rng.between(0.05, 0.8) * rng.normal(size=len(sizes)))
        if rng.happens(0.5):  # An electrode that makes and breaks contact gives square edges.
            part = sizes[np.searchsorted(places, strides).clip(max=len(sizes) - 1)]
            part = _leaky(part, rng.between(0.02, 1.5))
        else:
            part = np.interp(strides, places, sizes)
        part = ndimage.gaussian_filter1d(part, rng.between(0.5, 6))
        noise += unit_rms(part) * np.exp(
            rng.between(0.1, 0.8) * rng.sway(n_times, rng.between(60, 900))
        )
    noise = unit_rms(noise - noise.mean()) + rng.between(0.03, 0.7) * unit_rms(
        coloured(n_times, rng)
    )
    return _saturated(unit_rms(noise), rng) if rng.happens(0.5) else noise


def pops(n_times: int, rng: RandomGenerator) -> np.ndarray:
    """Electrode pops: sudden jumps that die away, some with ringing."""
    noise = np.zeros(n_times)
    for _ in range(3):
        kicks = np.zeros(n_times)
        places = _arrivals(rng.between(0.4, 8), n_times, rng).astype(int)
        kicks[places] = rng.normal(size=len(places)) * np.exp(rng.normal(0, 0.5, len(places)))
        decay = np.exp(-1 / (rng.between(0.01, 0.8) * RATE_HZ))
        turn = 2 * np.pi * rng.between(1, 30) / RATE_HZ * rng.happens(0.3)
        tails = signal.lfilter([1], [1, -decay * np.exp(1j * turn)], kicks).real
        noise += ndimage.gaussian_filter1d(tails, rng.between(0.3, 4))
    return noise + 0.01 * noise.std() * rng.normal(size=n_times)


def pulses(n_times: int, rng: RandomGenerator) -> np.ndarray:
    """A trigger line, or a device nearby: square pulses at a steady pace."""
    cycle_s = rng.between(0.3, 2.5)
    phases_s = (np.arange(n_times) / RATE_HZ + rng.uniform(0, cycle_s)) % cycle_s
    line = (phases_s < rng.between(0.01, 0.5 * cycle_s)).astype(float)
    line = _leaky(line, rng.between(0.1, 3)) if rng.happens(0.3) else line - line.mean()
    hiss = unit_rms(rng.one_of([hum, coloured, coloured])(n_times, rng))
    line = ndimage.gaussian_filter1d(line, rng.between(0.2, 0.8))
    return rng.sign() * line + rng.between(0.001, 0.05) * hiss


def contact_loss(n_times: int, rng: RandomGenerator) -> np.ndarray:
    """An electrode that comes and goes: the level jumps, and hum and hiss come in meanwhile."""
    changes = _arrivals(rng.between(0.1, 2), n_times, rng)
    state = np.searchsorted(changes, np.arange(n_times))
    is_loose = state % 2
    levels = (rng.normal(rng.normal(), rng.between(0.1, 1), len(changes) + 1))[state] * is_loose
    noise = ndimage.gaussian_filter1d(_leaky(levels, rng.between(0.05, 3)), rng.between(0.3, 4))
    pickup = unit_rms(rng.one_of([hum, coloured, coloured])(n_times, rng))
    return unit_rms(noise) + rng.between(0.03, 1) * pickup * (0.1 + is_loose)


def muscle_bursts(n_times: int, rng: RandomGenerator) -> np.ndarray:
    """Muscle noise, in bursts at random or at a steady pace."""
    band = signal.butter(2, [rng.between(5, 30), rng.uniform(40, 88)], "band", fs=RATE_HZ)
    noise = signal.lfilter(*band, rng.standard_t(rng.between(2.5, 20), n_times))
    if rng.happens(0.5):
        return noise * bursts(n_times, rng)
    turns = np.cumsum(1 + 0.1 * rng.sway(n_times, 100)) * 2 * np.pi * rng.between(0.4, 3) / RATE_HZ
    return noise * np.exp(rng.uniform(0.5, 2.5) * np.sin(turns))


def coloured(n_times: int, rng: RandomGenerator) -> np.ndarray:
    """Gaussian noise in a band of any centre and width, tremor included."""
    hz = fft.rfftfreq(n_times, 1 / RATE_HZ).astype(np.float32)
    octaves = np.log2((hz + 0.1) / rng.between(0.4, 70))
    shape = np.exp(-0.5 * (octaves / rng.between(0.3, 2.5)) ** 2)
    return fft.irfft(fft.rfft(rng.standard_normal(n_times, np.float32)) * shape, n_times)


def hum(n_times: int, rng: RandomGenerator) -> np.ndarray:
    """Mains hum of a changing size, also as a low sampling rate folds it down."""
    hz = rng.one_of([50, 50, 60, 60, 40, 80, rng.uniform(15, 88)]) + rng.normal(0, 0.1)
    sizes = np.exp(rng.between(0.02, 1) * rng.sway(n_times, rng.between(50, 1000)))
    return sizes * np.sin(2 * np.pi * hz / RATE_HZ * np.arange(n_times))


def textbook(n_times: int, rng: RandomGenerator) -> np.ndarray:
    """One of the noises of `skecg.NoiseInjector`."""
    noise = rng.one_of(list(MODELS.values()))(n_times, RATE_HZ * rng.around_one(1.35), rng)
    return noise - noise.mean()


def _arrivals(mean_s: float, n_times: int, rng: RandomGenerator) -> np.ndarray:
    return np.sort(rng.uniform(0, n_times - 1, 1 + rng.poisson(n_times / RATE_HZ / mean_s)))


def _leaky(values: np.ndarray, decay_s: float) -> np.ndarray:
    """Pass through an amplifier's coupling, which lets each jump die away."""
    return signal.lfilter([1, -1], [1, -np.exp(-1 / (decay_s * RATE_HZ))], values - values[0])


def _saturated(noise: np.ndarray, rng: RandomGenerator) -> np.ndarray:
    """Overdrive an amplifier, then filter as a device does, which tilts the flat tops."""
    noise = noise * rng.between(0.7, 8) + rng.normal(0, 0.7)
    noise = np.clip(noise, -1, 1) if rng.happens(0.7) else np.tanh(noise)
    if rng.happens(0.6):
        noise = signal.lfilter(
            *signal.butter(rng.integers(1, 5), rng.uniform(20, 70), fs=RATE_HZ), noise
        )
    if rng.happens(0.5):
        return _leaky(noise, rng.between(0.1, 2))
    return signal.filtfilt(*signal.butter(2, 0.5, "high", fs=RATE_HZ), noise)


def _tilted(noise: np.ndarray, rng: RandomGenerator) -> np.ndarray:
    if rng.happens(0.4):
        smooth = signal.lfilter([0.2], [1, -0.8], noise)
        noise = smooth + rng.around_one(2.2) * (noise - smooth)
    return noise[::-1] if rng.happens(0.2) else noise
