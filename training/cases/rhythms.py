"""Rhythms, recorded and simulated: which kind of beat comes when."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np
from scipy import ndimage

from skecg.datasets import RecordLabels
from training.rhythm_labels import rhythm_at
from training.rng import RandomGenerator

# The WFDB symbol of each kind of beat. In atrial fibrillation, conducted beats are N.
SYMBOLS = {
    "sinus": "N",
    "fibrillating": "N",
    "fluttering": "N",
    "blocked": "N",  # on time, through a blocked bundle branch
    "escape": "N",
    "atrial": "A",
    "ventricular": "V",
    "fusion": "F",
    "paced": "/",
}
_KINDS = np.array(["sinus", "fibrillating", "atrial", "ventricular"])
Rhythm = tuple[np.ndarray, list[str]]


def recorded_rhythm(day: RecordLabels, n_beats: int, rng: RandomGenerator) -> Rhythm:
    """Draw the beat times in seconds and the kinds of a stretch of a day, often around ectopy."""
    times_s, kinds = _beats_of(day)
    wanted = np.flatnonzero(kinds == rng.by_share({0: 15, 1: 25, 2: 48, 3: 12}))
    middle = rng.choice(wanted) if len(wanted) else rng.integers(len(kinds))
    start = np.clip(middle - rng.integers(n_beats), 1, len(kinds) - n_beats)
    intervals = np.diff(times_s[start - 1 : start + n_beats]) + rng.normal(0, 0.002, n_beats)
    return 0.5 + np.cumsum(np.clip(intervals, 0.25, 5)), _KINDS[kinds[start:][:n_beats]].tolist()


def healthy_rhythm(day: RecordLabels, n_beats: int, rng: RandomGenerator) -> Rhythm:
    """Draw a stretch of a healthy day, mostly one in which the rate rises or falls fast."""
    times_s, kinds = _beats_of(day)
    starts = rng.integers(1, len(kinds) - n_beats, rng.one_of([1, 10, 100]))
    rr_s = np.diff(times_s[starts[:, None] + np.arange(-1, n_beats)]).clip(0.25, 2.2)
    # A median passes over the beats that the database has lost in noise.
    changes = np.ptp(ndimage.median_filter(np.log(rr_s), (1, 5)), axis=1)
    best, pace = np.argmax(changes), rng.between(0.6, 1) if rng.happens(0.3) else 1
    return 0.5 + np.cumsum(pace * rr_s[best]), _KINDS[kinds[starts[best] :][:n_beats]].tolist()


def exercise_rhythm(n_beats: int, rng: RandomGenerator) -> Rhythm:
    """Draw sinus rhythm that moves towards another rate now and then, within seconds or minutes."""
    bpm = goal_bpm = rng.uniform(60, 200)
    lag_s, jitter, ectopy = rng.between(6, 90), rng.between(0.003, 0.03), rng.between(0.002, 0.05)
    ectopy *= rng.happens(0.25)
    intervals: list[float] = []
    kinds: list[str] = []
    while len(kinds) < n_beats:
        goal_bpm = rng.uniform(60, 205) if rng.happens(0.02) else goal_bpm
        bpm += (goal_bpm - bpm) * 60 / bpm / lag_s
        rr_s = 60 / bpm * (1 + rng.normal(0, jitter) * min(90 / bpm, 1) ** 2)
        if rng.happens(ectopy):
            early_s, kind = (
                max(rr_s * rng.uniform(0.6, 0.85), 0.26),
                rng.one_of(["atrial", "ventricular"]),
            )
            intervals.append(early_s)
            kinds.append(kind)
            rr_s = 2 * rr_s - early_s if kind == "ventricular" else 1.1 * rr_s
        intervals.append(rr_s)
        kinds.append("sinus")
    return 0.5 + np.cumsum(intervals[:n_beats]), kinds[:n_beats]


def flutter_rhythm(n_beats: int, cycle_s: float, rng: RandomGenerator) -> Rhythm:
    """Draw atrial flutter, of which every second, third or later wave is conducted."""
    ratios = rng.choice([2, 3, 4, 5], n_beats, p=[0.4, 0.2, 0.35, 0.05])
    ratios = np.repeat(ratios, rng.geometric(rng.between(0.004, 1), n_beats))[:n_beats]
    # The node conducts more slowly after a short rest.
    delays_s = rng.uniform(0, 0.04) * (4 - ratios) + rng.normal(
        0, rng.between(0.001, 0.01), n_beats
    )
    intervals, kinds = cycle_s * ratios + np.diff(delays_s, prepend=0), ["fluttering"] * n_beats
    if rng.happens(0.3):  # It starts or stops.
        n_sinus, sinus_s = rng.integers(10, n_beats // 2), rng.uniform(0.6, 1.1)
        sinus = slice(n_sinus) if rng.happens(0.5) else slice(-n_sinus, None)
        intervals[sinus], kinds[sinus] = sinus_s * rng.normal(1, 0.02, n_sinus), ["sinus"] * n_sinus
    return 0.5 + np.cumsum(intervals), kinds


def draw_rhythm(n_beats: int, rng: RandomGenerator) -> Rhythm:
    """Draw one patient's beat times in seconds, and the kind of each beat."""
    beats = _paced(_beats(rng), rng) if rng.happens(0.14) else _beats(rng)
    beats = _with_tachycardia(beats, rng) if rng.happens(0.2) else beats
    intervals, kinds = zip(*islice(beats, n_beats), strict=True)
    return 0.5 + np.cumsum(np.maximum(intervals, 0.24)), list(kinds)


@cache
def _beats_of(day: RecordLabels) -> tuple[np.ndarray, np.ndarray]:
    beats = day.annotations.beats
    times_s = beats.positions / day.fs
    is_af = rhythm_at(day, times_s) == "AFIB"
    return times_s, np.select(
        [beats.symbols == "V", is_af, np.isin(beats.symbols, ["A", "S"])], [3, 1, 2]
    )


def _paced(beats: Iterator[tuple[float, str]], rng: RandomGenerator) -> Iterator[tuple[float, str]]:
    """Add a pacemaker, which steps in when a beat is late, or follows every P wave."""
    first = next(beats)[0]
    escape_s, follows = np.clip(first * rng.uniform(0.6, 1.1), 0.6, 1.2), rng.happens(0.2)
    jitter_s = rng.between(0.001, 0.012)  # A tape does not run evenly.
    for interval, kind in beats:
        if interval > escape_s:
            yield escape_s + rng.normal(0, jitter_s), "paced"
        else:
            yield interval, "paced" if follows and kind == "sinus" else kind


def _with_tachycardia(
    beats: Iterator[tuple[float, str]], rng: RandomGenerator
) -> Iterator[tuple[float, str]]:
    """Add long, fast runs from the ventricles or from above them."""
    kind, cycle_s = rng.one_of(["ventricular", "atrial"]), rng.uniform(0.25, 0.53)
    jitter = rng.between(0.003, 0.05)
    for interval, own in beats:
        if interval > 1.25 * cycle_s and own == "sinus" and rng.happens(0.03):
            for _ in range(round(rng.between(4, 150))):
                yield cycle_s * rng.normal(1, jitter), kind
            interval *= rng.uniform(1, 1.6)
        yield interval, own


def _beats(rng: RandomGenerator) -> Iterator[tuple[float, str]]:
    def trait(chance: float, low: float, high: float) -> float:
        return rng.between(low, high) if rng.happens(chance) else 0.0

    cycle = trait(0.07, 0.32, 0.52) or trait(0.88, 0.52, 1.2) or rng.uniform(1.2, 2.0)
    sway = trait(0.25 * (cycle > 0.75), 0.08, 0.25) or trait(1, 0.005, 0.1)
    jitter, breath = trait(1, 0.005, 0.04), rng.uniform(0.8, 1.8)
    atrial, ventricular, pauses = (
        trait(0.55, 0.01, 0.6),
        trait(0.65, 0.01, 0.6),
        trait(0.15, 0.01, 0.3),
    )
    atrial_run, ventricular_run = trait(0.45, 0.3, 30), trait(0.4, 0.1, 12)
    atrial_s, ventricular_s = rng.uniform([0.5, 0.5], [0.86, 0.95]) * min(cycle, 1.05)
    chaos, onsets, blocks = (
        rng.uniform(0.13, 0.28),
        trait(0.25, 0.003, 0.1),
        trait(0.12, 0.005, 0.03),
    )
    restlessness = trait(1, 0.005, 0.03)
    fusions = trait(0.15, 0.01, 0.15) * (ventricular > 0)
    halvings, bigeminy = trait(0.06, 0.005, 0.05), trait(0.15, 0.02, 0.3)
    effort = trait(0.3, 0.15, 0.6) * min(cycle - 0.3, 1)
    is_fibrillating = is_blocked = is_halved = is_stirred = is_bigeminal = False
    drift = phase = haste = 0.0

    while True:
        is_fibrillating ^= rng.random() < (0.004 if is_fibrillating else onsets)
        is_blocked ^= rng.random() < (0.04 if is_blocked else blocks)
        is_stirred ^= rng.random() < (0.04 if is_stirred else 0.015)
        drift = 0.98 * drift + rng.normal(0, restlessness)
        haste += 0.25 * (effort * is_stirred - haste)  # Unlike an atrial run, it builds up.
        phase += breath * rng.normal(1, 0.25)
        # Breathing sways a slow heart more, and by more in one breath than in the next.
        swing = sway * np.exp(2 * drift - 4 * haste) * np.sin(phase) * rng.normal(1, 0.25)
        now = cycle * np.exp(drift - haste + swing + rng.normal(0, jitter))
        is_halved ^= rng.random() < (0.04 if is_halved else halvings)
        if is_fibrillating:
            now = min(cycle, 1.1) * 0.85 * np.exp(rng.normal(0, chaos))
        elif is_halved and now < 1.1:  # 2:1 block
            now *= 2
        usual = "blocked" if is_blocked else "sinus"
        if is_fibrillating:
            usual = "fibrillating"
        elif rng.happens(fusions):
            now, usual = now * rng.uniform(0.92, 1), "fusion"

        is_bigeminal ^= rng.random() < (0.02 if is_bigeminal else bigeminy)
        if is_bigeminal or rng.random() < ventricular:
            early = min(ventricular_s * rng.normal(1, 0.07), 0.98 * now)
            n_more = rng.poisson(ventricular_run) * (rng.random() < 0.4 and not is_bigeminal)
            yield early, "ventricular"
            yield from ((early * rng.normal(0.9, 0.08), "ventricular") for _ in range(n_more))
            if n_more or is_fibrillating:
                now *= rng.uniform(1.0, 1.4)
            else:  # A compensatory pause, or none if the beat fits between two sinus beats.
                now = (
                    now * 1.05 - early
                    if now - early > 0.45 and rng.random() < 0.3
                    else 2 * now - early
                )
        elif not is_fibrillating and cycle > 0.5 and rng.random() < atrial:
            early = min(atrial_s * rng.normal(1, 0.05), 0.88 * now)
            n_beats = 1 + int(rng.exponential(atrial_run))
            yield from ((early * rng.normal(1, 0.035), "atrial") for _ in range(n_beats))
            now *= rng.uniform(1.0, 1.3)
        elif rng.random() < pauses:
            now *= rng.uniform(1.4, 2.1)
            usual = "escape" if usual == "sinus" and rng.happens(1 / 3) else usual
        yield now, usual
