"""Training examples: a heart, noise, and what a device does to both."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from skecg.network.preprocess import RATE_HZ, Preprocessed, drift, preprocess, without_rails
from skecg.noise.models import unit_rms
from training.rng import RandomGenerator
from training.signals import artifact
from training.signals.corpus import Corpus
from training.signals.events import add_events
from training.signals.hearts import Heart, from_episode, from_source, no_heart

_HEART_SHARES = {"mitdb": 22, "svdb": 20, "qtdb": 9, "cinc2015": 12, "wrist": 3, "simulated": 3}
_HEART_SHARES |= {"chapman": 11, "ptbxl": 7, "ludb": 4, "cinc2017": 9}
_HEAT_WIDTH_S = 0.028
_ODD_BEAT_WEIGHT = 4.0  # Odd beats are few, and are what a recording is made for.


class Example(NamedTuple):
    """A noisy lead, and the rows that a network should make of it.

    ``targets`` are the clean lead in units of the level, how much each sample of it counts, the
    beat map, where that is known, the ventricular rhythm, and whether there is a heart at all.
    ``beats_s`` are the beats that are not lost in a gap.
    """

    preprocessed: Preprocessed
    targets: np.ndarray
    beats_s: np.ndarray


def draw_example(
    corpus: Corpus,
    n_times: int,
    rng: RandomGenerator,
    denoise: Callable[[Preprocessed], np.ndarray],
    quieter_db: float = 0,
) -> Example:
    """Draw one lead of ``n_times`` samples. A few have been through ``denoise`` already."""
    heart = _draw_heart(corpus, n_times, rng)
    has_heart = bool(heart.lead.any())
    clean = rng.sign() * (heart.lead - drift(heart.lead))
    size = np.sqrt(np.mean(clean**2)) if has_heart else 1.0
    noisy = clean + size * 10 ** (-quieter_db / 20) * _draw_noise(corpus, n_times, rng, has_heart)
    if rng.happens(0.1):  # a device with a low rate or a narrow filter
        taps = signal.firwin(21, rng.uniform(22, 60), fs=RATE_HZ)
        noisy, clean = (np.convolve(lead, taps, "same") for lead in (noisy, clean))
    noisy, is_lost = _as_recorded(noisy, clean, rng)
    preprocessed = preprocess(without_rails(noisy[None], RATE_HZ)[0], RATE_HZ)
    if has_heart and np.nanvar(noisy) > 2 * size**2 and rng.happens(0.1):
        # Beats are often sought after denoising, which leaves faint ones where it was in doubt.
        noisy = denoise(preprocessed) + size * rng.between(0.003, 0.05) * rng.normal(size=n_times)
        preprocessed, heart.is_clean[:] = preprocess(noisy, RATE_HZ), False
    # The minutes around may be unknown, or louder than this stretch.
    if rng.happens(0.15):
        preprocessed = preprocessed._replace(far_level=preprocessed.far_level * rng.between(1, 12))
    elif rng.happens(0.05):
        preprocessed = preprocessed._replace(far_level=preprocessed.level)
    if rng.happens(0.1):  # In the rest of the recording, the larger peaks may point the other way.
        preprocessed = preprocessed._replace(
            level=-preprocessed.level, far_level=-preprocessed.far_level
        )

    is_seen = ~is_lost.take(np.round(heart.beats_s * RATE_HZ).astype(int), mode="clip")
    beats_s, odd_s = heart.beats_s[is_seen], heart.beats_s[heart.is_odd]
    heat = np.exp(-0.5 * np.square(np.square(_distance_s(heart, beats_s, 0.1) / _HEAT_WIDTH_S)))
    weight = (
        heart.is_clean
        * ~is_lost
        * np.where(_distance_s(heart, odd_s, 1) < 0.15, _ODD_BEAT_WEIGHT, 1)
    )
    is_ventricular = heart.is_ventricular & ~is_lost
    rows = (
        clean / preprocessed.level,
        weight,
        heat,
        heart.is_labelled,
        is_ventricular,
        np.full(n_times, has_heart),
    )
    return Example(preprocessed, np.array(rows, np.float32), beats_s)


def _draw_heart(corpus: Corpus, n_times: int, rng: RandomGenerator) -> Heart:
    if rng.happens(0.06):
        return no_heart(n_times)
    if rng.happens(0.035):
        heart = from_episode(rng.one_of(corpus.surroundings), n_times, rng, is_clean=False)
        if len(heart.lead) == n_times:
            return heart
    shares = {name: share for name, share in _HEART_SHARES.items() if corpus.sources[name]}
    heart = from_source(rng.one_of(corpus.sources[rng.by_share(shares)]), n_times, rng)
    add_events(heart, corpus, rng)
    return heart


def _draw_noise(corpus: Corpus, n_times: int, rng: RandomGenerator, has_heart: bool) -> np.ndarray:
    """Return noise in units of the heart's size."""
    noise = artifact.draw_noise(corpus, n_times, rng, heartless=not has_heart)
    snr_db = rng.normal(-2.5, 5) if rng.happens(0.68) else rng.uniform(4, 40)
    if rng.happens(0.1):  # a storm of electrode motion
        noise, snr_db = (
            unit_rms(artifact.recorded(corpus.noises["em"], n_times, rng)),
            rng.normal(-13, 3),
        )
    elif has_heart and snr_db < 5 and rng.happens(0.07):
        # Noise that was recorded on someone else, as in any stress test, holds their faint ECG.
        other = from_source(rng.one_of(corpus.sources["cinc2017"]), n_times, rng).lead
        noise = noise + unit_rms(other) * rng.uniform(0.05, 0.3) * min(10 ** (snr_db / 20), 1)
    if rng.happens(0.25):
        noise, snr_db = noise * artifact.bursts(n_times, rng), snr_db - rng.uniform(0, 6)
    return noise * 10 ** (-snr_db / 20)


def _as_recorded(
    noisy: np.ndarray, clean: np.ndarray, rng: RandomGenerator
) -> tuple[np.ndarray, np.ndarray]:
    """Lose packets, or run into the rails. Return the lead, and where its ECG is lost."""
    is_lost = np.zeros(len(noisy), bool)
    if rng.happens(0.1):
        for start in rng.integers(len(noisy), size=1 + rng.poisson(len(noisy) / RATE_HZ / 7)):
            is_lost[start : start + round(rng.between(0.04, 5) * RATE_HZ)] = True
        noisy = np.where(is_lost, np.nan, noisy)
    elif rng.happens(0.06):
        rail = max(np.quantile(np.abs(noisy), rng.uniform(0.8, 0.99)), 0.6 * np.abs(clean).max())
        is_lost = ndimage.binary_opening(np.abs(noisy) > rail, np.ones(12))
        noisy = np.clip(noisy, -rail, rail)
    return noisy, is_lost


def _distance_s(heart: Heart, times_s: np.ndarray, most_s: float) -> np.ndarray:
    """Return how far each sample is from the nearest of some sorted times."""
    if not len(times_s):
        return np.full(len(heart.lead), most_s)
    nearest = times_s[np.searchsorted((times_s[1:] + times_s[:-1]) / 2, heart.time_s)]
    return np.minimum(np.abs(heart.time_s - nearest), most_s)
