"""Real and simulated hearts whose beats are marked."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from skecg import Annotations, PanTompkinsDetector, Recording
from skecg.core.gaps import bridge, runs
from skecg.core.labels import BEAT_SYMBOLS
from skecg.datasets import heart
from skecg.dsp.beats import cut
from skecg.dsp.filters import bandpass
from skecg.network.preprocess import rails
from training.rng import RandomGenerator

FS = 360
DONOR_TIME_S = np.arange(-round(0.14 * FS), round(0.5 * FS)) / FS


@dataclass
class Source:
    """A patient's leads at ``FS``, cut so that their end joins their start.

    ``is_rough``, shape (n_leads, n_beats), marks the beats that have noise of their own. ``rhythm``
    is what a strip's diagnosis says: "sinus", "AF", "flutter", or "" if it is unknown.
    """

    leads: np.ndarray
    beats: np.ndarray
    symbols: np.ndarray
    is_rough: np.ndarray
    rhythm: str = ""


def in_band(leads: np.ndarray, fs: float, low_hz: float = 0.5) -> np.ndarray:
    """Bring leads to ``FS``, without their gaps, their drift and what the networks cannot see."""
    resampled = signal.resample_poly(bridge(leads), FS, round(fs), axis=1, padtype="line")
    lowpass = signal.butter(6, 85, fs=FS, output="sos")
    return signal.sosfiltfilt(lowpass, bandpass(resampled, FS, low_hz)).astype(np.float32)


def labelled(recording: Recording, labels: Annotations | None = None) -> Source:
    """Take the beats from a recording's labels."""
    labels = recording.annotations if labels is None else labels
    assert labels is not None
    # Flutter waves count as beats: they must not be learned as noise.
    is_beat = np.isin(labels.symbols, [*BEAT_SYMBOLS, "!"])
    beats = labels.positions[is_beat] * FS / recording.fs
    return _source(in_band(recording.signal, recording.fs), beats, labels.symbols[is_beat])


def model_labelled(recording: Recording, least_beats: int, rhythm: str = "") -> Source | None:
    """Label the longest stretch in which some lead is so plain that Pan-Tompkins is safe.

    The other leads may be noisy there, and so show where beats lie in real artifact.
    """
    leads = in_band(recording.signal, recording.fs)
    beats = max(map(_plain_beats, leads), key=len)
    if len(beats) < least_beats:
        return None
    stretch = recording.crop(beats[0] / FS, beats[-1] / FS).signal
    is_on = [np.isfinite(lead).all() and not len(rails(lead, 3 * recording.fs)) for lead in stretch]
    is_on = [on and np.ptp(lead) > 0.1 for on, lead in zip(is_on, stretch, strict=True)]
    if not any(is_on):
        return None
    source = _source(leads[is_on], beats.astype(float), np.full(len(beats), "N"))
    source.rhythm = rhythm
    return source if source.is_rough.mean(axis=1).min() < 0.3 else None


def _plain_beats(lead: np.ndarray) -> np.ndarray:
    """Return the longest series of beats that are alike, and between which none can be hidden."""
    beats = PanTompkinsDetector().detect(Recording(lead, FS))
    beats = beats[(beats > 0.3 * FS) & (beats < len(lead) - 0.3 * FS)]
    if len(beats) < 4:
        return beats[:0]
    rows, rr = cut(lead, beats, 25, 25), np.diff(beats)
    rows = rows - rows.mean(axis=1, keepdims=True)
    usual = np.median(rows, axis=0)
    is_alike = rows @ usual > 0.85 * np.linalg.norm(rows, axis=1) * np.linalg.norm(usual)
    # A beat that was missed would be a steep slope far from every mark.
    slope = np.abs(np.diff(ndimage.uniform_filter1d(lead, 5)))
    between = [slope[a + 40 : max(b - 40, a + 41)].max() for a, b in pairwise(beats)]
    is_empty = np.less(between, 0.5 * np.median(cut(slope, beats, 25, 25).max(axis=1)))
    is_plain = is_alike[:-1] & is_alike[1:] & is_empty & (rr < 1.7 * np.median(rr))
    start, stop = max(runs(is_plain), key=np.ptp, default=(0, -1))
    return beats[start : stop + 1]


def _source(leads: np.ndarray, beats: np.ndarray, symbols: np.ndarray) -> Source:
    """Keep the whole cycles between the first beat and the last."""
    start, stop = np.round(beats[[0, -1]] + min(0.12 * FS, np.diff(beats).min() / 2)).astype(int)
    leads = leads[:, start:stop]
    leads = leads - np.linspace(0, leads[:, -1] - leads[:, 0], leads.shape[1], axis=1, dtype="f")
    beats = beats[1:] - start
    return Source(leads, beats, symbols[1:], np.array([_misfit(x, beats) > 0.3 for x in leads]))


def _misfit(lead: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Return how far the beats around each one are from their best likeness, for their size."""
    rows = cut(ndimage.uniform_filter1d(lead, 3), np.round(beats).astype(int), 72, 108)
    rows = rows - rows.mean(axis=1, keepdims=True)
    lags = [lag for lag in range(-12, 13) if lag % len(rows)]
    nearest = np.min([np.linalg.norm(rows - np.roll(rows, lag, 0), axis=1) for lag in lags], axis=0)
    return ndimage.median_filter(nearest / (np.linalg.norm(rows, axis=1) + 1e-9), 3, mode="wrap")


def simulated(rng: RandomGenerator) -> Source:
    """Simulate what the databases have little of: extreme rates, wide beats and pacing."""
    shapes, bpm = heart.draw_shapes(rng), rng.between(35, 210)
    times, symbols = heart.draw_rhythm(45, bpm, rng.uniform(0, 0.3) * (bpm < 130), rng)
    if rng.happens(0.4) and bpm < 130:
        shapes["N"] = heart.draw_shapes(rng)["V"]
        for at_s in (rng.uniform(0.04, 0.07), rng.uniform(0.18, 0.26))[: rng.integers(3)]:
            shapes["N"].append(heart.Wave(-at_s, 0.003, rng.normal(size=3)))
    dipole = heart.trace_dipole(shapes, times, symbols, FS, 46 * FS, rng)
    leads = np.array([heart.LEAD_AXES[name] for name in ("II", "I", "V2", "V5")]) @ dipole
    return _source(in_band(leads + rng.normal(0, 0.004, leads.shape), FS), times * FS, symbols)


def odd_beats(source: Source, rng: RandomGenerator) -> np.ndarray:
    """Return some clean ventricular, paced or blocked beats with no other QRS in their window."""
    has_room = np.diff(source.beats, append=0) > 0.58 * FS
    is_fit = np.isin(source.symbols, list("VEF/LR")) & has_room & ~source.is_rough
    if is_fit.sum() < 4 or source.leads.shape[1] < 60 * FS and rng.happens(0.85):
        return np.empty((0, len(DONOR_TIME_S)))
    rows, beats = rng.permutation(np.argwhere(is_fit))[:120].T
    samples = np.round(source.beats[beats, None] + DONOR_TIME_S * FS).astype(int)
    shapes = source.leads[rows[:, None], samples % source.leads.shape[1]]
    shapes -= np.linspace(shapes[:, 0], shapes[:, -1], shapes.shape[1], axis=1)
    return shapes / (np.ptp(shapes, axis=1, keepdims=True) + 1e-9)
