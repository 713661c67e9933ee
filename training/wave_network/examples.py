"""Training examples: marked strips with each wave resized and retimed, some in noise."""

import numpy as np
from scipy import signal

from skecg.network.preprocess import RATE_HZ, preprocess
from skecg.network.waves import AFTER, BEFORE, wave_channels
from skecg.noise.models import unit_rms
from training.rng import RandomGenerator
from training.signals import artifact
from training.signals.corpus import Corpus
from training.signals.sources import FS
from training.wave_labels import ABSENT, UNKNOWN
from training.wave_network.labelled import Strip

KINDS = {"ii": 46, "v2": 16, "qtdb": 11, "sinus": 9, "af": 11, "holter": 7}
_MOST_BEATS = 10


def draw_beats(
    strips: dict[str, list[Strip]], corpus: Corpus, rng: RandomGenerator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the channels of a few beats, and their boundaries in samples of the window."""
    kind = rng.by_share({kind: share for kind, share in KINDS.items() if strips[kind]})
    lead, beats_s, boundaries_s = _excerpt(rng.one_of(strips[kind]), kind, rng)
    size = np.ptp(lead)
    if kind in ("ii", "v2", "qtdb"):
        _reshape(lead, boundaries_s, size, rng)
    lead, beats_s, boundaries_s = _retimed(lead, beats_s, boundaries_s, rng)
    if rng.happens(0.5):
        lead = lead + lead.std() * 10 ** (-rng.uniform(0, 32) / 20) * artifact.draw_noise(
            corpus, len(lead), rng
        )
    if rng.happens(0.5):
        lead = lead + size * rng.between(0.002, 0.02) * unit_rms(artifact.coloured(len(lead), rng))
    if rng.happens(0.03):  # marks on no beat at all
        lead, boundaries_s[:] = artifact.draw_noise(corpus, len(lead), rng, heartless=True), ABSENT
    if rng.happens(0.15):
        lead = np.convolve(lead, signal.firwin(21, rng.uniform(25, 60), fs=RATE_HZ), "same")
    if rng.happens(0.1):  # The beat has no look-alikes.
        keep = [rng.integers(len(beats_s))]
        beats_s, boundaries_s = beats_s[keep], boundaries_s[keep]
    marks = (beats_s + rng.normal(0, rng.between(0.002, 0.02), len(beats_s))) * RATE_HZ
    centres, channels = wave_channels(preprocess(lead, RATE_HZ).lead, marks)
    places = boundaries_s * RATE_HZ - centres[:, None] + BEFORE
    places[(places < 0) | (places > BEFORE + AFTER - 1)] = UNKNOWN
    channels *= rng.sign() * rng.around_one(1.1)
    return channels, np.where(boundaries_s < 0, boundaries_s, places)


def _excerpt(
    strip: Strip, kind: str, rng: RandomGenerator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut out some consecutive beats, along a lead near the one that was marked."""
    first = int(rng.integers(max(len(strip.beats_s) - _MOST_BEATS, 0) + 1))
    odd = np.flatnonzero(strip.boundaries_s[:, 0] == ABSENT)
    if kind == "holter" and len(odd):
        first = max(int(rng.choice(odd)) - _MOST_BEATS // 2, 0)
    beats_s = strip.beats_s[first : first + _MOST_BEATS]
    beats_s = beats_s[beats_s < beats_s[0] + 14]
    boundaries_s = strip.boundaries_s[first : first + len(beats_s)]
    start = max(round((beats_s[0] - 1.5) * FS), 0)
    leads = strip.leads[:, start : round((beats_s[-1] + 1.5) * FS)]
    mix = np.zeros(len(leads), np.float32)
    mix[0 if kind in ("ii", "v2") and rng.happens(0.85) else rng.integers(len(mix))] = 1
    if rng.happens(0.6) and len(mix) > 1:
        mix[rng.integers(len(mix))] += rng.normal(0, 0.35)
    moved = np.where(boundaries_s < 0, boundaries_s, boundaries_s - start / FS)
    return (mix @ leads).astype(float), beats_s - start / FS, moved


def _reshape(lead: np.ndarray, boundaries_s: np.ndarray, size: float, rng: RandomGenerator) -> None:
    """Resize the P and T waves, shift the ST segment, or swap the P waves for fibrillation."""
    p_gain = rng.around_one(2) * (-1 if rng.happens(0.2) else 1) if rng.happens(0.6) else 1
    t_gain = rng.around_one(2.5) * (-1 if rng.happens(0.3) else 1) if rng.happens(0.6) else 1
    qrs_gain = rng.around_one(1.8) if rng.happens(0.4) else 1
    st_shift = size * rng.normal(0, 0.1) * rng.happens(0.2)
    loses_p = rng.happens(0.06)
    for row in boundaries_s:
        p_on, p_off, qrs_on, qrs_off, t_off = np.where(row >= 0, row * FS, np.nan)
        if loses_p and p_on < p_off:
            _resize(lead, p_on - 5, p_off + 3, 0)
            row[:2] = ABSENT
        else:
            _resize(lead, p_on, p_off, p_gain)
        _resize(lead, qrs_on, qrs_off, qrs_gain)
        _resize(lead, qrs_off + 0.15 * (t_off - qrs_off), t_off, t_gain)
        if st_shift and qrs_on < qrs_off < t_off - 50:
            samples = np.arange(int(qrs_on), min(int(t_off), len(lead)))
            lead[samples] += st_shift * np.interp(
                samples, [(qrs_on + qrs_off) / 2, qrs_off - 2, t_off - 45, t_off - 3], [0, 1, 1, 0]
            )
    if loses_p and rng.happens(0.7):
        turns = np.cumsum(1 + 0.25 * rng.sway(len(lead), 50)) * 2 * np.pi * rng.uniform(4, 8) / FS
        lead += (
            size * rng.between(0.01, 0.06) * np.sin(turns) * (1 + 0.5 * rng.sway(len(lead), 120))
        )


def _resize(lead: np.ndarray, start: float, stop: float, gain: float) -> None:
    """Scale a wave about the line between its ends."""
    if gain != 1 and 0 <= start < stop - 4 < len(lead) - 6:
        wave = lead[round(start) : round(stop) + 1]
        line = np.linspace(wave[:2].mean(), wave[-2:].mean(), len(wave))
        wave[:] = line + gain * (wave - line)


def _retimed(
    lead: np.ndarray, beats_s: np.ndarray, boundaries_s: np.ndarray, rng: RandomGenerator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stretch the P wave, PR segment, QRS, T wave and rest, each by a factor of its own."""
    factors = rng.around_one(1.15) * np.array([rng.around_one(f) for f in (1.25, 2.2, 1.3, 1.3, 2)])
    if rng.happens(0.15):  # a fast rate, at which the P wave follows right on the T wave
        factors *= [0.9, 0.7, 1, rng.uniform(0.55, 0.85), rng.between(0.03, 0.4)]
    factors = np.where(rng.happens(0.8), factors, 1)
    rows, columns = np.nonzero(boundaries_s >= 0)
    times_s, next_column = boundaries_s[rows, columns], np.roll(columns, -1)
    # Only a stretch between two successive boundaries is one known wave.
    stretches = np.where(
        (next_column == (columns + 1) % 5) & (np.diff(times_s, append=np.inf) < 1.2),
        factors[columns],
        1,
    )
    knots_s = np.maximum.accumulate(np.r_[0, times_s, (len(lead) - 1) / FS])
    new_s = np.r_[0, np.cumsum(np.diff(knots_s) * np.r_[1 if len(rows) else factors[2], stretches])]
    samples = np.interp(np.arange(int(new_s[-1] * RATE_HZ)) / RATE_HZ, new_s, knots_s) * FS
    moved = np.where(
        boundaries_s >= 0, np.interp(np.nan_to_num(boundaries_s), knots_s, new_s), boundaries_s
    )
    return np.interp(samples, np.arange(len(lead)), lead), np.interp(beats_s, knots_s, new_s), moved
