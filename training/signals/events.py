"""Rare events, written into a clean lead. The databases hold too few of them to learn from."""

import numpy as np
from scipy import ndimage, signal

from skecg.network.preprocess import RATE_HZ
from skecg.noise.models import unit_rms
from training.rng import RandomGenerator
from training.signals.corpus import Corpus
from training.signals.hearts import Heart, from_episode
from training.signals.sources import DONOR_TIME_S


def add_events(heart: Heart, corpus: Corpus, rng: RandomGenerator) -> None:
    """Change the heart's waves, then its rhythm."""
    for change, probability in (
        (shift_st, 0.25),
        (change_t, 0.22),
        (change_p, 0.15),
        (add_atrial_waves, 0.07),
        (add_pacing_spikes, 0.03),
    ):
        if rng.happens(probability) and len(heart.beats_s) > 3:
            change(heart, rng)
    if rng.happens(0.25):
        graft_odd_beats(heart, corpus, rng)
    if rng.happens(0.1):
        drop_beats(heart, rng)
    for episode, probability, longest_s in (
        (tachycardia, 0.17, 40),
        (malignant, 0.08, 40),
        (standstill, 0.15, 70),
    ):
        if rng.happens(probability):
            for start_s, stop_s in _episodes(heart, longest_s, rng):
                episode(heart, start_s, stop_s, corpus, rng)
    heart.lead *= 1 + rng.uniform(0, 0.15) * rng.happens(0.4) * rng.sway(len(heart.lead), 300)
    if rng.happens(0.08):  # The gain changes at once, as when the wearer turns over.
        heart.lead[heart.span(*np.sort(rng.uniform(-0.3, 1.3, 2)) * heart.time_s[-1])] *= (
            rng.around_one(9)
        )


def shift_st(heart: Heart, rng: RandomGenerator) -> None:
    """Raise or lower the ST segment, throughout or for a while."""
    corners = np.cumsum(rng.uniform([0.02, 0.015, 0.06, 0.02], [0.06, 0.04, 0.2, 0.12]))
    size = rng.normal(0, 0.17) * _for_a_while(heart, rng)
    heart.lead += size * np.interp(_since_beat(heart), corners, [0, 1, 1, 0])


def change_t(heart: Heart, rng: RandomGenerator) -> None:
    """Add to the T wave, at times until it is twice as tall as the QRS."""
    size = rng.normal(0, 0.25) if rng.happens(0.65) else rng.sign() * rng.uniform(0.5, 2)
    distance = (_since_beat(heart) - rng.uniform(0.22, 0.34)) / rng.uniform(0.03, 0.06)
    heart.lead += size * _for_a_while(heart, rng) * np.exp(-0.5 * np.minimum(distance**2, 50))


def change_p(heart: Heart, rng: RandomGenerator) -> None:
    """Add to the P wave."""
    after_s, shape = p_wave(rng)
    lead_s = rng.uniform(0.13, 0.28) * _pace(heart)
    for beat_s in heart.beats_s[~heart.is_odd]:
        heart.add(beat_s - lead_s, after_s, shape)


def add_atrial_waves(heart: Heart, rng: RandomGenerator) -> None:
    """Add the waves of atrial flutter or fibrillation."""
    n_times, disorder = len(heart.lead), rng.one_of([0.01, 0.15, 0.25])
    turns = (
        np.cumsum(1 + disorder * rng.sway(n_times, 25)) * 2 * np.pi * rng.uniform(4, 8) / RATE_HZ
    )
    waves = np.sin(turns) + rng.uniform(0, 0.5) * np.sin(2 * turns + rng.uniform(0, 6))
    heart.lead += rng.between(0.015, 0.12) * waves * (1 + 2 * disorder * rng.sway(n_times, 60))


def add_pacing_spikes(heart: Heart, rng: RandomGenerator) -> None:
    """Put a pacemaker's spike before each QRS, each P wave or both."""
    leads_s = rng.permutation([rng.uniform(0.04, 0.08), rng.uniform(0.17, 0.27)])
    for lead_s in leads_s[: rng.integers(1, 3)]:
        after_s, shape = _pacing_spike(rng)
        for beat_s in heart.beats_s[~heart.is_odd]:
            heart.add(beat_s - lead_s, after_s, shape)


def graft_odd_beats(heart: Heart, corpus: Corpus, rng: RandomGenerator) -> None:
    """Put other patients' odd beats in place of some beats, or between two."""
    beats_s, pace = heart.beats_s, _pace(heart)
    foci = [(*_odd_beat(corpus, rng), rng.uniform(0.5, 0.95)) for _ in range(rng.integers(1, 4))]
    every, is_patterned = rng.one_of([2, 2, 3, 3, 4, 7, 12, 25]), rng.happens(0.5)
    beat, added = rng.integers(1, every + 1), []
    while beat < len(beats_s) - 1:
        after_s, shape, coupling = rng.one_of(foci)
        before_s, own_s, next_s = beats_s[beat - 1 : beat + 2]
        rr = own_s - before_s
        at_s = before_s + min(max(rr * (coupling + rng.normal(0, 0.03)), 0.32), rr)
        if rr < 0.85 or coupling > 0.56:
            start_s, stop_s = (
                own_s - min(0.26 * pace, 0.4 * rr),
                own_s + min(0.46 * pace, 0.72 * (next_s - own_s)),
            )
            heart.erase(start_s, stop_s)
        heart.add(at_s, after_s, shape * rng.normal(1, 0.08))
        added.append(at_s)
        beat += every if is_patterned else 1 + rng.geometric(1 / every)
    heart.mark(np.array(added))


def drop_beats(heart: Heart, rng: RandomGenerator) -> None:
    """Block single beats, at random or every second or third, and mostly leave their P waves."""
    every = rng.one_of([2, 3, 4, 8, 15])
    numbers = np.arange(1, len(heart.beats_s) - 1)
    _block(
        heart,
        numbers[numbers % every == 0 if rng.happens(0.4) else rng.random(len(numbers)) < 1 / every],
        rng,
        keep_p=rng.happens(0.7),
    )


def standstill(
    heart: Heart, start_s: float, stop_s: float, corpus: Corpus, rng: RandomGenerator
) -> None:
    """Stop the ventricles. The atria may go on, and a slow escape rhythm may set in."""
    if rng.happens(0.55):
        numbers = np.flatnonzero((heart.beats_s > start_s) & (heart.beats_s < stop_s))
        _block(heart, numbers[(numbers > 0) & (numbers < len(heart.beats_s) - 1)], rng, keep_p=True)
    else:
        heart.erase(start_s, stop_s)
        if rng.happens(0.75):
            after_s, shape = p_wave(rng)
            for at_s in _series(start_s, stop_s, rng.between(0.45, 1.3), 0.02, rng):
                heart.add(at_s, after_s, shape * rng.normal(1, 0.07))
        _add_hiss(heart, heart.span(start_s, stop_s), rng)
        if rng.happens(0.15):  # A pacemaker goes on, but the heart does not answer.
            after_s, shape = _pacing_spike(rng)
            for at_s in _series(start_s + 0.2, stop_s, rng.uniform(0.65, 1.1), 0.002, rng):
                heart.add(at_s, after_s, shape)
    if rng.happens(0.25) and stop_s - start_s > 5:
        escapes_s, (after_s, shape) = (
            _series(start_s + 1.5, stop_s - 0.7, rng.between(1.3, 5), 0.05, rng),
            _odd_beat(corpus, rng),
        )
        for at_s in escapes_s:
            heart.add(at_s, after_s, shape)
        heart.mark(escapes_s)


def tachycardia(
    heart: Heart, start_s: float, stop_s: float, corpus: Corpus, rng: RandomGenerator
) -> None:
    """Put in a run of ventricular beats, of one shape or turning between two."""
    cycle_s = 60 / (rng.uniform(105, 265) if rng.happens(0.9) else rng.uniform(60, 105))
    beats_s = _series(start_s + 0.08, stop_s - 0.3, cycle_s, rng.between(0.002, 0.06), rng)
    heart.erase(start_s, stop_s)
    (after_s, shape), (_, other) = _odd_beat(corpus, rng), _odd_beat(corpus, rng)
    if rng.happens(0.6):  # The T wave comes sooner at a fast rate.
        after_s = after_s - np.maximum(after_s - 0.08, 0) * max(1 - np.sqrt(cycle_s / 0.7), 0)
    turning = rng.uniform(0.1, 0.5) * rng.happens(0.15)
    sizes = 1 + rng.uniform(0, 0.15) * rng.normal(size=len(beats_s))
    for number, (at_s, size) in enumerate(zip(beats_s, sizes, strict=True)):
        heart.add(
            at_s,
            after_s,
            size * (np.cos(turning * number) * shape + np.sin(turning * number) * other),
        )
    heart.mark(beats_s)
    _add_hiss(heart, heart.span(start_s, stop_s), rng)
    heart.is_ventricular[heart.span(start_s, stop_s - 0.2)] = len(beats_s) > 3 and cycle_s < 0.6


def malignant(
    heart: Heart, start_s: float, stop_s: float, corpus: Corpus, rng: RandomGenerator
) -> None:
    """Put in another patient's tachycardia, flutter or fibrillation."""
    span = heart.span(start_s, stop_s)
    episodes = rng.one_of(corpus.episodes)
    episode = episodes[rng.by_share({i: min(len(e.lead), 30_000) for i, e in enumerate(episodes)})]
    if span.stop - span.start < 2 * RATE_HZ:
        return
    guest = from_episode(episode, span.stop - span.start, rng, is_clean=True)
    span = slice(span.start, span.start + len(guest.lead))
    heart.erase(span.start / RATE_HZ, span.stop / RATE_HZ)
    fade = signal.windows.tukey(len(guest.lead), 20 / len(guest.lead))
    heart.lead[span] += rng.sign() * rng.between(0.3, 1.8) * fade * guest.lead
    heart.is_labelled[span], heart.is_ventricular[span] = guest.is_labelled, True
    heart.mark(guest.beats_s + span.start / RATE_HZ)


def _episodes(heart: Heart, longest_s: float, rng: RandomGenerator) -> list[tuple[float, float]]:
    """Draw spans that start after a T wave and stop before a P wave."""
    spans, now_s, beats_s = [], rng.uniform(-5, 15), heart.beats_s
    rests_s = np.r_[
        0, beats_s[:-1] + np.minimum(0.62 * np.diff(beats_s), 0.55), heart.time_s[-1] + 0.5
    ]
    while now_s < heart.time_s[-1] - 2:
        first, last = np.searchsorted(rests_s, [now_s, now_s + rng.between(1.5, longest_s)]).clip(
            max=len(rests_s) - 1
        )
        if last > first:
            spans.append((rests_s[first], rests_s[last]))
        now_s = max(rests_s[last], now_s) + rng.between(3, 40)
    return spans


def _block(heart: Heart, numbers: np.ndarray, rng: RandomGenerator, *, keep_p: bool) -> None:
    beats_s, is_odd, pace = heart.beats_s, heart.is_odd, _pace(heart)
    lead_s, tail_s = rng.uniform(0.058, 0.09) if keep_p else 0.28 * pace, rng.uniform(0.45, 0.55)
    for beat in numbers:
        before_s, own_s, next_s = beats_s[beat - 1 : beat + 2]
        start_s = own_s - min(0.14 if is_odd[beat] else lead_s, 0.45 * (own_s - before_s))
        heart.erase(start_s, own_s + min(tail_s * pace, 0.72 * (next_s - own_s)))
    if len(numbers):
        _add_hiss(heart, heart.span(beats_s[numbers[0]], beats_s[numbers[-1]] + 0.5), rng)


def _add_hiss(heart: Heart, span: slice, rng: RandomGenerator) -> None:
    if span.stop > span.start:
        hiss = ndimage.gaussian_filter1d(
            rng.normal(size=span.stop - span.start), rng.between(0.2, 3)
        )
        heart.lead[span] += rng.between(0.001, 0.008) * unit_rms(hiss)


def _odd_beat(corpus: Corpus, rng: RandomGenerator) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and values of a ventricular or paced beat, sized for the host."""
    shape = rng.one_of(rng.one_of(corpus.donors)) * np.interp(
        DONOR_TIME_S, [-0.14, -0.09, 0.35, 0.5], [0, 1, 1, 0]
    )
    size = rng.sign() * np.clip(1.15 * np.exp(rng.normal(0, 0.5)), 0.35, 3.5)
    return DONOR_TIME_S * rng.around_one(1.25), size * shape


def _pacing_spike(rng: RandomGenerator) -> tuple[np.ndarray, np.ndarray]:
    after_s = np.array([-0.006, 0, 0.006, rng.uniform(0.015, 0.06)])
    return after_s, rng.sign() * rng.between(0.2, 2.5) * np.array([0, 1, -rng.uniform(0, 0.3), 0])


def p_wave(rng: RandomGenerator) -> tuple[np.ndarray, np.ndarray]:
    """Return a round, notched or two-sided P wave."""
    after_s, width_s = np.linspace(-0.1, 0.14, 49), rng.uniform(0.014, 0.028)
    first, second = (
        np.exp(-0.5 * ((after_s - at_s) / width_s) ** 2) for at_s in (0, rng.uniform(0.025, 0.05))
    )
    return after_s, rng.sign() * rng.between(0.04, 0.28) * (first + rng.uniform(-0.9, 0.9) * second)


def _series(
    start_s: float, stop_s: float, cycle_s: float, jitter: float, rng: RandomGenerator
) -> np.ndarray:
    n_cycles = max(int(1.2 * (stop_s - start_s) / cycle_s), 1)
    cycles_s = cycle_s * (1 + jitter * (rng.normal(size=n_cycles) + rng.sway(n_cycles, 15)))
    times_s = start_s + np.r_[0, np.cumsum(np.maximum(cycles_s, 0.215))]
    return times_s[times_s < stop_s]


def _pace(heart: Heart) -> float:
    """Return how much the waves are drawn out at this rate, by Bazett's rule."""
    return (
        float(np.sqrt(min(np.median(np.diff(heart.beats_s)), 1.1)))
        if len(heart.beats_s) > 1
        else 1.0
    )


def _since_beat(heart: Heart) -> np.ndarray:
    last_s = np.r_[-9, heart.beats_s][np.searchsorted(heart.beats_s, heart.time_s)]
    return (heart.time_s - last_s) / _pace(heart)


def _for_a_while(heart: Heart, rng: RandomGenerator) -> np.ndarray | float:
    return 1.0 if rng.happens(0.7) else np.clip(0.5 + rng.sway(len(heart.lead), 3000), 0, 1)
